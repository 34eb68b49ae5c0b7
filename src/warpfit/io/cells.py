"""Cells as people type them: missing values, decimal commas, percentages and ids."""

import contextlib
import datetime
import re
import string
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import compute

from warpfit.messages import listing, warn

MISSING = (
    *("", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "nat", "null", "none", "missing"),
    *(".", "-", "--", "–", "—", "?"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PLAIN = r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)"
_SPACES = "[ '’\u00a0\u202f\u2009]"
_MANY_ROWS = 1_000_000
_SENTINELS = [-99.0, -99.9, -999.9, -99.99, 999.9]
_SENTINELS += [sign * (10.0**digits - 1) for digits in range(3, 10) for sign in (-1, 1)]
_LIMIT = r"(?i)[<>≤≥].*|b?[dq]l|n\.?d\.?|b?lo[dq]|blq|trace"
EXACT = "e0"  # ends a spreadsheet's real number, whose point is known to be a decimal one

Where = Callable[[int], str]  # a cell's position in its column, as words for a message


def to_text(cell: Any) -> str:
    """A typed cell as the text that a person would have typed."""
    if type(cell) is str:
        return cell
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(int(cell)) if float(cell).is_integer() else str(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}"
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)


def trimmed(cells: pd.Series) -> pd.Series:
    """Text without surrounding blanks."""
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object).map(to_text)
    return cells.astype("string[pyarrow]").fillna("").str.strip().str.strip("\u200b\ufeff")


def is_typed(cells: pd.Series) -> bool:
    """Whether a column already holds numbers."""
    return cells.dtype.kind in "fiub"


def grouped(decimal: str) -> str:
    """The pattern of a number with marks between its thousands."""
    mark = "[.]" if decimal == "," else ","
    return rf"[+-]?[1-9]\d{{0,2}}(?:(?:{mark}|{_SPACES})\d{{3}})+(?:[{decimal}]\d*)?"


def number_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where it is missing."""
    text = trimmed(cells)
    if not compute.all(compute.string_is_ascii(pyarrow.array(text)), min_count=0).as_py():
        text = text.str.replace("−", "-")
        if text.str.contains("[０-９]").any():  # full-width digits
            text = text.str.normalize("NFKC")
    return text.mask(text.str.lower().isin(MISSING), "")


def _to_plain(text: pd.Series, decimal: str) -> tuple[pd.Series, pd.Series]:
    """The numbers with a decimal point and no grouping, and which cells are numbers at all."""
    other = "." if decimal == "," else ","
    if (spaced := text.str.fullmatch(grouped(decimal))).any():
        text = text.mask(spaced, text.str.replace(f"[{other}]|{_SPACES}", "", regex=True))
    foreign = text.str.contains(other, regex=False)
    text = text.str.replace(",", ".")
    return text, text.str.fullmatch(_PLAIN) & ~foreign


def find_decimal(columns: Sequence[pd.Series], delimiter: str | None) -> str:
    """The decimal mark of a file. It is refused if every number could be read both ways."""
    texts = [number_text(column) for column in columns if column.dtype.kind not in "fiubmM"]
    if not texts:
        return "."
    text = pd.concat(texts, ignore_index=True)
    if delimiter != ";" and not text.str.contains(",", regex=False).any():
        return "."
    text = text[text.str.contains("[.,]")].str.rstrip(f"% \u00a0\u202f{string.ascii_letters}")
    point, comma = (_to_plain(text, mark)[1] for mark in ".,")
    only_point, only_comma = int((point & ~comma).sum()), int((comma & ~point).sum())
    if only_point or only_comma or not point.any():
        return "," if only_comma > only_point else "."
    example = text[point].iloc[0]
    if delimiter == ";" and "," in example:
        return ","
    raise ValueError(
        f"In {example!r} the mark could be a decimal mark or could separate thousands. Say which "
        "with --decimal . or --decimal ,"
    )


def parse_numbers(
    cells: pd.Series, decimal: str, where: Where, remedy: str = "set --decimal"
) -> pd.Series:
    """Floats, with NaN for missing cells."""
    if is_typed(cells):
        return cells.astype(float)
    text = number_text(cells)
    for word, digit in (("true", "1"), ("false", "0")):
        text = text.mask(text.str.lower() == word, digit)
    percent = text.str.endswith("%")
    if percent.any() and (percent | text.isin(["", "0"])).all():
        text = text.str.rstrip("% \u00a0\u202f")
    plain, valid = _to_plain(text, decimal)
    if len(bad := np.flatnonzero(~valid & (text != ""))):
        cell = text.iloc[bad[0]]
        if cell.endswith("%"):
            raise ValueError(
                f"{where(bad[0])} holds the percentage {cell!r}, but other cells are plain "
                "numbers. Write all in one way."
            )
        if re.fullmatch(_LIMIT, cell):
            raise ValueError(
                f"{where(bad[0])} holds {cell!r}, which marks a detection limit. With --censored, "
                "a cell such as <0.01 or >100 is read as a bound. Write it so, or leave it out "
                f"with --missing {cell!r}."
            )
        if found := re.fullmatch(r"[-+]?[\d.,]*\d ?([^\d.,\s]+)", cell):
            remedy = f"remove the {found[1]!r} that it ends in"
        elif re.search(r"\d:\d\d|\d[-/ ]\w+[-/ ]\d", cell):
            remedy = "if the column holds dates or times, name it with --time or --drop"
        raise ValueError(
            f"{where(bad[0])} holds {cell!r}, which is not a number with the decimal "
            f"mark {decimal!r}. Correct it, leave it empty, or {remedy}."
        )
    numbers = plain.mask(~valid).astype("float64[pyarrow]")
    return pd.Series(numbers.to_numpy(dtype=float, na_value=np.nan), index=cells.index)


def without_marks(cells: pd.Series, marks: Sequence[str]) -> pd.Series:
    """The cells, empty where they hold one of the user's marks for a missing value."""
    if not marks or is_typed(cells):
        return cells
    text = trimmed(cells)
    return text.mask(text.str.lower().isin([mark.lower() for mark in marks]), "")


def without_bounds(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The cells without a leading < or >, and for each -1, 1 or 0 by which of them it had."""
    if is_typed(cells):
        return cells, pd.Series(0, cells.index)
    text = trimmed(cells).str.normalize("NFKC")
    sides = text.str.match(r"[>≥⩾]=? *\S").astype(int) - text.str.match(r"[<≤⩽]=? *\S").astype(int)
    return text.mask(sides != 0, text.str.replace("^.=? *", "", regex=True)), sides


def parse_values(cells: pd.Series, decimal: str, where: Where, marks: Sequence[str]) -> pd.Series:
    """Numbers. A code such as -999, far from all else, is refused unless marks are given."""
    if not is_typed(cells) and (flagged := trimmed(cells).str.contains(r"\d ?[*†‡]+$")).any():
        cell = trimmed(cells)[flagged].iloc[0]
        warn(f"The mark {cell[-1]!r} after values such as {cell!r} is ignored ({flagged.sum():,}).")
        cells = trimmed(cells).str.rstrip("*†‡ ")
    values = parse_numbers(cells, decimal, where, "set --decimal or --missing")
    if marks:
        return values.mask(values.isin(pd.to_numeric(pd.Series(marks), errors="coerce")))
    coded = values.isin(_SENTINELS)
    if coded.any() and (others := values[~coded]).count():
        low, high = others.min(), others.max()
        far = coded & ((values < low - 2 * (high - low)) | (values > high + 2 * (high - low)))
        if len(rows := np.flatnonzero(far)):
            code = f"{values.iloc[rows[0]]:.12g}"
            raise ValueError(
                f"{where(rows[0])} holds {code}, which looks like a code for a missing value. If "
                f"it is one, give --missing={code}; if not, --missing NA."
            )
    return values


def blank_as_missing(columns: pd.DataFrame) -> pd.DataFrame:
    """Columns in which text that stands for nothing is missing."""
    cleaned = columns.copy(deep=False)
    for position, (_, cells) in enumerate(columns.items()):
        if pd.api.types.is_string_dtype(cells.dtype):
            text = trimmed(cells)
            cleaned.isetitem(position, text.mask(text.isin(["", "NA", "NaN", "."])))
    return cleaned


def covariates(columns: pd.DataFrame, decimal: str, verbatim: Sequence[str] = ()) -> pd.DataFrame:
    """The columns, as numbers where all their cells are and none is a code such as 007."""
    typed = columns.copy(deep=False)
    for position, (name, cells) in enumerate(columns.items()):
        is_text = isinstance(cells.dtype, pd.StringDtype)
        if is_text and name not in verbatim and not cells.str.match(r"0\d").any():
            with contextlib.suppress(ValueError):
                typed.isetitem(position, parse_numbers(cells, decimal, str))
    return typed


def parse_ids(cells: pd.Series) -> pd.Series:
    """Ids as text, so that 007 is not 7; empty cells are missing."""
    codes, distinct = pd.factorize(cells)
    text = trimmed(pd.Series(np.asarray(distinct, dtype=object)))
    text = text.str.replace(rf"^(-?\d+\.\d{{3}}){EXACT}$", r"\1", regex=True)
    guarded = text.str.startswith(tuple(f"'{start}" for start in _FORMULA_STARTS))
    merged, names = pd.factorize(text.mask(guarded, text.str[1:]).mask(text == ""))
    codes = np.append(merged, -1).astype(np.int32)[codes]
    ids = pd.Series(pd.Categorical.from_codes(codes, names.astype(str)), index=cells.index)
    return ids if len(ids) >= _MANY_ROWS else ids.astype(ids.cat.categories.dtype)


def warn_of_respelt_ids(ids: pd.Series, time: pd.Series) -> None:
    """Name ids that differ only in case, blanks or a final mark, and that share no time."""
    names = pd.Series(ids.dropna().unique(), dtype="string[pyarrow]")
    keys = names.str.lower().str.replace(r"[\s_]+|[.,;:*?!'`]+$", "", regex=True)
    alike = keys.duplicated(keep=False) & names.str.contains(r"[^\d\s_.,]")
    groups = [own for _, own in names[alike].groupby(keys[alike])][:20]
    if odd := [name for own in groups if time[ids.isin(own)].is_unique for name in own]:
        warn(
            f"The ids {listing(odd, 12)} are read as different curves. If some are one id that was "
            "typed in two ways, correct them."
        )


def guard_formula(name: Any) -> Any:
    """An id that a spreadsheet would run gets a leading apostrophe, which `parse_ids` removes."""
    risky = isinstance(name, str) and name.startswith(_FORMULA_STARTS)
    return f"'{name}" if risky and not re.fullmatch(r"-[\d.]+", name) else name

"""Cells as people type them: missing values, decimal commas, dates and ids."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.clock import are_timestamps
from warpfit.messages import warn

MISSING = (
    *("", "na", "n/a", "#n/a", "n.a.", "nan", "<na>", "nat", "null", "none", "missing"),
    *(".", "-", "--", "–", "—", "?"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PLAIN = r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)"
_SPACES = "[ '’\u00a0\u202f\u2009]"
_CLOCK = r"\d{1,3}:[0-5]\d(?::[0-5]\d(?:\.\d+)?)?"
_COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_MANY_ROWS = 1_000_000

Where = Callable[[int], str]  # a cell's position in its column, as words for a message


def to_text(cell: Any) -> str:
    """A typed cell as the text that a person would have typed."""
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


def _is_typed(cells: pd.Series) -> bool:
    return cells.dtype.kind in "fiub"


def _grouped(decimal: str) -> str:
    mark = "[.]" if decimal == "," else ","
    return rf"[+-]?[1-9]\d{{0,2}}(?:(?:{mark}|{_SPACES})\d{{3}})+(?:[{decimal}]\d*)?"


def _number_text(cells: pd.Series) -> pd.Series:
    text = trimmed(cells).str.replace("−", "-")
    return text.mask(text.str.lower().isin(MISSING), "")


def _to_plain(text: pd.Series, decimal: str) -> tuple[pd.Series, pd.Series]:
    """The numbers with a decimal point and no grouping, and which cells are numbers at all."""
    other = "." if decimal == "," else ","
    if (grouped := text.str.fullmatch(_grouped(decimal))).any():
        text = text.mask(grouped, text.str.replace(f"[{other}]|{_SPACES}", "", regex=True))
    foreign = text.str.contains(other, regex=False)
    text = text.str.replace(",", ".")
    return text, text.str.fullmatch(_PLAIN) & ~foreign


def find_decimal(columns: Sequence[pd.Series], delimiter: str | None) -> str:
    """The decimal mark of a file. It is refused if every number could be read both ways."""
    texts = [_number_text(column) for column in columns if column.dtype.kind not in "fiubmM"]
    if not texts:
        return "."
    text = pd.concat(texts, ignore_index=True)
    if delimiter != ";" and not text.str.contains(",", regex=False).any():
        return "."
    text = text[text.str.contains("[.,]")]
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
    if _is_typed(cells):
        return cells.astype(float)
    text = _number_text(cells)
    for word, digit in (("true", "1"), ("false", "0")):
        text = text.mask(text.str.lower() == word, digit)
    plain, valid = _to_plain(text, decimal)
    if len(bad := np.flatnonzero(~valid & (text != ""))):
        raise ValueError(
            f"{where(bad[0])} holds {text.iloc[bad[0]]!r}, which is not a number with the decimal "
            f"mark {decimal!r}. Correct it, leave it empty, or {remedy}."
        )
    numbers = plain.mask(~valid).astype("float64[pyarrow]")
    return pd.Series(numbers.to_numpy(dtype=float, na_value=np.nan), index=cells.index)


def looks_like_date(text: str) -> bool:
    """Whether a text starts like a date or a time of day."""
    numeric = r"\d{4}-\d\d?($|-)|\d{1,4}([-/.])\d\d?\2\d{2,4}(?!\d)(?![.,]\d)|\d{1,3}:\d\d"
    named = r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d\d"
    return bool(re.match(numeric, text) or re.search(named, text)) and not re.fullmatch(
        _grouped(","), text
    )


def parse_times(cells: pd.Series, decimal: str, date_format: str | None, where: Where) -> pd.Series:
    """Numbers or timestamps. Times of day and durations become hours."""
    if cells.dtype.kind == "m":
        return cells / pd.Timedelta(hours=1)
    if are_timestamps(cells):
        return pd.to_datetime(cells)
    if _is_typed(cells) and date_format is None:
        return cells.astype(float)
    text = _number_text(cells)
    filled = text[text != ""]
    if date_format is None and not (len(filled) and looks_like_date(filled.iloc[0])):
        if len(filled) and filled.head(1000).str.fullmatch(_COMPACT_DATE).all():
            warn(
                f"Times such as {filled.iloc[0]} are read as numbers. If they are dates, give "
                "--date-format %Y%m%d."
            )
        return parse_numbers(cells, decimal, where, "set --decimal or --date-format")
    if date_format is None and filled.str.fullmatch(_CLOCK).all():
        parts = text.str.split(":", expand=True).replace("", None).astype(float)
        return (parts / 60.0 ** np.arange(parts.shape[1])).sum(axis=1, min_count=1)
    codes, distinct = pd.factorize(text)
    stamps = _parse_dates(pd.Series(distinct, dtype=object), date_format, filled.iloc[0]).iloc[
        codes
    ]
    if len(bad := np.flatnonzero(stamps.isna().to_numpy() & (text != "").to_numpy(bool))):
        raise ValueError(
            f"{where(bad[0])} holds {text.iloc[bad[0]]!r}, which is not a date like the others. "
            "Correct it, or give the format with --date-format, such as %d/%m/%Y."
        )
    return stamps.set_axis(cells.index)


def _parse_dates(text: pd.Series, date_format: str | None, first: str) -> pd.Series:
    zoned = bool(re.search(r"\d:\d\d.*(Z|UTC|[+-]\d\d(:?\d\d)?)$", first))
    if date_format is not None:
        return pd.to_datetime(text, format=date_format, errors="coerce", utc=zoned)
    if re.match(r"\d\d?-\d\d?-\d\d\b|\D+\d\d?$|\d\d?[^\d:]+$", first):
        raise ValueError(
            f"In dates such as {first!r} it is unclear which number is the year. Give their form "
            "with --date-format, such as %y-%m-%d or %b-%y."
        )
    parts = text.str.extract(r"^(\d\d?)([-/.])(\d\d?)\2\d{2,4}\b")
    day_first = False
    if parts[0].notna().any():
        leading, second = parts[0].astype(float) > 12, parts[2].astype(float) > 12
        day_first = bool(leading.any() or (parts[1] == ".").any())
        if day_first == second.any():
            raise ValueError(
                f"Dates such as {first!r} could have the day or the month first. Say which with "
                "--date-format, such as %d/%m/%Y or %m/%d/%Y."
            )
        text = text.where(parts[0].notna())
    elif re.fullmatch(r"\d\d?:\d\d(:\d\d)?\s*[AaPp][Mm]", first):
        text = "1970-01-01 " + text.mask(text == "")
    return pd.to_datetime(text, format="mixed", dayfirst=day_first, errors="coerce", utc=zoned)


def parse_ids(cells: pd.Series) -> pd.Series:
    """Ids as text, so that 007 is not 7; empty cells are missing."""
    codes, distinct = pd.factorize(cells)
    text = trimmed(pd.Series(np.asarray(distinct, dtype=object)))
    guarded = text.str.startswith(tuple(f"'{start}" for start in _FORMULA_STARTS))
    merged, names = pd.factorize(text.mask(guarded, text.str[1:]).mask(text == ""))
    codes = np.append(merged, -1).astype(np.int32)[codes]
    ids = pd.Series(pd.Categorical.from_codes(codes, names.astype(str)), index=cells.index)
    return ids if len(ids) >= _MANY_ROWS else ids.astype(ids.cat.categories.dtype)


def guard_formula(name: Any) -> Any:
    """An id that a spreadsheet would run gets a leading apostrophe, which `parse_ids` removes."""
    risky = isinstance(name, str) and name.startswith(_FORMULA_STARTS)
    return f"'{name}" if risky and not re.fullmatch(r"-[\d.]+", name) else name

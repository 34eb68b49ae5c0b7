"""Which way a table lies. A reading is taken only if the evidence is all on its side."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from warpfit.inputs.roles import ALIASES, is_row_name, simplified
from warpfit.io.cells import to_text, trimmed
from warpfit.io.times import looks_like_date
from warpfit.messages import listing, warn
from warpfit.numerics.jit import Array

_NUMBERED = re.compile(r"(\D*?)\s*([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)")
_TIME_WORDS = {
    *ALIASES["time"],
    *("second", "sec", "ms", "min", "hr", "week", "wk", "month", "yr", "frame", "cycle"),
    *("visit", "elapsed", "timepoint", "argval", "wavelength", "doy"),
} - {"index"}
_CURVE_WORDS = {
    *ALIASES["id"],
    *("name", "no", "nr", "number", "trial", "sample", "well", "rep", "run", "unit", "subj"),
}
_SUMMARY = re.compile(
    r"(grand|overall|group)?(totals?|sum|mean|average|avg|median|sd|stdev|std|stddev|sem?"
    r"|standard(deviation|error)|var|variance|cv|min|minimum|max|maximum|count|n)"
)
_TEMPERATURE = re.compile(r"(?i)\btemp(erature)?\b|\bT ?°|°[CF]\b")
_CLEARLY = 4.0  # times rougher one way than the other


def _words(header: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", header).casefold())
    return {*words, *(word.removesuffix("s") for word in words if len(word) > 3)}


def names_a_time(header: str) -> bool:
    """Whether a word of a name is one for time, as in age_years."""
    return bool(_words(header) & _TIME_WORDS)


def time_headers(headers: Sequence[str], candidates: list[int]) -> dict[int, str]:
    """The columns headed by dates, or by numbers with one prefix and unit, and their times."""
    dates = {i: headers[i] for i in candidates if looks_like_date(headers[i])}
    matches = {i: found.groups() for i in candidates if (found := _NUMBERED.fullmatch(headers[i]))}
    if len(dates) >= len(matches):
        return dates
    forms = {
        i: (parts[0].casefold().rstrip("."), parts[2].casefold()) for i, parts in matches.items()
    }
    usual = Counter(forms.values()).most_common(1)[0][0]
    own = {i: matches[i] for i, form in forms.items() if form == usual}
    if usual[0] == "x":  # R writes the header -2 as X.2
        return {
            i: re.sub(r"^x\.", "-", f"{p[0]}{p[1]}".lower()).lstrip("x") for i, p in own.items()
        }
    # After a name, as in day-1 or day.1, a mark joins and is neither a sign nor a decimal point.
    joined = usual[0][-1:].isalpha() and all(
        number[0] in "-.," or prefix.endswith(".") for prefix, number, _ in own.values()
    )
    return {
        i: number.lstrip("-.,") if joined and not prefix.endswith(".") else number
        for i, (prefix, number, _) in own.items()
    }


def _rough_numbers(cells: pd.DataFrame) -> Array:
    """A corner of the cells as numbers, good enough to weigh evidence."""
    corner = cells.iloc[:200, :200]
    text = trimmed(pd.Series(corner.to_numpy(dtype=object).ravel())).str.replace(",", ".")
    numbers = pd.to_numeric(text.astype(object), errors="coerce").to_numpy(float)
    return np.where(np.isfinite(numbers), numbers, np.nan).reshape(corner.shape)


def _smoother_down(values: Array) -> float:
    """How many times rougher the values are along the rows than down the columns; 1 if unclear."""
    if min(values.shape) < 5:
        return 1.0
    down, along = (np.abs(np.diff(values, 2, axis=axis)) for axis in (0, 1))
    down, along = down[~np.isnan(down)], along[~np.isnan(along)]
    return float(along.mean() / down.mean()) if down.any() and along.any() else 1.0


def _wide_or_columns(body: pd.DataFrame, timed: Mapping[int, str]) -> str:
    """For a numbered header beside a first column that could hold either ids or times."""
    name, first = body.columns[0], _rough_numbers(body.iloc[:, :1])[:, 0]
    dated = looks_like_date(to_text(body.iloc[0, 0]))
    if 0 in timed or len(body) < 3 or not (dated or (np.diff(first) > 0).all()):
        return "wide"
    example, numbers = body.columns[next(iter(timed))], list(timed.values())
    ratio = _smoother_down(_rough_numbers(body.iloc[:, list(timed)[:200]]))
    counted = all(n.isdigit() for n in numbers) and set(np.diff(list(map(int, numbers)))) == {1}
    for_columns = (
        2 * (names_a_time(name) and not _words(name) & _CURVE_WORDS)
        + (dated or bool((first % 1).any()))
        + bool(_words(example) & _CURVE_WORDS or re.search(r"[^\W\d]_?0\d", example))
        + (ratio > _CLEARLY)
    )
    for_wide = (
        bool(_words(name) & _CURVE_WORDS)
        + (names_a_time(example) or looks_like_date(example))
        + (not counted and example == numbers[0])
        + (ratio < 1 / _CLEARLY)
    )
    if not for_columns or (for_columns == 1 and for_wide):
        return "wide"
    if for_columns > 1 and not for_wide:
        return "columns"
    raise _either_way(name)


def _either_way(name: str) -> ValueError:
    return ValueError(
        f"Both the column {name or 'of row names'!r} and the header could hold the times. Set "
        "--layout wide if each row is a curve, or --layout columns if each column is."
    )


def _check_header(body: pd.DataFrame, timed: Mapping[int, str]) -> None:
    """Refuse a header of uneven numbers that looks like the rows under it."""
    columns = list(timed)[:200]
    header = _rough_numbers(pd.DataFrame([body.columns[columns]]))[0]
    steps, values = np.diff(header), pd.DataFrame(_rough_numbers(body.iloc[:, columns]))
    if np.isnan(header).any() or np.allclose(steps, steps[0], rtol=0.02) or len(body) < 2:
        return
    low, high = values.min().to_numpy(), values.max().to_numpy()
    room = np.nanmedian(high - low) + 0.2 * np.abs(high + low) / 2
    among = ((header >= low - room) & (header <= high + room)).mean()
    unordered = (steps > 0).any() and (steps <= 0).any()
    if among > (0.5 if unordered else 0.9) and (unordered or len(columns) > 5):
        raise ValueError(
            f"The first row, {listing(body.columns[columns], 3)}, looks like a curve and not like "
            "times. Give --no-header if it is one, or --layout wide if it holds the times."
        )


def guess_layout(
    body: pd.DataFrame, roles: Mapping[str, int], timed: Mapping[int, str], time_chosen: bool
) -> str:
    """ "long", "wide" or "columns"."""
    if "value" in roles:
        return "long"
    others = sum(not is_row_name(name) for name in body.columns[:10]) - len(roles)
    times_once = "time" in roles and body.iloc[:, roles["time"]].is_unique
    if "id" not in roles and times_once and others >= 3:
        name = body.columns[roles["time"]]
        bare = sum(body.columns[i] == text for i, text in timed.items())
        if bare >= 3 and simplified(name) not in ("time", "index", "t") and not time_chosen:
            raise _either_way(name)
        return "columns"
    if not roles and len(timed) < 3 and body.iloc[:, 0].is_unique:
        dated = looks_like_date(to_text(body.iloc[0, 0])) and is_row_name(body.columns[0])
        if dated or (names_a_time(body.columns[0]) and others > 3):
            return "columns"
    ids_once = "id" in roles and body.iloc[:, roles["id"]].is_unique
    if len(timed) < 3 or ("time" in roles and not ids_once):
        return "long"
    if "id" in roles:
        return "wide"
    if 0 in timed or not (is_row_name(body.columns[0]) or _words(body.columns[0]) & _CURVE_WORDS):
        _check_header(body, timed)
    return _wide_or_columns(body, timed)


def not_curves(names: Sequence[str], are_columns: bool) -> list[str]:
    """The summaries that end a list of curves, and a temperature logged beside other columns."""
    odd = list(takewhile(lambda name: _SUMMARY.fullmatch(simplified(name)), reversed(names)))[::-1]
    if all(len(name) == 1 for name in odd):  # the last of the ids a to n
        odd = []
    if are_columns:
        warm = [name for name in names if _TEMPERATURE.search(name)]
        odd += warm if 3 * len(warm) < len(names) else []
    if len(odd) == len(names) or not odd:
        return []
    warn(
        f"Left out {listing(odd)}: by the name, a summary or a temperature and not a curve. To "
        "read such a one as a curve, rename it."
    )
    return odd

"""Times that are neither numbers nor dates: months, days of the year, intervals and durations."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MONTH = {name[:k]: number for number, name in enumerate(_MONTHS, 1) for k in (3, 4, 9)}
_DAY_OF_YEAR = re.compile(r"(?:(\d\d?)(?:st|nd|rd|th)?[-/. ]*)?([a-z]{3,9})[-/. ]*(\d\d?)?")
_END = r"(\d+(?:\.\d+)?|\d\d?:\d\d(?::\d\d)?)"
_INTERVAL = re.compile(rf"{_END} *(?:(?:-|–|—|to) *{_END}|\+)")
_AMOUNT = re.compile(r"([-+]?\d+(?:[.,]\d+)*) ?([a-z]+)[., ]*")
_DAY = 86_400
_SECONDS = {
    **{"ms|msec|millisecond": 1e-3, "s|sec|second": 1, "min|minute": 60, "h|hr|hour": 3600},
    **{"d|day": _DAY, "w|wk|week": 7 * _DAY, "mo|mth|month": 30.4375 * _DAY},
    "y|yr|year": 365.25 * _DAY,
}
_UNITS = {name: size for names, size in _SECONDS.items() for name in names.split("|")}


class Spelled(NamedTuple):
    """The numbers of distinct texts, what to tell the user of them, and their year's length."""

    numbers: np.ndarray
    note: str = ""
    period: int = 0


def _amounts(text: str, decimal: str = ".") -> list[tuple[float, str]] | None:
    """The parts of a duration such as "2 Yr", "1h 30min", "week 4" or "1 day, 02:00:00"."""
    text = re.sub(r"^(hour|day|week|month|year)[ _]?(\d+)$", r"\2\1", text)
    if ":" not in text and text.startswith("-"):  # but Python's "-1 day, 23:00:00" is -1 hour
        text = re.sub(r"(?<=[a-z]) ?(?=\d)", "-", text)
    text = re.sub(r"(?<=[ ,])\+?(\d+):(\d\d):([\d.]+)$", r"\1h\2min\3s", text)
    text = re.sub(rf"(?<=\d)(?<!\b0)[{',' if decimal == '.' else '.'}](?=\d{{3}}(?!\d))", "", text)
    if not text or _AMOUNT.sub("", text) or re.search(r"[.,]\d+[.,]", text):
        return [] if text == "0" else None
    parts = [(float(size.replace(",", ".")), unit) for size, unit in _AMOUNT.findall(text)]
    parts = [(size, unit if unit in _UNITS else unit.removesuffix("s")) for size, unit in parts]
    return parts if all(unit in (*_UNITS, "m") for _, unit in parts) else None


def _size_of_m(parts: list[list[tuple[float, str]]], sizes: dict[str, float]) -> float:
    """Minutes or months: the one under which a text's units fall, and the times rise."""

    def suits(m: float) -> tuple[bool, bool]:
        units = [[sizes.get(unit, m) for _, unit in own] for own in parts]
        times = [sum(size * sizes.get(unit, m) for size, unit in own) for own in parts]
        return all(own == sorted(own)[::-1] for own in units), times == sorted(times)

    if suits(_UNITS["min"]) == suits(_UNITS["month"]):
        raise ValueError("In the times, 'm' could be minutes or months. Write 'min' or 'mo'.")
    return max(_UNITS["min"], _UNITS["month"], key=suits)


def _durations(texts: list[str], decimal: str) -> Spelled | None:
    """In the smallest of the units; but in hours where a text has several."""
    parts = [own for text in texts if (own := _amounts(text, decimal)) is not None]
    sizes = {unit: _UNITS[unit] for own in parts for _, unit in own if unit != "m"}
    if len(parts) < len(texts) or not sizes:
        return None
    if any(unit == "m" for own in parts for _, unit in own):
        sizes["m"] = _size_of_m(parts, sizes)
    least = min(sizes.values())
    least = max(least, 3600) if max(map(len, parts)) > 1 else least
    numbers = [sum(size * sizes[unit] for size, unit in own) / least for own in parts]
    name = next(names for names, size in _SECONDS.items() if size == least).split("|")[-1]
    note = f"have several units, and are read in {name}s" * (len(set(sizes.values())) > 1)
    return Spelled(np.round(numbers, 9), note)


def _intervals(texts: list[str]) -> Spelled | None:
    """Their starts, in hours if they are times of day. Labels such as 1-2 and 1-3 overlap."""

    def number(end: str | None) -> float:
        return sum(float(part) / 60**k for k, part in enumerate((end or "inf").split(":")))

    found = [match.groups() for text in texts if (match := _INTERVAL.fullmatch(text))]
    if not 3 <= len(found) == len(texts):
        return None
    starts, ends = np.array([list(map(number, own)) for own in found]).T
    ends, order = ends + 24 * (ends < starts) * (":" in texts[0]), np.argsort(starts)
    are_apart = (ends > starts).all() and (ends[order[:-1]] <= starts[order[1:]]).all()
    return Spelled(starts, "are intervals, and are read as their starts") if are_apart else None


def _calendar(texts: list[str]) -> Spelled | None:
    """Months from 1 to 12, or days of the year. Jan-21, Feb-21 may as well be months of 2021."""
    found = [own for text in texts if (own := _DAY_OF_YEAR.fullmatch(text)) and own[2] in _MONTH]
    if len(found) < len(texts) or any(own[1] and own[3] for own in found):
        return None
    months, days = [_MONTH[own[2]] for own in found], [own[1] or own[3] or "" for own in found]
    if not any(days):
        return Spelled(np.array(months, float), period=12)
    if not all(days):
        return None
    as_years = np.diff(12 * np.array(days, int) + months)
    if min(map(len, days)) == 2 and ((as_years > 0).all() or np.median(np.abs(as_years)) == 1):
        return None
    is_leap = (2, "29") in zip(months, days, strict=True)
    parts = pd.DataFrame({"year": 2001 - is_leap, "month": months, "day": np.array(days, int)})
    numbers = pd.to_datetime(parts, errors="coerce").dt.day_of_year.to_numpy(float)
    return None if np.isnan(numbers).any() else Spelled(numbers, period=365 + is_leap)


def may_be_spelled(text: str) -> bool:
    """Whether one text has the form of such a time."""
    day = _DAY_OF_YEAR.fullmatch(text := text.lower())
    return bool((day and day[2] in _MONTH) or _INTERVAL.fullmatch(text) or _amounts(text))


def spelled(cells: pd.Series, decimal: str = ".") -> Spelled | None:
    """A number for each of these texts, NaN for empty ones; or None if they are no such times."""
    if not any(map(may_be_spelled, cells[cells != ""].head(3))):
        return None
    codes, distinct = pd.factorize(cells.mask(cells == ""))
    texts = [text.lower() for text in distinct]
    found = _calendar(texts) or _intervals(texts) or _durations(texts, decimal)
    return found and found._replace(numbers=np.append(found.numbers, np.nan)[codes])

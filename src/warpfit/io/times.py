"""Times as people write them: dates, zones, times of day and stopwatch readings."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from warpfit.inputs.clock import are_timestamps
from warpfit.io.cells import Where, grouped, is_typed, number_text, parse_numbers
from warpfit.io.spelled import spelled
from warpfit.messages import warn
from warpfit.numerics.jit import Array

# Alternatives need their group: pandas 2.2 anchors only the first and the last of them.
_CLOCK = r"\d+:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?(?: ?[AaPp]\.?[Mm]\.?)?"
_STOPWATCH = r"\d{1,3}:[0-5]\d[.,]\d+"
_COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
_NUMERIC_DATE = re.compile(
    r"\d{4}-\d\d?($|-)|\d{1,4}([-/.])\d\d?\2\d{2,4}(?!\d)(?![.,]\d)|\d+:\d\d"
)
_NAMED_DATE = re.compile(r"(?i)\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d\d")
_SHORT_YEAR = r"^(\d\d?[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ])(\d\d)(?![\d:])"
# Only names with one meaning: CST, IST and BST each have several.
_ZONES = {
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}


def looks_like_date(text: str) -> bool:
    """Whether a text starts like a date or a time of day."""
    dated = _NUMERIC_DATE.match(text) or _NAMED_DATE.search(text)
    return bool(dated) and not re.fullmatch(grouped(","), text)


def on_the_clock(cells: pd.Series) -> bool:
    """Whether a column holds times of day, such as 21:30."""
    if cells.dtype.kind in "fiubmM":
        return False
    text = number_text(cells.head(1000))
    return bool(text.str.fullmatch(f"(?:{_CLOCK})?").all() and text.str.contains(":").any())


def parse_times(cells: pd.Series, decimal: str, date_format: str | None, where: Where) -> pd.Series:
    """Numbers or timestamps. Times of day and durations become hours, and 01:50.0 seconds."""
    if cells.dtype.kind == "m":
        return cells / pd.Timedelta(hours=1)
    if are_timestamps(cells):
        stamps = pd.to_datetime(cells)
        if stamps.dt.tz is not None:
            _warn_of_changed_clocks(stamps.dt.tz_localize(None) - stamps.dt.tz_convert(None))
        return stamps
    if is_typed(cells) and date_format is None:
        return cells.astype(float)
    text = number_text(cells)
    filled = text[text != ""]
    if date_format is None and (found := spelled(text, decimal)):
        if found.note:
            warn(f"Times such as {filled.iloc[0]!r} and {filled.iloc[-1]!r} {found.note}.")
        return pd.Series(found.numbers, cells.index)
    if date_format is None and not (len(filled) and looks_like_date(filled.iloc[0])):
        if len(filled) and filled.head(1000).str.fullmatch(_COMPACT_DATE).all():
            warn(
                f"Times such as {filled.iloc[0]} are read as numbers. If they are dates, give "
                "--date-format %Y%m%d."
            )
        return parse_numbers(cells, decimal, where, "set --decimal or --date-format")
    if date_format is None and filled.str.fullmatch(f"(?:{_CLOCK}|{_STOPWATCH})").all():
        return _from_clock(text)
    codes, distinct = pd.factorize(text)
    stamps = _parse_dates(pd.Series(distinct, dtype=object), date_format).iloc[codes]
    if len(bad := np.flatnonzero(stamps.isna().to_numpy() & (text != "").to_numpy(bool))):
        raise ValueError(
            f"{where(bad[0])} holds {text.iloc[bad[0]]!r}, which is not a date like the others. "
            f"Correct it, or give the format with --date-format{_formats(text.iloc[bad[0]])}."
        )
    return stamps.set_axis(cells.index)


def _formats(text: str) -> str:
    """The formats that would read this date, as the end of a sentence."""
    with warnings.catch_warnings(action="ignore"):
        whole = re.sub(_SHORT_YEAR, r"\g<1>20\2", text)  # pandas guesses no short years
        guesses = filter(None, (guess_datetime_format(whole, first) for first in (True, False)))
        found = dict.fromkeys(one if whole == text else one.replace("%Y", "%y") for one in guesses)
    return f", such as {' or '.join(map(repr, found))}" if found else ""


def _is_stopwatch(text: pd.Series, parts: pd.DataFrame) -> bool:
    """Whether cells of two parts are minutes and seconds. One answer holds for the column."""
    short, long = parts[parts.count(axis=1) == 2], parts[parts.count(axis=1) == 3]
    if text.str.fullmatch(_STOPWATCH).any() or short.empty or long.empty:
        return bool(text.str.fullmatch(_STOPWATCH).any())
    if short[0].max() >= 60 or long[0].min() == 0:  # a stopwatch shows hours once it has any
        return False
    as_hours = (parts / [1, 60, 3600]).sum(axis=1, min_count=1).dropna()
    as_minutes = as_hours / np.where(as_hours.index.isin(short.index), 60, 1)
    falls = [int((np.diff(own) < 0).sum()) for own in (as_hours, as_minutes)]
    if falls[0] == falls[1] and long[2].eq(0).all():
        raise ValueError(
            f"Times such as {text[short.index[0]]!r} and {text[long.index[0]]!r} are mixed, so the "
            "first could be mm:ss or hh:mm. Write all of them as hh:mm:ss."
        )
    return falls[1] < falls[0] or (falls[1] == falls[0] and short[0].max() >= 24 > long[0].max())


def _from_clock(text: pd.Series) -> pd.Series:
    """Hours; or seconds, for a stopwatch."""
    index, text = text.index, text.reset_index(drop=True)
    half = (
        text.str.extract(r"(?i)([ap])\.?m")[0].str.lower()
        if text.str.contains("[Mm]").any()
        else None
    )
    digits = text.str.replace(",", ".").str.replace(r"(?i) ?[ap]\.?m\.?", "", regex=True)
    parts = digits.str.split(":", expand=True).replace("", None).astype(float)
    hours = (parts / 60.0 ** np.arange(parts.shape[1])).sum(axis=1, min_count=1)
    if half is not None:
        afternoon = half.eq("p").fillna(False).astype(float)
        hours = hours.where(half.isna(), hours % 12 + 12 * afternoon)
    elif _is_stopwatch(text, parts):
        hours = (hours * 60.0 ** (parts.count(axis=1) - 1)).round(9)
    return hours.set_axis(index)


def _warn_of_changed_clocks(offsets: pd.Series) -> None:
    """Given each timestamp's offset from UTC."""
    if offsets.nunique() > 1:
        warn(
            "The times' offset from UTC changes, as with summer time. They count the hours that "
            "passed, which after a change is not the local clock. To follow that, remove the zones."
        )


def _with_offset(text: str) -> str:
    """A zone as a plain offset. GMT+1 is an hour ahead of UTC, though POSIX has it behind."""
    text = re.sub(r"\s*\([^)]*\)$", "", text)
    if found := re.search(r"\s*(?:GMT|UTC)\s*([+-])(\d\d?):?(\d\d)?$", text):
        return f"{text[: found.start()]} {found[1]}{int(found[2]):02}{found[3] or '00'}"
    if not (found := re.search(r"(:\d\d(?:\.\d+)?(?: ?[AP]M)?) ?(?![AP]M)([A-Z]{3,5})\b", text)):
        return text
    if found[2] not in _ZONES:
        raise ValueError(
            f"The time zone {found[2]!r} in {text!r} has no single meaning. Write it as an offset "
            "such as +0100, or ignore it by naming it in --date-format."
        )
    return f"{text[: found.end(1)]} {_ZONES[found[2]]:+03}00{text[found.end() :]}"


def _with_century(text: pd.Series) -> pd.Series:
    """Two-digit years in the shortest stretch that holds them, and the latest that has begun."""
    short = text.str.extract(_SHORT_YEAR)[1].dropna().astype(int)
    if short.empty:
        return text
    years, now = np.unique(short), datetime.date.today().year
    first = years[np.diff(years, prepend=years[-1] - 100).argmax()]
    start = now - (now - first) % 100
    if start < 2000:
        warn(
            f"Two-digit years are read as {start} to {start + ((years - first) % 100).max()}. If "
            "they are not, write them in full."
        )
    return text.str.replace(
        _SHORT_YEAR, lambda found: f"{found[1]}{start + (int(found[2]) - first) % 100}", regex=True
    )


def _parse_dates(text: pd.Series, date_format: str | None) -> pd.Series:
    if date_format is None:
        text = text.map(_with_offset).astype(object)
    filled = text[text != ""]
    first = filled.iloc[0]
    zones = filled.str.contains(r"\d:\d\d.*(?:Z|UTC|[+-]\d\d(?::?\d\d)?(?: \d{4})?)$")
    zoned = bool(zones.iloc[0])
    _warn_of_changed_clocks(filled[zones].str.extract(r"([+-]\d\d):?\d\d$")[0])
    if date_format is not None:
        if len(set(codes := re.findall("%[^%]", date_format))) < len(codes):
            raise ValueError("--date-format names a part twice. An interval needs no format.")
        return pd.to_datetime(text, format=date_format, errors="coerce", utc=zoned)
    timed = filled.str.contains(r"\d:\d\d")
    if zones.any() and not zones[timed].all():
        raise ValueError(
            f"{filled[zones].iloc[0]!r} has a time zone and {filled[timed & ~zones].iloc[0]!r} has "
            "none. Give all a zone, or none."
        )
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
                f"--date-format{_formats(first)}."
            )
        text = text.where(parts[0].notna())
    elif re.fullmatch(r"\d*:[\d:.,]+( ?Z| ?[+-][\d:]+)?", first):  # a parser would add today's date
        return pd.Series(pd.NaT, text.index)
    return pd.to_datetime(
        _with_century(text.astype(object).fillna("")),
        format="mixed",
        dayfirst=day_first,
        errors="coerce",
        utc=zoned,
    )


def across_midnight(hours: pd.Series, curve: Array, day_starts: float | None) -> pd.Series:
    """Times of day, with 24 added to those after a midnight that the curves run across."""
    if day_starts is not None:
        return hours + 24.0 * (hours < day_starts)
    known = hours.notna().to_numpy()
    order = np.argsort(curve[known], kind="stable")
    own, distinct = hours.to_numpy()[known][order], np.unique(hours[known])
    if distinct.size < 3 or distinct[-1] >= 24:
        return hours
    steps = np.diff(own)[np.diff(curve[known][order]) == 0]
    wraps = (steps < 0).any() and (steps % 24 < 12).all()
    gaps = np.diff(distinct, prepend=distinct[-1] - 24)
    widest, typical = int(gaps.argmax()), np.median(gaps)
    pause = widest > 0 and gaps[widest] > 2 * max(gaps[0], typical)
    if wraps and pause:
        return hours + 24.0 * (hours < distinct[widest])
    if wraps or (pause and gaps[0] <= 1.5 * typical and gaps[widest] > 6):
        raise ValueError(
            "The times of day seem to run across midnight. Give the hour at which a curve's day "
            "begins with --day-starts, such as 12; 0 keeps the times as they are."
        )
    return hours


def across_new_year(cells: pd.Series, time: pd.Series, curve: Array) -> pd.Series:
    """Months or days of the year, which count on past a new year that the curves run across."""
    if not (found := spelled(number_text(cells))) or not (period := found.period):
        return time
    groups = time.dropna().groupby(curve[time.notna().to_numpy()])
    falls, first = groups.agg(lambda own: (own.diff() < 0).sum()), groups.first()
    wraps = (falls == 1) & (groups.last() < first) & (groups.size() > 2)
    if not wraps.any() or falls.max() > 1:
        return time
    warn(f"The curves run across the new year, so its times count on from {period + 1}.")
    return time + period * (time < first[wraps].min())


def on_their_days(
    days: pd.Series, hours: pd.Series, date_format: str | None, where: Where
) -> pd.Series:
    """Timestamps from dates and hours; from numbered days, hours since the first day began."""
    day = parse_times(days, ".", date_format, where)
    if day.dtype.kind == "M":
        return day + pd.to_timedelta((hours * 3.6e9).round(), unit="us")
    return 24 * (day - day.min()) + hours

"""The ways to read a matrix of values: a curve in each row, or in each column."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit.io.cells import MISSING, number_text, to_text
from warpfit.io.labels import Timed, pattern_of
from warpfit.io.long_rivals import plain_numbers
from warpfit.io.rivals import Order, Rival
from warpfit.io.roles import USUAL, hint, is_row_name, simplified
from warpfit.io.spelled import may_be_spelled, spelled
from warpfit.io.times import looks_like_date, parse_times
from warpfit.messages import listing
from warpfit.numerics.jit import Array

CORNER = 200  # rows and columns that are looked at
_FEWEST_FOR_CLOCK = 5
_GROUPING = re.compile(r"[.,](?=\d{3}[.,])|[\s%'’*†‡]")
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?")
_X = r"(?i)(.* )?x[._]?\d*"
_TRUTHS = {"true": 1.0, "false": 0.0}


def _rough_number(cell: Any) -> float:
    text = to_text(cell)
    try:
        number = float(text)
    except ValueError:
        text = _GROUPING.sub("", unicodedata.normalize("NFKC", text).replace("−", "-")).lower()
        found = _PLAIN.fullmatch(text)
        number = float(text.replace(",", ".")) if found else _TRUTHS.get(text, math.nan)
    return number if math.isfinite(number) else math.nan


def rough_matrix(cells: pd.DataFrame | pd.Series) -> Array:
    """Cells as numbers, good enough to weigh a reading; NaN where they are words."""
    return np.frompyfunc(_rough_number, 1, 1)(cells.to_numpy(dtype=object)).astype(float)


def rough_numbers(cells: pd.Series) -> Array:
    """The same for one column, which may hold dates."""
    if cells.dtype.kind in "fiubmM":
        return plain_numbers(cells)
    texts = (to_text(cell) for cell in cells.head(20).tolist())
    first = next((text for text in texts if text.lower() not in (*MISSING, "0")), "")
    if may_be_spelled(first) and (found := spelled(number_text(cells))):
        is_label = first[0].isalpha() and not (found.note or found.period)  # such as day1, day2
        return rough_matrix(cells) if is_label else found.numbers
    if not looks_like_date(first):
        return rough_matrix(cells)
    text = number_text(cells)
    try:
        with warnings.catch_warnings(action="ignore"):
            return plain_numbers(parse_times(text, ".", None, str))
    except ValueError:  # the reading will say what is unclear
        return np.where(text != "", pd.factorize(text)[0] + 0.5, np.nan)


def order_along_rows(values: Array) -> Order:
    """Of a matrix with a curve in each row."""
    rows, columns = np.indices(values.shape)
    return Order.of(rows.ravel(), columns.ravel() * 1.0, values.ravel())


def is_monotone(line: Array) -> bool:
    """Whether it always rises, or always falls."""
    steps = np.diff(line[~np.isnan(line)])
    return steps.size > 0 and bool((steps > 0).all() or (steps < 0).all())


def is_even(line: Array) -> bool:
    """Whether it moves in equal steps, as a clock or a counter does."""
    steps = np.diff(line)
    return is_monotone(line) and bool(np.allclose(steps, np.median(steps), rtol=0.02, atol=0))


def is_counter(line: Array) -> bool:
    """Whether it counts in whole numbers."""
    return bool((np.diff(line) == 1).all() and not (line % 1).any())


def clocks_among(names: list[str], lines: Array) -> list[int]:
    """The positions of the few lines (curves, times) that count or keep time, beside the curves."""

    def is_odd(k: int) -> bool:
        alone = sum(simplified(name).rstrip("0123456789") == stems[k] for name in names) == 1
        if hint(names[k], "time") and alone:
            return is_monotone(lines[k]) or np.ptp(lines[k]) == 0
        worded = alone and len(stems[k]) > 1 and (is_counter(lines[k]) or len(set(stems)) <= 3)
        return worded and lines.shape[1] >= _FEWEST_FOR_CLOCK and is_even(lines[k])

    stems = [simplified(name).rstrip("0123456789") for name in names]
    odd = [k for k in range(len(lines)) if is_odd(k)]
    return odd if 2 * len(odd) <= len(lines) - 1 else []


def repeated_clocks(body: pd.DataFrame, columns: list[int]) -> list[int]:
    """The columns of times, if these are pairs or triples that each begin with their own."""
    names = [str(body.columns[i]) for i in columns]
    timed = [k for k, name in enumerate(names) if hint(name, "time") or re.fullmatch(_X, name)]
    if all(map(str.isdigit, names)) and len(body) >= _FEWEST_FOR_CLOCK:  # there was no header
        lines = rough_matrix(body.iloc[:CORNER, columns[:CORNER]]).T
        near = np.abs(lines[:, 0] - lines[0, 0]) < np.abs(
            lines[0, _FEWEST_FOR_CLOCK - 1] - lines[0, 0]
        )
        timed = [k for k, line in enumerate(lines) if is_monotone(line) and near[k]]
    step = len(columns) // max(len(timed), 1)
    if len(timed) < 2 or step < 2 or timed != list(range(0, len(columns), step)):
        return []
    clocks = [columns[k] for k in timed]
    return clocks * all(is_monotone(rough_numbers(body.iloc[:CORNER, i])) for i in clocks)


def labels_among(values: Array) -> list[int]:
    """The first or last columns of a bare matrix that hold whole numbers, where no others do."""
    whole = ~np.nan_to_num(values % 1).any(axis=0)
    if len(values) < 3 or whole.mean() > 0.25:
        return []
    odd = whole & (np.ptp(values, axis=0) > 0)
    outer = np.logical_and.accumulate(odd) | np.logical_and.accumulate(odd[::-1])[::-1]
    return np.flatnonzero(outer).tolist()


def _fullest_rows(body: pd.DataFrame) -> pd.DataFrame:
    """The stretch of rows with most cells. Curves that start late leave the first ones empty."""
    head = body.head(100 * CORNER)
    filled = (head.notna() & (head != "")).sum(axis=1).rolling(CORNER).sum().fillna(0).to_numpy()
    return body.iloc[: max(filled.argmax() + 1, CORNER)].tail(CORNER)


def _are_unlike(values: Array) -> bool:
    """Whether columns differ far in their spread, and most pairs do not rise and fall together."""
    table = pd.DataFrame(values[:, : _FEWEST_FOR_CLOCK * 2])
    together = table.corr("spearman").to_numpy()[np.triu_indices(table.shape[1], 1)]
    return bool(table.std().max() > 10 * table.std().min() and np.nanmedian(together) < 0.5)


class Matrix:
    """A corner of a table as numbers, and the readings that it allows."""

    def __init__(self, body: pd.DataFrame, timed: Timed, chosen: Mapping[str, int]) -> None:
        self.body, self.timed, self.chosen = body, timed, chosen
        self.names = [str(name) for name in body.columns.tolist()]
        corner = _fullest_rows(body.iloc[:, :CORNER])
        first = min(corner.shape[1], 8)  # only these can hold dates beside the numbers
        dated = [rough_numbers(corner.iloc[:, i]) for i in range(first)]
        self.values = np.column_stack([*dated, rough_matrix(corner.iloc[:, first:])])
        self.numeric = np.flatnonzero(~np.isnan(self.values).all(axis=0)).tolist()

    def _named(self, role: str) -> list[int]:
        names = enumerate(self.names[:CORNER])
        usual = [i for i, name in names if hint(name, role) >= USUAL]
        return [self.chosen[role]] if role in self.chosen else usual

    def _is_unique(self, column: int) -> bool:
        cells = self.body.iloc[:, column]
        return bool(cells[cells != ""].is_unique)

    def header_fault(self) -> str | None:
        """Whether a header of numbers is more like the rows under it than like times."""
        columns = [i for i in self.timed.times if i < CORNER]
        cornered = hint(self.names[0], "id") or hint(self.names[0], "time")
        if self.timed.words or cornered or len(self.body) < 2 or len(columns) < 2:
            return None
        header, values = rough_numbers(pd.Series(self.names)[columns]), self.values[:, columns]
        if np.isnan(header).any() or is_even(header) or is_row_name(self.names[0]):
            return None
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        room = np.nanmedian(high - low) + 0.2 * np.abs(high + low) / 2
        among = ((header >= low - room) & (header <= high + room)).mean()
        patterns = {pattern_of(str(label)) for label in (self.names[0], *self.body.iloc[:9, 0])}
        an_id = 0 not in columns and len(patterns) == 1 and "0" in patterns.pop()
        if an_id or among > (0.9 if is_monotone(header) else 0.5) + (
            is_monotone(header) and len(columns) <= 5
        ):
            shown = listing([self.names[i] for i in columns], 3)
            advice = "Give --no-header if it is one, or --layout wide if it holds the times"
            return f"the first row, {shown}, looks like a curve and not like times. {advice}"
        return None

    def _wide_id(self) -> tuple[int | None, str | None]:
        """The column that names the rows, and what is unclear about that."""
        labels = [i for i in range(min(len(self.names), CORNER)) if i not in self.timed.times]
        if "id" in self.chosen or len(labels) < 2:
            return self.chosen.get("id", next(iter(labels), None)), None

        def merit(i: int) -> tuple[bool, bool, int, bool, bool]:
            line, named = self.values[:, i], hint(self.names[i], "id")
            whole = not np.nan_to_num(line % 1).any()
            text = i not in self.numeric and not is_row_name(self.names[i])
            return named >= USUAL, self._is_unique(i) and whole, named, text, is_monotone(line)

        best = max(labels, key=lambda i: (merit(i), not is_row_name(self.names[i])))
        if any(merit(best)[:2]):
            return best, None
        return best, f"no column names each row: choose one among {self._listed(labels)} with --id"

    def _listed(self, columns: list[int]) -> str:
        return listing([self.names[i] for i in columns])

    def wide(self) -> Rival:
        """A curve in each row, with the times in the header."""
        (id, fault), (times, words) = self._wide_id(), self.timed
        columns = [i for i in times if i < CORNER]
        header = rough_numbers(pd.Series([times[i] for i in columns], dtype=object))
        hints = 2.0 if hint(words, "time") else 0.0 if words else 1.0 + (not is_counter(header))
        if id is not None and id < CORNER:
            line, name = self.values[:, id], self.names[id]
            counted = not (line % 1).any() and (is_counter(line) or not is_even(line))
            hints += hint(name, "id") + is_row_name(name)
            hints += 2 if id not in self.numeric else counted and (line[0] > 0 or is_row_name(name))
            hints -= hint(name, "time") == 1
            if self._named("time") and not self._is_unique(id):
                both = f"{name}+{self.names[self._named('time')[0]]}"
                fault = (
                    f"{name!r} repeats: to join it to the times, give --layout wide --id {both!r}"
                )
        if self._named("value"):
            fault = f"there is a column of values, {self._listed(self._named('value'))}"
        roles = {} if id is None else {"id": id}
        named = bool(id in self._named("id") or hint(words, "time")) and not self._named("time")
        return Rival("wide", roles, hints, order_along_rows(self.values[:, columns]), fault, named)

    def _clocks(self) -> list[int]:
        """The columns that could hold the times of a curve in each other column."""
        if "time" in self.chosen:
            return [self.chosen["time"]]
        ordered = [i for i in self.numeric if is_monotone(self.values[:, i])]
        named = [i for i in self._named("time") if i in self.numeric and self._is_unique(i)]
        named += [i for i in ordered if self.is_named_as_time(i)]
        # After a counter, the times may come second: but not under a name like the curves'.
        second = ordered[:2] == [0, 1] and 1 not in self.timed.times
        even = [i for i in ordered if i not in self.timed.times and is_even(self.values[:, i])]
        leading = [0] * (0 in ordered) + even * (
            len(self.values) >= _FEWEST_FOR_CLOCK and len(even) < 3
        )

        def merit(i: int) -> tuple[bool, bool, bool, int, int]:
            name, measures = self.names[i], not is_counter(self.values[:, i])
            is_exact = simplified(name) == "time"
            return is_exact, i not in self.timed.times, measures, hint(name, "time"), -i

        best = sorted({*named, *leading}, key=merit)[-1:]
        patterns = [pattern_of(name) for name in self.names[1:CORNER]]
        unlike = second and patterns.count(patterns[0]) == 1
        counted = best == [0] and is_counter(self.values[:, 0]) and not self._named("time")
        return [1] if unlike and counted else best

    def is_named_as_time(self, column: int) -> bool:
        """Unlike day1 beside day2, which are curves."""
        return bool(hint(self.names[column], "time")) and column not in self.timed.times

    def columns(self) -> Iterator[Rival]:
        """A curve in each column, beside one of times."""
        for time in self._clocks():
            line, name = self.values[:, min(time, CORNER - 1)], self.names[time]
            rest = [i for i, own in enumerate(self.names[:CORNER]) if not is_row_name(own)]
            rest = [i for i in rest if i != time]
            curves = [i for i in rest if i in self.numeric]
            hints = min(2 * hint(name, "time"), 3.0 if simplified(name) in ("time", "t") else 2.0)
            hints += bool(
                (line % 1).any() or line[0] <= 0 or (not is_counter(line) and is_even(line))
            )
            hints += bool(self.timed.words) and not hint(self.timed.words, "time")
            hints += hint(self.timed.words, "id") > 0
            order = order_along_rows(self.values[np.argsort(line)][:, curves].T)
            fault, named = self._fault(time, rest, curves), simplified(name) == "time"
            yield Rival("columns", {"time": time}, hints, order, fault, named)

    def _fault(self, time: int, rest: list[int], curves: list[int]) -> str | None:
        if not self._is_unique(time):
            return f"{self.names[time]!r} repeats"
        if values := self._named("value"):
            return f"there is a column of values, {self._listed(values)}"
        ids = [i for i in rest if i not in self.numeric and self.body.iloc[:, i].nunique() > 1]
        if repeated := [i for i in (*ids, *self._named("id")) if not self._is_unique(i)]:
            return f"{self._listed(repeated[:1])} groups the rows, as an id does"
        moving = [i for i in curves if np.nanstd(self.values[:, i]) > 0]
        alike = len([i for i in moving if i in self.timed.times]) == len(moving) == 2
        if len(moving) < 3 - (alike or is_row_name(self.names[time])):
            return "so few columns could as well be different variables"
        are_a_set = 2 * len(self.timed.times) >= len(moving) or repeated_clocks(
            self.body, [time, *rest]
        )
        if not are_a_set and _are_unlike(self.values[:, moving]):
            return "they are as unlike as different variables: to read them, give --layout columns"
        return None

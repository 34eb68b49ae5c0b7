"""The ways to read a table with a row for each point: which columns are id, time and value."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from warpfit.io.rivals import Order, Rival
from warpfit.io.roles import ALIASES, USUAL, codes_of, hint, is_row_name, simplified
from warpfit.numerics.jit import Array

Numbers = Callable[[pd.Series], Array]  # a column's cells as floats, NaN where they are none

_ROWS, _CURVES, _COLUMNS = 2000, 40, 30  # that are looked at
_CANDIDATES = 6  # for the id and for the time, since all readings are compared in pairs
_CHOSEN = 9  # the hint of a column that the user has named
_POINT = ("time", "value")
_FEWEST_ROWS, _ROWS_WITHOUT_NAMES = 4, 12
_SOME, _MOST = 0.2, 0.9


def plain_numbers(cells: pd.Series) -> Array:
    """Of a column that Python has typed."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiub":
        return np.where(np.isfinite(cells), cells, np.nan)
    if cells.dtype.kind == "O" and pd.api.types.infer_dtype(cells) in ("date", "datetime"):
        cells = pd.to_datetime(cells, utc=True)
    if cells.dtype.kind in "mM":
        return np.asarray((cells - cells.min()) / pd.Timedelta(days=1), float) + 0.5
    found = pd.to_numeric(cells.astype(object), errors="coerce")
    numbers = found.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


class _Curves:
    """Some whole curves of a table, if one column (or none) is the id."""

    def __init__(self, rows: pd.DataFrame, curve: Array, numbers: Numbers) -> None:
        self.rows, self.curve, self.numbers = rows, curve, numbers
        self.columns, self.known_steps = dict[int, Array](), dict[int, Array]()

    def grouped(self, id: int) -> "_Curves":
        """The same rows under another id."""
        other = _Curves(self.rows, codes_of(self.rows.iloc[:, id]) + 1, self.numbers)
        other.columns = self.columns
        return other

    def __getitem__(self, column: int) -> Array:
        if column not in self.columns:
            self.columns[column] = self.numbers(self.rows.iloc[:, column])
        return self.columns[column]

    @cached_property
    def count(self) -> int:
        return np.unique(self.curve).size

    @cached_property
    def has_several_points(self) -> bool:
        return bool((np.bincount(self.curve)[self.curve] > 1).mean() >= _SOME)

    def steps(self, column: int) -> Array:
        """From each row to the next of its curve."""
        if column not in self.known_steps:
            order = np.argsort(self.curve, kind="stable")
            order = order[~np.isnan(self[column][order])]
            self.known_steps[column] = np.diff(self[column][order])[np.diff(self.curve[order]) == 0]
        return self.known_steps[column]

    def is_constant(self, column: int) -> bool:
        return self.steps(column).size > 2 and not self.steps(column).any()

    def steps_by(self, by: int, column: int) -> Array:
        """The same, with each curve's rows in the order of another column."""
        order = np.lexsort((self[by], self.curve))
        return np.diff(self[column][order])[np.diff(self.curve[order]) == 0]

    def counts_points(self, column: int) -> bool:
        return (steps := self.steps_by(column, column)).size > 2 and bool((steps == 1).all())

    def counts_rows(self, column: int) -> bool:
        """Whether whole numbers never repeat, and run on from curve to curve."""
        cells = self[column][~np.isnan(self[column])]
        if self.count < 2 or cells.size < _FEWEST_ROWS or np.unique(cells).size < cells.size:
            return False
        return bool(not (cells % 1).any() and np.median(np.diff(np.sort(cells))) == 1)

    def repeats(self, first: Array, second: Array | float = 0.0) -> float:
        """The share of rows whose cells in these columns an earlier row has too."""
        pairs = first + 1j * second
        pairs = pairs[~np.isnan(pairs)]
        return 1 - np.unique(pairs).size / pairs.size if pairs.size else 0.0

    def is_shared(self, column: int) -> bool:
        """Whether the curves have their times in common."""
        return self.repeats(self[column]) >= 0.4

    def is_ordered(self, column: int) -> bool:
        steps = self.steps(column)
        return steps.size > 0 and max((steps > 0).mean(), (steps < 0).mean()) >= _MOST


class _Table:
    """A table's columns as candidates for the roles."""

    def __init__(self, table: pd.DataFrame, chosen: Mapping[str, int], numbers: Numbers) -> None:
        self.table, self.chosen, self.numbers = table, chosen, numbers
        self.names = [str(name) for name in table.columns.tolist()]
        known = {alias for aliases in ALIASES.values() for alias in aliases}
        self.free = [
            i
            for i, name in enumerate(self.names)
            if i not in chosen.values() and (i < _COLUMNS or simplified(name) in known)
        ]
        self.seen: dict[int | None, _Curves] = {None: self._rows(table)}
        # Where two roles have usual names and one column is left, it has the third.
        self.spare = [
            i
            for i in self.free
            if not is_row_name(self.names[i]) and all(self.hint(i, r) < USUAL for r in ALIASES)
        ]

    def hint(self, column: int | None, role: str) -> int:
        if column is None:
            return 0
        return _CHOSEN if self.chosen.get(role) == column else hint(self.names[column], role)

    def by(self, id: int | None) -> _Curves:
        if id is not None and id not in self.seen:
            self.seen[id] = own = self.seen[None].grouped(id)
            scattered = len(self.table) > _ROWS and own.count > _ROWS / 2
            if scattered and (self.hint(id, "id") or id not in self.numeric):
                wanted = self.table.iloc[:, id].isin(own.rows.iloc[:_CURVES, id]).to_numpy()
                self.seen[id] = self._rows(self.table[wanted]).grouped(id)
        return self.seen[id]

    def _rows(self, table: pd.DataFrame) -> _Curves:
        return _Curves(table.head(_ROWS), np.zeros(min(len(table), _ROWS), np.int64), self.numbers)

    @cached_property
    def numeric(self) -> set[int]:
        """The columns of numbers, with a few marks for missing ones at most."""
        head = self.by(None)

        def holds_numbers(column: int) -> bool:
            words = np.isnan(head[column])
            marks = np.unique(codes_of(head.rows.iloc[:, column])[words]).size if words.any() else 0
            return marks <= min(3, (~words).sum() - 1)

        return set(filter(holds_numbers, [*self.free, *self.chosen.values()]))

    @cached_property
    def axes(self) -> set[int]:
        """The coordinates beside a column y, which is then no name for the value."""
        names = {i: simplified(self.names[i]) for i in self.free if (i, self.names[i]) != (0, "X")}
        return {i for i, name in names.items() if name in ("x", "z") and "y" in names.values()}

    def could_be(self, role: str) -> list[int]:
        """The columns that are worth a try, the best named first."""
        if role in self.chosen:
            return [self.chosen[role]]

        def suits(i: int) -> bool:
            if self.hint(i, role) >= USUAL or self.spare == [i]:
                return True
            if role == "id":
                return not (i in self.numeric and np.nan_to_num(self.by(None)[i] % 1).any())
            return i in self.numeric and not is_row_name(self.names[i])

        found = sorted(
            filter(suits, self.free), key=lambda i: (-self.hint(i, role), i in self.numeric)
        )
        return found if role == "value" else found[:_CANDIDATES]

    def is_trusted(self, roles: Mapping[str, int], role: str) -> bool:
        """Whether a role is named, or is all that the names leave."""
        named = [r for r, i in roles.items() if self.hint(i, r) >= USUAL]
        return role in named or (self.spare == [roles.get(role)] and len(named) == 2)

    def _time_fault(self, roles: Mapping[str, int]) -> tuple[str, bool] | None:
        curves, time = self.by(roles.get("id")), roles["time"]
        name, trusted = repr(self.names[time]), self.is_trusted(roles, "time")
        if not curves.has_several_points:
            return "each curve would have one point", False
        if curves.is_constant(time):
            return f"{name} is constant within each curve", False
        if curves.counts_rows(time) and not (trusted and simplified(name) != "index"):
            return f"{name} only counts the rows", trusted
        sure = trusted and self.is_trusted(roles, "id")
        if not sure and curves.repeats(curves.curve, curves[time]) > 0.1 * ("id" in roles):
            return f"a curve would have the same {name} several times", False
        if not (trusted or self.hint(time, "time") or curves.is_ordered(time)) and (
            not curves.is_shared(time)
        ):
            return f"{name} is neither in order nor shared by the curves", False
        if "id" in roles and not self.is_trusted(roles, "id"):
            if curves.count < 2:
                return "there would be one curve only", False
            if self.by(None).is_ordered(time) and not curves.repeats(curves[time]):
                return "the curves would be pieces of one stretch of time", False
        return None

    def _value_fault(self, roles: Mapping[str, int]) -> tuple[str, bool] | None:
        curves, value = self.by(roles.get("id")), roles["value"]
        name, trusted = repr(self.names[value]), self.is_trusted(roles, "value")
        if self.chosen.get("value") == value:
            return None
        if curves.is_constant(value):
            return f"{name} is constant within each curve, like a label", trusted
        if self.hint(value, "value") >= USUAL or value in self.axes:
            return None
        if curves.counts_rows(value) or curves.counts_points(value):
            return f"{name} is a counter", trusted
        if self.hint(value, "time") >= USUAL and not self.hint(roles["time"], "time"):
            return f"{name} is named as a time", trusted
        time = curves[roles["time"]]
        if _SOME < curves.repeats(time) == curves.repeats(time, curves[value]):
            return f"{name} is the same in every curve, like a clock", trusted
        return None

    def _hints(self, roles: Mapping[str, int]) -> float:
        hints = {role: self.hint(i, role) for role, i in roles.items()}
        axes = self.axes - set(roles.values())
        if axes and hints["value"] == USUAL and simplified(self.names[roles["value"]]) == "y":
            hints["value"] = 0
        if hints["value"] < USUAL and np.isnan(self.by(None)[roles["value"]]).mean() > 0.5:
            hints["value"] = 0  # a word in its name does not speak for a nearly empty column
        if 0 < hints["time"] < _CHOSEN and hints.get("id") == 0:  # a year and its days, either way
            hints["time"] = max(hints["time"], self.hint(roles["id"], "time"))
        return sum(hints.values()) + self.by(roles.get("id")).is_shared(roles["time"]) / 2

    def rival(self, roles: Mapping[str, int], time_fault: tuple[str, bool] | None) -> Rival:
        curves, hints = self.by(roles.get("id")), self._hints(roles)
        named = all(self.is_trusted(roles, role) for role in roles)
        if len(self.table) < _FEWEST_ROWS or (len(self.chosen) == len(ALIASES)):
            found = None if named else ("there are too few rows to tell", False)
        elif hints < 1 and len(self.table) < _ROWS_WITHOUT_NAMES:
            found = ("there are too few rows to tell", False)
        else:
            found = time_fault or self._value_fault(roles)
        if found:
            return Rival("long", roles, hints, fault=found[0], named=named, excused=found[1])
        order = Order() if named else Order.of(curves.curve, *(curves[roles[r]] for r in _POINT))
        return Rival("long", roles, hints, order, named=named)

    def rivals(self) -> Iterator[Rival]:
        ids, values = self.could_be("id"), self.could_be("value")
        alone = [] if "id" in self.chosen or any(self.hint(i, "id") > 2 for i in ids) else [None]
        for id, time in product([*ids, *alone], self.could_be("time")):
            hinted = self.hint(time, "time") and (id is None or self.hint(id, "id"))
            if id == time or not (hinted or self.by(id).has_several_points):
                continue
            fault = None
            for k, value in enumerate(i for i in values if i not in (id, time)):
                roles = {"time": time, "value": value} | ({} if id is None else {"id": id})
                fault = fault if k else self._time_fault(roles)
                if fault and k:
                    break
                named = min(self.hint(roles[role], role) for role in _POINT) >= USUAL
                lone = named or "value" in self.chosen or not set(self.spare) - {time, value}
                if id is not None or lone:
                    yield self.rival(roles, fault)

    def outdone(self, rival: Rival, other: Rival) -> str | None:
        """Why a reading is only a poorer form of another."""
        differing = [role for role in ALIASES if rival.roles.get(role) != other.roles.get(role)]
        if "id" in differing and "id" in other.roles:
            name = self.names[time := rival.roles["time"]]
            if self._is_across(rival, other):
                return f"{name!r} is constant within each curve"
            if "id" not in rival.roles and self.by(other.roles["id"]).counts_rows(time):
                return f"{name!r} only counts the rows"
        if len(differing) != 1 or (role := differing[0]) == "value" or role not in other.roles:
            return None
        own, better = rival.roles.get(role), other.roles[role]
        if self.hint(own, role) >= USUAL:
            return None
        if role == "time":
            curves = self.by(rival.roles.get("id"))
            if own is None or not curves.counts_points(own) or curves.counts_points(better):
                return None
            timed = self.hint(better, "time") or curves.is_shared(better)
            rises = not (curves.steps_by(own, better) < 0).any()
            return f"{self.names[own]!r} only counts the points" if timed and rises else None
        head = self.by(None).rows
        coarse = np.zeros(len(head)) if own is None else codes_of(head.iloc[:, own])
        fine = codes_of(head.iloc[:, better])
        pairs = len(set(zip(coarse, fine, strict=True)))
        if pairs > np.unique(fine).size:
            return None
        if own is None or pairs > np.unique(coarse).size:
            return f"it pools the curves of {self.names[better]!r}"
        worse = self._as_label(own) < self._as_label(better)
        return f"{self.names[better]!r} names the same curves" if worse else None

    def is_crossed(self, rival: Rival, other: Rival) -> bool:
        """Whether a reading's unnamed ids are another's times, and its times a covariate there."""
        own, id, time = rival.roles.get("id"), other.roles.get("id"), rival.roles["time"]
        swapped = own == other.roles["time"] and not self.hint(own, "id") and id != time
        return swapped and self.by(id).is_constant(time)

    def _is_across(self, rival: Rival, other: Rival) -> bool:
        """Whether a reading's times are a fact about each of the curves of a plainer id."""
        own, id = rival.roles.get("id"), other.roles["id"]
        plainer = own is None or self._as_label(id)[:2] > self._as_label(own)[:2]
        unnamed = self.hint(own, "id") < USUAL and not self.hint(id, "time")
        return plainer and unnamed and self.by(id).is_constant(rival.roles["time"])

    def _as_label(self, column: int) -> tuple[int, bool, bool, int]:
        rising = bool((np.diff(pd.unique(self.by(None)[column])) > 0).all())
        named = self.hint(column, "id") - (self.hint(column, "time") > 0)
        return named, column not in self.numeric, rising, -column


def long_rivals(
    table: pd.DataFrame, chosen: Mapping[str, int], numbers: Numbers = plain_numbers
) -> list[Rival]:
    """Every plausible choice of the roles that are not `chosen`, with its faults."""
    columns = _Table(table, chosen, numbers)
    rivals = list(columns.rivals())
    sound = [rival for rival in rivals if rival.fault is None]

    def checked(rival: Rival) -> Rival:
        others = [other for other in sound if other.roles["value"] == rival.roles["value"]]
        others += {own.roles.get("id"): own for own in sound}.values()
        why = next(filter(None, (columns.outdone(rival, other) for other in others)), None)
        # A name for a time may as well be that of a fact about each curve, such as an age.
        crossed = [other.hints for other in others if columns.is_crossed(rival, other)]
        return rival._replace(fault=why, hints=min([rival.hints, *crossed]))

    return [rival if rival.fault else checked(rival) for rival in rivals]

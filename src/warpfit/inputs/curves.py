"""Ragged curves in the user's units: flat arrays plus offsets, validated once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.clock import Clock, are_timestamps
from warpfit.messages import listing, name_curves, warn
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.sample import gather, offsets_of

MAX_CURVES = 10_000_000
MAX_POINTS = 500_000_000
LARGEST_NUMBER = 1e50  # fourth powers are summed


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Curve i is `ids[i]`, with the points offsets[i]:offsets[i + 1] in order of time.

    Build one with `from_frame` or `from_wide`. The curves are ordered by their values, so that
    neither the order of the rows nor the names of the ids can change a digit of a result.

    Examples:
        >>> curves = warpfit.Curves.from_frame(warpfit.datasets.growth_velocities())
        >>> fits = [warpfit.fit(curves, method=name) for name in ("fgamm", "varem")]
    """

    ids: pd.Index
    offsets: Array
    time: Array
    value: Array
    clock: Clock | None = None  # set if the times were timestamps
    dropped_points: int = 0
    dropped_curves: int = 0
    covariates: pd.DataFrame | None = None  # a row for each of `ids`
    varying: tuple[str, ...] = ()  # the table's columns that vary within a curve
    channels: Array | None = None  # (channels, points), if there are several; `value` is the first
    channel_names: tuple[str, ...] = ()
    columns: Array | None = None  # (columns, points): the values' standard errors and censoring
    column_names: tuple[str, ...] = ()
    origins: Array | None = None  # the timestamp from which each curve's days count, in UTC

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Curves: {len(self):,} curves, {self.time.size:,} points>"

    @staticmethod
    def from_frame(frame: pd.DataFrame) -> "Curves":
        """Curves from the columns id, time (or index) and value. Other columns are ignored."""
        ids, times, values = (column(frame, role) for role in ("id", "time", "value"))
        check_size(0, len(frame))
        codes, names = _factorise(ids)
        time, clock = numeric_times(times)
        value = numbers(values)
        if codes.min(initial=0) < 0 and len(
            orphans := np.flatnonzero((codes < 0) & ~np.isnan(value))
        ):
            raise ValueError(
                f"Column 'id' is empty in row {listing(frame.index[orphans])}, which has a value. "
                "Give every row its curve's id, or remove the row."
            )
        return _assemble(names, codes, time, value, clock)

    @staticmethod
    def from_wide(values: Any, time: Any, ids: Any = None) -> "Curves":
        """Curves from an array (curves, times) padded with NaN, and its times, 1-D or alike.

        A DataFrame's index gives the ids; otherwise they count from 0.
        """
        if ids is None and isinstance(values, pd.DataFrame):
            ids = values.index
        table = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        if table.ndim != 2:
            raise ValueError(
                f"A wide array needs one row per curve, but its shape is {table.shape}."
            )
        check_size(len(table), table.size)
        if np.shape(time) not in (table.shape, table.shape[1:]):
            raise ValueError(
                f"`time` has shape {np.shape(time)}, but the array has {table.shape[1]} columns. "
                "Give one time per column, with the curves as rows."
            )
        names = pd.Index(np.arange(len(table)) if ids is None else ids)
        if len(names) != len(table) or names.has_duplicates or names.hasnans:
            raise ValueError(
                f"A wide array needs one distinct id for each of its {len(table)} rows."
            )
        flat = time if np.ndim(time) == 1 else np.ravel(time)
        times, clock = numeric_times(pd.Series(flat, name="time"))
        codes = np.repeat(np.arange(len(table)), table.shape[1])
        value = numbers(pd.Series(table.ravel(), name="value"))
        return _assemble(names, codes, np.resize(times, table.size), value, clock)

    def curve_of(self, points: Array) -> Array:
        """The positions of the curves that hold these points."""
        return np.searchsorted(self.offsets, points, side="right") - 1

    def named(self, curves: Array) -> pd.Index:
        """The ids at these positions, in natural order."""
        chosen = self.ids[np.unique(curves)]
        return chosen[natural_order(chosen)]

    @cached_property
    def by_id(self) -> Array:
        """The curves' positions in the natural order of their ids, which tables use."""
        return natural_order(self.ids)

    @cached_property
    def ends(self) -> Array:
        """Each curve's first and last time, (N, 2)."""
        return np.column_stack([self.time[self.offsets[:-1]], self.time[self.offsets[1:] - 1]])

    def take(self, curves: Array) -> "Curves":
        """The curves at these positions."""
        offsets, points = gather(self.offsets, curves)
        return self._with_points(curves, offsets, points)

    def where(self, kept: Array | np.bool) -> "Curves":
        """With the points of this mask alone, and without the curves that have none of them."""
        counts = np.add.reduceat(kept, self.offsets[:-1], dtype=np.int64)
        curves, points = np.flatnonzero(counts), np.flatnonzero(kept)
        return replace(
            self._with_points(curves, offsets_of(counts[curves]), points),
            dropped_points=self.dropped_points + kept.size - points.size,
            dropped_curves=self.dropped_curves + counts.size - curves.size,
        )

    def _with_points(self, curves: Array, offsets: Array, points: Array) -> "Curves":
        return replace(
            self,
            ids=self.ids[curves],
            offsets=offsets,
            time=self.time[points],
            value=self.value[points],
            covariates=None if self.covariates is None else self.covariates.iloc[curves],
            origins=None if self.origins is None else self.origins[curves],
            channels=None if self.channels is None else self.channels.take(points, axis=1),
            columns=None if self.columns is None else self.columns.take(points, axis=1),
        )

    @property
    def values(self) -> Array:
        """(channels, points), with NaN where a channel was not measured."""
        return self.value[None] if self.channels is None else self.channels

    def since_first(self) -> "Curves":
        """With timestamps as the days since each curve's first. Numbers stay as they are."""
        if self.clock is None:
            return self
        first = np.repeat(self.ends[:, 0], np.diff(self.offsets))
        origins = self.clock.to_timestamps(self.ends[:, 0]).to_numpy("datetime64[us]")
        return replace(self, time=self.time - first, clock=None, origins=origins)

    def nobody(self) -> "Curves":
        """No curves, and no trace of them but their clock and channels."""
        empty = self.take(np.zeros(0, np.int64))
        return replace(empty, ids=empty.ids.astype(object), covariates=None, varying=())

    def with_channels(self, names: Sequence[str]) -> "Curves":
        """The same curves with these channels only; with one, they are plain curves."""
        if self.channels is None or set(names) - set(self.channel_names):
            raise ValueError(
                f"The data need the channels {listing(names, 12)}: name them with `value=`."
            )
        chosen = self.channels[[self.channel_names.index(name) for name in names]]
        if len(names) == 1:
            return replace(self, value=chosen[0], channels=None, channel_names=())
        return replace(self, value=chosen[0], channels=chosen, channel_names=tuple(names))

    def on_clock(self, clock: Clock | None) -> "Curves":
        """The same curves with their days counted from another clock's origin."""
        if (clock is None) != (self.clock is None):
            kinds = ("numbers", "timestamps")
            raise ValueError(
                f"These times are {kinds[self.clock is not None]}, but the fitted curves' are "
                f"{kinds[clock is not None]}. Give both in the same form, with --relative-time "
                "for both or neither."
            )
        if clock is None or self.clock is None or clock == self.clock:
            return self
        return replace(self, time=clock.to_days(self.clock.to_timestamps(self.time)), clock=clock)


def column(frame: pd.DataFrame, role: str) -> pd.Series:
    """The column for a role. As in registr, the times may be called index."""
    name = "index" if role == "time" and "time" not in frame and "index" in frame else role
    if name not in frame:
        raise ValueError(
            f"Column {role!r} is missing; the table has {listing(frame.columns, 12) or 'none'}. "
            "Rename its columns to id, time and value, or pass a wide table with `time=`."
        )
    found = frame[name]
    if isinstance(found, pd.DataFrame):
        raise ValueError(f"Column {name!r} appears more than once: keep one.")
    return found


def numbers(values: pd.Series) -> Array:
    """A column as floats, with NaN where it is missing."""
    if values.dtype.kind in "cmM":
        raise ValueError(f"Column {values.name!r} must hold real numbers, not {values.dtype}.")
    if values.dtype.kind not in "fiub":
        converted = pd.to_numeric(values.astype(object), errors="coerce")
        if len(bad := values[converted.isna() & values.notna()]):
            raise ValueError(
                f"Column {values.name!r} holds {bad.iloc[0]!r} in row {bad.index[0]}, which is "
                "not a number. Correct it or make it a missing value; convert dates with "
                "pd.to_datetime."
            )
        values = converted
    if isinstance(values.dtype, np.dtype):
        return np.asarray(values, dtype=float)
    return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))


def numeric_times(times: pd.Series) -> tuple[Array, Clock | None]:
    """Times as floats: timestamps become days on a clock, and durations hours."""
    if times.dtype.kind == "m":
        return numbers(times / pd.Timedelta(hours=1)), None
    if are_timestamps(times):
        if not times.notna().any():
            return np.full(len(times), np.nan), None
        clock = Clock.starting(times)
        return clock.to_days(times), clock
    return numbers(times), None


def natural_order(ids: pd.Index) -> Array:
    """The order in which people sort ids: 'c2' comes before 'c10'."""
    if ids.dtype.kind in "fiubmM":
        return np.asarray(ids.argsort())
    digits = re.compile(r"\d+")
    keys = [
        (digits.sub(lambda match: match[0].rjust(20, "0"), text), text)
        for text in map(str, ids.tolist())
    ]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def check_size(n_curves: int, n_points: int) -> None:
    """Refuse data beyond the stated limits."""
    if n_curves > MAX_CURVES or n_points > MAX_POINTS:
        found = f"{n_points:,} points" if n_points > MAX_POINTS else f"{n_curves:,} curves"
        raise ValueError(
            f"The data have {found}; the limits are {MAX_CURVES:,} curves and {MAX_POINTS:,} "
            "points. Fit a subset, and transform the rest in parts."
        )


def _factorise(ids: pd.Series) -> tuple[Array, pd.Index]:
    """A number for each row's id, -1 where it is missing, and the distinct ids."""
    codes, names = pd.factorize(ids)
    is_categorical = isinstance(names, pd.CategoricalIndex)
    return codes, names.categories.take(names.codes) if is_categorical else names


def _as_kernel_input(values: Array) -> Array:
    """A contiguous read-only view: numba would compile again for every other kind of array."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def _assemble(
    names: pd.Index, codes: Array, time: Array, value: Array, clock: Clock | None
) -> Curves:
    check_size(len(names), codes.size)
    n_rows = codes.size
    if np.isnan(time.min(initial=0.0)) or np.isnan(value.min(initial=0.0)):
        kept = ~(np.isnan(time) | np.isnan(value))
        codes, time, value = codes[kept], time[kept], value[kept]
    if codes.size == 0:
        raise ValueError("The data have no row with both a time and a value: nothing to fit.")
    for label, entries in (("time", time), ("value", value)):
        if max(entries.max(), -entries.min()) > LARGEST_NUMBER:
            row = np.abs(entries).argmax()
            raise ValueError(
                f"Column {label!r} holds {entries[row]:g} in {name_curves(names[codes[[row]]])}. "
                f"Numbers must be finite and below {LARGEST_NUMBER:g}: correct it, rescale the "
                "column, or make it a missing value."
            )
    time, value = _as_kernel_input(time), _as_kernel_input(value)
    counts, same = np.bincount(codes, minlength=len(names)), codes[1:] == codes[:-1]
    if not np.where(same, time[1:] > time[:-1], codes[1:] > codes[:-1]).all():
        order = np.lexsort((value, time, codes))
        time, value = _as_kernel_input(time[order]), _as_kernel_input(value[order])
    present = counts > 0
    if not present.all():
        warn(f"Dropped {name_curves(names[~present])}: no row has both a time and a value.")
        names, counts = names[present], counts[present]
    offsets = offsets_of(counts)
    order = np.lexsort(_sort_keys(offsets, time, value))
    dropped = (n_rows - time.size, int((~present).sum()))
    arranged = _in_order(order, offsets, time, value)
    return Curves(names[order], offsets_of(counts[order]), *arranged, clock, *dropped)


def _sort_keys(offsets: Array, time: Array, value: Array) -> tuple[Array, ...]:
    """Keys that order curves by their contents, the most important last."""
    times, both, values = (np.add.reduceat(x, offsets[:-1]) for x in (time, time * value, value))
    return times, both, np.diff(offsets), value[offsets[:-1]], values


@kernel
def _in_order(order: Array, offsets: Array, time: Array, value: Array) -> tuple[Array, Array]:
    times, values, position = np.empty(time.size), np.empty(time.size), 0
    for i in order:
        for j in range(offsets[i], offsets[i + 1]):
            times[position], values[position] = time[j], value[j]
            position += 1
    return times, values


def as_curves(data: Any, time: Any = None) -> Curves:
    """`warpfit.io.objects.as_curves`, under the name that version 0.1 gave it."""
    return resolve_name("warpfit.io.objects:as_curves")(data, time)

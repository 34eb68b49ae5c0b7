"""The data as the model sees them: one record for each value."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.families import Family
from warpfit.model.algebra import Pair, sparse_rows, totals
from warpfit.model.axis import sparse_design
from warpfit.model.processes import Process
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property
from warpfit.numerics.robust import curve_medians
from warpfit.numerics.sample import Sample, gather, offsets_of

BINS = 1200  # four to a span of the finest mean, so that pooling loses nothing that it could show
_FURTHEST = 300.0  # from its curve's median: a wilder value says no more, and spoils every start
_PROCESSES_KEPT = 6


class Priors(NamedTuple):
    """The prior of each copy's own and shared effects, where that depends on covariates."""

    means: Pair
    variances: Pair

    def take(self, copies: Array) -> "Priors":
        """Those of these copies."""
        return Priors(*((own[copies], shared[copies]) for own, shared in self))


@dataclass(frozen=True, eq=False)
class Records:
    """Values in order of curve, channel and time. A series is one channel of one curve.

    A curve may stand here several times, each copy with its timing confined to a window. The
    curve's evidence is then the sum over its copies.
    """

    t: Array
    y: Array
    counts: Array  # of the values that y is the mean of
    errors: Array  # the variance that a value is known to have, besides the model's noise
    sides: Array  # -1 if the true value is at most y, 1 if it is at least y, and 0 if it is y
    offsets: Array  # of the series
    families: tuple[Family, ...]  # of the channels
    owners: Array  # the curve of each copy, in rising order
    windows: Array  # the displacement at the middle of each copy's window, or NaN for none
    window_step: float = 0.0  # between neighbouring windows
    short: int = 6  # the most times of a curve that is summed over windows
    priors: Priors | None = None  # in place of those of the terms

    @staticmethod
    def of(sample: Sample, bins: int = BINS) -> "Records":
        """A sample's values. Those of one time are pooled, or of one bin in a very long curve."""
        return Records.of_each(sample).pooled(bins)

    @staticmethod
    def of_each(sample: Sample) -> "Records":
        """A record for every value that was measured."""
        values = np.array([own.y for own in sample.each()])
        families = tuple(own.family for own in sample.each())
        errors, sides = (
            np.zeros(values.shape) if part is None else part
            for part in (sample.errors, sample.sides)
        )
        for y, family in zip(values, families, strict=True):
            if family.is_standardised and np.abs(y).max(initial=0.0) > _FURTHEST:
                middles = curve_medians(y, sample.offsets)
                y[:] = y.clip(middles - _FURTHEST, middles + _FURTHEST)
        if sample.sides is not None:
            each = zip(families, values, sides, strict=True)
            values = np.array([family.at_bound(y, side) for family, y, side in each])
        channel, point = np.nonzero(~np.isnan(values) & np.isfinite(errors))
        curve = np.repeat(np.arange(sample.n_curves), np.diff(sample.offsets))
        series = curve[point] * len(values) + channel
        order = np.argsort(series, kind="stable")
        at, count = (channel[order], point[order]), sample.n_curves
        offsets = offsets_of(np.bincount(series, minlength=count * len(values)))
        return Records(
            t=sample.t[at[1]],
            y=values[at],
            counts=np.ones(order.size) if sample.trials is None else sample.trials[at],
            errors=errors[at],
            sides=sides[at],
            offsets=offsets,
            families=families,
            owners=np.arange(count),
            windows=np.full(count, np.nan),
        )

    def pooled(self, bins: int, roughly: bool = False) -> "Records":
        """With the values of one time pooled, or of one of so many bins in a longer series.

        Values whose mean cannot stand for them stay apart, unless a rough result will do. Where
        every repeat of a time repeats its value too, the rows were given twice.
        """
        series, sizes = self.series, np.diff(self.offsets)
        place = np.where(sizes[series] > bins, np.rint(self.t * bins), self.t)
        repeats = (np.diff(place, prepend=np.nan) == 0) & (np.diff(series, prepend=-1) == 0)
        if not repeats.any():
            return self
        differs = np.diff([self.t, self.y, self.sides, self.errors], prepend=0.0).any(axis=0)
        are_copies = (self.by_series(repeats & differs) == 0)[series]
        can_average = np.array([family.can_average for family in self.families])[self.channel]
        group = np.cumsum(~repeats) - 1
        can_average &= np.bincount(group, self.sides != 0)[group] == 0
        # Values of unequal precision have no plain mean either.
        repeats &= are_copies | roughly | (can_average & (np.diff(self.errors, prepend=0.0) == 0))
        starts = np.flatnonzero(~repeats)
        counts = np.add.reduceat(self.counts, starts)
        parts = (self.t, self.y, self.errors)
        t, y, errors = (np.add.reduceat(x * self.counts, starts) / counts for x in parts)
        counts = np.where(are_copies[starts], self.counts[starts], counts)
        offsets = np.searchsorted(starts, self.offsets)
        return replace(
            self,
            t=t,
            y=y,
            counts=counts,
            errors=errors / counts,
            sides=self.sides[starts],
            offsets=offsets,
        )

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return len(self.families)

    @property
    def n_copies(self) -> int:
        """The number of curves, with every copy counted."""
        return self.owners.size

    @property
    def n_curves(self) -> int:
        """The number of curves."""
        return int(self.owners[-1]) + 1

    @cached_property
    def series(self) -> Array:
        """The series of each record."""
        return np.repeat(np.arange(self.offsets.size - 1), np.diff(self.offsets))

    @cached_property
    def copy(self) -> Array:
        """The copy that each record belongs to."""
        return self.series // self.n_channels

    @cached_property
    def copy_offsets(self) -> Array:
        """Where the records of each copy begin, and where the last ones end."""
        return self.offsets[:: self.n_channels].copy()

    @cached_property
    def firsts(self) -> Array:
        """The first copy of each curve."""
        return np.flatnonzero(np.append(True, self.owners[1:] != self.owners[:-1]))

    @cached_property
    def channel(self) -> Array:
        """The channel of each record."""
        return self.series % self.n_channels

    @cached_property
    def ones(self) -> Array:
        """A 1 for each record."""
        return np.ones(self.t.size)

    @cached_property
    def sizes(self) -> Array:
        """The number of records in each series, (copies, channels)."""
        return np.diff(self.offsets).reshape(self.n_copies, -1)

    @cached_property
    def ends(self) -> Array:
        """Each copy's first and last time, (copies, 2)."""
        starts = self.copy_offsets[:-1]
        return np.column_stack([each.reduceat(self.t, starts) for each in (np.minimum, np.maximum)])

    @cached_property
    def density(self) -> float:
        """The records that a typical curve's fullest channel would have over the whole domain."""
        lengths = np.maximum(np.diff(self.ends)[:, 0], 0.1)
        return float(np.median(self.sizes.max(axis=1) / lengths))

    @cached_property
    def are_sparse(self) -> bool:
        """Whether most curves are summed over windows."""
        return bool(np.median(self.sizes.max(axis=1)[self.firsts]) <= self.short)

    @cached_property
    def continuous(self) -> Array:
        """Which channels have a family with a dispersion of its own, unlike counts and events."""
        return np.array([family.has_dispersion for family in self.families])

    @cached_property
    def exact(self) -> Array:
        """Which records are continuous and not censored. Only their noise can have heavy tails."""
        return self.continuous[self.channel] & (self.sides == 0)

    @cached_property
    def exact_sizes(self) -> Array:
        """The number of `exact` records in each series, (copies, channels)."""
        return self.by_series(self.exact).reshape(self.sizes.shape)

    @cached_property
    def bounds(self) -> Array:
        """The positions of the censored records."""
        return np.flatnonzero(self.sides)

    @cached_property
    def chained(self) -> Array:
        """Which records are counts or events, or else without a dispersion; and not censored."""
        return ~self.exact & (self.sides == 0)

    @cached_property
    def events(self) -> Array:
        """Which records are a single yes or no."""
        is_binary = np.array([family.is_binary for family in self.families])
        return is_binary[self.channel] & (self.counts == 1)

    @cached_property
    def mostly_events(self) -> Array:
        """Which channels have mostly values of all yes or all no."""
        is_binary = np.array([family.is_binary for family in self.families])
        return is_binary & (
            self.by_channel((self.y == 0) | (self.y == 1)) > 0.8 * self.sizes.sum(axis=0)
        )

    @cached_property
    def gaps(self) -> Array:
        """The time since the record before, if both are of one series and not censored; else ∞."""
        known = self.sides == 0
        follows = (np.diff(self.series, prepend=-1) == 0) & known & np.roll(known, 1)
        steps = np.diff(self.t, prepend=0.0)  # replicates that were not pooled are independent
        return np.where(follows & (steps > 0), np.maximum(steps, 1e-9), np.inf)

    @cached_property
    def by_family(self) -> list[tuple[Family, Array | slice]]:
        """Each family that occurs, with the positions of its records."""
        return self.grouped(self.families)

    def grouped(self, families: tuple[Family, ...]) -> list[tuple[Family, Array | slice]]:
        """Each of these families, one for each channel, with the positions of its records."""
        if len(kinds := list(dict.fromkeys(families))) == 1:
            return [(families[0], slice(None))]
        places = np.array([kinds.index(family) for family in families])[self.channel]
        return [(family, np.flatnonzero(places == k)) for k, family in enumerate(kinds)]

    @cached_property
    def roughly_eta(self) -> Array:
        """The values on the link scale, where counts of 0 and events are kept finite."""
        eta = np.empty(self.y.size)
        for family, at in self.by_family:
            eta[at] = family.from_even(family.even(self.y[at]))
        return eta

    def by_series(self, values: Array) -> Array:
        """The sums of one value for each record, over each series."""
        return totals(np.ascontiguousarray(values, float), self.offsets)

    def by_copy(self, values: Array) -> Array:
        """The same over each copy."""
        return totals(np.ascontiguousarray(values, float), self.copy_offsets)

    def by_channel(self, values: Array) -> Array:
        """The same over each channel."""
        return self.by_series(values).reshape(-1, self.n_channels).sum(axis=0)

    @cached_property
    def _evaluated(self) -> dict[int, tuple[Array, Array]]:
        return {}

    def functions(self, process: Process) -> Array:
        """The process's functions at the times, (records, functions). Every round needs them."""
        known, key = self._evaluated, id(process.functions)
        if (found := known.get(key)) is None:
            if len(known) >= _PROCESSES_KEPT:
                known.clear()
            columns, basis = sparse_design(process.axis.pieces, self.t)
            rows = sparse_rows((columns, basis[0]), process.functions, self.channel)
            found = known[key] = rows, process.functions  # while it is held, its id stays its own
        return found[0]

    def positions(self, copies: Array) -> tuple[Array, Array]:
        """The offsets of the series of these copies, and where their records are."""
        series = copies[:, None] * self.n_channels + np.arange(self.n_channels)
        return gather(self.offsets, series.ravel())

    def take(self, copies: Array, owners: Array | None = None) -> "Records":
        """These copies, of the given curves or each as a curve of its own."""
        offsets, at = self.positions(copies)
        parts = (self.t, self.y, self.counts, self.errors, self.sides)
        t, y, counts, errors, sides = (part[at] for part in parts)
        owners = np.arange(copies.size) if owners is None else owners
        rest = (offsets, self.families, owners, self.windows[copies], self.window_step, self.short)
        return Records(t, y, counts, errors, sides, *rest, self.priors and self.priors.take(copies))

    def summed(self, logs: Array) -> Array:
        """Each curve's log evidence, from that of its copies."""
        return np.logaddexp.reduceat(logs, self.firsts)

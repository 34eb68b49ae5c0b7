"""Curves as the estimators see them: flat arrays on [0, 1], cut into blocks for threads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from warpfit.numerics.descent import Points
from warpfit.numerics.jit import Array
from warpfit.numerics.piecewise import evaluate_each
from warpfit.numerics.splines import Basis
from warpfit.numerics.threads import ordered_map

if TYPE_CHECKING:
    from warpfit.families import Family

Result = TypeVar("Result")

# Blocks depend on the data alone, and sums over blocks run in order: so threads change no digit.
BLOCK_POINTS = 65_000
_QUANTILE_POINTS = 50_000


class Block(NamedTuple):
    """Consecutive curves. `offsets` start at 0 and index `t` and `y`."""

    number: int
    curves: slice
    points: slice
    offsets: Array
    t: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Sample:
    """Curve i has the points offsets[i]:offsets[i + 1]; only `movable` curves are warped."""

    t: Array
    y: Array
    offsets: Array
    movable: Array
    family: "Family"
    threads: int = 1
    channels: Array | None = None  # (channels, points), if there are several; `y` is the first
    families: tuple["Family", ...] = ()  # of the channels, if they differ; `family` is the first
    # The variance that each value is known to have, (channels, points). It is ∞ where a channel
    # was not measured: the value there is interpolated, and only good for a start.
    errors: Array | None = None
    sides: Array | None = None  # -1 if the true value is at most this, 1 if it is at least this
    trials: Array | None = None  # of which each value is the share of successes
    priors: Array | None = None  # under a formula: the means and variances (curves, 2, coordinates)

    @property
    def n_curves(self) -> int:
        """The number of curves."""
        return self.offsets.size - 1

    @property
    def ends(self) -> Array:
        """Each curve's first and last time, (N, 2)."""
        return np.column_stack([self.t[self.offsets[:-1]], self.t[self.offsets[1:] - 1]])

    def at(self, t: Array) -> "Sample":
        """The same values at other times."""
        return replace(self, t=t)

    def take(self, curves: Array) -> "Sample":
        """The curves with these positions."""
        offsets, points = gather(self.offsets, curves)
        movable, priors = self.movable[curves], None if self.priors is None else self.priors[curves]
        return replace(self.reordered(points), offsets=offsets, movable=movable, priors=priors)

    def reordered(self, points: Array) -> "Sample":
        """These points, under the same offsets."""
        channels, errors, sides, trials = (
            None if part is None else part.take(points, axis=1)
            for part in (self.channels, self.errors, self.sides, self.trials)
        )
        t, y = self.t[points], self.y[points]
        return replace(self, t=t, y=y, channels=channels, errors=errors, sides=sides, trials=trials)

    def each(self) -> list["Sample"]:
        """A sample for each channel."""
        if self.channels is None:
            return [self]
        return [
            replace(
                self,
                y=values,
                channels=None,
                family=self.families[k] if self.families else self.family,
                families=(),
                errors=None if self.errors is None else self.errors[k : k + 1],
                sides=None if self.sides is None else self.sides[k : k + 1],
                trials=None if self.trials is None else self.trials[k : k + 1],
            )
            for k, values in enumerate(self.channels)
        ]

    def measured(self) -> tuple["Sample", Array | slice]:
        """The first channel where it was measured, and those points. Every curve keeps one."""
        if self.errors is None:
            return self, slice(None)
        kept, firsts = np.isfinite(self.errors[0]), self.offsets[:-1]
        kept[firsts] |= ~np.logical_or.reduceat(kept, firsts)
        points = np.flatnonzero(kept)
        own = replace(self.reordered(points), offsets=np.searchsorted(points, self.offsets))
        return own, points

    def without_repeats(self) -> "Sample":
        """Without the points that repeat the time and the values of the one before."""
        rows = np.vstack([self.t, *(own.y for own in self.each())])
        is_new: Array = np.abs(np.diff(rows, prepend=0.0)).sum(axis=0) != 0
        is_new[self.offsets[:-1]] = True
        points = np.flatnonzero(is_new)
        return replace(self.reordered(points), offsets=np.searchsorted(points, self.offsets))

    @cached_property
    def blocks(self) -> list[Block]:
        """Blocks of about equal numbers of points."""
        edges = [0, self.n_curves]
        if self.t.size > BLOCK_POINTS:
            targets = np.linspace(0, self.t.size, 2 * -(-self.t.size // (2 * BLOCK_POINTS)) + 1)
            edges = np.unique(np.searchsorted(self.offsets, targets)).tolist()
        blocks = []
        for number, (first, end) in enumerate(pairwise(edges)):
            points = slice(self.offsets[first], self.offsets[end])
            offsets = self.offsets[first : end + 1] - points.start
            blocks.append(
                Block(number, slice(first, end), points, offsets, self.t[points], self.y[points])
            )
        return blocks

    def points(self, block: Block) -> Points:
        """A block as the solvers take it."""
        return Points(block.t, block.y, block.offsets, self.movable[block.curves])

    def at_most(self, count: int) -> "Sample":
        """Curves spread evenly over the sample, which is ordered by level."""
        if self.n_curves <= count:
            return self
        return self.take(self.spread_evenly(count))

    def spread_evenly(self, most: int) -> Array:
        """The positions of the curves of `at_most`."""
        count = min(most, self.n_curves)
        return ((np.arange(count) + 0.5) * self.n_curves / count).astype(np.int64)

    def _results(self, work: Callable[[Block], Result]) -> Iterator[Result]:
        return ordered_map(work, self.blocks, self.threads)

    def map(self, work: Callable[[Block], Result]) -> list[Result]:
        """The result of `work` for every block."""
        return list(self._results(work))

    def sum(self, work: Callable[[Block], tuple[Array, ...]]) -> tuple[Array, ...]:
        """The sums over blocks of the arrays that `work` returns."""
        results = self._results(work)
        totals = next(results)
        for result in results:
            totals = tuple(total + part for total, part in zip(totals, result, strict=True))
        return totals

    @cached_property
    def spread(self) -> float:
        """Roughly the variance of the values on the link's scale; at least 1 for counts."""
        family = self.family
        variance = float(
            family.from_even(family.even(self.y[:: self.y.size // _QUANTILE_POINTS + 1])).var()
        )
        return max(variance, 1e-12 if family.has_dispersion else 1.0)

    @cached_property
    def ordered_times(self) -> Array:
        """The pooled times in order; of many, an evenly spread selection."""
        if self.t.size <= _QUANTILE_POINTS:
            return np.sort(self.t)
        # Steps of the golden ratio cannot fall in step with the curves' lengths.
        fractions = np.arange(_QUANTILE_POINTS) * 0.6180339887498949 % 1.0
        return np.sort(self.t[(fractions * self.t.size).astype(np.int64)])

    def evaluate(self, basis: Basis, coefficients: Array) -> Array:
        """Each curve's spline, a row of `coefficients`, at its own times."""
        out = np.empty(self.t.size)

        def work(block: Block) -> None:
            rows = basis.unwrap(coefficients[block.curves])
            evaluate_each(
                block.t, block.offsets, basis.breaks, basis.table, rows, out[block.points]
            )

        self.map(work)
        return out

    def mean_squared_difference(self, left: Array, right: Array) -> float:
        """The mean of (left - right)² over all points."""

        def work(block: Block) -> tuple[Array]:
            difference = left[block.points] - right[block.points]
            return (difference @ difference,)

        return float(self.sum(work)[0]) / self.t.size


def offsets_of(counts: Array) -> Array:
    """Offsets for curves with these numbers of points."""
    offsets = np.zeros(counts.size + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def gather(offsets: Array, curves: Array) -> tuple[Array, Array]:
    """New offsets, and the old positions of the points, when curves are taken in this order."""
    counts = offsets[curves + 1] - offsets[curves]
    taken = offsets_of(counts)
    points = np.repeat(offsets[curves] - taken[:-1], counts)
    points += np.arange(points.size)
    return taken, points

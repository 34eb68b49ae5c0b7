"""The model's parameters."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from warpfit.families import Family
from warpfit.model.axis import Axis
from warpfit.model.processes import Process
from warpfit.model.smooths import Smooth
from warpfit.model.terms.heights import Gains, Levels
from warpfit.model.terms.layout import Layout
from warpfit.model.terms.scores import Scores
from warpfit.model.terms.term import Term
from warpfit.model.terms.warps import ForwardWarps, Warps
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

LEAST_SLOPE = 0.1  # of a warp: below it the penalty sets in
SLOPE_TOLERANCE = 0.02
_PIVOT_DEVIATION = 3.0  # about the mean's level, in standard deviations of the values


@functools.lru_cache(maxsize=32)
def _checks(axis: Axis, count: int) -> tuple[Array, Array, Array]:
    """So many equally spaced times, with the axis's design and its slopes there."""
    times = np.linspace(0.0, 1.0, count)
    return times, axis.design(times), axis.design(times, 1)


class Noise(NamedTuple):
    """The noise of each channel. Degrees of freedom of ∞ stand for normal tails."""

    log_variances: Array  # of an innovation, or the log dispersion
    profile: Smooth  # what is added to that at each registered time, if anything
    floors: Array  # the variance of rounding, below which no value is known
    correlations: Array  # between values that lie `spacing` apart
    spacing: float
    value_freedom: Array  # of the scale of each value
    curve_freedom: Array  # of the scale of each curve
    shapes: tuple[tuple[float, ...], ...] = ()  # of each channel's family, if any has one

    def shaped(self, families: tuple[Family, ...]) -> tuple[Family, ...]:
        """The channels' families with these shapes."""
        return tuple(map(Family.with_shape, families, self.shapes)) if self.shapes else families

    def families_of(self, families: tuple[Family, ...]) -> tuple[Family, ...]:
        """The same as they are under these serial correlations."""
        each = zip(self.shaped(families), self.correlations, strict=True)
        return tuple(family.when_correlated() if rho else family for family, rho in each)


@dataclass(frozen=True, eq=False)
class Parameters:
    """η(t) = μ(h) + gain(t)·(μ(h) - pivot) + level(t) + Σ f·ψ(h) + ν(t), at the registered h.

    The displacement d takes t to h = t + d(t), or if `forward`, h to t = h + d(h).
    """

    mean: Smooth  # μ
    pivots: Array
    loadings: Smooth  # ψ, whose standard normal scores f all channels share
    clock: Smooth  # ν, or no function
    levels: Process
    gains: Process
    warps: Process
    forward: bool
    limit: float  # on the displacement
    warp_freedom: float  # of the scale of each warp
    noise: Noise
    other_terms: tuple[Term, ...] = ()

    @cached_property
    def terms(self) -> Layout:
        """The blocks of a curve's effects."""
        warps = (ForwardWarps if self.forward else Warps)(self.warps)
        heights = Levels(self.levels), Gains(self.gains), Scores.on(self.loadings)
        return Layout(*heights, warps, self.other_terms)

    def with_processes(self, processes: Sequence[Process]) -> "Parameters":
        """With another process for each of `terms.every`. The scores keep their loadings."""
        levels, gains, _, warps, *others = processes
        terms = (type(term)(one) for term, one in zip(self.other_terms, others, strict=True))
        return replace(self, levels=levels, gains=gains, warps=warps, other_terms=tuple(terms))

    @cached_property
    def freedoms(self) -> Array:
        """The degrees of freedom of every kind of weight."""
        noise = self.noise
        return np.concatenate([noise.value_freedom, noise.curve_freedom, [self.warp_freedom]])

    @property
    def smooths(self) -> tuple[Smooth, Smooth, Smooth]:
        """The functions that are linear in `coefficients`."""
        return self.mean, self.loadings, self.clock

    @cached_property
    def coefficients(self) -> Array:
        """β: for each channel, the coefficients of the `smooths` and then the pivot."""
        flat = [one.coefficients.reshape(len(self.pivots), -1) for one in self.smooths]
        return np.column_stack([*flat, self.pivots])

    @cached_property
    def starts(self) -> list[int]:
        """Where in β the mean, the loadings, the clock's function and the pivot begin."""
        return [0, *accumulate(one.count * one.axis.size for one in self.smooths)]

    def with_coefficients(self, coefficients: Array) -> "Parameters":
        """The same with another β."""
        mean, loadings, clock = map(
            Smooth.with_coefficients, self.smooths, self.parts(coefficients)
        )
        return replace(self, mean=mean, loadings=loadings, clock=clock, pivots=coefficients[:, -1])

    def parts(self, vectors: Array) -> list[Array]:
        """For each of the `smooths`, a view (channels, functions, size) of its part of β."""
        return [
            vectors[:, start:end].reshape(len(vectors), one.count, one.axis.size)
            for one, start, end in zip(self.smooths, self.starts, self.starts[1:], strict=False)
        ]

    def blocks(self, matrices: Array) -> list[Array]:
        """For each of the `smooths`, a view of its functions' diagonal blocks in matrices of β."""
        views = []
        for one, start, end in zip(self.smooths, self.starts, self.starts[1:], strict=False):
            square = matrices[:, start:end, start:end]
            square = square.reshape(len(matrices), *(one.count, one.axis.size) * 2)
            views.append(np.einsum("ckakb->ckab", square))
        return views

    @cached_property
    def prior_precision(self) -> Array:
        """Of each channel's β."""
        precision = np.zeros((*self.coefficients.shape, self.coefficients.shape[1]))
        for one, block in zip(self.smooths, self.blocks(precision), strict=True):
            block[...] = one.precision
        precision[:, -1, -1] = _PIVOT_DEVIATION**-2
        return precision

    @cached_property
    def _standardised_pivots(self) -> Array:
        return (self.pivots - self.mean.centre[:, 0].mean(axis=1)) / _PIVOT_DEVIATION

    @property
    def log_prior(self) -> float:
        """Of β, without factors of 2π."""
        of_pivots = self._standardised_pivots**2 / 2 + np.log(_PIVOT_DEVIATION)
        return sum(one.log_prior for one in self.smooths) - float(of_pivots.sum())

    @property
    def prior_gradient(self) -> Array:
        """The gradient of `log_prior` in β."""
        flat = [one.prior_gradient.reshape(len(self.pivots), -1) for one in self.smooths]
        return np.column_stack([*flat, -self._standardised_pivots / _PIVOT_DEVIATION])

    @property
    def checks(self) -> tuple[Array, Array, Array]:
        """The times where a warp's constraints are checked, and its design and slopes there."""
        return _checks(self.warps.axis, 4 * min(self.warps.size, 24) + 1)

    @cached_property
    def constraints(self) -> tuple[Array, Array]:
        """A and b, such that a warp's effects u pay half the squares of the excess of Au over b.

        The rows keep its slope above `LEAST_SLOPE` and its displacement within the limit.
        """
        (times, design, slopes), functions = self.checks, self.warps.functions[0]
        rows = slopes @ functions / -SLOPE_TOLERANCE
        bounds = np.full(times.size, (1 - LEAST_SLOPE) / SLOPE_TOLERANCE)
        if self.limit >= 1:
            return rows, bounds
        moves = design @ functions * (300 / self.limit)
        return np.vstack([rows, moves, -moves]), np.append(bounds, np.full(2 * times.size, 300.0))

    def falls(self, excess: Array) -> Array:
        """From their excess, which warps are too near to falling to be allowed at any cost."""
        return excess[:, : self.checks[0].size].max(axis=1) > 0.9 * LEAST_SLOPE / SLOPE_TOLERANCE

    def excess(self, warps: Array) -> Array:
        """By how much each warp breaks each of its constraints."""
        rows, bounds = self.constraints
        return np.maximum(warps @ rows.T - bounds, 0.0)

"""The model's parameters, and the random effects that each curve has under them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.methods.model.processes import Process
from warpfit.methods.model.records import Records
from warpfit.methods.model.smooths import Smooth
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

LEAST_SLOPE = 0.1  # of a warp: below it the penalty sets in
SLOPE_TOLERANCE = 0.02
_PIVOT_DEVIATION = 3.0  # about the mean's level, in standard deviations of the values


class Noise(NamedTuple):
    """The noise of each channel. Degrees of freedom of ∞ stand for normal tails."""

    log_variances: Array  # of an innovation, or the log dispersion
    profile: Smooth  # what is added to that at each registered time, if anything
    floors: Array  # the variance of rounding, below which no value is known
    correlations: Array  # between values that lie `spacing` apart
    spacing: float
    value_freedom: Array  # of the scale of each value
    curve_freedom: Array  # of the scale of each curve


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

    @property
    def n_own(self) -> int:
        """The number of effects that each channel of a curve has for itself: levels, then gains."""
        return self.levels.size + self.gains.size

    @property
    def n_shared(self) -> int:
        """The number of effects that a curve's channels share: scores, then the warp's."""
        return self.loadings.count + self.warps.size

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
        return np.cumsum([0, *(one.count * one.axis.size for one in self.smooths)]).tolist()

    def with_coefficients(self, coefficients: Array) -> "Parameters":
        """The same with another β."""
        parts = np.split(coefficients, self.starts[1:], axis=1)
        mean, loadings, clock = (
            replace(one, coefficients=part.reshape(one.coefficients.shape).copy())
            for one, part in zip(self.smooths, parts, strict=False)
        )
        return replace(self, mean=mean, loadings=loadings, clock=clock, pivots=parts[3][:, 0])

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

    @property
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

    @cached_property
    def scaled_with_noise(self) -> Array:
        """Which own effects have a curve's scale: all but its constant level and gain."""
        each = [np.arange(process.size) > 0 for process in (self.levels, self.gains)]
        return np.concatenate(each)

    @property
    def checked_times(self) -> Array:
        """Where a warp's constraints are checked."""
        return np.linspace(0.0, 1.0, 4 * min(self.warps.size, 24) + 1)

    @cached_property
    def constraints(self) -> tuple[Array, Array]:
        """A and b, such that a warp's effects u pay half the squares of the excess of Au over b.

        The rows keep its slope above `LEAST_SLOPE` and its displacement within the limit.
        """
        axis, functions = self.warps.axis, self.warps.functions[0]
        slopes = axis.design(self.checked_times, 1) @ functions
        rows, bounds = -slopes / SLOPE_TOLERANCE, np.full(len(slopes), 1 - LEAST_SLOPE)
        if self.limit >= 1:
            return rows, bounds / SLOPE_TOLERANCE
        moves = axis.design(self.checked_times) @ functions * (300 / self.limit)
        bounds = np.append(bounds / SLOPE_TOLERANCE, np.full(2 * len(moves), 300.0))
        return np.vstack([rows, moves, -moves]), bounds

    def falls(self, warps: Array) -> Array:
        """Which warps are too near to falling somewhere to be allowed at any cost."""
        rows = self.constraints[0][: self.checked_times.size]
        return (warps @ rows.T * SLOPE_TOLERANCE > 1 - LEAST_SLOPE / 10).any(axis=1)


class Effects(NamedTuple):
    """What is unknown of each copy of a curve. A weight multiplies a precision."""

    own: Array  # (copies, channels, n_own)
    shared: Array  # (copies, n_shared)
    value_weights: Array  # (records,)
    curve_weights: Array  # (copies, channels)
    warp_weights: Array  # (copies,)

    @staticmethod
    def none(records: Records, parameters: Parameters) -> "Effects":
        """The effects of curves that follow the mean."""
        copies, channels = records.sizes.shape
        own, shared = np.zeros((copies, channels, parameters.n_own)), (copies, parameters.n_shared)
        weights = (np.ones(records.t.size), np.ones((copies, channels)), np.ones(copies))
        return Effects(own, np.zeros(shared), *weights)

    def take(self, records: Records, copies: Array) -> "Effects":
        """Those of these copies of the records."""
        own, shared, values, curves, warps = self
        at = records.positions(copies)[1]
        return Effects(own[copies], shared[copies], values[at], curves[copies], warps[copies])

    def put(self, records: Records, copies: Array, other: "Effects") -> None:
        """Overwrite those of these copies."""
        rows = (copies, copies, records.positions(copies)[1], copies, copies)
        for target, at, source in zip(self, rows, other, strict=True):
            target[at] = source

    def moved(self, own: Array, shared: Array, shares: Array) -> "Effects":
        """After each copy has taken its share of a step."""
        own, shared = self.own + shares[:, None, None] * own, self.shared + shares[:, None] * shared
        return self._replace(own=own, shared=shared)

    def where(self, records: Records, chosen: Array, other: "Effects") -> "Effects":
        """These for the chosen copies, and the other's for the rest."""
        masks = (chosen[:, None, None], chosen[:, None], chosen[records.copy], chosen[:, None])
        return Effects(*map(np.where, (*masks, chosen), self, other))


def deviations(parameters: Parameters, effects: Effects) -> Array:
    """The prior deviation of the own and then the shared effects, (copies, channels, effects)."""
    at, (copies, channels, own) = parameters, effects.own.shape
    variances = np.ones((copies, channels, own + at.n_shared))
    variances[..., :own] = np.hstack([one.variances @ one.spectra for one in (at.levels, at.gains)])
    variances[..., :own] /= np.where(at.scaled_with_noise, effects.curve_weights[..., None], 1.0)
    of_warps = at.warps.variances @ at.warps.spectra / effects.warp_weights[:, None]
    variances[..., own + at.loadings.count :] = of_warps[:, None]
    return np.sqrt(variances)

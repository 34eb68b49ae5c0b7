"""An aligner with components: registration of new curves, standard errors and modes of phase."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from warpfit.classical.aligned.banded import score_covariances
from warpfit.core.components import Components
from warpfit.core.protocol import Estimates, Forecast, WarpShape
from warpfit.core.smoothers import LARGEST_SIZE, Smoother, without_outliers
from warpfit.core.working import working_sums
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample

_SLOPE_STEP = 1e-6


class Spread(NamedTuple):
    """How curves and estimates vary, at equal steps of registered time."""

    phase: Array  # (modes, nodes): how late a curve is, at one standard deviation of each mode
    time_error: Array  # the variance of a warp's error
    leftover: Array  # the variance of η that the components miss


class Aligner(Protocol):
    """What registers a curve by all its channels."""

    @property
    def warp_shape(self) -> WarpShape:
        """How a warp is described."""

    def warps(self, sample: Sample) -> Array:
        """The numbers that describe each curve's warp, (curves, `warp_shape.width`)."""

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""


@dataclass(frozen=True, eq=False)
class AlignedModel:
    """An aligner, with the components and the spread of one channel of the aligned curves."""

    aligner: Aligner
    smoother: Smoother
    components: Components
    spread: Spread

    @property
    def warp_shape(self) -> WarpShape:
        """How the aligner describes a warp."""
        return self.aligner.warp_shape

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        self.aligner.check()
        require(4 <= self.smoother.size <= LARGEST_SIZE and self.smoother.weight > 0, "smoothers")
        for part in (*self.spread.phase, self.spread.time_error, self.spread.leftover):
            require_array(part, (max(self.spread.leftover.size, 2),), "variances")

    def for_new_curves(self) -> "AlignedModel":
        """The same, with the aligner that new curves need if that is another one."""
        adapt = getattr(self.aligner, "for_new_curves", None)
        return replace(self, aligner=adapt()) if adapt else self

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        warps = self.aligner.warps(sample)
        registered = self.warp_times(sample, warps, sample.t, sample.offsets)
        aligned = without_outliers(sample.each()[0], self.smoother).at(registered)
        return Estimates(warps, self.components.scores(aligned), registered)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        return self.aligner.warp_times(sample, warps, t, offsets)

    def _at(self, values: Array, t: Array) -> Array:
        return np.interp(t, np.linspace(0.0, 1.0, values.size), values)

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""
        return np.column_stack([self._at(mode, t) for mode in self.spread.phase])

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """What the curves' warps and scores say of the times t.

        The time's error is that of a bootstrap, and grows past a curve's ends as far as other
        warps drift there. That of η holds the scores' posterior and what the components miss.
        """
        model, basis, sample = (
            self.components,
            self.components.basis,
            without_outliers(sample, self.smoother),
        )
        aligned = sample.at(self.warp_times(sample, warps, sample.t, sample.offsets))
        h, splines = self.warp_times(sample, warps, t, offsets), model.splines(scores)
        curve = np.repeat(np.arange(sample.n_curves), np.diff(offsets))
        nearest = np.clip(h, *aligned.ends[curve].T)
        drift = ((self.phase_modes(h) - self.phase_modes(nearest)) ** 2).sum(axis=1)

        def factors(block: Block) -> Array:
            bands = working_sums(block, sample.family, basis, splines[block.curves]).bands
            return np.linalg.cholesky(score_covariances(bands, model))

        def evaluate(coefficients: Array, at: Array) -> Array:
            return Sample(at, at, offsets, sample.movable, sample.family).evaluate(
                basis, coefficients
            )

        roots = np.concatenate(aligned.map(factors))
        unknown = sum(
            evaluate(root @ model.functions.T, h) ** 2 for root in roots.transpose(2, 0, 1)
        )
        slope = (evaluate(splines, h + _SLOPE_STEP) - evaluate(splines, h - _SLOPE_STEP)) / (
            2 * _SLOPE_STEP
        )
        in_time = self._at(self.spread.time_error, h) + drift
        in_eta = unknown + self._at(self.spread.leftover, h) + slope**2 * in_time * (h != nearest)
        noise = np.full(h.size, model.dispersion)
        return Forecast(evaluate(splines, h), np.sqrt(in_eta), np.sqrt(in_time), noise)

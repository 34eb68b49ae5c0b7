"""A fitted elastic model: registration of new curves, standard errors and modes of phase."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.fpca.banded import score_covariances
from warpfit.fpca.components import Components
from warpfit.fpca.each import LARGEST_SIZE, Smoother, without_outliers
from warpfit.fpca.working import working_sums
from warpfit.inputs.options import FREE_ENDS
from warpfit.methods.elastic.matching import (
    FINER,
    MOST_STEPS,
    Gridded,
    Template,
    best_warps,
    strides,
)
from warpfit.methods.protocol import Estimates, WarpShape
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, interpolate_each
from warpfit.numerics.sample import Block, Sample

_SLOPE_STEP = 1e-6


class Spread(NamedTuple):
    """How curves and estimates vary, at equal steps of registered time."""

    phase: Array  # (modes, nodes): how late a curve is, at one standard deviation of each mode
    time_error: Array  # the variance of a warp's error
    leftover: Array  # the variance of η that the components miss


@dataclass(frozen=True, eq=False)
class Aligner:
    """What registers a curve. Without a template it leaves all curves as they are."""

    smoother: Smoother
    steps: int
    incomplete: str
    template: Template

    def gridded(self, sample: Sample) -> Gridded:
        """The smoothed curves."""
        return Gridded(self.smoother(sample, self.steps).on_grid, sample.ends)

    def warps(self, sample: Sample) -> Array:
        """The inverse warps, at every few steps: averaging takes out the path's staircase."""
        warps = np.tile(np.linspace(0.0, 1.0, self.steps // FINER + 1), (sample.n_curves, 1))

        def work(block: Block) -> None:
            chosen = np.flatnonzero(sample.movable[block.curves]) + block.curves.start
            if chosen.size and self.template:
                curves = self.gridded(sample.take(chosen))
                warps[chosen] = blurred(best_warps(curves, self.template, self.incomplete), FINER)

        sample.map(work)
        return warps

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """Registered times. Pinned ends are exact, and beyond an end time runs at normal speed."""
        ends, counts = sample.ends, np.diff(offsets)
        reached = interpolate(warps, ends)
        wanted = np.where(FREE_ENDS[self.incomplete], np.clip(reached, 0.0, 1.0), ends)
        stretch = np.diff(wanted)[:, 0] / np.maximum(np.diff(reached)[:, 0], 1e-300)
        first, last = np.repeat(ends, counts, axis=0).T
        exact = wanted[:, :1] + (warps - reached[:, :1]) * stretch[:, None]
        inside, (low, high) = np.clip(t, first, last), np.repeat(wanted, counts, axis=0).T
        registered = np.select(
            [t <= first, t >= last], [low, high], interpolate_each(exact, t, offsets)
        )
        registered = np.clip(registered + (t - inside), 0.0, 1.0)
        return np.where(np.repeat(sample.movable & bool(self.template), counts), registered, t)


@dataclass(frozen=True, eq=False)
class ElasticModel:
    """An aligner, with the components and the spread of the curves that it aligned."""

    aligner: Aligner
    components: Components
    spread: Spread

    @property
    def warp_shape(self) -> WarpShape:
        """A curve's warp is its values at equal steps."""
        nodes = self.aligner.steps // FINER + 1
        return (
            WarpShape(nodes, nodes, "piecewise linear")
            if self.aligner.template
            else WarpShape(nodes)
        )

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        aligner, nodes = self.aligner, self.warp_shape.width
        require(
            FINER <= aligner.steps <= 2 * MOST_STEPS and aligner.incomplete in FREE_ENDS, "warps"
        )
        require(
            4 <= aligner.smoother.size <= LARGEST_SIZE and aligner.smoother.weight > 0, "smoothers"
        )
        for stride, shape in zip(strides(len(aligner.template)), aligner.template, strict=True):
            require(aligner.steps % stride == 0, "templates")
            for part in shape:
                require_array(part, (aligner.steps // stride + 1,), "templates")
        for part in (*self.spread.phase, self.spread.time_error, self.spread.leftover):
            require_array(part, (nodes,), "variances")

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        sample = without_outliers(sample, self.aligner.smoother)
        warps = self.aligner.warps(sample)
        registered = self.warp_times(sample, warps, sample.t, sample.offsets)
        return Estimates(warps, self.components.scores(sample.at(registered)), registered)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        return self.aligner.warp_times(sample, warps, t, offsets)

    def _at(self, values: Array, t: Array) -> Array:
        return np.interp(t, np.linspace(0.0, 1.0, values.size), values)

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""
        return np.column_stack([self._at(mode, t) for mode in self.spread.phase])

    def errors(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """Standard errors of the registered time and of η at the times t.

        The time's is that of a bootstrap, and grows past a curve's ends as far as other curves'
        warps drift there. That of η holds the scores' posterior and what the components miss.
        """
        model, basis, sample = (
            self.components,
            self.components.basis,
            without_outliers(sample, self.aligner.smoother),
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
        return np.sqrt(in_time), np.sqrt(
            unknown + self._at(self.spread.leftover, h) + slope**2 * drift
        )

"""The mixed models of format 3, and elastic warps that followed theirs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from warpfit.classical.aligned.model import AlignedModel, Aligner
from warpfit.classical.elastic.aligner import ElasticAligner
from warpfit.core.protocol import Forecast, WarpShape
from warpfit.families import STUDENT
from warpfit.model.axis import Axis
from warpfit.model.population import Population
from warpfit.model.scan import NODES as SCAN_NODES
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate_each
from warpfit.numerics.sample import Sample
from warpfit.storage.older.conversion import converted, standard_process

_NODES = np.linspace(0.0, 1.0, 49)  # between which a displacement ran straight
_ERROR_NODES = _NODES[::2]
_LEAST_SLOPE = 0.1


class EqualAxis(NamedTuple):
    """Cubic B-splines on equal spans, with knots that went on past the ends."""

    low: float
    step: float
    spans: int
    periodic: bool

    def converted(self, coefficients: Array) -> tuple[Axis, Array]:
        """The same splines (..., size, count) on a present axis."""
        axis = Axis.over(self.low, self.low + self.step * self.spans, self.step, self.periodic)
        lags = (axis.grid[:, None] - self.low) / self.step + 1 - np.arange(axis.size)
        lags = np.abs((lags + 2) % self.spans - 2 if self.periodic else lags)
        design = ((2 - lags).clip(0) ** 3 - 4 * (1 - lags).clip(0) ** 3) / 6
        return axis, axis.interpolating(design @ coefficients)


class Frame(NamedTuple):
    """Heights that were `tied` to the warp or `loose`, and the warps' loadings at the nodes."""

    axis: EqualAxis
    loose_axis: EqualAxis
    means: Array
    tied: Array
    loose: Array
    phase: Array
    dispersions: Array
    serial: Array  # the correlation between neighbouring points
    cut_off: bool  # whether the mean was a template, which said nothing past its ends


class Bounds(NamedTuple):
    """Whether the domain's ends could move, and the most by which any time could."""

    free_start: bool
    free_end: bool
    limit: float

    def admissible(self, moves: Array) -> Array:
        """The nearby displacements at the nodes whose warps rise and keep these bounds."""
        ramp = (1 - _LEAST_SLOPE) * _NODES
        ends = (-np.inf if self.free_start else 0.0, np.inf if self.free_end else ramp[-1])
        rising = np.clip(ramp + moves.clip(-self.limit, self.limit), *ends)
        lower = np.minimum.accumulate(rising[:, ::-1], axis=1)[:, ::-1]
        found = (np.maximum.accumulate(rising, axis=1) + lower) / 2 - ramp
        return np.where(np.abs(found - moves) < 1e-14, moves, found)


@dataclass(frozen=True, eq=False)
class LadderAligner:
    """A curve's warp is a row of effects, and then standard errors at equal steps."""

    frame: Frame
    bounds: Bounds
    known: Array
    doubt: Array
    low: float = 0.0
    high: float = 1.0

    @property
    def warp_shape(self) -> WarpShape:
        """The width of that row."""
        size = self.frame.phase.shape[1]
        return WarpShape(size + _ERROR_NODES.size, *((size, "inverse") if size else (None, None)))

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        require_array(self.frame.phase, (_NODES.size, self.frame.phase.shape[-1]), "warps")
        require_array(self.doubt, _NODES.shape, "variances")
        require(max(self.frame.axis.spans, self.frame.loose_axis.spans) < 10_000, "knots")
        self.population(False, 1.0).check()

    def population(self, student: bool, spacing: float) -> Population:
        """The present form of the model, for curves whose points lie this far apart."""
        frame, channels = self.frame, len(self.frame.means)
        axis, means = frame.axis.converted(frame.means[..., None])
        tied = frame.axis.converted(frame.tied)[1].mT
        loadings = (np.eye(channels)[:, :, None, None] * tied[:, None]).reshape(
            channels, -1, axis.size
        )
        nodes = Axis.over(0.0, 1.0, 1 / 48)
        moves = np.reshape(
            [np.interp(nodes.grid, _NODES, row) for row in frame.phase.T], (-1, nodes.grid.size)
        )
        warps = standard_process(nodes, nodes.interpolating(moves.T)[None])
        noise = frame.dispersions * (1 - frame.serial**2)
        model = converted(axis, means[..., 0], loadings, warps, noise, student)
        model = replace(
            model,
            levels=standard_process(*frame.loose_axis.converted(frame.loose)),
            limit=self.bounds.limit,
            noise=model.noise._replace(correlations=frame.serial, spacing=spacing),
        )
        exact = np.zeros((channels, *model.prior_precision.shape[1:]))
        variance = np.interp(SCAN_NODES, _NODES, self.doubt)
        return Population(model, exact, self.known, variance, self.low, self.high)

    def warps(self, sample: Sample) -> Array:
        """Register the curves: a row for each."""
        steps, width = np.diff(sample.t), self.high - self.low
        spacing = float(np.median(steps[steps > 0])) * width if (steps > 0).any() else 1.0
        population = self.population(sample.family is STUDENT, spacing)
        warps = population.warps(sample)
        if self.frame.cut_off:
            h = sample.t + population.displacements(warps, sample.t, sample.offsets)
            outside = np.abs(population.own_time(h) - 0.5) > 0.5 + 1e-9
            values = np.where(outside & (np.diff(h, prepend=2.0) > 0), np.nan, sample.y)
            warps = population.warps(sample := replace(sample, y=values))
        t = np.tile((_ERROR_NODES - self.low) / width, sample.n_curves)
        found = population.forecasts(sample, t, _ERROR_NODES.size * np.arange(sample.n_curves + 1))
        return np.hstack([warps, width * found[0].time_error.reshape(len(warps), -1)])

    def at(self, rows: Array, t: Array, offsets: Array) -> Array:
        """Lengths in the model's time, given at equal steps of it, in the domain's time at t."""
        width = self.high - self.low
        return interpolate_each(np.ascontiguousarray(rows), self.low + width * t, offsets) / width

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        moves = self.bounds.admissible(warps[:, : -_ERROR_NODES.size] @ self.frame.phase.T)
        moves = self.at(moves, t, offsets)
        if self.frame.axis.periodic:
            return np.where(moves == 0, t, (t + moves) % 1.0)
        return np.clip(t + moves, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class LadderModel(AlignedModel):
    """One channel of such a model."""

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """That of the components, with each curve's own errors of time."""
        errors = cast(LadderAligner, self.aligner).at(warps[:, -_ERROR_NODES.size :], t, offsets)
        return super().forecast(sample, warps, scores, t, offsets)._replace(time_error=errors)


@dataclass(frozen=True, eq=False)
class StagedAligner:
    """A curve's warp is the first aligner's, then the second's. No time moves over `limit`."""

    first: Aligner
    second: ElasticAligner
    limit: float

    @property
    def warp_shape(self) -> WarpShape:
        """A warp is the first aligner's numbers, followed by the second's."""
        shape = self.second.warp_shape
        return shape._replace(width=self.first.warp_shape.width + shape.width)

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        self.first.check()
        self.second.check()
        require(self.limit > 0, "warps")

    def _moved(self, sample: Sample, warps: Array) -> Sample:
        return sample.at(self.first.warp_times(sample, warps, sample.t, sample.offsets))

    def warps(self, sample: Sample) -> Array:
        """Register the curves: a row for each."""
        warps = self.first.warps(sample)
        return np.hstack([warps, self.second.warps(self._moved(sample, warps))])

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        first, second = np.split(warps, [self.first.warp_shape.width], axis=1)
        h = self.first.warp_times(sample, first, t, offsets)
        h = self.second.warp_times(self._moved(sample, first), second, h, offsets)
        return np.clip(h, t - self.limit, t + self.limit)


PARTS = {
    "axis": EqualAxis,
    "frame": Frame,
    "bounds": Bounds,
    "mixed_aligner": LadderAligner,
    "mixed": LadderModel,
    "staged": StagedAligner,
}

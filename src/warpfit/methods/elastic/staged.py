"""Elastic alignment of curves that another aligner has already moved."""

from dataclasses import dataclass

import numpy as np

from warpfit.methods.aligned.describing import CURVES_FOR_MODEL, described
from warpfit.methods.aligned.model import Aligner
from warpfit.methods.elastic.aligner import ElasticAligner
from warpfit.methods.elastic.fitting import Matched, time_error
from warpfit.methods.protocol import Fitted, Problem, WarpShape
from warpfit.numerics.checks import require
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample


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

    def warps(self, sample: Sample) -> Array:
        """Register the curves: a row for each, as `warp_shape` describes it."""
        warps = self.first.warps(sample)
        return np.hstack([warps, self.second.warps(moved(self.first, sample, warps))])

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        first, second = np.split(warps, [self.first.warp_shape.width], axis=1)
        h = self.first.warp_times(sample, first, t, offsets)
        h = self.second.warp_times(moved(self.first, sample, first), second, h, offsets)
        return np.clip(h, t - self.limit, t + self.limit)


def moved(aligner: Aligner, sample: Sample, warps: Array) -> Sample:
    """The curves at their registered times."""
    return sample.at(aligner.warp_times(sample, warps, sample.t, sample.offsets))


def fit_staged(problem: Problem, first: Aligner, warps: Array, found: Matched) -> Fitted:
    """The fit, once the curves that `first` has moved by these `warps` are matched."""
    aligner, sample = StagedAligner(first, found.aligner, problem.limit), problem.sample
    some = sample.at_most(CURVES_FOR_MODEL)
    warps = np.hstack([warps[sample.spread_evenly(CURVES_FOR_MODEL)], found.warps])
    nodes = np.linspace(0.0, 1.0, found.warps.shape[1])
    offsets = nodes.size * np.arange(some.n_curves + 1)
    paths = aligner.warp_times(some, warps, np.tile(nodes, some.n_curves), offsets)
    smoothers, paths = found.aligner.smoothers, paths.reshape(-1, nodes.size)
    return described(problem, aligner, smoothers, warps, paths, time_error(found))._replace(
        changes=found.changes, units=problem.units
    )

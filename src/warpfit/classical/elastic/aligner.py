"""The elastic aligner: a smoother and a template for each channel."""

from dataclasses import dataclass, replace

import numpy as np

from warpfit.classical.aligned.gridded import Gridded
from warpfit.classical.elastic.matching import (
    FINER,
    MOST_STEPS,
    Freedom,
    Template,
    best_warps,
    strides,
)
from warpfit.core.protocol import WarpShape, every_channel
from warpfit.core.smoothers import LARGEST_SIZE, Smoother, without_outliers
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, interpolate_each
from warpfit.numerics.sample import Block, Sample

_NEAR_THE_END = 0.05  # of the domain, beyond a curve's own step


@dataclass(frozen=True, eq=False)
class ElasticAligner:
    """What registers a curve. Without a template it leaves all curves as they are."""

    smoothers: tuple[Smoother, ...]
    steps: int
    incomplete: str
    template: Template
    limits: Array | None = None  # how far a time may move, at equal steps
    frees_short_ends: bool = False  # whether an end that stops short of all fitted ones may move
    covered: tuple[float, float] = (0.0, 1.0)  # the fitted curves' latest start and earliest end

    def for_new_curves(self) -> "ElasticAligner":
        """A new curve that stops short was cut off, whatever the fitted ones were."""
        return replace(self, frees_short_ends=True)

    def _free_ends(self, sample: Sample) -> Array:
        """Whether each curve's start and end may move, (N, 2)."""
        steps = np.diff(sample.ends) / np.maximum(np.diff(sample.offsets)[:, None] - 1, 1)
        short = (sample.ends - self.covered) * (1, -1) > _NEAR_THE_END + steps
        return (short & self.frees_short_ends) | FREE_ENDS[self.incomplete]

    @property
    def freedom(self) -> Freedom:
        """What a warp may do."""
        return Freedom(self.incomplete, self.limits)

    @property
    def warp_shape(self) -> WarpShape:
        """A curve's warp is its values at equal steps."""
        nodes = self.steps // FINER + 1
        return WarpShape(nodes, nodes, "piecewise linear") if self.template else WarpShape(nodes)

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        require(FINER <= self.steps <= 2 * MOST_STEPS and self.incomplete in FREE_ENDS, "warps")
        require(all(4 <= size <= LARGEST_SIZE for size, _ in self.smoothers), "smoothers")
        if self.limits is not None:
            require_array(self.limits, (max(self.limits.size, 2),), "warps")
            require((self.limits >= 0).all(), "warps")
        for stride, shape in zip(strides(len(self.template)), self.template, strict=True):
            require(self.steps % stride == 0, "templates")
            for part in shape:
                require_array(part, (len(self.smoothers), self.steps // stride + 1), "templates")

    def gridded(self, sample: Sample) -> list[Gridded]:
        """The smoothed curves of each channel."""
        channels = every_channel(sample, len(self.smoothers))
        return [
            Gridded(smoother(without_outliers(own, smoother), self.steps).on_grid, sample.ends)
            for own, smoother in zip(channels, self.smoothers, strict=True)
        ]

    def warps(self, sample: Sample) -> Array:
        """The inverse warps, at every few steps: averaging takes out the path's staircase."""
        warps = np.tile(np.linspace(0.0, 1.0, self.steps // FINER + 1), (sample.n_curves, 1))
        free = self._free_ends(sample)

        def work(block: Block) -> None:
            for name, ends in FREE_ENDS.items() if self.template else ():
                alike = sample.movable[block.curves] & (free[block.curves] == ends).all(axis=1)
                if (chosen := np.flatnonzero(alike) + block.curves.start).size:
                    curves, freedom = self.gridded(sample.take(chosen)), Freedom(name, self.limits)
                    warps[chosen] = blurred(best_warps(curves, self.template, freedom), FINER)

        sample.map(work)
        return warps

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """Registered times. Pinned ends are exact, and beyond an end time runs at normal speed."""
        ends, counts = sample.ends, np.diff(offsets)
        reached = interpolate(warps, ends)
        wanted = np.where(self._free_ends(sample), np.clip(reached, 0.0, 1.0), ends)
        stretch = np.diff(wanted)[:, 0] / np.maximum(np.diff(reached)[:, 0], 1e-300)
        first, last = np.repeat(ends, counts, axis=0).T
        exact = wanted[:, :1] + (warps - reached[:, :1]) * stretch[:, None]
        inside, (low, high) = np.clip(t, first, last), np.repeat(wanted, counts, axis=0).T
        registered = np.select(
            [t <= first, t >= last], [low, high], interpolate_each(exact, t, offsets)
        )
        registered = np.clip(registered + (t - inside), 0.0, 1.0)
        if self.limits is not None:  # the search keeps them only to a cell of its grid
            registered = np.clip(registered, t - self.limits.max(), t + self.limits.max())
        return np.where(np.repeat(sample.movable & bool(self.template), counts), registered, t)

"""A fitted mixed model: the warps of any curves, and their standard errors."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from warpfit.methods.aligned.model import AlignedModel, every_channel
from warpfit.methods.mixed.descent import located
from warpfit.methods.mixed.kernels import Frame
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Bounds
from warpfit.methods.mixed.variances import NODES
from warpfit.methods.protocol import WarpShape
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate_each
from warpfit.numerics.sample import Block, Sample

_ERROR_NODES = NODES[::2].size
_VALUES_AT_ONCE = 20_000  # each has a row of the Jacobian for each start


@dataclass(frozen=True, eq=False)
class MixedAligner:
    """What registers a curve. Its warp is a row of modes, then standard errors at equal steps.

    The frame's time is that of the fitted data. The domain runs from `low` to `high` in it.
    """

    frame: Frame
    bounds: Bounds
    known: Array  # modes of fitted curves' warps, from which others are sought
    doubt: Array  # the variance at `NODES` that the choice of this model leaves to every warp
    low: float = 0.0
    high: float = 1.0

    @property
    def warp_shape(self) -> WarpShape:
        """A warp is its modes, followed by its standard errors at equal steps."""
        modes = self.frame.phase.shape[1]
        return WarpShape(modes + _ERROR_NODES, *((modes, "inverse") if modes else (None, None)))

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        frame, channels = self.frame, len(self.frame.means)
        for axis, loadings in ((frame.axis, frame.tied), (frame.loose_axis, frame.loose)):
            require(isinstance(axis.spans, int) and axis.size >= 4 and axis.step > 0, "knots")
            require_array(loadings, (channels, axis.size, loadings.shape[-1]), "components")
        require_array(frame.means, (channels, frame.axis.size), "templates")
        require_array(frame.phase, (NODES.size, frame.phase.shape[-1]), "warps")
        require_array(self.known, (len(self.known), frame.phase.shape[1]), "warps")
        require_array(self.doubt, NODES.shape, "variances")
        for part in (frame.dispersions, frame.serial):
            require_array(part, (channels,), "variances")
        require((frame.dispersions > 0).all() and self.low < self.high, "variances")

    def own_time(self, t: Array) -> Array:
        """Times of the domain, on [0, 1], converted to those in which the model was fitted."""
        return self.low + (self.high - self.low) * t

    def warps(self, sample: Sample) -> Array:
        """Register the curves: a row for each, as `warp_shape` describes it."""
        channels = len(every_channel(sample, len(self.frame.means)))
        modes = np.zeros((sample.n_curves, self.frame.phase.shape[1]))
        variances = np.tile((self.frame.phase**2).sum(axis=1), (sample.n_curves, 1))
        sample = sample.at(self.own_time(sample.t))

        def work(block: Block) -> None:
            chosen = np.flatnonzero(sample.movable[block.curves]) + block.curves.start
            parts = min(chosen.size, 1 + channels * block.t.size // _VALUES_AT_ONCE)
            for part in np.array_split(chosen, parts) if parts and modes.size else ():
                data = Points.of(sample.take(part))
                found, variances[part] = located(data, self.frame, self.bounds, self.known)
                modes[part] = found.warps

        sample.map(work)
        return np.hstack([modes, np.sqrt(variances + self.doubt)[:, ::2]])

    def _at(self, rows: Array, t: Array, offsets: Array) -> Array:
        """Lengths in the frame's time, given at equal steps of it, in the domain's time at t."""
        rows = np.ascontiguousarray(rows)
        return interpolate_each(rows, self.own_time(t), offsets) / (self.high - self.low)

    def displacements(self, warps: Array, t: Array, offsets: Array) -> Array:
        """Registered less observed time."""
        moves = self.bounds.admissible(warps[:, :-_ERROR_NODES] @ self.frame.phase.T)
        return self._at(moves, t, offsets)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        moves = self.displacements(warps, t, offsets)
        if self.frame.axis.periodic:
            return np.where(moves == 0, t, (t + moves) % 1.0)
        return np.clip(t + moves, 0.0, 1.0)

    def time_errors(self, warps: Array, t: Array, offsets: Array) -> Array:
        """The standard errors of the registered times at t, as shares of the domain."""
        return self._at(warps[:, -_ERROR_NODES:], t, offsets)


@dataclass(frozen=True, eq=False)
class MixedModel(AlignedModel):
    """One channel of a mixed model. Each curve's time has an error of its own."""

    def errors(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """Standard errors of the registered time and of η at the times t."""
        in_time = cast(MixedAligner, self.aligner).time_errors(warps, t, offsets)
        return in_time, super().errors(sample, warps, scores, t, offsets)[1]

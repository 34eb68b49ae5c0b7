"""The linear predictor η at each record, and its derivatives in the effects and in β."""

from dataclasses import dataclass

import numpy as np

from warpfit.methods.model.axis import fill_functions, inverse_at, sparse_design, spline_at
from warpfit.methods.model.parameters import Effects, Parameters
from warpfit.methods.model.processes import Process
from warpfit.methods.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property


def registered_times(parameters: Parameters, warps: Array, rows: Array, t: Array) -> Array:
    """The registered time of each t, under the warp whose effects are `warps[rows]`."""
    process = parameters.warps
    if not process.size:
        return t
    splines = warps @ process.functions[0].T
    if parameters.forward:
        return inverse_at(process.axis.pieces, splines, rows, t)
    return t + spline_at(process.axis.pieces, splines, rows, t)[0]


@dataclass(frozen=True, eq=False)
class Predictor:
    """The parts of η. Those of shape (3, records) hold a value and two derivatives in h."""

    records: Records
    parameters: Parameters
    effects: Effects

    @property
    def warps(self) -> Array:
        """The effects of each copy's warp."""
        return self.effects.shared[:, self.parameters.loadings.count :]

    @cached_property
    def scores(self) -> Array:
        """The scores of each record's curve, (records, loadings)."""
        return self.effects.shared[:, : self.parameters.loadings.count][self.records.copy]

    @cached_property
    def h(self) -> Array:
        """The registered times."""
        return registered_times(self.parameters, self.warps, self.records.copy, self.records.t)

    def _height(self, process: Process, effects: Array) -> Array:
        if process.size < 2:  # a constant, or nothing
            return (effects * process.functions[:, 0]).sum(axis=2).ravel()[self.records.series]
        splines = (effects.swapaxes(0, 1) @ process.functions.mT).swapaxes(0, 1)
        splines = np.ascontiguousarray(splines).reshape(-1, process.axis.size)
        return spline_at(process.axis.pieces, splines, self.records.series, self.records.t)[0]

    @cached_property
    def gain(self) -> Array:
        """The share by which a curve exceeds the mean's height above the pivot."""
        at = self.parameters
        return self._height(at.gains, self.effects.own[..., at.levels.size :])

    @cached_property
    def mean(self) -> Array:
        """μ(h) less the pivot."""
        mean = self.parameters.mean
        above = mean.coefficients[:, 0] - self.parameters.pivots[:, None]
        return spline_at(mean.axis.pieces, above, self.records.channel, self.h)

    @cached_property
    def shape(self) -> Array:
        """All of η that moves with the warp."""
        shape, loadings = (1 + self.gain) * self.mean, self.parameters.loadings
        if loadings.count:
            scores = self.effects.shared[:, : loadings.count]
            splines = np.ascontiguousarray((scores @ loadings.coefficients).swapaxes(0, 1))
            splines = splines.reshape(-1, loadings.axis.size)
            shape += spline_at(loadings.axis.pieces, splines, self.records.series, self.h)
        return shape

    @cached_property
    def eta(self) -> Array:
        """η."""
        at, records = self.parameters, self.records
        level = self._height(at.levels, self.effects.own[..., : at.levels.size])
        eta = self.shape[0] + level + at.pivots[records.channel]
        if at.clock.count:
            splines = at.clock.coefficients[:, 0].copy()
            eta += spline_at(at.clock.axis.pieces, splines, records.channel, records.t)[0]
        return eta

    @cached_property
    def log_variance(self) -> Array:
        """The noise's log variance v(h)."""
        noise, channel = self.parameters.noise, self.records.channel
        if not noise.profile.count:
            return noise.log_variances[channel] * np.array([[1.0], [0.0], [0.0]])
        splines = noise.profile.coefficients[:, 0] + noise.log_variances[:, None]
        return spline_at(noise.profile.axis.pieces, splines, channel, self.h)

    @cached_property
    def displacement(self) -> Array:
        """A forward warp's d(h)."""
        process = self.parameters.warps
        splines = self.warps @ process.functions[0].T
        return spline_at(process.axis.pieces, splines, self.records.copy, self.h)

    @cached_property
    def warp_jacobian(self) -> Array:
        """∂h/∂u, (records, warp effects)."""
        process, records = self.parameters.warps, self.records
        out, at, factors = np.empty((records.t.size, process.size)), records.t, records.counts**0
        if self.parameters.forward:
            at, factors = self.h, -1 / np.maximum(1 + self.displacement[1], 0.02)
        fill_functions(process.axis.pieces, process.functions, records.channel, at, factors, out, 0)
        return out

    @cached_property
    def jacobian(self) -> Array:
        """D = ∂η/∂(levels, gains, scores, warp), (records, effects)."""
        at, (t, channel) = self.parameters, (self.records.t, self.records.channel)
        out, ones = np.empty((t.size, at.n_own + at.n_shared)), np.ones(t.size)
        fill_functions(at.levels.axis.pieces, at.levels.functions, channel, t, ones, out, 0)
        first = at.levels.size
        fill_functions(
            at.gains.axis.pieces, at.gains.functions, channel, t, self.mean[0], out, first
        )
        if at.loadings.count:
            loadings = at.loadings.coefficients.mT.copy()
            fill_functions(at.loadings.axis.pieces, loadings, channel, self.h, ones, out, at.n_own)
        out[:, at.n_own + at.loadings.count :] = self.shape[1][:, None] * self.warp_jacobian
        return out

    @cached_property
    def bases(self) -> list[tuple[Array, Array]]:
        """The `sparse_design` of each of the `smooths`, or None of those without functions."""
        times = zip(self.parameters.smooths, (self.h, self.h, self.records.t), strict=True)
        return [sparse_design(one.axis.pieces, t[: t.size * (one.count > 0)]) for one, t in times]

    @cached_property
    def design(self) -> tuple[Array, Array]:
        """X = ∂η/∂β, as the columns that are not 0 and their values, each (records, entries)."""
        at, gain = self.parameters, self.gain[:, None]
        factors = (1 + gain, self.scores, np.ones((gain.size, at.clock.count)))
        columns, values = [], []
        for one, start, (used, basis), factor in zip(
            at.smooths, at.starts, self.bases, factors, strict=False
        ):
            columns += [used + (start + k * one.axis.size) for k in range(one.count)]
            values += [basis[0] * factor[:, k : k + 1] for k in range(one.count)]
        return np.hstack([*columns, np.full(gain.shape, at.starts[3])]), np.hstack([*values, -gain])

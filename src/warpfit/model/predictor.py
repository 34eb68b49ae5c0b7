"""The linear predictor η at each record, and its derivatives in the effects and in β."""

from dataclasses import dataclass

import numpy as np

from warpfit.model.algebra import side_by_side, sparse_rows
from warpfit.model.axis import inverse_at, sparse_design, spline_at
from warpfit.model.parameters import Effects, Parameters, deviations
from warpfit.model.processes import Process
from warpfit.model.records import Records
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
    def deviations(self) -> Array:
        """The prior standard deviations of the effects of each series."""
        return deviations(self.parameters, self.effects)

    @property
    def series_deviations(self) -> Array:
        """The same with a row for each series."""
        return self.deviations.reshape(self.records.offsets.size - 1, -1)

    @cached_property
    def scores(self) -> Array:
        """The scores of each record's curve, (records, loadings)."""
        return self.effects.shared[:, : self.parameters.loadings.count][self.records.copy]

    @cached_property
    def h(self) -> Array:
        """The registered times."""
        return registered_times(self.parameters, self.warps, self.records.copy, self.records.t)

    def _height(self, process: Process, effects: Array) -> Array:
        if process.size < 2 and np.abs(np.diff(process.functions, axis=1)).sum() < 1e-9:  # constant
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
    def profile_basis(self) -> tuple[Array, Array]:
        """The `sparse_design` of that profile at h."""
        return sparse_design(self.parameters.noise.profile.axis.pieces, self.h)

    @cached_property
    def displacement(self) -> Array:
        """A forward warp's d(h)."""
        process = self.parameters.warps
        splines = self.warps @ process.functions[0].T
        return spline_at(process.axis.pieces, splines, self.records.copy, self.h)

    @cached_property
    def warp_basis(self) -> tuple[Array, Array]:
        """The `sparse_design` of a forward warp at h, over the slope of t in h."""
        columns, basis = sparse_design(self.parameters.warps.axis.pieces, self.h)
        return columns, basis[:2] / np.maximum(1 + self.displacement[1], 0.02)[:, None]

    @cached_property
    def warp_jacobian(self) -> Array:
        """∂h/∂u, (records, warp effects)."""
        process, records = self.parameters.warps, self.records
        if not self.parameters.forward:
            return records.functions(process)
        columns, basis = self.warp_basis
        return sparse_rows((columns, basis[0]), -process.functions, records.channel)

    def loadings_at(self, derivative: int) -> Array:
        """The loadings at h, or their slopes, (records, loadings)."""
        (columns, basis), splines = self.bases[1], self.parameters.loadings.coefficients.mT
        return sparse_rows((columns, basis[derivative]), splines, self.records.channel)

    @cached_property
    def blocks(self) -> tuple[Array, Array, Array, Array]:
        """The functions that the levels, gains, scores and the warp's effects multiply."""
        at, functions = self.parameters, self.records.functions
        loadings = self.loadings_at(0) if at.loadings.count else np.zeros((self.h.size, 0))
        return functions(at.levels), functions(at.gains), loadings, self.warp_jacobian

    @cached_property
    def jacobian(self) -> Array:
        """D = ∂η/∂z for the standardised levels, gains, scores and warp, (records, effects)."""
        ones = np.ones(self.h.size)
        factors = (ones, self.mean[0], ones, self.shape[1])
        return side_by_side(self.blocks, factors, self.series_deviations, self.records.offsets)

    @cached_property
    def bases(self) -> list[tuple[Array, Array]]:
        """The `sparse_design` of each of the `smooths`, without rows if that has no functions."""
        times = zip(self.parameters.smooths, (self.h, self.h, self.records.t), strict=True)
        return [sparse_design(one.axis.pieces, t[: t.size * (one.count > 0)]) for one, t in times]

    @cached_property
    def design(self) -> tuple[Array, Array]:
        """X = ∂η/∂β, as the columns that are not 0 and their values, each (records, entries)."""
        at, gain = self.parameters, self.gain[:, None]
        shape = (gain.size, 4 * sum(one.count for one in at.smooths) + 1)
        columns, values, entry = np.empty(shape, np.int64), np.empty(shape), 0
        factors = (1 + gain, self.scores, np.ones((1, 1)))
        for one, start, (used, basis), factor in zip(
            at.smooths, at.starts, self.bases, factors, strict=False
        ):
            for k in range(one.count):
                columns[:, entry : entry + 4] = used + (start + k * one.axis.size)
                values[:, entry : entry + 4] = basis[0] * factor[:, k : k + 1]
                entry += 4
        columns[:, -1], values[:, -1:] = at.starts[3], -gain
        return columns, values

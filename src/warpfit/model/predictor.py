"""The linear predictor η at each record, and its derivatives in the effects and in β."""

from dataclasses import dataclass

import numpy as np

from warpfit.model.algebra import Pair, fill_columns, fill_design
from warpfit.model.axis import sparse_design, spline_at
from warpfit.model.effects import Effects
from warpfit.model.parameters import Parameters
from warpfit.model.records import Records
from warpfit.model.terms.layout import Layout
from warpfit.model.terms.term import Columns, Term
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property


def registered_times(parameters: Parameters, warps: Array, rows: Array, t: Array) -> Array:
    """The registered time of each t, under the warp whose effects are `warps[rows]`."""
    return parameters.terms.warps.registered(warps, rows, t) if parameters.warps.size else t


@dataclass(frozen=True, eq=False)
class Predictor:
    """The parts of η. Those of shape (3, records) hold a value and two derivatives in h."""

    records: Records
    parameters: Parameters
    effects: Effects

    @property
    def terms(self) -> Layout:
        """The blocks of the effects."""
        return self.parameters.terms

    @property
    def warps(self) -> Array:
        """The effects of each copy's warp."""
        return self.terms.warps.of(self.effects)

    @cached_property
    def deviations(self) -> Array:
        """The prior standard deviations of the effects of each series."""
        return self.terms.deviations(self.records, self.effects)

    @property
    def series_deviations(self) -> Array:
        """The same with a row for each series."""
        return self.deviations.reshape(self.records.offsets.size - 1, -1)

    @cached_property
    def scales(self) -> Pair:
        """The same as an own and a shared part."""
        return self.terms.split(self.deviations)

    @cached_property
    def scores(self) -> Array:
        """The scores of each record's curve, (records, loadings)."""
        return self.terms.scores.of(self.effects)[self.records.copy]

    @cached_property
    def h(self) -> Array:
        """The registered times."""
        return registered_times(self.parameters, self.warps, self.records.copy, self.records.t)

    @cached_property
    def gain(self) -> Array:
        """The share by which a curve exceeds the mean's height above the pivot."""
        return self.terms.gains.at_times(self) if self.terms.gains.size else np.zeros(self.h.size)

    @cached_property
    def mean(self) -> Array:
        """μ(h) less the pivot."""
        mean = self.parameters.mean
        above = mean.coefficients[:, 0] - self.parameters.pivots[:, None]
        return spline_at(mean.axis.pieces, above, self.records.channel, self.h)

    @cached_property
    def shape(self) -> Array:
        """All of η that moves with the warp."""
        shape = self.mean.copy()
        for term in self.terms:
            term.add_to_shape(self, shape)
        return shape

    @cached_property
    def eta(self) -> Array:
        """η."""
        at, records = self.parameters, self.records
        eta = self.shape[0] + at.pivots[records.channel]
        for term in self.terms:
            term.add_to_eta(self, eta)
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
        term = self.terms.warps
        return spline_at(
            term.process.axis.pieces, term.splines(self.warps), self.records.copy, self.h
        )

    @cached_property
    def warp_basis(self) -> tuple[Array, Array]:
        """The `sparse_design` of a forward warp at h."""
        return sparse_design(self.parameters.warps.axis.pieces, self.h)

    @cached_property
    def _columns(self) -> dict[Term, Columns]:
        return {term: term.jacobian(self) for term in self.terms}

    def columns_of(self, term: Term) -> Columns:
        """Its columns of D, for effects that are not standardised."""
        return self._columns[term]

    @property
    def warp_jacobian(self) -> Array:
        """∂h/∂u, (records, warp effects)."""
        term = self.terms.warps
        return self._columns[term].functions if term.size else np.zeros((self.h.size, 0))

    @cached_property
    def jacobian(self) -> Array:
        """D = ∂η/∂z for the standardised effects, (records, effects)."""
        jacobian, scales = np.empty((self.h.size, self.terms.width)), self.series_deviations
        for term, columns in self._columns.items():
            fill_columns(jacobian, term.first_column, *columns, scales, self.records.offsets)
        return jacobian

    @cached_property
    def bases(self) -> list[tuple[Array, Array]]:
        """The `sparse_design` of each of the `smooths`, without rows if that has no functions."""
        times = zip(self.parameters.smooths, (self.h, self.h, self.records.t), strict=True)
        return [sparse_design(one.axis.pieces, t[: t.size * (one.count > 0)]) for one, t in times]

    @cached_property
    def design(self) -> tuple[Array, Array]:
        """X = ∂η/∂β, as the columns that are not 0 and their values, each (records, entries)."""
        at, entry = self.parameters, 0
        shape = (self.h.size, 4 * sum(one.count for one in at.smooths) + 1)
        columns, values = out = np.empty(shape, np.uint32), np.empty(shape)
        factors = (1 + self.gain[None], self.scores.T.copy(), self.records.ones[None])
        for one, start, (used, basis), factor in zip(
            at.smooths, at.starts, self.bases, factors, strict=False
        ):
            for k in range(one.count):
                fill_design(out, entry, (used, basis[0]), start + k * one.axis.size, factor[k])
                entry += 4
        columns[:, -1], values[:, -1] = at.starts[3], -self.gain
        return columns, values

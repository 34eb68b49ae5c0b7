"""The gradient of the objective, by the chain rule in reverse.

The log determinant of the posterior precision changes by tr(S·dH), where S is the posterior
covariance of the effects and β together. So it is differentiated as the expected squared residual
under a fixed S. A name that starts with `by_` is a derivative of minus the objective.
"""

from dataclasses import dataclass

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair, by_channel, by_series
from warpfit.model.noise import previous
from warpfit.model.objective import Evaluation
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_CORRELATION_STEP = 1e-6


def _dots(left: Array, right: Array) -> Array:
    return np.einsum("jk,jk->j", left, right)


def to_effects(at: Evaluation, by_eta: Array, by_h: Array | None) -> Pair:
    """Derivatives in each record's η, and in its h for a fixed η, as those in the effects."""
    records, model, shape = at.records, at.parameters, at.deviations.shape
    each = algebra.weighted_sums(at.jacobian, by_eta, records.offsets).reshape(shape)
    each /= at.deviations
    shared = each[..., model.n_own :].sum(axis=1)
    if by_h is not None:
        by_warp = algebra.weighted_sums(at.warp_jacobian, by_h, records.copy_offsets)
        shared[:, model.loadings.count :] += by_warp
    return each[..., : model.n_own], shared


def cost_gradient(at: Evaluation) -> tuple[Array, Array]:
    """The gradient of each copy's `costs` in its own and its shared effects."""
    by_eta = at.likelihood.by_residual * at.likelihood.terms[0].by_eta
    model, variances = at.parameters, at.deviations**2
    by_h = at.likelihood.by_variance * at.log_variance[1] if model.noise.profile.count else None
    own, shared = to_effects(at, by_eta, by_h)
    penalties = at.excess @ model.constraints[0] + at.window[1][:, None] * at.window[0]
    shared[:, model.loadings.count :] += penalties
    own = own + at.effects.own / variances[..., : model.n_own]
    return own, shared + at.effects.shared / variances[:, 0, model.n_own :]


@dataclass(frozen=True, eq=False)
class Gradient:
    """At an evaluation. Derivatives in a copy's effects are those for a share of 1."""

    at: Evaluation
    known_covariance: Array | None = None  # of β, if other curves have determined it

    @cached_property
    def beta_covariance(self) -> Array:
        """The posterior covariance of each channel's β."""
        known = self.known_covariance
        return np.linalg.inv(self.at.beta_precision) if known is None else known

    @cached_property
    def with_beta(self) -> Array:
        """The covariance of β with the standardised effects of each series."""
        response = self.at.response
        return (-self.beta_covariance @ by_channel(response)).reshape(response.shape)

    @cached_property
    def covariances(self) -> Array:
        """Of the standardised effects of each series, with β integrated out."""
        at, size = self.at, self.at.parameters.n_own
        through_beta = by_series(at.response).mT @ by_series(self.with_beta)
        covariances = at.covariances - through_beta
        if at.records.n_channels > 1:
            shared = through_beta[..., size:, size:]
            covariances -= at.factors.lifted(shared.sum(1, keepdims=True) - shared)
        return covariances

    def eta_covariances(
        self, records: Records, jacobian: Array, design: Pair, precision: Pair
    ) -> tuple[Array, Array, Array]:
        """For records of the same series with these D, X and W: cov(η) beside and on its diagonal,
        and the derivatives of tr(W·cov η) / 2 in D and in X.
        """
        covariances = self.covariances.reshape(records.sizes.size, *self.covariances.shape[2:])
        with_effects = algebra.rows_times(jacobian, covariances, records.offsets)
        algebra.add_sparse_rows(design, self.with_beta, records.channel, records.copy, with_effects)
        of_beta, where = (self.with_beta, self.beta_covariance), (records.copy, records.channel)
        moments, by_design = algebra.predictor_covariances(
            design, jacobian, precision, with_effects, of_beta, where
        )
        return moments, algebra.tridiagonal_times(precision, with_effects), by_design

    @cached_property
    def _products(self) -> tuple[Array, Array, Array]:
        at = self.at
        return self.eta_covariances(at.records, at.jacobian, at.design, at.likelihood.precision)

    @property
    def eta_moments(self) -> Array:
        """The posterior covariance of each η with that of the record before, and its variance."""
        return self._products[0]

    @cached_property
    def residual_moments(self) -> tuple[Array, Array]:
        """The expected product of each standardised residual with itself and the one before."""
        (lagged, own), (residual, root, _) = self.eta_moments, self.at.likelihood.terms
        e, scale = residual.value, root.value
        products = e * previous(e) + scale * previous(scale) * lagged
        return e**2 + scale**2 * own, products

    @cached_property
    def squared_innovations(self) -> Array:
        """The expected square of each innovation."""
        return self._expected_squares(*self.at.likelihood.lags)

    def _expected_squares(self, own: Array, last: Array) -> Array:
        squares, lagged = self.residual_moments
        return own**2 * squares - 2 * own * last * lagged + last**2 * previous(squares)

    @cached_property
    def leverages(self) -> Array:
        """The posterior variance of each weighted innovation."""
        likelihood = self.at.likelihood
        return likelihood.weights * (self.squared_innovations - likelihood.innovations**2)

    @cached_property
    def warp_covariances(self) -> Array:
        """The posterior covariance of the effects of each copy's warp."""
        first = self.at.parameters.n_own + self.at.parameters.loadings.count
        scale = self.at.deviations[:, 0, first:]
        return self.covariances[:, 0, first:, first:] * scale[:, None] * scale[..., None]

    def with_warp(self, records: Records, warp_jacobian: Array) -> Array:
        """The covariance of each of these records' h with its warp's effects."""
        return algebra.rows_times(warp_jacobian, self.warp_covariances, records.copy_offsets)

    @cached_property
    def _with_warp(self) -> Array:
        return self.with_warp(self.at.records, self.at.warp_jacobian)

    @cached_property
    def time_variances(self) -> Array:
        """The posterior variance of each record's h."""
        return _dots(self._with_warp, self.at.warp_jacobian)

    @cached_property
    def _by_parts(self) -> tuple[Array, Array, Array, Array]:
        """Through D, in each record's μ(h), loadings and slope of the shape; and in its v′."""
        at, model, by_jacobian = self.at, self.at.parameters, self._products[1]
        where, first = (at.series_deviations, at.records.offsets), model.n_own
        by_mean = algebra.block_dots(by_jacobian, model.levels.size, at.blocks[1], *where)
        last = first + model.loadings.count
        by_slope = algebra.block_dots(by_jacobian, last, at.warp_jacobian, *where)
        by_steepness = at.variance_information * at.log_variance[1] * self.time_variances
        return by_mean, by_jacobian[:, first:last], by_slope, by_steepness

    @cached_property
    def determinant_by_effects(self) -> tuple[Array, Array]:
        """The gradient of half the log determinant in the own and the shared effects."""
        at, model, records = self.at, self.at.parameters, self.at.records
        by_mean, by_loadings, by_slope, by_steepness = self._by_parts
        root, by_design, count = at.likelihood.terms[1], self._products[2], model.loadings.count
        by_h = by_mean * at.mean[1] + by_slope * at.shape[2] + by_steepness * at.log_variance[2]
        by_h += self.leverages * root.by_variance * at.log_variance[1]
        basis = at.bases[0][1]
        by_h += (1 + at.gain) * _dots(by_design[:, :4], basis[1])
        by_gain = by_slope * at.mean[1] + _dots(by_design[:, :4], basis[0]) - by_design[:, -1]
        direct, offsets = np.zeros((records.n_copies, model.n_shared)), records.copy_offsets
        if count:
            slopes, basis = at.loadings_at(1), at.bases[1][1]
            entries = by_design[:, 4 : 4 + 4 * count].reshape(-1, count, 4)
            by_scores = by_slope[:, None] * slopes + np.einsum("jka,ja->jk", entries, basis[0])
            by_h += _dots(by_loadings, slopes)
            by_h += _dots(np.einsum("jka,ja->jk", entries, basis[1]), at.scores)
            direct[:, :count] = np.add.reduceat(by_scores, offsets[:-1])
        if model.forward:
            more, direct[:, count:] = self._through_forward_warp()
            by_h += more
        own, shared = to_effects(at, self.leverages * root.by_eta, by_h)
        by_gains = algebra.weighted_sums(at.blocks[1], by_gain, records.offsets)
        own[..., model.levels.size :] += by_gains.reshape(*own.shape[:2], model.gains.size)
        return own, shared + direct

    def _through_forward_warp(self) -> Pair:
        """∂h/∂u = -P(h) / (1 + d′(h)) depends on h and u: what that adds to their derivatives."""
        at, process, records = self.at, self.at.parameters.warps, self.at.records
        scale = at.deviations[:, 0, -process.size :][records.copy]
        by_jacobian = at.shape[1][:, None] * scale * self._products[1][:, -process.size :]
        of_variance = at.variance_information * at.log_variance[1] ** 2
        by_jacobian += of_variance[:, None] * self._with_warp
        (columns, basis), stretch = at.warp_basis, np.maximum(1 + at.displacement[1], 0.02)
        slopes = algebra.sparse_rows((columns, basis[1]), process.functions, records.copy)
        along = _dots(by_jacobian, at.warp_jacobian)
        by_h = -_dots(by_jacobian, slopes) - along * at.displacement[2] / stretch
        return by_h, algebra.weighted_sums(slopes, -along, records.copy_offsets)

    @cached_property
    def by_effects(self) -> tuple[Array, Array]:
        """In the own and the shared effects."""
        (own, shared), more = cost_gradient(self.at), self.determinant_by_effects
        return own + more[0], shared + more[1]

    @cached_property
    def by_coefficients(self) -> Array:
        """In β, without its prior."""
        at, (residual, root, _) = self.at, self.at.likelihood.terms
        by_mean, by_loadings, by_slope, _ = (part.T[..., None] for part in self._by_parts)
        by_eta = at.likelihood.by_residual * residual.by_eta + self.leverages * root.by_eta
        (columns, design), basis = at.design, at.bases[0][1]
        values = by_eta[:, None] * design
        values[:, :4] += by_mean * basis[0] + by_slope * (1 + at.gain[:, None]) * basis[1]
        values[:, -1:] -= by_mean
        basis = at.bases[1][1]
        for k, by_loading in enumerate(by_loadings):
            through_slope = by_slope * at.scores[:, k : k + 1] * basis[1]
            values[:, 4 + 4 * k : 8 + 4 * k] += by_loading * basis[0] + through_slope
        return at.gathered(columns, values, at.parameters.coefficients.shape[1])

    @cached_property
    def by_log_variance(self) -> Array:
        """In each record's v."""
        likelihood = self.at.likelihood
        return likelihood.by_variance + self.leverages * likelihood.terms[1].by_variance

    @property
    def by_profile(self) -> Array:
        """In the coefficients of the noise's profile, without their prior."""
        columns, basis = self.at.profile_basis
        values = self.by_log_variance[:, None] * basis[0] + self._by_parts[3][:, None] * basis[1]
        return self.at.gathered(columns, values, self.at.parameters.noise.profile.axis.size)

    @property
    def by_correlations(self) -> Array:
        """In each channel's serial correlation, which must be above 0."""
        at, noise = self.at, self.at.parameters.noise
        shares, losses = at.record_shares, []
        for step in (_CORRELATION_STEP, -_CORRELATION_STEP):
            own, last = at.likelihood.lags_for(noise.correlations + step)
            each = at.likelihood.weights * self._expected_squares(own, last) / 2 - np.log(own)
            losses.append(at.records.by_channel(shares * each))
        return (losses[0] - losses[1]) / (2 * _CORRELATION_STEP)

"""The gradient of the objective, by the chain rule in reverse.

The log determinant of the posterior precision changes by tr(S·dH), where S is the posterior
covariance of the effects and β together. So it is differentiated as the expected squared residual
under a fixed S. A name that starts with `by_` is a derivative of minus the objective.
"""

from dataclasses import dataclass, replace

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair, by_channel, by_series, row_dots
from warpfit.model.noise import following, previous
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Noise
from warpfit.model.records import Records
from warpfit.model.terms.term import Adjoint
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_CORRELATION_STEP = 1e-6


def to_effects(at: Evaluation, by_eta: Array, by_h: Array | None) -> Pair:
    """Derivatives in each record's η, and in its h for a fixed η, as those in the effects."""
    records, shape = at.records, at.deviations.shape
    each = algebra.weighted_sums(at.jacobian, by_eta, records.offsets).reshape(shape)
    gradient = at.terms.summed(each / at.deviations)
    if by_h is not None:
        by_warp = algebra.weighted_sums(at.warp_jacobian, by_h, records.copy_offsets)
        at.terms.warps.of(gradient)[...] += by_warp
    return gradient


def cost_gradient(at: Evaluation) -> Pair:
    """The gradient of each copy's `costs` in its own and its shared effects."""
    model, by_eta = at.parameters, at.likelihood.by_eta
    by_h = at.likelihood.by_variance * at.log_variance[1] if model.noise.profile.count else None
    own, shared = gradient = to_effects(at, by_eta, by_h)
    penalties = at.excess @ model.constraints[0] + at.window[1][:, None] * at.window[0]
    at.terms.warps.of(gradient)[...] += penalties
    return own + at.standardised[0] / at.scales[0], shared + at.standardised[1] / at.scales[1]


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
        at = self.at
        through_beta = by_series(at.response).mT @ by_series(self.with_beta)
        covariances = at.covariances - through_beta
        if at.records.n_channels > 1:
            shared = at.factors.shared_block(through_beta)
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
        (own, last), (squares, lagged) = self.at.likelihood.lags, self.residual_moments
        return own**2 * squares - 2 * own * last * lagged + last**2 * previous(squares)

    @cached_property
    def leverages(self) -> Array:
        """The posterior variance of each weighted innovation."""
        likelihood = self.at.likelihood
        return likelihood.weights * (self.squared_innovations - likelihood.innovations**2)

    @cached_property
    def _through_weights(self) -> Array:
        """The derivative of tr(W·cov η) / 2 in each η, on which W depends."""
        likelihood, (lagged, own) = self.at.likelihood, self.eta_moments
        diagonal, left = likelihood.precision
        rows = diagonal * own + left * lagged + following(left * lagged)
        return rows * likelihood.terms[1].by_eta

    @cached_property
    def warp_covariances(self) -> Array:
        """The posterior covariance of the effects of each copy's warp."""
        term = self.at.terms.warps
        scale, columns = term.of(self.at.scales), term.columns
        return self.covariances[:, 0, columns, columns] * scale[:, None] * scale[..., None]

    def with_warp(self, records: Records, warp_jacobian: Array) -> Array:
        """The covariance of each of these records' h with its warp's effects."""
        return algebra.rows_times(warp_jacobian, self.warp_covariances, records.copy_offsets)

    @cached_property
    def _with_warp(self) -> Array:
        return self.with_warp(self.at.records, self.at.warp_jacobian)

    @cached_property
    def time_variances(self) -> Array:
        """The posterior variance of each record's h."""
        return row_dots(self._with_warp, self.at.warp_jacobian)

    @cached_property
    def _by_steepness(self) -> Array:
        """In each record's v′, which informs on its time."""
        at = self.at
        return at.variance_information * at.log_variance[1] * self.time_variances

    @cached_property
    def _adjoint(self) -> Adjoint:
        """After every term has pulled its columns back."""
        at, (_, by_jacobian, by_design) = self.at, self._products
        count, of_profile = at.terms.scores.size, at.variance_information * at.log_variance[1] ** 2
        adjoint = Adjoint(
            by_jacobian,
            by_mean_design=(by_design[:, :4], by_design[:, -1]),
            by_loading_design=by_design[:, 4 : 4 + 4 * count].reshape(at.h.size, count, 4),
            by_warp_jacobian=of_profile[:, None] * self._with_warp if of_profile.any() else 0.0,
            by_h=np.zeros(at.h.size),
            by_mean=np.zeros(at.h.size),
            by_slope=np.zeros(at.h.size),
        )
        for term in at.terms:
            term.pull_back(at, adjoint)
        return adjoint

    @cached_property
    def determinant_by_effects(self) -> Pair:
        """The gradient of half the log determinant in the own and the shared effects."""
        at, adjoint, root = self.at, self._adjoint, self.at.likelihood.terms[1]
        by_h = adjoint.by_h + adjoint.by_mean * at.mean[1] + adjoint.by_slope * at.shape[2]
        by_h += (1 + at.gain) * row_dots(adjoint.by_mean_design[0], at.bases[0][1][1])
        if at.parameters.noise.profile.count:
            by_h += self._by_steepness * at.log_variance[2]
            by_h += self.leverages * root.by_variance * at.log_variance[1]
        gradient = to_effects(at, self._through_weights, by_h)
        for term in at.terms:
            term.of(gradient)[...] += term.by_effects(at, adjoint)
        return gradient

    @cached_property
    def by_effects(self) -> tuple[Array, Array]:
        """In the own and the shared effects."""
        (own, shared), more = cost_gradient(self.at), self.determinant_by_effects
        return own + more[0], shared + more[1]

    @cached_property
    def by_coefficients(self) -> Array:
        """In β, without its prior."""
        at, adjoint = self.at, self._adjoint
        by_eta = at.likelihood.by_eta + self._through_weights
        gradient = at.gathered(at.design, by_eta, at.parameters.coefficients.shape[1])
        of_mean, of_loadings, _ = at.parameters.parts(gradient)

        def through_jacobian(smooth: int, by_value: Array, factor: Array) -> Array:
            """A function enters D by its value, and by its slope times this factor."""
            (columns, basis), size = at.bases[smooth], at.parameters.smooths[smooth].axis.size
            by_slope = at.gathered((columns, basis[1]), adjoint.by_slope * factor, size)
            return by_slope + at.gathered((columns, basis[0]), by_value, size)

        of_mean[:, 0] += through_jacobian(0, adjoint.by_mean, 1 + at.gain)
        gradient[:, -1] -= at.records.by_channel(adjoint.by_mean * at.record_shares)
        for k, by_loading in enumerate(adjoint.by_jacobian[:, at.terms.scores.columns].T):
            of_loadings[:, k] += through_jacobian(1, by_loading, at.scores[:, k])
        return gradient

    @cached_property
    def by_log_variance(self) -> Array:
        """In each record's v."""
        likelihood = self.at.likelihood
        return likelihood.by_variance + self.leverages * likelihood.terms[1].by_variance

    @property
    def by_profile(self) -> Array:
        """In the coefficients of the noise's profile, without their prior."""
        at, (columns, basis) = self.at, self.at.profile_basis
        size = at.parameters.noise.profile.axis.size
        by_values = at.gathered((columns, basis[0]), self.by_log_variance, size)
        return by_values + at.gathered((columns, basis[1]), self._by_steepness, size)

    def expected_losses(self, noise: Noise) -> Array:
        """Each record's loss under other noise, with its first-order part of the determinant."""
        likelihood = replace(self.at.likelihood, noise=noise)
        (diagonal, left), (lagged, own) = likelihood.precision, self.eta_moments
        return likelihood.losses + diagonal * own / 2 + left * lagged

    @property
    def by_correlations(self) -> Array:
        """In each channel's serial correlation, which must be above 0."""
        at, noise = self.at, self.at.parameters.noise
        steps = _CORRELATION_STEP * (noise.correlations > 0)
        above, below = (
            self.expected_losses(noise._replace(correlations=noise.correlations + step))
            for step in (steps, -steps)
        )
        return at.records.by_channel(at.record_shares * (above - below)) / (2 * _CORRELATION_STEP)

"""The objective: the log evidence, with the effects and the shared functions integrated out.

It is Laplace's approximation with Fisher's information, about given effects. It is maximised over
those as well as over the parameters, as in the delta method of Wang and Blei (2013). So it is a
plain function of its arguments, with no search inside it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.methods.model import algebra
from warpfit.methods.model.algebra import times
from warpfit.methods.model.noise import Likelihood, weight_costs
from warpfit.methods.model.parameters import Effects, deviations
from warpfit.methods.model.predictor import Predictor
from warpfit.numerics.batches import whiteners
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

WINDOW_WIDTH = 0.6  # in steps between windows: their sum is then level to within 0.2%
PART_PENALTY = 2.0  # for a part that may be left out: chance gains this once in forty times


class Factors(NamedTuple):
    """The posterior covariance of a curve's standardised effects, in a form linear in the channels.

    Given the shared effects, each channel's own have the covariance AᵀA and move by -response times
    the shared ones. Those have the covariance BᵀB.
    """

    own: Array  # A, (copies, channels, own, own)
    response: Array  # (copies, channels, own, shared)
    shared: Array  # B, (copies, shared, shared)
    log_roots: Array  # half the log determinant of each copy's precision

    @staticmethod
    def of(grams: Array, more: Array, size: int) -> "Factors":
        """From each series' information, of which `size` effects are its own, and `more` on those
        that are shared.
        """
        copies, channels, width, _ = grams.shape
        own, own_roots = whiteners(grams.reshape(copies * channels, width, width), size)
        own = own.reshape(copies, channels, size, size)
        coupling = own @ grams[..., :size, size:]
        left = (grams[..., size:, size:] - coupling.mT @ coupling).sum(axis=1) + more
        shared, roots = whiteners(left, width - size)
        return Factors(own, own.mT @ coupling, shared, roots + own_roots.reshape(copies, -1).sum(1))

    def solve(self, own: Array, shared: Array) -> tuple[Array, Array]:
        """The covariance times a vector, both as (own, shared) parts."""
        rest = shared - times(self.response.mT, own).sum(axis=1)
        shared = times(self.shared.mT, times(self.shared, rest))
        return times(self.own.mT, times(self.own, own)) - times(
            self.response, shared[:, None]
        ), shared

    @property
    def lift(self) -> Array:
        """How a series' effects follow the shared ones, (copies, channels, effects, shared)."""
        size = self.shared.shape[1]
        unit = np.broadcast_to(np.eye(size), (*self.own.shape[:2], size, size))
        return np.concatenate([-self.response, unit], axis=2)

    @property
    def covariances(self) -> Array:
        """Of the effects that each series depends on, (copies, channels, effects, effects)."""
        roots, size = self.lift @ self.shared.mT[:, None], self.own.shape[2]
        covariances = roots @ roots.mT
        covariances[..., :size, :size] += self.own.mT @ self.own
        return covariances


@dataclass(frozen=True, eq=False)
class Evaluation(Predictor):
    """The terms of the objective. Each is computed once, when it is first needed."""

    @cached_property
    def likelihood(self) -> Likelihood:
        """Of the values, given the effects."""
        records, effects = self.records, self.effects
        log_variance = self.log_variance[0] - np.log(effects.curve_weights).ravel()[records.series]
        return Likelihood(
            records, self.parameters.noise, self.eta, log_variance, effects.value_weights
        )

    @cached_property
    def deviations(self) -> Array:
        """The prior standard deviations of the effects of each series."""
        return deviations(self.parameters, self.effects)

    @cached_property
    def standardised(self) -> tuple[Array, Array]:
        """The own and the shared effects over their `deviations`."""
        own, size = self.effects.own, self.parameters.n_own
        return own / self.deviations[..., :size], self.effects.shared / self.deviations[:, 0, size:]

    @cached_property
    def excess(self) -> Array:
        """By how much each warp breaks each of its constraints."""
        rows, bounds = self.parameters.constraints
        return np.maximum(self.warps @ rows.T - bounds, 0.0)

    @cached_property
    def window(self) -> tuple[Array, Array]:
        """A window as one more normal observation of the warp: its design row and its residual."""
        records, process = self.records, self.parameters.warps
        if not records.window_step:
            return np.zeros(self.warps.shape), np.zeros(records.n_copies)
        rows = process.axis.design(records.ends.mean(axis=1)) @ process.functions[0]
        rows *= np.isfinite(records.windows)[:, None]
        misses, width = (rows * self.warps).sum(axis=1), WINDOW_WIDTH * records.window_step
        return rows / width, (misses - np.nan_to_num(records.windows)) / width

    @cached_property
    def costs(self) -> Array:
        """Minus the log of each copy's joint density of values and effects; ∞ if its warp falls."""
        own, shared = self.standardised
        squares = (own**2).sum(axis=(1, 2)) + (shared**2).sum(axis=1)
        squares += (self.excess**2).sum(axis=1) + self.window[1] ** 2
        costs = self.records.by_copy(self.likelihood.losses) + squares / 2
        return np.where(self.parameters.falls(self.warps) | np.isnan(costs), np.inf, costs)

    @cached_property
    def weighted_jacobian(self) -> Array:
        """W·D."""
        return algebra.tridiagonal_times(self.likelihood.precision, self.jacobian)

    @cached_property
    def variance_information(self) -> Array:
        """Fisher's information on each record's h from the noise's variance alone, over v′²."""
        return self.records.exact * (0.5 * self.parameters.noise.profile.count)

    @cached_property
    def information(self) -> tuple[Array, Array]:
        """On the standardised effects: DᵀWD of each series, and what each warp has besides."""
        records, at, scale = self.records, self.parameters, self.deviations
        grams = algebra.grams(self.jacobian, self.weighted_jacobian, records.offsets)
        grams = grams.reshape(*scale.shape, scale.shape[2])
        grams *= scale[..., None]
        grams *= scale[..., None, :]
        more, first = np.zeros((records.n_copies, at.n_shared, at.n_shared)), at.loadings.count
        more[:, first:, first:] = self.window[0][:, :, None] * self.window[0][:, None]
        if at.noise.profile.count:
            weights = self.variance_information * self.log_variance[1] ** 2
            rows, offsets = self.warp_jacobian, records.offsets[:: records.n_channels].copy()
            more[:, first:, first:] += algebra.grams(rows, weights[:, None] * rows, offsets)
        return grams, more * scale[:, 0, at.n_own :, None] * scale[:, 0, None, at.n_own :]

    @cached_property
    def factors(self) -> Factors:
        """The effects' posterior covariance, for given β."""
        return Factors.of(*self.information, self.parameters.n_own)

    @cached_property
    def warp_rank(self) -> Array:
        """The number of each warp's effects that its curve determines, as degrees of freedom."""
        roots = self.factors.shared[..., self.parameters.loadings.count :]
        return np.maximum(roots.shape[2] - (roots**2).sum(axis=(1, 2)), 0.0)

    @cached_property
    def weight_costs(self) -> Array:
        """What each copy pays for its weights, so that its noise and its warp have heavy tails."""
        records, effects, noise = self.records, self.effects, self.parameters.noise
        costs = weight_costs(effects.warp_weights, self.parameters.warp_freedom, self.warp_rank)
        counts = records.by_series(records.exact).reshape(records.sizes.shape)
        costs += weight_costs(effects.curve_weights, noise.curve_freedom, counts).sum(axis=1)
        if np.isfinite(noise.value_freedom).any():
            weights, halves = (
                effects.value_weights,
                np.nan_to_num(noise.value_freedom, posinf=0) / 2,
            )
            excess = records.by_series(weights - np.log(weights) - 1).reshape(counts.shape)
            costs += excess @ halves + counts @ weight_costs(1 + 0 * halves, noise.value_freedom, 1)
        return costs

    @cached_property
    def copy_evidence(self) -> Array:
        """The log evidence of each copy, for given β."""
        window = np.isfinite(self.records.windows) * np.log(WINDOW_WIDTH * np.sqrt(2 * np.pi))
        logs = -(self.costs + self.factors.log_roots + self.weight_costs + window)
        return np.where(logs > -1e100, logs, -1e100)

    @cached_property
    def curve_evidence(self) -> Array:
        """The log evidence of each curve, for given β."""
        return self.records.summed(self.copy_evidence)

    @cached_property
    def shares(self) -> Array:
        """The posterior probability of each copy, among those of its curve."""
        return np.exp(self.copy_evidence - self.curve_evidence[self.records.owners])

    @cached_property
    def covariances(self) -> Array:
        """Of the standardised effects of each series, for given β."""
        return self.factors.covariances

    @cached_property
    def cross(self) -> Array:
        """XᵀWD for the standardised effects of each series, (copies, channels, β, effects)."""
        size, scale = self.parameters.coefficients.shape[1], self.deviations
        cross = algebra.sparse_cross(
            self.design, self.weighted_jacobian, self.records.offsets, size
        )
        cross = cross.reshape(*scale.shape[:2], size, scale.shape[2])
        return np.multiply(cross, scale[:, :, None], out=cross)

    @cached_property
    def _integrated_out(self) -> tuple[Array, Array]:
        return algebra.integrated_out(self.cross, self.covariances, self.shares)

    @property
    def response(self) -> Array:
        """By how much those effects fall when β rises, in the same shape."""
        return self._integrated_out[0]

    def gram(self, design: tuple[Array, Array], size: int, factors: Array | float = 1.0) -> Array:
        """XᵀWX for each channel, where a copy counts by its share times its factor."""
        records, weights = self.records, (self.shares * factors)[self.records.copy]
        diagonal, left = self.likelihood.precision
        weighted = (diagonal * weights, left * weights)
        return algebra.sparse_gram(design, weighted, records.channel, records.n_channels, size)

    @cached_property
    def beta_information(self) -> Array:
        """Fisher's information on each channel's β, with the effects integrated out."""
        gram = self.gram(self.design, self.parameters.coefficients.shape[1])
        taken = self._integrated_out[1]
        return gram * (1 + 1e-10 * np.eye(len(gram.T))) - (taken + taken.mT) / 2

    @cached_property
    def beta_precision(self) -> Array:
        """The posterior precision of each channel's β."""
        return self.beta_information + self.parameters.prior_precision

    @cached_property
    def profile_precision(self) -> Array:
        """That of the noise's profile, as if each channel's values were spread evenly."""
        profile, records = self.parameters.noise.profile, self.records
        counts = records.by_channel(records.exact * self.shares[records.copy])
        return profile.precision + counts[:, None, None, None] / 2 * profile.layout.unit_gram

    @cached_property
    def shared_evidence(self) -> float:
        """What integrating over the shared functions adds, less the penalties for heavy tails."""
        at, noise = self.parameters, self.parameters.noise
        total = at.log_prior + noise.profile.log_prior
        for precision in (self.beta_precision, self.profile_precision):
            total -= np.log(np.linalg.cholesky(precision).diagonal(axis1=-2, axis2=-1)).sum()
        tails = np.hstack([noise.value_freedom, noise.curve_freedom, at.warp_freedom])
        return float(total - PART_PENALTY * np.isfinite(tails).sum())

    @cached_property
    def log_evidence(self) -> float:
        """The objective; -∞ where rounding has spoilt it."""
        try:
            total = float(self.curve_evidence.sum()) + self.shared_evidence
        except np.linalg.LinAlgError:
            return -np.inf
        return total if np.isfinite(total) else -np.inf

    def with_effects(self, effects: Effects) -> "Evaluation":
        """The same records and parameters, with other effects."""
        return Evaluation(self.records, self.parameters, effects)

"""The objective: the log evidence, with the effects and the shared functions integrated out.

It is Laplace's approximation with Fisher's information, about given effects. It is maximised over
those as well as over the parameters, as in the delta method of Wang and Blei (2013). So it is a
plain function of its arguments, with no search inside it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair, by_channel, by_series, times
from warpfit.model.axis import sparse_design
from warpfit.model.effects import Effects
from warpfit.model.noise import Likelihood, weight_costs
from warpfit.model.predictor import Predictor
from warpfit.model.terms.term import Term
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
        left = (grams[..., size:, size:] - coupling.mT @ coupling.copy()).sum(axis=1) + more
        shared, roots = whiteners(left, width - size)
        return Factors(own, own.mT @ coupling, shared, roots + own_roots.reshape(copies, -1).sum(1))

    def whitened(self, own: Array, shared: Array) -> Array:
        """The x for which Bᵀx is the shared part of `solve`."""
        return times(self.shared, shared - times(self.response.mT, own).sum(axis=1))

    def solve(self, own: Array, shared: Array, whitened: Array | None = None) -> Pair:
        """The covariance times a vector, both as (own, shared) parts."""
        shared = times(self.shared.mT, self.whitened(own, shared) if whitened is None else whitened)
        own = times(self.own.mT, times(self.own, own)) - times(self.response, shared[:, None])
        return own, shared

    def own_block(self, matrices: Array) -> Array:
        """The rows and columns of the own effects, in a matrix for each series."""
        size = self.own.shape[2]
        return matrices[..., :size, :size]

    def shared_block(self, matrices: Array) -> Array:
        """The rows and columns of the shared effects, in a matrix for each series."""
        size = self.own.shape[2]
        return matrices[..., size:, size:]

    def lifted(self, shared: Array) -> Array:
        """The covariance of a series' effects, if they only follow shared ones of this."""
        size, width = self.response.shape[2], sum(self.response.shape[2:])
        whole, crossed = np.empty((*self.own.shape[:2], width, width)), -self.response @ shared
        whole[..., :size, :size], whole[..., :size, size:] = -crossed @ self.response.mT, crossed
        whole[..., size:, :size], whole[..., size:, size:] = crossed.mT, shared
        return whole

    @property
    def covariances(self) -> Array:
        """Of the effects that each series depends on, (copies, channels, effects, effects)."""
        # Without the copies NumPy takes a routine for symmetric products, which is slower here.
        whole, size = self.lifted((self.shared.mT @ self.shared.copy())[:, None]), self.own.shape[2]
        whole[..., :size, :size] += self.own.mT @ self.own.copy()
        return whole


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
    def standardised(self) -> tuple[Array, Array]:
        """The own and the shared effects, less their prior means and over their `deviations`."""
        (own, shared), effects = self.terms.prior_means(self.records), self.effects
        return (effects.own - own) / self.scales[0], (effects.shared - shared) / self.scales[1]

    @cached_property
    def excess(self) -> Array:
        """By how much each warp breaks each of its constraints."""
        return self.parameters.excess(self.warps)

    @cached_property
    def window(self) -> tuple[Array, Array]:
        """A window as one more normal observation of the warp: its design row and its residual."""
        records, process = self.records, self.parameters.warps
        if not records.window_step:
            return np.zeros(self.warps.shape), np.zeros(records.n_copies)
        columns, basis = sparse_design(process.axis.pieces, records.ends.sum(axis=1) / 2)
        rows = algebra.sparse_rows((columns, basis[0]), process.functions, records.owners)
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
        return np.where(self.parameters.falls(self.excess) | np.isnan(costs), np.inf, costs)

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
        more = np.zeros((records.n_copies, self.terms.n_shared, self.terms.n_shared))
        span, of_warps = self.terms.warps.span, self.terms.warps.of(self.scales).copy()
        if records.window_step:
            rows = self.window[0] * of_warps
            more[:, span, span] = rows[:, :, None] * rows[:, None]
        if at.noise.profile.count:
            roots, offsets = np.sqrt(self.variance_information), records.copy_offsets
            rows = self.warp_jacobian * (roots * self.log_variance[1])[:, None]
            of_profile = algebra.grams(rows, rows, offsets)
            more[:, span, span] += of_profile * of_warps[:, :, None] * of_warps[:, None]
        return grams.reshape(*scale.shape, scale.shape[2]), more

    @cached_property
    def factors(self) -> Factors:
        """The effects' posterior covariance, for given β."""
        return Factors.of(*self.information, self.terms.n_own)

    def roots_of(self, term: Term) -> Array:
        """For a shared term: the R for which RᵀR is the covariance of its standardised effects."""
        return self.factors.shared[..., term.span]

    @cached_property
    def warp_rank(self) -> Array:
        """The number of each warp's effects that its curve determines, as degrees of freedom."""
        roots = self.roots_of(self.terms.warps)
        return np.maximum(roots.shape[2] - (roots**2).sum(axis=(1, 2)), 0.0)

    @cached_property
    def weight_costs(self) -> Array:
        """What each copy pays for its weights, so that its noise and its warp have heavy tails."""
        records, effects, noise = self.records, self.effects, self.parameters.noise
        costs, counts, tails = np.zeros(records.n_copies), records.exact_sizes, noise.value_freedom
        if (freedom := self.parameters.warp_freedom) < np.inf:
            costs += weight_costs(effects.warp_weights, freedom, self.warp_rank)
        if noise.curve_freedom.min() < np.inf:
            costs += weight_costs(effects.curve_weights, noise.curve_freedom, counts).sum(axis=1)
        if tails.min() < np.inf:
            weights, halves = effects.value_weights, np.where(tails < np.inf, tails / 2, 0.0)
            excess = records.by_series(weights - np.log(weights) - 1).reshape(counts.shape)
            costs += excess @ halves + counts @ weight_costs(1.0, tails, 1)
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

    def summed(self, values: Array) -> Array:
        """The sum of values (copies, ...) over the copies, each by its share."""
        return (self.shares @ values.reshape(len(values), -1)).reshape(values.shape[1:])

    @cached_property
    def record_shares(self) -> Array:
        """The share of each record's copy."""
        return self.shares[self.records.copy]

    @cached_property
    def covariances(self) -> Array:
        """Of the standardised effects of each series, for given β."""
        return self.factors.covariances

    @cached_property
    def cross(self) -> Array:
        """XᵀWD for the standardised effects of each series, (channels, β, copies, effects)."""
        records, size = self.records, self.parameters.coefficients.shape[1]
        rows, sizes = self.weighted_jacobian, (records.n_channels, size)
        return algebra.sparse_cross(self.design, rows, records.offsets, *sizes)

    @cached_property
    def response(self) -> Array:
        """By how much those effects fall when β rises, in the same shape."""
        response = np.empty(self.cross.shape)
        np.matmul(by_series(self.cross), self.covariances, out=by_series(response))
        return response

    def gathered(self, design: Pair, weights: Array, size: int) -> Array:
        """Xᵀ·weights for each channel, (channels, size), where a copy counts by its share."""
        records, weights = self.records, weights * self.record_shares
        return algebra.sparse_sums(design, weights, records.channel, records.n_channels, size)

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
        shared = self.cross * self.shares[:, None] if self.records.window_step else self.cross
        taken = by_channel(self.response) @ by_channel(shared).mT
        return gram * (1 + 1e-10 * np.eye(len(gram.T))) - (taken + taken.mT) / 2

    @cached_property
    def beta_precision(self) -> Array:
        """The posterior precision of each channel's β."""
        return self.beta_information + self.parameters.prior_precision

    @cached_property
    def profile_precision(self) -> Array:
        """That of the noise's profile, as if each channel's values were spread evenly."""
        profile, records = self.parameters.noise.profile, self.records
        counts = self.shares @ records.exact_sizes
        return profile.precision + counts[:, None, None, None] / 2 * profile.layout.unit_gram

    @cached_property
    def shared_evidence(self) -> float:
        """What integrating over the shared functions adds, less the penalties for heavy tails."""
        at, noise = self.parameters, self.parameters.noise
        total = at.log_prior + noise.profile.log_prior
        for precision in [self.beta_precision] + [self.profile_precision] * noise.profile.count:
            total -= np.log(np.linalg.cholesky(precision).diagonal(axis1=-2, axis2=-1)).sum()
        return float(total - PART_PENALTY * np.isfinite(at.freedoms).sum())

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

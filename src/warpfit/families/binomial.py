"""Values of 0 or 1, or successes out of a number of trials."""

import numpy as np

from warpfit.families.family import Deviance, Family, RoughLoss, Uncertain
from warpfit.families.links import LOGIT
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


class Binomial(Family):
    """y is the share of ones among n trials, and its dispersion is φ/n."""

    name, link, code = "binomial", LOGIT, likelihood.BINOMIAL
    requirement = "values of 0 or 1, or whole numbers of successes up to the number of `trials`"
    is_discrete, is_binary, takes_bounds, least_slope = True, True, False, 0.05

    def is_valid(self, y: Array) -> Array:
        return (y >= 0) & (y == np.floor(y))

    def deviance(self, y: Array, eta: Array) -> Deviance:
        mean = self.response(eta)
        entropy = y * np.log(np.maximum(y, 1e-300)) + (1 - y) * np.log(np.maximum(1 - y, 1e-300))
        half = np.logaddexp(0, eta) - y * eta + entropy
        return Deviance(half, y - mean, self.response_slope(eta), 1 - 2 * mean)

    def rough_loss(self, y: Array) -> RoughLoss:
        return RoughLoss(likelihood.BINOMIAL, y)

    def _cdf(self, successes: Array, mean: Array, trials: Array | float, ratio: Array) -> Array:
        """With `ratio` times the binomial variance, the share varies as that of fewer trials."""
        from scipy.special import betainc

        fewer = np.maximum(trials / ratio, 1.0)
        ones = ((successes + 0.5) * fewer / trials + 0.5).clip(1e-9, fewer + 1)
        below = betainc(np.maximum(fewer + 1 - ones, 1e-9), ones, 1 - mean)
        return np.where(successes >= trials, 1.0, below * (successes >= 0))

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.chances(y, eta, dispersion, np.rint(1 / dispersion).clip(1))[1]

    def chances(
        self, y: Array, eta: Array, dispersion: Array, trials: Array | float = 1.0
    ) -> tuple[Array, Array]:
        successes, rest = (
            np.floor(y * trials + 1e-6),
            (self.response(eta), trials, dispersion * trials),
        )
        return self._cdf(successes - 1, *rest), self._cdf(successes, *rest)

    def with_trials(self) -> Family:
        return Successes()

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Array) -> Array:
        trials = np.rint(1 / dispersion).clip(1).astype(np.int64)
        return rng.binomial(trials, self.response(eta)) / trials

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The chance of a one is that of MacKay's (1992) approximation."""
        mean = self.response(new.eta / np.sqrt(1 + np.pi * new.variance / 8))
        if np.all(new.trials == 1):
            return 1.0 * (mean > 1 - share)
        ratio = new.dispersion + (new.trials - 1) * np.minimum(mean * (1 - mean) * new.variance, 1)
        shares = np.full(mean.shape, share)
        found = self._inverse(
            lambda k: self._cdf(np.floor(k), mean, new.trials, ratio), shares, (0.0, np.inf)
        )
        return found / new.trials


class Successes(Binomial):
    """Trials that are not independent multiply the variance by φ, as Poisson's is multiplied."""

    dispersions = (1.0, np.inf)

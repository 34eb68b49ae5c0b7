"""Values of 0 or 1, or successes out of a number of trials."""

import numpy as np

from warpfit.families.family import Deviance, Family, RoughLoss, Uncertain
from warpfit.families.links import LOGIT
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


class Binomial(Family):
    """y is the share of ones among n trials, and the dispersion is 1/n."""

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

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.stats import binom

        trials = np.rint(1 / dispersion).clip(1)
        return binom.cdf(np.floor(y * trials + 1e-6), trials, self.response(eta))

    def cdf_below(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.cdf(y - 1 / np.rint(1 / dispersion).clip(1), eta, dispersion)

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Array) -> Array:
        trials = np.rint(1 / dispersion).clip(1).astype(np.int64)
        return rng.binomial(trials, self.response(eta)) / trials

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The chance of a one is that of MacKay's (1992) approximation."""
        from scipy.special import betainc

        mean = self.response(new.eta / np.sqrt(1 + np.pi * new.variance / 8))
        if np.all(new.trials == 1):
            return 1.0 * (mean > 1 - share)
        # With an uncertain η, the share of ones varies as that of fewer trials would.
        ratio = new.dispersion + (new.trials - 1) * np.minimum(mean * (1 - mean) * new.variance, 1)
        fewer = np.maximum(new.trials / ratio, 1.0)

        def cdf(successes: Array) -> Array:
            ones = ((np.floor(successes) + 0.5) * fewer / new.trials + 0.5).clip(1e-9, fewer + 1)
            below = betainc(np.maximum(fewer + 1 - ones, 1e-9), ones, 1 - mean)
            return np.where(successes >= new.trials, 1.0, below)

        return self._inverse(cdf, np.full(mean.shape, share), (0.0, np.inf)) / new.trials

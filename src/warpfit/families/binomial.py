"""Values of 0 or 1."""

import numpy as np

from warpfit.families.family import Deviance, Family, RoughLoss, Uncertain
from warpfit.families.links import LOGIT
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


class Binomial(Family):
    """Where values have been pooled, y is the share of ones among them."""

    name, link, code = "binomial", LOGIT, likelihood.BINOMIAL
    requirement = "values of 0 or 1. Recode them, or use the family 'poisson' for counts"
    is_discrete, is_binary, least_slope = True, True, 0.05

    def is_valid(self, y: Array) -> Array:
        return (y == 0) | (y == 1)

    def deviance(self, y: Array, eta: Array) -> Deviance:
        mean = self.response(eta)
        entropy = y * np.log(np.maximum(y, 1e-300)) + (1 - y) * np.log(np.maximum(1 - y, 1e-300))
        half = np.logaddexp(0, eta) - y * eta + entropy
        return Deviance(half, y - mean, self.response_slope(eta), 1 - 2 * mean)

    def rough_loss(self, y: Array) -> RoughLoss:
        return RoughLoss(likelihood.BINOMIAL, y)

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return np.where(y < 1, self.response(-eta), 1.0)

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The chance of a one is that of MacKay's (1992) approximation."""
        return 1.0 * (self.response(new.eta / np.sqrt(1 + np.pi * new.variance / 8)) > 1 - share)

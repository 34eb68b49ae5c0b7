"""Counts whose variance is their mean, or a multiple φ of it."""

import math

import numpy as np

from warpfit.families.family import Deviance, Family, RoughLoss, Uncertain
from warpfit.families.links import LOG
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


def _least_loss(y: Array) -> Array:
    return y - y * np.log(np.maximum(y, 1e-300))


class Poisson(Family):
    """Above φ = 1 its density is the extended quasi-likelihood of Nelder and Pregibon (1987)."""

    name, link, code = "poisson", LOG, likelihood.POISSON
    requirement = "whole numbers of 0 or more"
    is_discrete, dispersions, least_slope = True, (1.0, math.inf), 0.5

    def is_valid(self, y: Array) -> Array:
        return (y >= 0) & (y == np.floor(y))

    def deviance(self, y: Array, eta: Array) -> Deviance:
        mean = np.exp(eta)
        return Deviance(mean - y * eta - _least_loss(y), y - mean, mean, 1.0)

    def rough_loss(self, y: Array) -> RoughLoss:
        return RoughLoss(likelihood.POISSON, y, least=_least_loss(y))

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        """That of the negative binomial with the same mean and variance."""
        from scipy.special import betainc

        ratio = np.maximum(dispersion, 1 + 1e-6)
        return (y >= 0) * betainc(
            self.response(eta) / (ratio - 1), np.floor(y).clip(0) + 1, 1 / ratio
        )

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The uncertainty of η counts as more dispersion."""
        from scipy.stats import nbinom

        mean = self.response(new.eta + new.variance / 2)
        ratio = np.maximum(new.dispersion + mean * np.expm1(new.variance), 1 + 1e-6)
        return self._where_vague(nbinom.ppf(share, mean / (ratio - 1), 1 / ratio), share, new)

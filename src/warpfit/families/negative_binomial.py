"""Counts with the variance μ + μ²/θ, as in mgcv's `nb` and glmmTMB's `nbinom2`."""

import numpy as np

from warpfit.families.family import Deviance, Family, Uncertain
from warpfit.families.links import LOG
from warpfit.numerics.jit import Array

_FIRST_THETA = 5.0


class NegativeBinomial(Family):
    """Its shape is log θ."""

    name, link, is_discrete = "negative_binomial", LOG, True
    requirement = "whole numbers of 0 or more"

    @property
    def theta(self) -> float:
        """The larger it is, the nearer the counts are to Poisson's."""
        return float(np.exp(self.shape[0]))

    def first_shape(self, y: Array) -> tuple[float, ...]:
        return (float(np.log(_FIRST_THETA)),)

    def named_shape(self) -> dict[str, float]:
        return {"theta": self.theta}

    def is_valid(self, y: Array) -> Array:
        return (y >= 0) & (y == np.floor(y))

    def deviance(self, y: Array, eta: Array) -> Deviance:
        mean, theta = np.exp(eta), self.theta
        share = theta / (theta + mean)
        half = y * (np.log(np.maximum(y, 1e-300)) - eta)
        half -= (y + theta) * np.log1p(np.maximum((y - mean) / (theta + mean), 1e-16 - 1))
        return Deviance(half, share * (y - mean), share * mean, share)

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, float]:
        """A mean of n = 1/φ counts is their sum over n, and that sum has the shape n·θ."""
        from scipy.special import betaln, xlogy

        total, theta = y / dispersion, self.theta / dispersion
        ways = -betaln(theta, total + 1) - np.log(theta + total)
        return theta * np.log1p(total / theta) - xlogy(total, total / (theta + total)) - ways, 0.0

    def even(self, y: Array) -> Array:
        return np.arcsinh(np.sqrt(y))

    def from_even(self, z: Array) -> Array:
        return np.log(np.sinh(z) ** 2 + 0.2)

    def _ratio(self, mean: Array, dispersion: Array) -> Array:
        """The variance over the mean, which serial dependence may have multiplied by φ."""
        return np.maximum(dispersion * (1 + mean / self.theta), 1 + 1e-9)

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import betainc

        ratio = self._ratio(mean := self.response(eta), dispersion)
        return (y >= 0) * betainc(mean / (ratio - 1), np.floor(y).clip(0) + 1, 1 / ratio)

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The uncertainty of η counts as more dispersion."""
        from scipy.stats import nbinom

        mean = self.response(new.eta + new.variance / 2)
        ratio = self._ratio(mean, new.dispersion) + mean * np.expm1(new.variance)
        return self._where_vague(nbinom.ppf(share, mean / (ratio - 1), 1 / ratio), share, new)

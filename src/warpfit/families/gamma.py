"""Positive measurements, whose noise grows in proportion to their mean."""

import math

import numpy as np

from warpfit.families.family import Deviance, Family, Residuals, RoughLoss, Uncertain
from warpfit.families.gaussian import Gaussian
from warpfit.families.links import LOG
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


class Gamma(Family):
    """φ is one over the shape."""

    name, link, code = "gamma", LOG, likelihood.GAMMA
    requirement = "values above 0"
    has_dispersion, dispersions = True, (1e-8, math.inf)

    def is_valid(self, y: Array) -> Array:
        return y > 0

    def deviance(self, y: Array, eta: Array) -> Deviance:
        ratio = y / np.exp(eta)
        return Deviance(ratio - 1 - np.log(ratio), ratio - 1, 1.0, 0.0)

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, Array]:
        """From a shape of 3 on, Stirling's series has five digits."""
        from scipy.special import digamma, gammaln

        squares = dispersion**2
        constant = super().normaliser(y, dispersion)[0]
        constant += dispersion * (1 / 12 - squares * (1 / 360 - squares / 1260))
        slope = 0.5 + dispersion * (1 / 12 - squares * (1 / 120 - squares / 252))
        if (wide := np.flatnonzero(dispersion > 1 / 3)).size:
            shape = 1 / dispersion[wide]
            constant[wide] = gammaln(shape) - shape * (np.log(shape) - 1)
            slope[wide] = shape * (np.log(shape) - digamma(shape))
        return constant, slope

    def when_correlated(self) -> Family:
        return LogNormal()

    def even(self, y: Array) -> Array:
        return np.log(y)

    def from_even(self, z: Array) -> Array:
        return z

    def rough_loss(self, y: Array) -> RoughLoss:
        return RoughLoss(likelihood.GAMMA, y, least=1.0 + np.log(y))

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import gammainc

        return gammainc(1 / dispersion, y / self.response(eta) / dispersion)

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The noise and the uncertainty of η are combined on the log scale."""
        from scipy.special import gammaincinv, ndtri, stdtrit

        middle, outer = (
            np.log(gammaincinv(1 / new.dispersion, p) * new.dispersion) for p in (0.5, share)
        )
        noise = (outer - middle) * stdtrit(new.freedom, share) / ndtri(share)
        spread = np.sqrt(noise**2 + ndtri(share) ** 2 * new.variance)
        return self.response(new.eta + middle + np.sign(share - 0.5) * spread)


class LogNormal(Family):
    """Correlated Gamma noise has no density of our form, so it is normal on the log scale."""

    name, link, has_dispersion = "log-normal", LOG, True

    def residuals(self, y: Array, eta: Array) -> Residuals:
        return Residuals(np.log(y) - eta, -1.0, 1.0, 0.0)

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import ndtr

        return ndtr((np.log(np.maximum(y, 1e-300)) - eta) / np.sqrt(dispersion))

    def quantiles(self, share: float, new: Uncertain) -> Array:
        return self.response(Gaussian().quantiles(share, new))

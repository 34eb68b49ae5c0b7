"""Measurements with normal noise, or with the heavier tails of Student's t."""

import math

import numpy as np

from warpfit.families.family import Deviance, Family, Residuals, RoughLoss, Uncertain
from warpfit.families.links import IDENTITY
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


class Gaussian(Family):
    """φ is the variance."""

    name, link, code = "gaussian", IDENTITY, likelihood.GAUSSIAN
    requirement = "finite values"
    has_dispersion, dispersions = True, (1e-8, math.inf)

    def is_valid(self, y: Array) -> Array:
        return np.isfinite(y)

    def deviance(self, y: Array, eta: Array) -> Deviance:
        return Deviance((y - eta) ** 2 / 2, y - eta, 1.0, 0.0)

    def residuals(self, y: Array, eta: Array) -> Residuals:
        return Residuals(y - eta, -1.0, 1.0, 0.0)

    def rough_loss(self, y: Array) -> RoughLoss:
        return RoughLoss(likelihood.GAUSSIAN, y)

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import ndtr

        return ndtr((y - eta) / np.sqrt(dispersion))

    def quantiles(self, share: float, new: Uncertain) -> Array:
        from scipy.special import ndtri, stdtrit

        noise = stdtrit(new.freedom, share) ** 2 * new.dispersion
        return new.eta + np.sign(share - 0.5) * np.sqrt(noise + ndtri(share) ** 2 * new.variance)


class Student(Gaussian):
    """The model makes the tails heavy by a weight on each value; given that, a value is normal."""

    name, code = "student", likelihood.STUDENT
    tail_freedom = likelihood.STUDENT_FREEDOM

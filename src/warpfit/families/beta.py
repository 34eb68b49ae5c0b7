"""Shares between 0 and 1, with the variance μ(1 - μ) / (1 + precision), as in mgcv's `betar`."""

import math

import numpy as np

from warpfit.families.family import Deviance, Family, Uncertain
from warpfit.families.links import LOGIT
from warpfit.numerics.jit import Array, helper, kernel

_FIRST_PRECISION = 10.0
_NEWTON_STEPS = 30


@helper
def _polygammas(x: float) -> tuple[float, float, float]:
    """ψ, ψ′ and ψ″, by their recurrence and their asymptotic series. SciPy's ψ′ is slow."""
    first = second = third = 0.0
    while x < 8.0:
        r = 1 / x
        first, second, third, x = first - r, second + r * r, third - 2 * r**3, x + 1
    r = 1 / x
    s = r * r
    first += math.log(x) - r / 2 - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += r + s / 2 + r * s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))
    third -= s + r * s + s * s * (1 / 2 - s * (1 / 6 - s * (1 / 6 - s * 3 / 10)))
    return first, second, third


@helper
def _terms(y: float, eta: float, precision: float) -> tuple[float, float, float, float]:
    """The negative log density without what is free of η; and the other parts of a `Deviance`."""
    a, b = precision / (1 + math.exp(-eta)), precision / (1 + math.exp(eta))
    of_a, of_b, slope = _polygammas(a), _polygammas(b), a * b / precision
    loss = math.lgamma(a) + math.lgamma(b) - a * math.log(y) - b * math.log1p(-y)
    score = slope * (math.log(y / (1 - y)) - of_a[0] + of_b[0])
    by_log = 2 * (b - a) / precision + slope * (of_a[2] - of_b[2]) / (of_a[1] + of_b[1])
    return loss, score, slope**2 * (of_a[1] + of_b[1]), by_log


@kernel
def _least_losses(y: Array, precision: float) -> Array:
    """The first of the `_terms` at the η that suits each value best, by Fisher's scoring."""
    out = np.empty(y.size)
    for j in range(y.size):
        eta = math.log((precision * y[j] + 0.4) / (precision * (1 - y[j]) + 0.4))
        for _ in range(_NEWTON_STEPS):
            loss, score, weight, _ = _terms(y[j], eta, precision)
            out[j] = loss - score**2 / weight / 2
            if score**2 < 1e-9 * weight:
                break
            eta += min(max(score / weight, -1.0), 1.0)
    return out


@kernel
def _all_terms(y: Array, eta: Array, precision: float) -> Array:
    out = np.empty((4, y.size))
    for j in range(y.size):
        out[0, j], out[1, j], out[2, j], out[3, j] = _terms(y[j], eta[j], precision)
    return out


class Beta(Family):
    """Its shape is the log of the precision."""

    name, link, can_average = "beta", LOGIT, False
    requirement = "values between 0 and 1, without those two"

    @property
    def precision(self) -> float:
        """The sum of the distribution's two parameters."""
        return math.exp(self.shape[0])

    def first_shape(self, y: Array) -> tuple[float, ...]:
        """Small shares need a high precision, or they would pile up at 0."""
        mean = float(np.clip(y.mean(), 1e-6, 1 - 1e-6))
        return (math.log(_FIRST_PRECISION / (4 * mean * (1 - mean))),)

    def named_shape(self) -> dict[str, float]:
        return {"precision": self.precision}

    def is_valid(self, y: Array) -> Array:
        return (y > 0) & (y < 1)

    def even(self, y: Array) -> Array:
        return self.link(np.clip(y, 1e-12, 1 - 1e-12))

    def from_even(self, z: Array) -> Array:
        return z

    def deviance(self, y: Array, eta: Array) -> Deviance:
        loss, *others = _all_terms(y, eta.clip(-30.0, 30.0), self.precision)
        return Deviance(loss - _least_losses(y, self.precision), *others)

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, float]:
        least = _least_losses(y, self.precision) - math.lgamma(self.precision)
        return least + np.log(y * (1 - y)), 0.0

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import betainc

        a, b = (self.precision * self.response(sign * eta) for sign in (1, -1))
        return betainc(a, b, np.clip(y, 0.0, 1.0))

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """Of the beta distribution with the same mean and variance."""
        from scipy.special import betaincinv

        mean = self.response(new.eta / np.sqrt(1 + np.pi * new.variance / 8))
        ratio = new.dispersion / (1 + self.precision) + mean * (1 - mean) * new.variance
        precision = 1 / np.minimum(ratio, 0.9) - 1
        return betaincinv(mean * precision, (1 - mean) * precision, share)

"""Amounts with exact zeros, such as rain: a Poisson number of Gamma amounts.

The variance is φ·μ^p with 1 < p < 2, as in mgcv's `tw` and glmmTMB's `tweedie`. Inside, values
count in units of their overall mean, so that the fit does not depend on the user's units.
"""

import math

import numpy as np

from warpfit.families.family import Deviance, Family, Uncertain
from warpfit.families.links import LOG
from warpfit.numerics.jit import Array, kernel

_POWERS = (1.01, 1.99)
_REACH = 7.0  # standard deviations of the number of amounts
_MOST_TERMS = 60


@kernel
def _series(z: Array, alpha: float) -> tuple[Array, Array]:
    """The log of Σ exp(k·z) / (k!·Γ(k·α)) over k ≥ 1, and the mean of k under those terms.

    Only the terms near the largest count (Dunn and Smyth 2005). Where they are many, every so
    many-th one stands for its neighbours.
    """
    logs, means = np.empty(z.size), np.empty(z.size)
    for j in range(z.size):
        peak = max(math.exp(min((z[j] - alpha * math.log(alpha)) / (1 + alpha), 30.0)), 1.0)
        deviation = math.sqrt(peak / (1 + alpha))
        step, middle = max(int(deviation / 1.5), 1), int(peak + 0.5)
        largest = middle * z[j] - math.lgamma(middle + 1.0) - math.lgamma(middle * alpha)
        total = weighted = 0.0
        reach = int((_REACH * deviation + 4) / step) + 1
        for i in range(-reach, reach + 1):
            k = float(middle + i * step)
            if k >= 1:
                term = math.exp(k * z[j] - math.lgamma(k + 1) - math.lgamma(k * alpha) - largest)
                total, weighted = total + term, weighted + k * term
        logs[j], means[j] = largest + math.log(total * step), weighted / total
    return logs, means


class Tweedie(Family):
    """Its shape is the log of the unit, and the logit of p within its range."""

    name, link, fixed = "tweedie", LOG, 1
    requirement = "values of 0 or more"
    dispersions = (1e-6, math.inf)

    @property
    def power(self) -> float:
        """p."""
        return _POWERS[0] + (_POWERS[1] - _POWERS[0]) / (1 + math.exp(-self.shape[1]))

    @property
    def _unit(self) -> float:
        return math.exp(self.shape[0])

    def first_shape(self, y: Array) -> tuple[float, ...]:
        return math.log(float(y.mean()) or 1.0), 0.0

    def named_shape(self) -> dict[str, float]:
        return {"power": self.power}

    def in_units(self, dispersion: float) -> float:
        return dispersion * self._unit ** (2 - self.power)

    def is_valid(self, y: Array) -> Array:
        return y >= 0

    def from_even(self, z: Array) -> Array:
        return np.log(z**2 + 0.05 * self._unit)

    def _least_loss(self, y: Array) -> Array:
        p = self.power
        return y ** (2 - p) / ((p - 1) * (2 - p))

    def deviance(self, y: Array, eta: Array) -> Deviance:
        p, y, eta = self.power, y / self._unit, eta - self.shape[0]
        weight, tilted = np.exp((2 - p) * eta), y * np.exp((1 - p) * eta)
        half = weight / (2 - p) + tilted / (p - 1) - self._least_loss(y)
        return Deviance(half, tilted - weight, weight, 2 - p)

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, Array]:
        p, wet = self.power, np.flatnonzero(y > 0)
        constant, slope = np.zeros(y.size), np.zeros(y.size)
        y, phi, alpha = y[wet] / self._unit, dispersion[wet], (2 - p) / (p - 1)
        logs, counts = _series(alpha * np.log(y / (p - 1) / phi) - np.log((2 - p) * phi), alpha)
        least = self._least_loss(y) / phi
        constant[wet], slope[wet] = least - logs, counts * (1 + alpha) - least
        return constant, slope

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        from scipy.special import gammainc, gammaln, xlogy

        p, mean = self.power, self.response(eta) / self._unit
        rate = mean ** (2 - p) / (dispersion * (2 - p))
        amounts = np.maximum(y, 0.0) / self._unit / (dispersion * (p - 1) * mean ** (p - 1))
        first = np.floor(rate - _REACH * np.sqrt(rate)).clip(0)
        reach = rate + _REACH * np.sqrt(rate) + 4 - first
        count = int(min(reach.max(initial=0.0), _MOST_TERMS)) + 1
        below = total = np.zeros(np.broadcast(y, rate).shape)
        for i in range(count):
            k = first + i * np.ceil(reach / count)
            chance = np.exp(xlogy(k, rate) - rate - gammaln(k + 1))
            below = below + chance * np.where(k > 0, gammainc(k * (2 - p) / (p - 1), amounts), 1)
            total = total + chance
        return (y >= 0) * below / total

    def chances(
        self, y: Array, eta: Array, dispersion: Array, trials: Array | float = 1.0
    ) -> tuple[Array, Array]:
        at_most = self.cdf(y, eta, dispersion)
        return (y > 0) * at_most, at_most

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The uncertainty of η counts as more dispersion."""
        eta = new.eta + new.variance / 2
        more = np.exp((2 - self.power) * (eta - self.shape[0])) * np.expm1(new.variance)
        mean, shares = self.response(eta), np.full(eta.shape, share)
        ratios = self._inverse(
            lambda ratio: self.cdf(ratio * mean, eta, new.dispersion + more), shares, (0.0, 1e4)
        )
        return self._where_vague(mean * ratios, share, new)

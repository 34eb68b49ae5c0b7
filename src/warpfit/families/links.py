"""Links between a value's mean and the linear predictor η."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from warpfit.numerics.jit import Array

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class Link:
    """Called, it takes a mean to η. `response` is its inverse g, and `slope` is g′."""

    function: Function
    response: Function
    slope: Function
    mean_range: tuple[float, float]
    even: Function  # takes typical values to a scale on which their noise is about constant
    from_even: Function  # and from there, roughly, to η
    # η given the value before, from: η, the η before, that value, and their correlation. On average
    # over that value, the mean stays what it was.
    carried: Callable[[Array, Array, Array, Array], Array]

    def __call__(self, mean: Array | float) -> Array:
        """η for this mean."""
        return self.function(np.asarray(mean))


def same(values: Array) -> Array:
    """The identity."""
    return values


def _exp(eta: Array) -> Array:
    return np.exp(np.minimum(eta, 700.0))


def _logistic(eta: Array) -> Array:
    return 1.0 / (1.0 + _exp(-eta))


def _carried(eta: Array, before: Array, y: Array, rho: Array) -> Array:
    return eta + rho * (y - before)


def _carried_ratio(eta: Array, before: Array, y: Array, rho: Array) -> Array:
    """The mean is multiplied by 1 - ρ + ρ·y/μ, where μ is the mean of the value before."""
    return eta + np.log(1 - rho + rho * y * _exp(-before))


def _carried_share(eta: Array, before: Array, y: Array, rho: Array) -> Array:
    """A Markov chain with given means, in the manner of Azzalini (1994).

    Events with unequal chances cannot be fully correlated, so ρ falls where η changes fast.
    """
    eta, before = eta.clip(-30.0, 30.0), before.clip(-30.0, 30.0)
    rho = rho / np.sqrt(1 + 2 * rho**2 / (1 - rho**2) * (np.cosh(eta - before) - 1))
    pearson = y * np.exp(-before / 2) - (1 - y) * np.exp(before / 2)
    more, less = 1 + rho * pearson * np.exp(-eta / 2), 1 - rho * pearson * np.exp(eta / 2)
    return eta + np.log(np.maximum(more, 1e-12) / np.maximum(less, 1e-12))


IDENTITY = Link(same, same, np.ones_like, (-np.inf, np.inf), same, same, _carried)
LOG = Link(
    np.log,
    _exp,
    _exp,
    (0.0, np.inf),
    even=np.sqrt,
    from_even=lambda z: np.log(z**2 + 0.2),
    carried=_carried_ratio,
)
LOGIT = Link(
    lambda mean: np.log(mean / (1.0 - mean)),
    _logistic,
    lambda eta: _logistic(eta) * _logistic(-eta),
    (0.0, 1.0),
    even=same,
    from_even=lambda z: -np.log(1 / np.clip(z, 0.03, 0.97) - 1),
    carried=_carried_share,
)

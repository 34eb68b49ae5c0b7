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


IDENTITY = Link(same, same, np.ones_like, (-np.inf, np.inf), even=same, from_even=same)
LOG = Link(np.log, _exp, _exp, (0.0, np.inf), even=np.sqrt, from_even=lambda z: np.log(z**2 + 0.2))
LOGIT = Link(
    lambda mean: np.log(mean / (1.0 - mean)),
    _logistic,
    lambda eta: _logistic(eta) * _logistic(-eta),
    (0.0, 1.0),
    even=same,
    from_even=lambda z: -np.log(1 / np.clip(z, 0.03, 0.97) - 1),
)

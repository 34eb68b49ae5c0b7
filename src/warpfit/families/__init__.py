"""The response distributions: their links, their valid values and their deviances."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array


@dataclass(frozen=True)
class Family:
    """A distribution with its link. The response function g takes η to the mean."""

    name: str
    code: int  # selects the loss inside the kernels
    link: Callable[[Array], Array]
    response: Callable[[Array], Array]
    response_slope: Callable[[Array], Array]
    least_loss: Callable[[Array], Array]  # half the deviance is the kernels' loss minus this
    is_valid: Callable[[Array], Array]
    requirement: str
    mean_range: tuple[float, float]
    has_dispersion: bool
    # Where g′ is below this, counts are nearly all 0 and say next to nothing of the latent process.
    least_slope: float
    even: Callable[[Array], Array] = lambda y: y  # a scale on which the noise is about constant
    from_even: Callable[[Array], Array] = lambda z: z  # and from there, roughly, to η
    # Bounds for the methods that estimate a dispersion even where the family has none.
    dispersions: tuple[float, float] = (1e-8, math.inf)

    @property
    def is_standardised(self) -> bool:
        """Whether the estimators see the values less their mean and over their spread."""
        return self.link is _identity

    def bounded(self, dispersion: float) -> float:
        """The nearest dispersion that the family allows."""
        return min(max(dispersion, self.dispersions[0]), self.dispersions[1])

    @property
    def ridge(self) -> float:
        """The precision of a vague prior that keeps η finite over long runs of zeros."""
        return 0.0 if self.has_dispersion else 0.02


def _identity(values: Array) -> Array:
    return values


def _exp(eta: Array) -> Array:
    return np.exp(np.minimum(eta, 700.0))


def _logistic(eta: Array) -> Array:
    return 1.0 / (1.0 + _exp(-eta))


GAUSSIAN = Family(
    "gaussian",
    likelihood.GAUSSIAN,
    link=_identity,
    response=_identity,
    response_slope=np.ones_like,
    least_loss=np.zeros_like,
    is_valid=np.isfinite,
    requirement="finite values",
    mean_range=(-np.inf, np.inf),
    has_dispersion=True,
    least_slope=0.0,
)
GAMMA = Family(
    "gamma",
    likelihood.GAMMA,
    link=np.log,
    response=_exp,
    response_slope=_exp,
    least_loss=lambda y: 1.0 + np.log(y),
    is_valid=lambda y: y > 0,
    requirement="values above 0. Remove or raise such values, or use the family 'poisson' for "
    "counts and 'gaussian' otherwise",
    mean_range=(0.0, np.inf),
    has_dispersion=True,
    least_slope=0.0,
    even=np.log,
)
POISSON = Family(
    "poisson",
    likelihood.POISSON,
    link=np.log,
    response=_exp,
    response_slope=_exp,
    least_loss=lambda y: y - y * np.log(np.maximum(y, 1e-300)),
    is_valid=lambda y: (y >= 0) & (y == np.floor(y)),
    requirement="whole numbers of 0 or more. Use the family 'gamma' or 'gaussian' for measurements",
    mean_range=(0.0, np.inf),
    has_dispersion=False,
    least_slope=0.5,
    even=np.sqrt,
    from_even=lambda z: np.log(z**2 + 0.2),
    dispersions=(1.0, math.inf),
)
BINOMIAL = Family(
    "binomial",
    likelihood.BINOMIAL,
    link=lambda mean: np.log(mean / (1.0 - mean)),
    response=_logistic,
    response_slope=lambda eta: _logistic(eta) * _logistic(-eta),
    least_loss=np.zeros_like,
    is_valid=lambda y: (y == 0) | (y == 1),
    requirement="values of 0 or 1. Recode them, or use the family 'poisson' for counts",
    mean_range=(0.0, 1.0),
    has_dispersion=False,
    least_slope=0.05,
    from_even=lambda z: -np.log(1 / np.clip(z, 0.03, 0.97) - 1),
    dispersions=(1.0, 1.0),
)
STUDENT = replace(GAUSSIAN, name="student", code=likelihood.STUDENT)
EXPONENTIAL = ("gaussian", "gamma", "poisson", "binomial")
FAMILIES = {family.name: family for family in (GAUSSIAN, GAMMA, POISSON, BINOMIAL, STUDENT)}

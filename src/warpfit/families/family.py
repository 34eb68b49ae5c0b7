"""What the library asks of a distribution of the values.

With the linear predictor η and the dispersion φ, a value's negative log density is

    d(y, η) / (2φ) + c(y, φ),

where the deviance d is 0 at the η that suits y best. A new family sets `name`, `link` and
`requirement`, and writes `is_valid`, `deviance` and `cdf`. The other members have defaults. If it
has shape parameters, it also writes `first_shape`, and a `normaliser` c that depends on them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from warpfit.families.links import IDENTITY, Link
from warpfit.numerics import likelihood
from warpfit.numerics.jit import Array

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
NO_CODE = -1
_LARGEST_ETA = 200.0
_NODES = np.linspace(-4.0, 4.0, 25)  # standard errors, for the quadrature over an uncertain η
_VAGUE = 1.0  # a variance of η, above which two moments no longer describe a new value
_BISECTIONS = 40


class Deviance(NamedTuple):
    """For each value, at a dispersion of 1. A part that is the same for all may be a number."""

    half: Array  # d / 2
    score: Array  # the derivative of the log density in η
    weight: Array | float  # Fisher's information on η
    weight_slope: Array | float  # the derivative of its log in η


class Residuals(NamedTuple):
    """The deviance residuals ±√d, and the root of the weight; each with its derivative in η."""

    value: Array
    slope: Array | float
    root: Array | float
    root_slope: Array | float  # of the root's log


class RoughLoss(NamedTuple):
    """A loss that the kernels know, with values and weights for it. It only serves for starts."""

    code: int
    y: Array
    weights: Array | float = 1.0
    least: Array | float = 0.0  # that the loss of each value can be


class Uncertain(NamedTuple):
    """What is known of new values: their η with its variance, and their noise."""

    eta: Array
    variance: Array
    dispersion: Array
    freedom: Array | float  # of the noise's tails
    trials: Array | float = 1.0


@dataclass(frozen=True)
class Family:
    """A distribution with its link. `shape` holds its parameters, on a scale without bounds."""

    shape: tuple[float, ...] = ()

    name: ClassVar[str]
    link: ClassVar[Link]
    requirement: ClassVar[str]  # completes "the family needs ...", for a value that is not valid
    # Values with a dispersion of their own are measurements. Only those can have known errors,
    # heavy tails, or noise that changes along a curve.
    has_dispersion: ClassVar[bool] = False
    dispersions: ClassVar[tuple[float, float]] = (1.0, 1.0)  # the bounds of φ
    is_discrete: ClassVar[bool] = False
    is_binary: ClassVar[bool] = False  # whether a value is the share of ones among some trials
    takes_bounds: ClassVar[bool] = True  # whether a value may be censored
    can_average: ClassVar[bool] = True  # whether the mean of some values may stand for them
    fixed: ClassVar[int] = 0  # so many of the first shape parameters come from `first_shape` alone
    tail_freedom: ClassVar[float] = math.inf  # of Student's t, with which a fit starts
    # For the compiled solvers of `classical`: its loss in `numerics.likelihood`, and the g′ below
    # which values are nearly all 0 and say next to nothing of η.
    code: ClassVar[int] = NO_CODE
    least_slope: ClassVar[float] = 0.0

    def is_valid(self, y: Array) -> Array:
        """Which values it can have."""
        raise NotImplementedError

    def deviance(self, y: Array, eta: Array) -> Deviance:
        """Half the deviance, with its derivatives."""
        raise NotImplementedError

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        """The probability that a value is at most y."""
        raise NotImplementedError

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, Array | float]:
        """c(y, φ), and its derivative in log φ. What depends on y alone may be left out."""
        return np.log(dispersion) / 2 + HALF_LOG_TWO_PI, 0.5

    def first_shape(self, y: Array) -> tuple[float, ...]:
        """The `shape` from which a fit to these values starts."""
        return ()

    def named_shape(self) -> dict[str, float]:
        """Its shape parameters as a user reads them."""
        return {f"shape_{k + 1}": value for k, value in enumerate(self.shape)}

    def with_shape(self, shape: tuple[float, ...]) -> Self:
        """The same family with other shape parameters."""
        return replace(self, shape=shape) if shape and shape != self.shape else self

    def when_correlated(self) -> "Family":
        """The family whose residuals may follow an autoregression in place of these."""
        return self

    def carried(self, eta: Array, before: Array, y_before: Array, rho: Array) -> Array:
        """For a family without a dispersion: η, given the value before, whose η was `before`."""
        return self.link.carried(eta, before, y_before, rho)

    def in_units(self, dispersion: float) -> float:
        """A dispersion as a user reads it."""
        return dispersion

    def chances(
        self, y: Array, eta: Array, dispersion: Array, trials: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """The probability that a value is less than y, and that it is at most y."""
        at_most = self.cdf(y, eta, dispersion)
        return self.cdf(y - 1, eta, dispersion) if self.is_discrete else at_most, at_most

    def with_trials(self) -> "Family":
        """The family of a value that counts the successes among several trials."""
        return self

    def residuals(self, y: Array, eta: Array) -> Residuals:
        """They are about normal, with the variance φ."""
        half, score, weight, weight_slope = self.deviance(y, eta.clip(-_LARGEST_ETA, _LARGEST_ETA))
        residuals, root = np.sign(score) * np.sqrt(2 * np.maximum(half, 0.0)), np.sqrt(weight)
        near = np.abs(residuals) < 1e-5  # where the slope is 0 / 0
        slopes = np.where(near, -root, -score / (residuals + near))
        return Residuals(residuals, slopes, root, weight_slope / 2)

    def response(self, eta: Array) -> Array:
        """The mean of a value."""
        return self.link.response(eta)

    def response_slope(self, eta: Array) -> Array:
        """The derivative of `response`."""
        return self.link.slope(eta)

    def even(self, y: Array) -> Array:
        """The values on a scale where their noise is about constant."""
        return self.link.even(y)

    def from_even(self, z: Array) -> Array:
        """From that scale, roughly, to η. Values at the end of their range stay finite."""
        return self.link.from_even(z)

    def rough_loss(self, y: Array) -> RoughLoss:
        """By default, weighted squares on the link's scale."""
        eta = self.from_even(self.even(y))
        return RoughLoss(likelihood.GAUSSIAN, eta, self.deviance(y, eta).weight)

    def at_bound(self, y: Array, sides: Array) -> Array:
        """The y to use for a censored value: a count gets the correction for continuity."""
        return np.maximum(y - sides / 2, 0.0) if self.is_discrete else y

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """The values that new ones stay below with the probability `share`."""
        weights, etas = np.exp(-(_NODES**2) / 2), new.eta + np.sqrt(new.variance) * _NODES[:, None]

        def cdf(y: Array) -> Array:
            return weights @ self.cdf(y, etas, new.dispersion) / weights.sum()

        return self._inverse(cdf, np.full(new.eta.shape, share))

    def _where_vague(self, matched: Array, share: float, new: Uncertain) -> Array:
        """Quantiles from matching moments, with those of the quadrature where η is vague."""
        if (at := np.flatnonzero(new.variance > _VAGUE)).size:
            vague = Uncertain(new.eta[at], new.variance[at], new.dispersion[at], math.inf)
            matched[at] = Family.quantiles(self, share, vague)
        return matched

    def draw(self, rng: np.random.Generator, eta: Array, dispersion: Array) -> Array:
        """A random value for each η."""
        return self._inverse(lambda y: self.cdf(y, eta, dispersion), rng.uniform(size=eta.shape))

    def _inverse(
        self, cdf: Callable[[Array], Array], shares: Array, ends: tuple[float, float] | None = None
    ) -> Array:
        """The least values at which the function reaches these shares, by bisection."""
        # On the scale of asinh, equal steps suit small values and huge ones alike.
        low, high = (
            np.full(shares.shape, np.arcsinh(end).clip(-40, 40)) for end in ends or self.value_range
        )
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reaches = cdf(np.sinh(middle)) >= shares
            low, high = np.where(reaches, low, middle), np.where(reaches, middle, high)
        return np.rint(np.sinh(high)) if self.is_discrete else np.sinh(low)

    @property
    def value_range(self) -> tuple[float, float]:
        """The ends of the range in which values and their means lie."""
        return self.link.mean_range

    @property
    def is_standardised(self) -> bool:
        """Whether the estimators see the values less their mean and over their spread."""
        return self.link is IDENTITY

    @property
    def has_heavy_tails(self) -> bool:
        """Whether wild values are expected."""
        return self.tail_freedom < math.inf

    @property
    def ridge(self) -> float:
        """The precision of a vague prior that keeps η finite over long runs of zeros."""
        return 0.0 if self.has_dispersion else 0.02

    def bounded(self, dispersion: float) -> float:
        """The nearest dispersion that the family allows."""
        return min(max(dispersion, self.dispersions[0]), self.dispersions[1])

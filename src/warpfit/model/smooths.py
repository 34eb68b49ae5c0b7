"""Functions that all curves share, as P-splines with normal priors (Eilers and Marx 1996).

Each second difference of the coefficients has a variance, and so has each coefficient. The mean's
variances of the first kind change along its axis, as a random walk of their logs. So a sharp peak
does not make the flat stretches beside it ring or follow the noise.
"""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.model.axis import Axis
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_SPANS_PER_VARIANCE = 4  # of the mean
_WALK = 2.0  # the standard deviation of the change from one log variance to the next
_VAGUE = 100.0  # the variance of the mean where no data tell
_LOG_VARIANCES = (np.log(1e-8), np.log(1e4))  # within which a precision can be factorised
_BARRED = 1e8  # a precision
_KNOTS_PER_FREEDOM = 2.2
_FEWEST_SPANS = 14  # over the domain


class _Layout(NamedTuple):
    places: Array  # of the second differences
    widths: Array  # of the spans there
    rows: Array  # second differences, then the coefficients themselves
    spread: Array  # takes the log variances to those of the rows
    walk: Array  # the precision of the former
    unit_gram: Array  # the mean over the domain of the outer product of a design row


@functools.lru_cache(maxsize=32)
def _layout(axis: Axis, count: int) -> _Layout:
    """On unequal spans, a second difference is the curvature at a knot times the span squared."""
    places, widths = axis.breaks, np.gradient(axis.breaks)
    places, widths = (part[: part.size - axis.periodic] for part in (places, widths))
    second = axis.design(places, 2) * widths[:, None] ** 2
    positions = np.linspace(0, count - 1, len(second))
    spread = np.zeros((len(second) + axis.size, count + 1))
    spread[: len(second), :count] = np.maximum(1 - np.abs(positions[:, None] - np.arange(count)), 0)
    spread[len(second) :, count] = 1.0
    steps = np.diff(np.eye(count + 1)[:count], axis=0) / _WALK
    design, inside = axis.design(axis.grid), np.gradient(axis.grid.clip(0.0, 1.0))
    rows = np.vstack([second, np.eye(axis.size)])
    return _Layout(places, widths, rows, spread, steps.T @ steps, (design.T * inside) @ design)


@functools.lru_cache(maxsize=8)
def _slowest_waves(axis: Axis, count: int) -> Array:
    """So many directions of the coefficients with the least curvature, (axis.size, count)."""
    second = _layout(axis, 1).rows[: -axis.size]
    return np.linalg.eigh(second.T @ second)[1][:, :count]


@dataclass(frozen=True, eq=False)
class Smooth:
    """Some functions for each channel, on one axis."""

    axis: Axis
    coefficients: Array  # (channels, functions, axis.size)
    log_variances: Array  # (channels, functions, knots + 1): of the differences, then of the size
    centre: Array  # of the prior, in the shape of the coefficients
    known: Array | None = None  # for the mean: which coefficients a template fixes
    barred_waves: int = 0  # the functions lack so many of the slowest waves

    @staticmethod
    def of(
        axis: Axis, coefficients: Array, size: Array | float, adaptive: bool = False
    ) -> "Smooth":
        """Functions whose size is about this, and may be estimated as 0."""
        logs = np.log(np.array([30 / axis.size**3, 1.0]) * np.square(size)[..., None])
        logs = np.broadcast_to(logs, (*coefficients.shape[:2], 2))
        logs = np.repeat(logs, [1 + adaptive * axis.size // _SPANS_PER_VARIANCE, 1], axis=2)
        return Smooth(axis, coefficients, logs.clip(*_LOG_VARIANCES), 0 * coefficients)

    @staticmethod
    def none(axis: Axis, channels: int) -> "Smooth":
        """No functions."""
        return Smooth.of(axis, np.zeros((channels, 0, axis.size)), 1.0)

    @staticmethod
    def mean(axis: Axis, coefficients: Array, known: Array) -> "Smooth":
        """A mean whose smoothness varies, and whose size is vague, about its first level."""
        logs = np.full((len(coefficients), 1, axis.size // _SPANS_PER_VARIANCE + 2), np.log(0.1))
        logs[..., -1] = np.log(_VAGUE * axis.size)
        centre = np.where(known, coefficients, coefficients.mean(axis=2, keepdims=True))
        return Smooth(axis, coefficients, logs, centre, known)

    @property
    def count(self) -> int:
        """The number of functions for each channel."""
        return self.coefficients.shape[1]

    @property
    def is_template(self) -> bool:
        """Whether some coefficients are known."""
        return self.known is not None and bool(self.known.any())

    def first(self, count: int) -> "Smooth":
        """The first so many functions."""
        parts = (self.coefficients, self.log_variances, self.centre)
        coefficients, log_variances, centre = (part[:, :count].copy() for part in parts)
        return Smooth(self.axis, coefficients, log_variances, centre)

    def with_coefficients(self, coefficients: Array) -> "Smooth":
        """The same prior with other coefficients, which may come in one row for each channel."""
        if not self.count:
            return self
        return replace(self, coefficients=coefficients.reshape(self.coefficients.shape).copy())

    def without_slow_waves(self, count: int) -> "Smooth":
        """With so many of the slowest waves taken out, and barred."""
        waves = _slowest_waves(self.axis, count)
        left = self.coefficients - self.coefficients @ waves @ waves.T
        return replace(self, coefficients=left, barred_waves=count)

    def scaled(self, factors: Array) -> "Smooth":
        """Each function, and the spread of its prior, times its factor."""
        logs = (self.log_variances + 2 * np.log(factors)[:, None]).clip(*_LOG_VARIANCES)
        return replace(self, coefficients=self.coefficients * factors[:, None], log_variances=logs)

    @cached_property
    def layout(self) -> _Layout:
        """The matrices of the prior."""
        return _layout(self.axis, self.log_variances.shape[2] - 1)

    @cached_property
    def _row_precisions(self) -> Array:
        precisions = np.exp(-self.log_variances @ self.layout.spread.T)
        if self.known is not None:
            precisions[..., -self.axis.size :] += 1e10 * self.known
        return precisions

    @cached_property
    def precision(self) -> Array:
        """Of the coefficients' prior, (channels, functions, size, size)."""
        second, size = self.layout.rows[: -self.axis.size], self.axis.size
        precision = (second.T * self._row_precisions[..., None, :-size]) @ second
        np.einsum("...ii->...i", precision)[...] += self._row_precisions[..., -size:]
        return precision + self._barrier if self.barred_waves else precision

    @cached_property
    def _barrier(self) -> Array:
        """The part of the precision that holds the `barred_waves` at 0."""
        waves = _slowest_waves(self.axis, self.barred_waves)
        return _BARRED * waves @ waves.T

    @cached_property
    def _departures(self) -> Array:
        """The second differences, and each coefficient's distance from the prior's centre."""
        departures = self.coefficients @ self.layout.rows.T
        departures[..., -self.axis.size :] -= self.centre
        return departures

    @cached_property
    def log_prior(self) -> float:
        """The log density of the coefficients and of the log variances, without factors of 2π."""
        squares = (self._departures**2 * self._row_precisions).sum()
        squares += ((self.log_variances @ self.layout.walk) * self.log_variances).sum()
        if self.barred_waves:
            squares += np.vdot(self.coefficients @ self._barrier, self.coefficients)
        roots = np.linalg.cholesky(self.precision).diagonal(axis1=2, axis2=3)
        return float(np.log(roots).sum() - squares / 2)

    @cached_property
    def prior_gradient(self) -> Array:
        """The gradient of `log_prior` in the coefficients."""
        gradient = -(self._departures * self._row_precisions) @ self.layout.rows
        return gradient - self.coefficients @ self._barrier if self.barred_waves else gradient

    def variance_terms(self, covariance: Array) -> tuple[Array, Array]:
        """For each row of the prior, its standardised square and what that should be.

        Half their difference is the evidence's derivative in the row's log variance, if
        `covariance` is the posterior one of the coefficients.
        """
        rows, learnt = self.layout.rows, np.linalg.inv(self.precision) - covariance
        expected = ((rows @ learnt) * rows).sum(axis=-1) * self._row_precisions
        return self._departures**2 * self._row_precisions, expected.clip(0.0, 1.0)

    def with_better_variances(self, covariance: Array, share: float) -> "Smooth":
        """After this share of a step that resembles that of Wood and Fasiolo (2017)."""
        if not self.count:
            return self
        spread, walk, logs = self.layout.spread, self.layout.walk, self.log_variances
        squares, expected = self.variance_terms(covariance)
        gradient = (squares - expected) @ spread / 2 - logs @ walk
        curvature = (spread.T * (squares + expected)[..., None, :]) @ spread / 5 + walk
        curvature += 1e-6 * np.eye(len(walk))
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0].clip(-3.0, 3.0)
        step[..., -1] *= self.known is None
        least, largest = _LOG_VARIANCES[0], np.maximum(logs, _LOG_VARIANCES[1])
        return replace(self, log_variances=(logs + share * step).clip(least, largest))

    def at(self, t: Array) -> Array:
        """The functions at the times t, (channels, functions, len(t))."""
        return self.coefficients @ self.axis.design(t).T

    def on_axis(self, axis: Axis) -> "Smooth":
        """The nearest functions on another axis, with as rough a prior."""
        coefficients = axis.interpolating(self.at(axis.grid).mT).mT.copy()
        if self.known is None:
            return Smooth(axis, coefficients, self.log_variances, 0 * coefficients)
        new, old = Smooth.mean(axis, coefficients, np.zeros(axis.size, bool)), self.layout
        layout, rates = new.layout, self.log_variances[:, 0] @ old.spread[: old.places.size].T
        moved = [
            np.interp(layout.places, old.places, row - 3 * np.log(old.widths)) for row in rates
        ]
        hats = layout.spread[: layout.places.size, :-1]
        logs = (moved + 3 * np.log(layout.widths)) @ hats / hats.sum(axis=0)
        new.log_variances[:, 0, :-1] = logs.clip(*_LOG_VARIANCES)
        return replace(new, centre=np.broadcast_to(self.centre[..., :1], coefficients.shape))

    def suited_axis(self, covariance: Array, shortest: float, most: int) -> Axis:
        """An axis whose knots crowd where the data, and not the prior, decide the curvature."""
        layout, breaks = self.layout, self.axis.breaks
        learnt = self.variance_terms(covariance)[1][:, 0, : layout.places.size].max(axis=0)
        density = np.interp(breaks, layout.places, _KNOTS_PER_FREEDOM * learnt / layout.widths)
        density = np.clip(np.maximum(density[1:], density[:-1]), _FEWEST_SPANS, 1 / shortest)
        counts = np.append(0.0, np.cumsum(density * np.diff(breaks)))
        levels = np.linspace(0.0, counts[-1], min(int(counts[-1]) + 1, most) + 1)
        return Axis.through(np.interp(levels, counts, breaks), self.axis.periodic)

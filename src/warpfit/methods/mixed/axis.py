"""Cubic B-splines on equal spans of an axis that may reach past the domain, or close on itself."""

import math
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, inline, kernel


class Axis(NamedTuple):
    """`spans` spans of length `step` from `low`. Beyond its ends a spline stays level."""

    low: float
    step: float
    spans: int
    periodic: bool

    @staticmethod
    def over(low: float, high: float, step: float, periodic: bool = False) -> "Axis":
        """From `low` to `high`, in spans of about this length."""
        spans = max(round((high - low) / step), 4 if periodic else 1)
        return Axis(float(low), float(high - low) / spans, spans, periodic)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.spans if self.periodic else self.spans + 3

    @property
    def high(self) -> float:
        """Where it ends."""
        return self.low + self.step * self.spans

    @property
    def centres(self) -> Array:
        """Where each function peaks."""
        return self.low + self.step * (np.arange(self.size) - 1.0)

    def design(self, t: Array) -> Array:
        """The functions at t, (len(t), size)."""
        return _design(self, np.array(t, dtype=float))

    def evaluate(self, coefficients: Array, t: Array) -> Array:
        """Each row's spline at the times in the same row of t."""
        return _evaluate(self, np.ascontiguousarray(coefficients), np.ascontiguousarray(t))

    def differences(self, order: int) -> Array:
        """The matrix that takes differences of this order of the coefficients."""
        unit = np.eye(self.size)
        return np.diff(np.vstack([unit, unit[:order]]) if self.periodic else unit, order, axis=0)

    def conversion_from(self, other: "Axis") -> Array:
        """The matrix that takes coefficients on the other axis to the nearest spline on this."""
        t = np.linspace(self.low, self.high, 3 * max(self.size, other.size))
        design = self.design(t)
        return np.linalg.solve(design.T @ design, design.T @ other.design(t))


class Row(NamedTuple):
    """The four functions that are not 0 at a time: their numbers, values and slopes."""

    at: tuple[int, int, int, int]
    values: tuple[float, float, float, float]
    slopes: tuple[float, float, float, float]


@inline
def row_at(axis: Axis, t: float) -> Row:
    """The design row at t."""
    position, rate = (t - axis.low) / axis.step, 1.0 / axis.step
    if axis.periodic:
        position -= axis.spans * math.floor(position / axis.spans)
    if not 0.0 <= position <= axis.spans:
        position, rate = (1.0 * axis.spans if position > 0.0 else 0.0), 0.0
    s = min(int(position), axis.spans - 1)
    x, size = position - s, axis.spans if axis.periodic else axis.spans + 3
    r = 1.0 - x
    at = (
        s,
        s + 1 - size * (s + 1 >= size),
        s + 2 - size * (s + 2 >= size),
        s + 3 - size * (s + 3 >= size),
    )
    values = (
        r * r * r / 6,
        2 / 3 - x * x * (1 - x / 2),
        2 / 3 - r * r * (1 - r / 2),
        x * x * x / 6,
    )
    slopes = (
        -rate * r * r / 2,
        rate * x * (1.5 * x - 2),
        rate * r * (2 - 1.5 * r),
        rate * x * x / 2,
    )
    return Row(at, values, slopes)


@inline
def combine(at: tuple[int, ...], weights: tuple[float, ...], coefficients: Array) -> float:
    """A row's values or slopes times a spline's coefficients."""
    return (weights[0] * coefficients[at[0]] + weights[1] * coefficients[at[1]]) + (
        weights[2] * coefficients[at[2]] + weights[3] * coefficients[at[3]]
    )


@kernel
def _design(axis: Axis, t: Array) -> Array:
    design = np.zeros((t.size, axis.spans if axis.periodic else axis.spans + 3))
    for j in range(t.size):
        row = row_at(axis, t[j])
        for a in range(4):
            design[j, row.at[a]] = row.values[a]
    return design


@kernel
def _evaluate(axis: Axis, coefficients: Array, t: Array) -> Array:
    out = np.empty(t.shape)
    for i in range(t.shape[0]):
        for j in range(t.shape[1]):
            row = row_at(axis, t[i, j])
            out[i, j] = combine(row.at, row.values, coefficients[i])
    return out

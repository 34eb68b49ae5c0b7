"""Cubic B-splines on an axis that may reach past the domain, or close on itself."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, inline, kernel
from warpfit.numerics.lazy import cached_property
from warpfit.numerics.splines import Basis

Four = tuple[float, float, float, float]
_INVERSION_STEPS = 40


class Pieces(NamedTuple):
    """An axis as the kernels take it: a basis on [0, 1], and the times that its ends stand for."""

    low: float
    rate: float
    breaks: Array
    table: Array
    size: int
    periodic: bool


@dataclass(frozen=True, eq=False)
class Axis:
    """A basis, stretched to run from `low` to `high`. Beyond its ends a spline stays level."""

    basis: Basis
    low: float
    high: float

    @staticmethod
    def over(low: float, high: float, step: float, periodic: bool = False) -> "Axis":
        """From `low` to `high`, in equal spans of about this length."""
        spans = max(round((high - low) / step), 4 if periodic else 1)
        return Axis(
            Basis.uniform(spans if periodic else spans + 3, periodic), float(low), float(high)
        )

    @staticmethod
    def through(breaks: Array, periodic: bool) -> "Axis":
        """With knots at these rising times."""
        low, high = float(breaks[0]), float(breaks[-1])
        return Axis(Basis((breaks - low) / (high - low), periodic), low, high)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.basis.size

    @property
    def periodic(self) -> bool:
        """Whether it closes on itself."""
        return self.basis.periodic

    @cached_property
    def breaks(self) -> Array:
        """The times of its knots, from end to end."""
        return self.low + (self.high - self.low) * self.basis.breaks

    @cached_property
    def pieces(self) -> Pieces:
        """For the kernels."""
        basis, rate = self.basis, 1 / (self.high - self.low)
        return Pieces(self.low, rate, basis.breaks, basis.table, basis.size, basis.periodic)

    @cached_property
    def grid(self) -> Array:
        """The knots and two times between each pair: enough to determine any spline."""
        places = np.arange(3 * self.breaks.size - 2) / 3
        return np.interp(places, np.arange(self.breaks.size), self.breaks)

    @cached_property
    def _least_squares(self) -> Array:
        design = self.design(self.grid)
        return np.linalg.solve(design.T @ design, design.T)

    def design(self, t: Array, derivative: int = 0) -> Array:
        """The functions, or a derivative of them, at t: (len(t), size)."""
        columns, values = sparse_design(self.pieces, np.array(t, dtype=float))
        design = np.zeros((len(columns), self.size))
        np.put_along_axis(design, columns, values[derivative], axis=1)
        return design

    def interpolating(self, values: Array) -> Array:
        """The coefficients of the splines nearest to these values, (..., len(grid), functions)."""
        return self._least_squares @ values


@inline
def _derivatives(piece: Array, x: float, rate: float) -> tuple[float, float, float]:
    return (
        piece[0] + x * (piece[1] + x * (piece[2] + x * piece[3])),
        rate * (piece[1] + x * (2.0 * piece[2] + 3.0 * x * piece[3])),
        rate * rate * (2.0 * piece[2] + 6.0 * x * piece[3]),
    )


@inline
def _row(axis: Pieces, t: float, s: int) -> tuple[tuple[int, int, int, int], Four, Four, Four]:
    """The four functions that are not 0 at t: their numbers, values, slopes and curvatures.

    The first number is that of the span, which is sought from the span s.
    """
    x, rate, breaks, size = (t - axis.low) * axis.rate, axis.rate, axis.breaks, axis.size
    if axis.periodic:
        x -= math.floor(x)
    if not -1e-9 <= x <= 1.0 + 1e-9:
        x, rate = (1.0 if x > 0.0 else 0.0), 0.0
    while s > 0 and x < breaks[s]:
        s -= 1
    while s < breaks.size - 2 and x >= breaks[s + 1]:
        s += 1
    x, table = x - breaks[s], axis.table[s]
    a, b = _derivatives(table[0], x, rate), _derivatives(table[1], x, rate)
    c, d = _derivatives(table[2], x, rate), _derivatives(table[3], x, rate)
    at = (
        s,
        s + 1 - size * (s + 1 >= size),
        s + 2 - size * (s + 2 >= size),
        s + 3 - size * (s + 3 >= size),
    )
    return at, (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1]), (a[2], b[2], c[2], d[2])


@inline
def _combine(at: tuple[int, int, int, int], weights: Four, coefficients: Array) -> float:
    return (weights[0] * coefficients[at[0]] + weights[1] * coefficients[at[1]]) + (
        weights[2] * coefficients[at[2]] + weights[3] * coefficients[at[3]]
    )


@kernel
def sparse_design(axis: Pieces, t: Array) -> tuple[Array, Array]:
    """The design's columns that are not 0, (n, 4); and their derivatives 0 to 2, (3, n, 4)."""
    columns, values = np.empty((t.size, 4), np.int64), np.empty((3, t.size, 4))
    at = (0, 0, 0, 0)
    for j in range(t.size):
        at, value, slope, curvature = _row(axis, t[j], at[0])
        for a in range(4):
            columns[j, a] = at[a]
            values[0, j, a], values[1, j, a], values[2, j, a] = value[a], slope[a], curvature[a]
    return columns, values


@kernel
def spline_at(axis: Pieces, coefficients: Array, rows: Array, t: Array) -> Array:
    """The spline `coefficients[rows[j]]` at t[j], with its first two derivatives: (3, n)."""
    out, at = np.empty((3, t.size)), (0, 0, 0, 0)
    for j in range(t.size):
        (at, value, slope, curvature), own = _row(axis, t[j], at[0]), coefficients[rows[j]]
        out[0, j], out[1, j] = _combine(at, value, own), _combine(at, slope, own)
        out[2, j] = _combine(at, curvature, own)
    return out


@kernel
def fill_functions(
    axis: Pieces, functions: Array, rows: Array, t: Array, factors: Array, out: Array, first: int
) -> None:
    """Write the splines `functions[rows[j]]`, (size, K), at t[j] and times a factor, into `out`.

    They go to row j, from the column `first`. One set of functions may stand for all rows.
    """
    at = (0, 0, 0, 0)
    for j in range(t.size):
        at, value, _, _ = _row(axis, t[j], at[0])
        own, target = functions[rows[j] if len(functions) > 1 else 0], out[j, first:]
        w0, w1 = factors[j] * value[0], factors[j] * value[1]
        w2, w3 = factors[j] * value[2], factors[j] * value[3]
        f0, f1, f2, f3 = own[at[0]], own[at[1]], own[at[2]], own[at[3]]
        for k in range(f0.size):
            target[k] = (w0 * f0[k] + w1 * f1[k]) + (w2 * f2[k] + w3 * f3[k])


@kernel
def inverse_at(axis: Pieces, coefficients: Array, rows: Array, t: Array) -> Array:
    """The h at which h + d(h) = t[j], for the displacement d = `coefficients[rows[j]]`.

    Newton's method, which bisects whenever a step would leave the bracket of the root.
    """
    out, at = np.empty(t.size), (0, 0, 0, 0)
    for j in range(t.size):
        own, low, high, h = coefficients[rows[j]], -np.inf, np.inf, t[j]
        for _ in range(_INVERSION_STEPS):
            at, value, slope, _ = _row(axis, h, at[0])
            miss = h + _combine(at, value, own) - t[j]
            if abs(miss) < 1e-12:
                break
            low, high = (low, h) if miss > 0.0 else (h, high)
            h -= miss / max(1.0 + _combine(at, slope, own), 0.05)
            h = h if low < h < high else (low + high) / 2
        out[j] = h
    return out

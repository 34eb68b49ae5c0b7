"""Cubic B-splines on an axis that may reach past the domain, or close on itself."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.lazy import cached_property
from warpfit.numerics.splines import Basis

Three = tuple[float, float, float]
Four = tuple[float, float, float, float]
_INVERSION_STEPS = 40
_PLAIN_STEPS = 5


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

    def thinned(self) -> "Axis":
        """With about every second knot."""
        count = self.breaks.size
        places = np.linspace(0, count - 1, max(count // 2, 5))
        return Axis.through(np.interp(places, np.arange(count), self.breaks), self.periodic)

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
        design[np.arange(len(columns))[:, None], columns] = values[derivative]
        return design

    def interpolating(self, values: Array) -> Array:
        """The coefficients of the splines nearest to these values, (..., len(grid), functions)."""
        return self._least_squares @ values


@inline
def _located(axis: Pieces, t: float, s: int) -> tuple[int, float, float]:
    """The span of t, sought from the span s; the place within it, and its derivative in t."""
    x, rate, breaks = (t - axis.low) * axis.rate, axis.rate, axis.breaks
    if axis.periodic:
        x -= math.floor(x)
    if not -1e-9 <= x <= 1.0 + 1e-9:
        x, rate = (1.0 if x > 0.0 else 0.0), 0.0
    while s > 0 and x < breaks[s]:
        s -= 1
    while s < breaks.size - 2 and x >= breaks[s + 1]:
        s += 1
    return s, x - breaks[s], rate


@inline
def _cubic(piece: Four, x: float, rate: float) -> Three:
    """a + bx + cx² + dx³, with its first two derivatives in t."""
    a, b, c, d = piece
    slope, curvature = b + x * (2.0 * c + 3.0 * x * d), 2.0 * c + 6.0 * x * d
    return a + x * (b + x * (c + x * d)), rate * slope, rate * rate * curvature


@inline
def _piece(axis: Pieces, coefficients: Array, row: int, s: int) -> Four:
    """The cubic that the spline `coefficients[row]` is on the span s."""
    a = b = c = d = 0.0
    for k in range(4):
        weight, piece = (
            coefficients[row, s + k - axis.size * (s + k >= axis.size)],
            axis.table[s, k],
        )
        a, b = a + weight * piece[0], b + weight * piece[1]
        c, d = c + weight * piece[2], d + weight * piece[3]
    return a, b, c, d


@kernel
def sparse_design(axis: Pieces, t: Array) -> tuple[Array, Array]:
    """The design's columns that are not 0, (n, 4); and their derivatives 0 to 2, (3, n, 4).

    The columns are unsigned, so that kernels index with them without a check for negative ones.
    """
    columns, values, s = np.empty((t.size, 4), np.uint32), np.empty((3, t.size, 4)), 0
    for j in range(t.size):
        s, x, rate = _located(axis, t[j], s)
        for k in range(4):
            columns[j, k], piece = s + k - axis.size * (s + k >= axis.size), axis.table[s, k]
            found = _cubic((piece[0], piece[1], piece[2], piece[3]), x, rate)
            values[0, j, k], values[1, j, k], values[2, j, k] = found
    return columns, values


@kernel
def spline_at(axis: Pieces, coefficients: Array, rows: Array, t: Array) -> Array:
    """The spline `coefficients[rows[j]]` at t[j], with its first two derivatives: (3, n)."""
    out, s = np.empty((3, t.size)), 0
    for j in range(t.size):
        s, x, rate = _located(axis, t[j], s)
        out[0, j], out[1, j], out[2, j] = _cubic(_piece(axis, coefficients, rows[j], s), x, rate)
    return out


@helper
def _invert_cubic(axis: Pieces, piece: Four, t: Array, h: Array) -> None:
    """Plain steps of Newton's method for an axis of one span. They are taken for many t at once."""
    for _ in range(_PLAIN_STEPS):
        for j in range(t.size):
            x = (h[j] - axis.low) * axis.rate
            inside = min(max(x, 0.0), 1.0)
            value, slope, _ = _cubic(piece, inside, axis.rate * (inside == x))
            h[j] -= (h[j] + value - t[j]) / max(1.0 + slope, 0.3)


@kernel
def inverse_at(axis: Pieces, coefficients: Array, rows: Array, t: Array) -> Array:
    """The h at which h + d(h) = t[j], for the displacement d = `coefficients[rows[j]]`.

    Newton's method, which bisects whenever a step would leave the bracket of the root.
    """
    out, s, start = t.copy(), 0, 0
    for end in range(1, t.size + 1 if axis.breaks.size == 2 and not axis.periodic else 0):
        if end == t.size or rows[end] != rows[start]:
            piece = _piece(axis, coefficients, rows[start], 0)
            _invert_cubic(axis, piece, t[start:end], out[start:end])
            start = end
    held, piece = (-1, -1), (0.0, 0.0, 0.0, 0.0)
    for j in range(t.size):
        low, high, h = -np.inf, np.inf, out[j]
        for _ in range(_INVERSION_STEPS):
            s, x, rate = _located(axis, h, s)
            if held != (rows[j], s):
                held, piece = (rows[j], s), _piece(axis, coefficients, rows[j], s)
            value, slope, _ = _cubic(piece, x, rate)
            miss = h + value - t[j]
            if abs(miss) < 1e-12:
                break
            low, high = (low, h) if miss > 0.0 else (h, high)
            h -= miss / max(1.0 + slope, 0.05)
            h = h if low < h < high else (low + high) / 2
        out[j] = h
    return out

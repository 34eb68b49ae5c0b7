"""Cubic B-spline bases on [0, 1], clamped or periodic."""

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.linalg import cholesky, solve_upper
from warpfit.numerics.piecewise import dense_design, fill_table

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)  # exact for products of cubics
_CLOSEST_KNOTS = 1e-3


@dataclass(frozen=True, eq=False)
class Basis:
    """The cubic splines with the given `breaks`, which run from 0 to 1.

    A periodic basis has three functions fewer. Kernels see `unwrap(coefficients)`, in which the
    first three repeat at the end, so they need not know about periods.
    """

    breaks: Array
    periodic: bool = False

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def uniform(size: int, periodic: bool = False) -> "Basis":
        """`size` functions with equally spaced knots."""
        return Basis(np.linspace(0.0, 1.0, size + 1 if periodic else size - 2), periodic)

    @staticmethod
    def at_quantiles(ordered_times: Array, size: int, periodic: bool = False) -> "Basis":
        """`size` functions with inner knots at quantiles of the sorted times."""
        levels = Basis.uniform(size, periodic).breaks
        position = levels * (ordered_times.size - 1)
        below = np.minimum(position.astype(np.int64), ordered_times.size - 2)
        breaks = ordered_times[below]
        breaks += (position - below) * (ordered_times[below + 1] - breaks)
        breaks[0], breaks[-1] = 0.0, 1.0
        if (breaks[1:] - breaks[:-1]).min() < _CLOSEST_KNOTS:  # tied times would merge knots
            breaks = 0.9 * breaks + 0.1 * levels
        return Basis(breaks, periodic)

    def joined_with(self, other: "Basis") -> "Basis":
        """The smallest basis that holds every spline of both."""
        return Basis(np.unique(np.round(np.append(self.breaks, other.breaks), 14)), self.periodic)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.breaks.size + (-1 if self.periodic else 2)

    @cached_property
    def knots(self) -> Array:
        """The breaks with three more knots at each end."""
        if self.periodic:
            return np.concatenate([self.breaks[-4:-1] - 1, self.breaks, self.breaks[1:4] + 1])
        return np.concatenate([(0.0, 0.0, 0.0), self.breaks, (1.0, 1.0, 1.0)])

    @cached_property
    def table(self) -> Array:
        """The functions' polynomial pieces, as `numerics.piecewise` describes them."""
        return _table_of(self.knots)

    @cached_property
    def identity(self) -> Array:
        """The coefficients of f(t) = t in a clamped basis."""
        return (self.knots[1:-3] + self.knots[2:-2] + self.knots[3:-1]) / 3

    def unwrap(self, coefficients: Array) -> Array:
        """Coefficients (..., size) as the kernels take them."""
        if self.periodic:
            coefficients = np.concatenate([coefficients, coefficients[..., :3]], axis=-1)
        return np.ascontiguousarray(coefficients)

    def wrap(self, sums: Array) -> Array:
        """The adjoint of `unwrap`, for sums over design rows."""
        if not self.periodic:
            return sums
        wrapped = sums[..., :-3].copy()
        wrapped[..., :3] += sums[..., -3:]
        return wrapped

    def dense_gram(self, bands: Array) -> Array:
        """Gram matrices (..., size, size) from the kernels' bands."""
        position, inside = _band_positions(bands.shape[-2])
        dense = bands.reshape(*bands.shape[:-2], -1).take(position, axis=-1) * inside
        return self.wrap(self.wrap(dense).swapaxes(-1, -2)) if self.periodic else dense

    def design(self, t: Array) -> Array:
        """The functions at t, of shape (len(t), size)."""
        return self.wrap(dense_design(np.array(t, dtype=float), self.breaks, self.table))

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Nodes and weights that integrate products of these splines exactly."""
        half = (self.breaks[1:] - self.breaks[:-1])[:, None] / 2
        return (self.breaks[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()

    @cached_property
    def at_nodes(self) -> Array:
        """The design at the quadrature nodes."""
        return self.design(self.quadrature[0])

    @cached_property
    def gram(self) -> Array:
        """∫ b bᵀ over [0, 1]."""
        return self.at_nodes.T @ (self.quadrature[1][:, None] * self.at_nodes)

    @cached_property
    def gram_factors(self) -> tuple[Array, Array]:
        """The Cholesky factor of `gram`, and its inverse."""
        return factor_and_inverse(self.gram)

    def project(self, values_at_nodes: Array) -> Array:
        """Coefficients (size, K) of the splines nearest to K functions given at the nodes."""
        inverse = self.gram_factors[1]
        return inverse.T @ (inverse @ ((self.at_nodes.T * self.quadrature[1]) @ values_at_nodes))

    @cached_property
    def sampling(self) -> tuple[Array, Array]:
        """The knots and the times between them, and the matrix that fits a spline there."""
        places = np.linspace(0, self.breaks.size - 1, max(2 * self.breaks.size - 1, 9))
        t = np.interp(places, np.arange(self.breaks.size), self.breaks)
        return t, np.linalg.pinv(self.design(t))

    def conversion_from(self, other: "Basis") -> Array:
        """The matrix that takes the other basis's coefficients to the nearest spline of this."""
        return self.project(other.design(self.quadrature[0]))

    @cached_property
    def roughness(self) -> Array:
        """The P-spline penalty matrix: squared second differences (Eilers and Marx 1996).

        Clamped splines are first written in the unclamped basis on the same equal spans, so that
        straight lines cost nothing.
        """
        if self.periodic:
            unit = np.eye(self.size)
            differences = np.roll(unit, 1, axis=1) - 2 * unit + np.roll(unit, -1, axis=1)
        else:
            # On equal spans a second difference is the span² times f″ at a break.
            widths, spans = np.diff(self.breaks), np.arange(self.breaks.size - 1)
            differences = np.zeros((self.breaks.size, self.size))
            differences[spans[:, None], spans[:, None] + np.arange(4)] = 2 * self.table[:, :, 2]
            differences[-1, -4:] = 2 * self.table[-1, :, 2] + 6 * widths[-1] * self.table[-1, :, 3]
            differences *= widths.mean() ** 2
        return differences.T @ differences

    @property
    def roughness_rank(self) -> int:
        """The rank of `roughness`."""
        return self.size - (1 if self.periodic else 2)


@kernel
def _table_of(knots: Array) -> Array:
    table = np.zeros((knots.size - 7, 4, 4))
    fill_table(knots, table)
    return table


@kernel
def factor_and_inverse(matrix: Array) -> tuple[Array, Array]:
    """L and L⁻¹ for a positive definite LLᵀ."""
    size, factor = len(matrix), matrix.copy()
    cholesky(factor, size)
    inverse = np.zeros((size, size))
    for a in range(size):
        inverse[a, a] = 1.0
        solve_upper(factor, inverse[a], size)
    for a in range(size):
        factor[a, a] = 1.0 / factor[a, a]
        factor[a, a + 1 :] = 0.0
    return factor, inverse


@functools.cache
def _band_positions(size: int) -> tuple[Array, Array]:
    row, column = np.indices((size, size))
    distance = np.abs(row - column)
    return 4 * np.minimum(row, column) + np.minimum(distance, 3), (distance < 4).astype(float)

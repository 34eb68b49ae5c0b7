"""The covariance surface: a tensor P-spline through the products of residuals within curves.

The pairs are never formed. With b a point's design row and r its residual, G = Σ bbᵀ and u = Σ r·b
per curve, the normal equations over all ordered pairs of different points are

    Σ_curves G ⊗ G - Σ_points bbᵀ ⊗ bbᵀ    and    Σ_curves u ⊗ u - Σ_points r²·b ⊗ b.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warpfit.core.smoothing import smooth
from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.piecewise import fill_normal_equations, fill_rows, longest_curve
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis

Residual = Callable[[Array, Array], Array]  # of the values and the mean's η


class PairEquations(NamedTuple):
    """XᵀX, Xᵀz, zᵀz and the number of rows, for a surface with coefficients in row-major order."""

    gram: Array
    total: Array
    squares: float
    n_rows: float


@helper
def _add_moments(
    t: Array, residuals: Array, spans: Array, breaks: Array, moments: Array, weighted: Array
) -> None:
    """Σ x^p and Σ r²·x^p by span: a point's pair with itself is a polynomial in its x."""
    for j in range(t.size):
        s = np.uint64(spans[j])
        x, square = t[j] - breaks[s], residuals[j] ** 2
        x2 = x * x
        low, x4 = (1.0, x, x2, x2 * x), x2 * x2
        for p in range(4):
            moments[s, p] += low[p]
            moments[s, 4 + p] += x4 * low[p]
            moments[s, 8 + p] += x4 * x4 * low[p]
            weighted[s, p] += square * low[p]
            weighted[s, 4 + p] += square * x4 * low[p]
        moments[s, 12] += x4 * x4 * x4


@kernel
def _curve_sums(
    t: Array, residuals: Array, offsets: Array, breaks: Array, table: Array
) -> tuple[Array, Array, Array, Array, Array]:
    count, size, longest = offsets.size - 1, breaks.size + 2, longest_curve(offsets)
    bands, totals, pairs = np.empty((count, size, 4)), np.empty((count, size)), np.zeros(2)
    moments, weighted = np.zeros((size - 3, 13)), np.zeros((size - 3, 8))
    spans, rows, ones = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty(longest)
    ones[:] = 1.0
    for i in range(count):
        times, r = t[offsets[i] : offsets[i + 1]], residuals[offsets[i] : offsets[i + 1]]
        fill_rows(times, breaks, table, spans, rows)
        fill_normal_equations(spans[: r.size], rows, ones, r, bands[i], totals[i])
        _add_moments(times, r, spans, breaks, moments, weighted)
        second = fourth = 0.0
        for j in range(r.size):
            second += r[j] ** 2
            fourth += r[j] ** 4
        pairs[0] += second**2 - fourth
        pairs[1] += r.size * (r.size - 1)
    return bands, totals, moments, weighted, pairs


@functools.lru_cache(maxsize=8)
def _band_polynomials(basis: Basis) -> Array:
    """The polynomial, of degree 6, of each band entry of bbᵀ: (spans, entries, 7)."""
    n_spans = basis.table.shape[0]
    products = np.zeros((n_spans, n_spans + 3, 4, 7))
    for s, piece in enumerate(basis.table):
        for a, b in zip(*np.triu_indices(4), strict=True):
            products[s, s + a, b - a] = np.convolve(piece[a], piece[b])
    return products.reshape(n_spans, -1, 7)


def pair_equations(
    sample: Sample, basis: Basis, mean: tuple[Basis, Array], residual: Residual
) -> PairEquations:
    """The normal equations for the products of the residuals about the link-scale `mean`."""
    mean_basis, coefficients = mean

    def work(block: Block) -> tuple[Array, ...]:
        ends = np.array([0, block.t.size])
        pooled = Sample(block.t, block.y, ends, sample.movable[:1], sample.family)
        residuals = residual(block.y, pooled.evaluate(mean_basis, coefficients[None]))
        bands, totals, *rest = _curve_sums(
            block.t, residuals, block.offsets, basis.breaks, basis.table
        )
        flat, totals = bands.reshape(len(bands), -1), basis.wrap(totals)
        return flat.T @ flat, totals.T @ totals, *rest

    products, total, moments, weighted, pairs = sample.sum(work)
    polynomials, powers, size = _band_polynomials(basis), np.arange(7), basis.size
    own = polynomials @ moments[:, powers[:, None] + powers] @ polynomials.swapaxes(1, 2)
    products = products - own.sum(axis=0)
    total = total - basis.dense_gram((polynomials @ weighted[:, :7, None]).sum(0).reshape(-1, 4))
    half = basis.dense_gram(products.reshape(len(products), -1, 4))
    full = basis.dense_gram(half.transpose(1, 2, 0).reshape(size, size, -1, 4))
    gram = full.transpose(0, 2, 1, 3).reshape(size**2, size**2)
    return PairEquations(gram, total.ravel(), float(pairs[0]), float(pairs[1]))


@functools.lru_cache(maxsize=8)
def _symmetric_form(basis: Basis) -> tuple[Array, tuple[Array, int]]:
    """The matrix that expands an upper triangle to a surface, and the penalty on that triangle."""
    size = basis.size
    rows, columns = np.triu_indices(size)
    expand: Array = np.zeros((size, size, rows.size))
    expand[rows, columns, np.arange(rows.size)] = expand[columns, rows, np.arange(rows.size)] = 1.0
    expand = expand.reshape(size**2, -1)
    # Differences along one axis, integrated along the other.
    across = np.kron(basis.roughness, basis.gram) + np.kron(basis.gram, basis.roughness)
    free = size - basis.roughness_rank
    return expand, (expand.T @ across @ expand, rows.size - free * (free + 1) // 2)


def smooth_covariance(
    sample: Sample, basis: Basis, mean: tuple[Basis, Array], residual: Residual
) -> Array:
    """The symmetric coefficients Θ of the response-scale covariance b(s)ᵀ Θ b(t)."""
    pairs = pair_equations(sample, basis, mean, residual)
    expand, penalty = _symmetric_form(basis)
    # Each pair is in the equations twice, once in each order.
    gram, total = expand.T @ pairs.gram @ expand / 2, pairs.total @ expand / 2
    triangle, _ = smooth(gram, total, max(pairs.squares, 0.0) / 2, pairs.n_rows / 2, penalty)
    return (expand @ triangle).reshape(basis.size, basis.size)

"""The compiled E and M steps of varEM.

Per-curve arrays have the curves as their last axis, so that every inner loop vectorises. `vectors`
holds the K loadings and then the mean as rows; a curve's scores, extended by a 1, are its s.
"""

import math

import numpy as np

from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.linalg import add_scaled, cholesky, copy, dot, solve_lower, solve_upper, sweep
from warpfit.numerics.piecewise import fill_normal_equations, fill_rows, longest_curve, row_dot


@helper
def _combine_rows(target: Array, factors: Array, rows: Array) -> None:
    """target = Σ factors[a]·rows[a], four rows at a time."""
    target[:] = 0.0
    whole = factors.size // 4 * 4
    for a in range(0, whole, 4):
        f0, f1, f2, f3 = factors[a], factors[a + 1], factors[a + 2], factors[a + 3]
        r0, r1, r2, r3 = rows[a], rows[a + 1], rows[a + 2], rows[a + 3]
        for i in range(target.size):
            target[i] += f0 * r0[i] + f1 * r1[i] + f2 * r2[i] + f3 * r3[i]
    for a in range(whole, factors.size):
        add_scaled(target, factors[a], rows[a])


@helper
def _fill_quadratic_forms(bands: Array, vectors: Array, product: Array, forms: Array) -> None:
    """forms[k, m] = v_kᵀ G v_m for m ≤ k."""
    size = vectors.shape[1]
    for k in range(vectors.shape[0]):
        for a in range(size):
            product[a, :] = 0.0
            for b in range(max(a - 3, 0), min(a + 4, size)):
                add_scaled(product[a], vectors[k, b], bands[min(a, b), abs(a - b)])
        for m in range(k + 1):
            _combine_rows(forms[k, m], vectors[m], product)


@helper
def _fill_posterior(
    totals: Array, vectors: Array, noise: float, forms: Array, pull: Array, means: Array
) -> tuple[float, float]:
    """Turn `forms` into minus the scores' covariances, and fill their means.

    Returns the penalised squared error, less Σ z², and the summed log determinants.
    """
    rank, count = means.shape[0] - 1, means.shape[1]
    misfit = log_determinant = 0.0
    for k in range(rank + 1):
        _combine_rows(pull[k], vectors[k], totals)
    for i in range(count):
        misfit += forms[rank, rank, i] - 2.0 * pull[rank, i]
    for k in range(rank):
        for i in range(count):
            pull[k, i] = (pull[k, i] - forms[rank, k, i]) / noise
        for m in range(k + 1):
            for i in range(count):
                forms[k, m, i] = forms[k, m, i] / noise + (k == m)
    determinants = forms[rank, rank]
    determinants[:] = 1.0
    for k in range(rank):
        sweep(forms, rank, k, means, pull[rank])
        for i in range(count):
            determinants[i] *= pull[rank, i]
        if k % 8 == 7 or k == rank - 1:  # seldom enough to be cheap, often enough not to underflow
            for i in range(count):
                log_determinant -= math.log(determinants[i])
            determinants[:] = 1.0
    for k in range(rank):
        mean = means[k]
        mean[:] = 0.0
        for m in range(rank):
            entry, other = forms[max(k, m), min(k, m)], pull[m]
            for i in range(count):
                mean[i] -= entry[i] * other[i]
        misfit -= noise * dot(mean, pull[k], count)
    means[rank, :] = 1.0
    return misfit, log_determinant


@helper
def _fill_moments(means: Array, forms: Array, moments: Array) -> None:
    """Turn `forms` into E[ssᵀ], and sum it over the curves."""
    width, count = means.shape
    for k in range(width):
        for m in range(k + 1):
            entry, left, right, total = forms[k, m], means[k], means[m], 0.0
            known = 0.0 if k == width - 1 else 1.0
            for i in range(count):
                entry[i] = left[i] * right[i] - known * entry[i]
                total += entry[i]
            moments[k, m] = moments[m, k] = total


@kernel
def expect(
    bands: Array, totals: Array, vectors: Array, noise: float
) -> tuple[Array, Array, Array, Array]:
    """E[s] and E[ssᵀ] (lower triangle) of each curve, the latter's sum, and measures of fit.

    These are the penalised squared error less Σ z², Σ log det of the precisions, and Σ |E[c]|².
    """
    (width, size), count = vectors.shape, totals.shape[1]
    forms, means = np.zeros((width, width, count)), np.empty((width, count))
    moments, fit = np.empty((width, width)), np.zeros(3)
    _fill_quadratic_forms(bands, vectors, np.empty((size, count)), forms)
    fit[0], fit[1] = _fill_posterior(totals, vectors, noise, forms, np.empty((width, count)), means)
    for k in range(width - 1):
        fit[2] += dot(means[k], means[k], count)
    _fill_moments(means, forms, moments)
    return means, forms, moments, fit


@helper
def _fill_equations(
    bands: Array, totals: Array, means: Array, seconds: Array, matrix: Array, vector: Array
) -> None:
    (width, count), unwrapped = means.shape, totals.shape[0]
    size = vector.size // width
    for a in range(unwrapped):
        row = a % size * width
        for k in range(width):
            vector[row + k] += dot(means[k], totals[a], count)
        for d in range(min(4, unwrapped - a)):
            column = (a + d) % size * width
            for k in range(width):
                for m in range(k + 1):
                    entry = dot(seconds[k, m], bands[a, d], count)
                    for left, right in ((k, m), (m, k)):
                        share = entry / 2 if k == m else entry
                        matrix[row + left, column + right] += share
                        if d:
                            matrix[column + right, row + left] += share


@kernel
def regression_equations(
    bands: Array, totals: Array, means: Array, seconds: Array, size: int
) -> tuple[Array, Array]:
    """Σ G ⊗ E[ssᵀ] and Σ u ⊗ E[s], wrapped to `size` basis functions."""
    unknowns = size * means.shape[0]
    matrix, vector = np.zeros((unknowns, unknowns)), np.zeros(unknowns)
    _fill_equations(bands, totals, means, seconds, matrix, vector)
    return matrix, vector


@kernel
def solve_ridged(matrix: Array, vector: Array, ridge: float) -> bool:
    """Solve in place, with a little more than `ridge` on the diagonal."""
    largest = 0.0
    for a in range(vector.size):
        largest = max(largest, matrix[a, a])
    for a in range(vector.size):
        matrix[a, a] += ridge + 1e-10 * largest
    if not cholesky(matrix, vector.size):
        return False
    solve_lower(matrix, vector, vector.size)
    solve_upper(matrix, vector, vector.size)
    return True


@kernel
def standardise(vectors: Array, moments: Array) -> Array:
    """The vectors under which scores with these summed moments have mean 0 and covariance I."""
    rank, count = moments.shape[0] - 1, moments[-1, -1]
    factor, moved = np.empty((rank, rank)), np.zeros(vectors.shape)
    copy(vectors[rank], moved[rank])
    for k in range(rank):
        add_scaled(moved[rank], moments[rank, k] / count, vectors[k])
        for m in range(k + 1):
            factor[k, m] = (moments[k, m] - moments[rank, k] * moments[rank, m] / count) / count
        factor[k, k] += 1e-10 * (1.0 + moments[k, k] / count)
    cholesky(factor, rank)
    for k in range(rank):
        for m in range(k + 1):
            add_scaled(moved[m], factor[k, m] if m < k else 1.0 / factor[k, k], vectors[k])
    return moved


@kernel
def bound_sums(
    data: tuple[Array, Array, Array], breaks: Array, table: Array, squares: Array
) -> tuple[Array, Array, float]:
    """Normal equations under the Jaakkola-Jordan bound at ξ² = E[η²] = bᵀ·squares[i]·b."""
    t, y, offsets = data
    count, size, longest, constant = squares.shape[0], squares.shape[1], longest_curve(offsets), 0.0
    bands, totals = np.empty((count, size, 4)), np.empty((count, size))
    spans, rows, terms = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty((2, longest))
    for i in range(count):
        start, n, form = offsets[i], offsets[i + 1] - offsets[i], squares[i]
        fill_rows(t[start : start + n], breaks, table, spans, rows)
        for j in range(n):
            square = 0.0
            for a in range(4):
                square += rows[j, a] * row_dot(rows, j, form[spans[j] + a], spans[j])
            xi = math.sqrt(max(square, 1e-12))
            small = math.exp(-xi)
            terms[0, j], terms[1, j] = (1 - small) / ((1 + small) * 2 * xi), y[start + j] - 0.5
            constant += 2 * math.log(1 + small) + xi - terms[0, j] * square
        fill_normal_equations(spans[:n], rows, terms[0], terms[1], bands[i], totals[i])
    return bands, totals, constant

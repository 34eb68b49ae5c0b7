"""Cholesky factors of matrices so small that calling LAPACK would cost more than the work."""

import math

from warpfit.numerics.jit import Array, helper, inline


@inline
def dot(left: Array, right: Array, size: int) -> float:
    """The inner product of the first `size` entries."""
    total = 0.0
    for a in range(size):
        total += left[a] * right[a]
    return total


@inline
def copy(source: Array, target: Array) -> None:
    """Copy a vector into the start of another."""
    for a in range(source.size):
        target[a] = source[a]


@inline
def add_scaled(target: Array, factor: float, source: Array) -> None:
    """target += factor·source."""
    for a in range(target.size):
        target[a] += factor * source[a]


@helper
def cholesky(matrix: Array, size: int) -> bool:
    """Replace the lower triangle by its Cholesky factor L; False if it is not positive definite.

    The diagonal receives 1 / L_aa, which turns every later division into a product.
    """
    for a in range(size):
        for b in range(a + 1):
            rest = matrix[a, b]
            for c in range(b):
                rest -= matrix[a, c] * matrix[b, c]
            if b < a:
                matrix[a, b] = rest * matrix[b, b]
            elif rest > 1e-14 * matrix[a, a] and rest > 0.0:
                matrix[a, a] = 1.0 / math.sqrt(rest)
            else:
                return False
    return True


@helper
def solve_lower(factor: Array, vector: Array, size: int) -> None:
    """Replace x by L⁻¹x."""
    for a in range(size):
        rest = vector[a]
        for b in range(a):
            rest -= factor[a, b] * vector[b]
        vector[a] = rest * factor[a, a]


@helper
def solve_upper(factor: Array, vector: Array, size: int) -> None:
    """Replace x by L⁻ᵀx."""
    for a in range(size - 1, -1, -1):
        vector[a] *= factor[a, a]
        for b in range(a):
            vector[b] -= factor[a, b] * vector[a]


@helper
def sweep(matrices: Array, size: int, pivot: int, row: Array, inverse: Array) -> None:
    """A Gauss-Jordan step on lower triangles (K, K, curves); K of them give minus the inverse."""
    width = matrices.shape[2]
    for i in range(width):
        inverse[i] = 1.0 / matrices[pivot, pivot, i]
    for a in range(size):
        copy(matrices[max(a, pivot), min(a, pivot)], row[a])
    for a in range(size):
        for b in range(a + 1):
            entry, left, right = matrices[a, b], row[a], row[b]
            if a == pivot and b == pivot:
                for i in range(width):
                    entry[i] = -inverse[i]
            elif a == pivot or b == pivot:
                for i in range(width):
                    entry[i] *= inverse[i]
            else:
                for i in range(width):
                    entry[i] -= left[i] * right[i] * inverse[i]

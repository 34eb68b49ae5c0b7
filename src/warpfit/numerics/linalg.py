"""Cholesky factors of matrices so small that calling LAPACK would cost more than the work."""

import math

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel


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


@kernel
def invert_each(matrices: Array) -> Array:
    """Invert positive definite (N, K, K) matrices in place; return their log determinants.

    Batches are laid out with the matrices as the innermost axis, so that the loops vectorise.
    """
    count, size, _ = matrices.shape
    width = 64
    batch, row = np.empty((size, size, width)), np.empty((size, width))
    inverse, log_determinants = np.empty(width), np.zeros(count)
    for start in range(0, count, width):
        used = min(width, count - start)
        for a in range(size):
            for b in range(a + 1):
                for i in range(width):
                    batch[a, b, i] = matrices[start + min(i, used - 1), a, b]
        for pivot in range(size):
            sweep(batch, size, pivot, row, inverse)
            for i in range(used):
                log_determinants[start + i] -= math.log(inverse[i])
        for i in range(used):
            for a in range(size):
                for b in range(a + 1):
                    matrices[start + i, a, b] = matrices[start + i, b, a] = -batch[a, b, i]
    return log_determinants


def kron(rows: Array, columns: Array) -> Array:
    """`np.kron` of two matrices, without its overhead."""
    return (rows[:, None, :, None] * columns[:, None]).reshape(len(rows) * len(columns), -1)


def diagonal_blocks(first: Array, second: Array) -> Array:
    """Two matrices along the diagonal of one."""
    matrix = np.zeros(np.add(first.shape, second.shape))
    matrix[: len(first), : first.shape[1]], matrix[len(first) :, first.shape[1] :] = first, second
    return matrix

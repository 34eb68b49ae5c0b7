"""Symmetric matrices brought to tridiagonal form: the cheap part of an eigendecomposition."""

import math

from warpfit.numerics.jit import Array, helper
from warpfit.numerics.linalg import add_scaled, dot


@helper
def _solve_columns(factor: Array, matrix: Array) -> None:
    for a in range(len(matrix)):
        row = matrix[a]
        for b in range(a):
            add_scaled(row, -factor[a, b], matrix[b])
        for k in range(row.size):
            row[k] *= factor[a, a]


@helper
def whiten(factor: Array, matrix: Array) -> None:
    """Replace a symmetric S by L⁻¹·S·L⁻ᵀ, for the L that `cholesky` leaves."""
    _solve_columns(factor, matrix)
    for a in range(len(matrix)):
        for b in range(a):
            matrix[a, b], matrix[b, a] = matrix[b, a], matrix[a, b]
    _solve_columns(factor, matrix)


@helper
def reduce_to_tridiagonal(matrix: Array, diagonal: Array, beside: Array, scratch: Array) -> None:
    """Fill the two diagonals of QᵀSQ, by Householder's method (Golub and Van Loan 2013, 8.3.1).

    Q is a product of reflections I - vvᵀ. Row a of the matrix keeps its v, right of the diagonal.
    """
    size = len(matrix)
    for a in range(size):
        v, w, rest = matrix[a, a + 1 :], scratch[a + 1 :], size - a - 1
        diagonal[a] = matrix[a, a]
        if rest < 2:
            beside[a] = v[0] if rest else 0.0
            continue
        beside[a] = -math.copysign(math.sqrt(dot(v, v, rest)), v[0])
        v[0] -= beside[a]
        scale = 1.0 / math.sqrt(abs(beside[a] * v[0]) + 1e-300)
        for b in range(rest):
            v[b] *= scale
        for b in range(rest):
            w[b] = dot(matrix[a + 1 + b, a + 1 :], v, rest)
        add_scaled(w, -0.5 * dot(w, v, rest), v)
        for b in range(rest):
            row, left, right = matrix[a + 1 + b, a + 1 :], v[b], w[b]
            for c in range(rest):
                row[c] -= left * w[c] + right * v[c]


@helper
def reflect(reduced: Array, a: int, vector: Array) -> None:
    """Apply reflection a. All of them give Qᵀ·vector in rising order, and Q·vector in falling."""
    v, part = reduced[a, a + 1 :], vector[a + 1 :]
    add_scaled(part, -dot(v, part, v.size), v)

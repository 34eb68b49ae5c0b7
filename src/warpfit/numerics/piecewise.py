"""Cubic B-splines as piecewise polynomials.

`table[s, a, p]` is the coefficient of (t - breaks[s])^p in the basis function s + a on span s.
A design matrix is never dense: a row is its `span` and its four values. A Gram matrix is a `band`,
with band[a, d] = G[a, a + d].
"""

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel


@helper
def fill_table(knots: Array, table: Array) -> None:
    """The Cox-de Boor recursion on polynomials, for a knot vector with three extra at each end."""
    for s in range(table.shape[0]):
        piece, origin = table[s], knots[s + 3]
        piece[:] = 0.0
        piece[3, 0] = 1.0
        for degree in range(1, 4):
            for a in range(4 - degree, 4):
                start, end = knots[s + a], knots[s + a + degree]
                scale = 1.0 / (end - start)
                for p in range(3, -1, -1):
                    shifted = piece[a, p - 1] if p > 0 else 0.0
                    rising = (shifted + (origin - start) * piece[a, p]) * scale
                    piece[a - 1, p] += piece[a, p] - rising
                    piece[a, p] = rising


@inline
def find_span(breaks: Array, t: float, span: int) -> int:
    """The span that holds t, searched from a guess such as the previous point's."""
    while span < breaks.size - 2 and t >= breaks[span + 1]:
        span += 1
    while span > 0 and t < breaks[span]:
        span -= 1
    return span


@inline
def cubic(pieces: Array, s: int, x: float) -> float:
    """The polynomial in row s of `pieces` at x."""
    return pieces[s, 0] + x * (pieces[s, 1] + x * (pieces[s, 2] + x * pieces[s, 3]))


@inline
def cubic_slope(pieces: Array, s: int, x: float) -> float:
    """Its first derivative."""
    return pieces[s, 1] + x * (2.0 * pieces[s, 2] + 3.0 * x * pieces[s, 3])


@helper
def fill_pieces(table: Array, coefficients: Array, pieces: Array) -> None:
    """The polynomial, span by span, of the spline with these coefficients."""
    for s in range(table.shape[0]):
        for p in range(4):
            total = 0.0
            for a in range(4):
                total += coefficients[s + a] * table[s, a, p]
            pieces[s, p] = total


@helper
def fill_rows(t: Array, breaks: Array, table: Array, spans: Array, rows: Array) -> None:
    """The design rows at the times t."""
    s = 0
    for j in range(t.size):
        s = find_span(breaks, t[j], s)
        spans[j], x, piece = s, t[j] - breaks[s], table[s]
        b0, b1, b3 = cubic(piece, 0, x), cubic(piece, 1, x), x * x * x * piece[3, 3]
        rows[j, 0], rows[j, 1], rows[j, 2], rows[j, 3] = b0, b1, 1.0 - b0 - b1 - b3, b3


@inline
def row_dot(rows: Array, j: int, coefficients: Array, span: int) -> float:
    """Design row j times a coefficient vector."""
    s = np.uint64(span)  # an unsigned index needs no check for wrapping around
    return (rows[j, 0] * coefficients[s] + rows[j, 1] * coefficients[s + np.uint64(1)]) + (
        rows[j, 2] * coefficients[s + np.uint64(2)] + rows[j, 3] * coefficients[s + np.uint64(3)]
    )


@helper
def fill_normal_equations(
    spans: Array, rows: Array, weights: Array, values: Array, band: Array, total: Array
) -> None:
    """band = Σ w·bbᵀ and total = Σ v·b over the first `spans.size` rows.

    Sums stay in registers while the span stays the same.
    """
    band[:] = 0.0
    total[:] = 0.0
    j = 0
    while j < spans.size:
        s = spans[j]
        g00 = g01 = g02 = g03 = g11 = g12 = g13 = g22 = g23 = g33 = u0 = u1 = u2 = u3 = 0.0
        while j < spans.size and spans[j] == s:
            k = np.uint64(j)
            b0, b1, b2, b3 = rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3]
            w, v = weights[k], values[k]
            w0, w1, w2 = w * b0, w * b1, w * b2
            g00, g01, g02, g03 = g00 + w0 * b0, g01 + w0 * b1, g02 + w0 * b2, g03 + w0 * b3
            g11, g12, g13 = g11 + w1 * b1, g12 + w1 * b2, g13 + w1 * b3
            g22, g23, g33 = g22 + w2 * b2, g23 + w2 * b3, g33 + w * b3 * b3
            u0, u1, u2, u3 = u0 + v * b0, u1 + v * b1, u2 + v * b2, u3 + v * b3
            j += 1
        _add_row(band, total, s, u0, (g00, g01, g02, g03))
        _add_row(band, total, s + 1, u1, (g11, g12, g13, 0.0))
        _add_row(band, total, s + 2, u2, (g22, g23, 0.0, 0.0))
        _add_row(band, total, s + 3, u3, (g33, 0.0, 0.0, 0.0))


@inline
def _add_row(band: Array, total: Array, a: int, value: float, entries: tuple[float, ...]) -> None:
    row = np.uint64(a)
    total[row] += value
    for d in range(4):
        band[row, d] += entries[d]


@inline
def longest_curve(offsets: Array) -> int:
    """The largest number of points in one curve."""
    longest = 0
    for i in range(offsets.size - 1):
        longest = max(longest, offsets[i + 1] - offsets[i])
    return longest


@kernel
def evaluate_each(
    t: Array, offsets: Array, breaks: Array, table: Array, coefficients: Array, out: Array
) -> None:
    """Write curve i's spline, `coefficients[i]`, at its own times into `out`."""
    pieces = np.empty((table.shape[0], 4))
    for i in range(offsets.size - 1):
        fill_pieces(table, coefficients[i], pieces)
        s = 0
        for j in range(offsets[i], offsets[i + 1]):
            s = find_span(breaks, t[j], s)
            out[j] = cubic(pieces, s, t[j] - breaks[s])


@kernel
def dense_design(t: Array, breaks: Array, table: Array) -> Array:
    """The design matrix in full, for short grids."""
    spans, rows = np.empty(t.size, np.int64), np.empty((t.size, 4))
    fill_rows(t, breaks, table, spans, rows)
    design = np.zeros((t.size, breaks.size + 2))
    for j in range(t.size):
        for a in range(4):
            design[j, spans[j] + a] = rows[j, a]
    return design

"""A curve's inverse warp h: a cubic spline on its own observed range, with coefficients β."""

import functools
from typing import NamedTuple

import numpy as np

from warpfit.numerics.descent import points_of
from warpfit.numerics.jit import Array, allocator, helper, inline, kernel
from warpfit.numerics.piecewise import (
    cubic,
    fill_pieces,
    fill_rows,
    fill_table,
    find_span,
    longest_curve,
    row_dot,
)


class Design(NamedTuple):
    """One curve's warp basis, the coefficients of h(t) = t, and the design rows of its points."""

    distinct: Array
    knots: Array
    table: Array
    identity: Array
    spans: Array
    rows: Array


@allocator
def new_design(size: int, longest: int) -> Design:
    """Space for `size` functions, and curves of up to `longest` points."""
    return Design(
        distinct=np.zeros(longest),
        knots=np.zeros(size + 4),
        table=np.zeros((size - 3, 4, 4)),
        identity=np.zeros(size),
        spans=np.zeros(longest, np.int64),
        rows=np.zeros((longest, 4)),
    )


@helper
def _fill_knots(t: Array, design: Design) -> None:
    """Knots at quantiles of a curve's distinct times, and the identity in their basis."""
    count, distinct, knots, identity = 0, design.distinct, design.knots, design.identity
    for j in range(t.size):
        if j == 0 or t[j] > t[j - 1]:
            distinct[count] = t[j]
            count += 1
    n_spans = identity.size - 3
    for k in range(knots.size):
        position = min(max(k - 3, 0), n_spans) * (count - 1) / n_spans
        below = int(position + 1e-9)
        gap = distinct[min(below + 1, count - 1)] - distinct[below]
        knots[k] = distinct[below] + max(position - below, 0.0) * gap
    for a in range(identity.size):
        identity[a] = (knots[a + 1] + knots[a + 2] + knots[a + 3]) / 3.0
    identity[0], identity[-1] = t[0], t[-1]


@helper
def fill_warp_design(t: Array, design: Design) -> None:
    """The design of a curve that is observed at t."""
    _fill_knots(t, design)
    if t[-1] > t[0]:
        fill_table(design.knots, design.table)
        fill_rows(t, design.knots[3:-3], design.table, design.spans, design.rows)
    else:
        design.spans[:], design.rows[:] = 0, 0.25


@inline
def warp_at(design: Design, beta: Array, j: int) -> float:
    """h at point j."""
    return row_dot(design.rows, j, beta, design.spans[j])


@helper
def fill_registered(design: Design, t: Array, beta: Array, out: Array) -> None:
    """h(t), with its ends exact."""
    for j in range(t.size):
        h = min(max(warp_at(design, beta, j), beta[0]), beta[-1])
        out[j] = beta[0] if t[j] == t[0] else beta[-1] if t[j] == t[-1] else h


@functools.cache
def other_starts(count: int) -> Array:
    """Shapes spread evenly over all possible warps, by the sequence of Roberts (2018).

    A row holds the factor on a curve's length, its place in the room that is left, and the shares
    of that length that are used after one and two thirds. Every second row keeps the length.
    """
    draws = (0.5 + np.arange(1, count + 1)[:, None] / 1.1673039782614187 ** np.arange(1, 5)) % 1
    stretch = np.where(np.arange(count) % 2, 1.0, 0.4 * 4 ** draws[:, 0])
    return np.column_stack([stretch, draws[:, 1], np.sort(0.02 + 0.96 * draws[:, 2:], axis=1)])


@helper
def fill_start(
    identity: Array, free_start: bool, free_end: bool, shape: Array, beta: Array
) -> None:
    """The warp that a row of `other_starts` stands for, within the curve's pinned ends."""
    stretch, place, early, late = shape[0], shape[1], shape[2], shape[3]
    observed, last = identity[-1] - identity[0], identity.size - 1
    low, high = 0.0 if free_start else identity[0], 1.0 if free_end else identity[-1]
    length = min(observed * stretch, high - low) if free_start or free_end else observed
    start = low + (high - low - length) * (place if free_end else 1.0) if free_start else low
    for a in range(identity.size):
        thirds = 3 * (identity[a] - identity[0]) / observed
        used = early * min(thirds, 1.0) + (late - early) * min(max(thirds - 1, 0.0), 1.0)
        beta[a] = start + length * (used + (1 - late) * max(thirds - 2, 0.0))
    beta[0] = max(beta[0], 0.0) if free_start else low
    beta[last] = min(beta[last], 1.0) if free_end else high


@kernel
def evaluate_warps(
    observed: Array, observed_offsets: Array, coefficients: Array, t: Array, offsets: Array
) -> Array:
    """The warps of curves that were registered at the `observed` times, at the times t."""
    size = coefficients.shape[1]
    design, pieces = new_design(size, longest_curve(observed_offsets)), np.zeros((size - 3, 4))
    out, breaks = np.zeros(t.size), design.knots[3:-3]
    for i in range(offsets.size - 1):
        times = observed[points_of(observed_offsets, i)]
        _fill_knots(times, design)
        fill_table(design.knots, design.table)
        fill_pieces(design.table, coefficients[i], pieces)
        for j in range(offsets[i], offsets[i + 1]):
            inside = min(max(t[j], times[0]), times[-1])
            s = find_span(breaks, inside, size - 4)
            h = cubic(pieces, s, inside - breaks[s]) if times[-1] > times[0] else inside
            out[j] = min(max(h + t[j] - inside, 0.0), 1.0)
    return out

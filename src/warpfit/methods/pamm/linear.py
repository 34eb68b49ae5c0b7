"""One curve under PAMM, at given v = (c, r, u): its objective, and the linear model around it.

A curve's spline coefficients, first the M of η and then the q of its warp, are centre + Λᵀv. A
point's row of X = ∂η/∂(coefficients) has eight non-zeros: b(h), and η′(h)·∂h/∂β, where ∂h/∂β is
B(t) for an inverse warp h and -B(h)/w′(h) for a forward warp w = h⁻¹.
"""

from typing import NamedTuple

import numpy as np

from warpfit.numerics.descent import points_of
from warpfit.numerics.jit import Array, allocator, helper, inline, kernel
from warpfit.numerics.likelihood import scaled_loss
from warpfit.numerics.linalg import copy, dot
from warpfit.numerics.piecewise import (
    cubic,
    cubic_slope,
    fill_normal_equations,
    fill_pieces,
    fill_rows,
    find_span,
    longest_curve,
    row_dot,
)


class Layout(NamedTuple):
    """The model as the kernels take it."""

    family: int
    forward: bool
    precision: float
    first_warp: int  # where u begins in v
    breaks: Array
    table: Array
    warp_breaks: Array
    warp_table: Array
    centre: Array
    loadings: Array  # Λ, (size of v, M + q)


class Curve(NamedTuple):
    """One curve's points. The registered times h are read as guesses, and overwritten."""

    t: Array
    y: Array
    h: Array
    movable: bool


class Spline(NamedTuple):
    """A curve's η or its warp: polynomial pieces, the points' design rows, and sums over them."""

    pieces: Array
    spans: Array
    rows: Array
    weights: Array  # of each row in XᵀWX / φ
    pulls: Array  # and in XᵀWr / φ


class Work(NamedTuple):
    """What `objective` and `linearise` leave behind."""

    coefficients: Array
    height: Spline
    warp: Spline
    factors: Array  # make a warp row ∂h/∂β, and after `objective` ∂η/∂β
    band: Array
    gram: Array  # XᵀWX / φ
    score: Array  # XᵀWr / φ


@allocator
def _new_spline(n_spans: int, longest: int) -> Spline:
    spans, rows = np.zeros(longest, np.int64), np.zeros((longest, 4))
    return Spline(np.zeros((n_spans, 4)), spans, rows, np.zeros(longest), np.zeros(longest))


@allocator
def new_work(model: Layout, longest: int) -> Work:
    """Space for curves of up to `longest` points."""
    size = model.centre.size
    return Work(
        coefficients=np.zeros(size),
        height=_new_spline(len(model.table), longest),
        warp=_new_spline(len(model.warp_table), longest),
        factors=np.zeros(longest),
        band=np.zeros((size, 4)),
        gram=np.zeros((size, size)),
        score=np.zeros(size),
    )


@inline
def height_size(model: Layout) -> int:
    """M, which is also where the warp's coefficients begin."""
    return model.breaks.size + 2


@helper
def _invert_warp(t: Array, breaks: Array, pieces: Array, h: Array, factors: Array) -> None:
    """Solve w(h) = t from the guesses in h, by Newton steps inside a bracket."""
    s, last = 0, breaks.size - 2
    for j in range(t.size):
        while s < last and t[j] >= pieces[s + 1, 0]:
            s += 1
        while s > 0 and t[j] < pieces[s, 0]:
            s -= 1
        low, high = 0.0, breaks[s + 1] - breaks[s]
        x, slope = min(max(h[j] - breaks[s], low), high), 1.0
        for attempt in range(60):
            excess, slope = cubic(pieces, s, x) - t[j], 1.0 / cubic_slope(pieces, s, x)
            low, high = (low, x) if excess > 0.0 else (x, high)
            step = excess * slope
            x = min(max(x - step, low), high)
            if abs(step) < 1e-6 or high - low < 1e-12:
                break
            if attempt > 2 and not low < x < high:
                x = 0.5 * (low + high)
        h[j], factors[j] = breaks[s] + x, -slope


@inline
def _warp(model: Layout, work: Work, v: Array, t: Array, h: Array) -> None:
    """Fill the coefficients, h, and the warp's design rows with their factors."""
    copy(model.centre, work.coefficients)
    for r in range(v.size):
        for p in range(work.coefficients.size):
            work.coefficients[p] += v[r] * model.loadings[r, p]
    beta, warp = work.coefficients[height_size(model) :], work.warp
    if model.forward:
        fill_pieces(model.warp_table, beta, warp.pieces)
        _invert_warp(t, model.warp_breaks, warp.pieces, h, work.factors)
    fill_rows(h if model.forward else t, model.warp_breaks, model.warp_table, warp.spans, warp.rows)
    if not model.forward:
        for j in range(t.size):
            h[j] = min(max(row_dot(warp.rows, j, beta, warp.spans[j]), 0.0), 1.0)
            work.factors[j] = 1.0


@helper
def objective(model: Layout, work: Work, curve: Curve, v: Array) -> float:
    """loss / φ + ½|v|²."""
    _warp(model, work, v, curve.t, curve.h)
    loss, s, height = 0.0, 0, work.height
    fill_pieces(model.table, work.coefficients, height.pieces)
    for j in range(curve.t.size):
        s = find_span(model.breaks, curve.h[j], s)
        x = curve.h[j] - model.breaks[s]
        eta = cubic(height.pieces, s, x)
        value, slope, weight = scaled_loss(model.family, curve.y[j], eta, model.precision)
        loss += value
        height.weights[j], height.pulls[j] = weight, -slope
        work.factors[j] *= cubic_slope(height.pieces, s, x)
    return loss + 0.5 * dot(v, v, v.size)


@inline
def _fill_own_sums(work: Work, spline: Spline, count: int, first: int, size: int) -> None:
    """One spline's diagonal block of the Gram matrix, from row `first`, and its scores."""
    score = work.score[first:]
    fill_normal_equations(
        spline.spans[:count], spline.rows, spline.weights, spline.pulls, work.band, score
    )
    for a in range(size):
        for d in range(min(4, size - a)):
            work.gram[first + a, first + a + d] = work.gram[first + a + d, first + a] = work.band[
                a, d
            ]


@inline
def _fill_cross_sums(work: Work, count: int, size: int) -> None:
    """The Gram matrix between the two splines' coefficients; also the warp's weights and pulls."""
    height, warp, gram = work.height, work.warp, work.gram
    for j in range(count):
        mixed, column = height.weights[j] * work.factors[j], np.uint64(height.spans[j])
        warp.weights[j], warp.pulls[j] = mixed * work.factors[j], height.pulls[j] * work.factors[j]
        b0, b1, b2, b3 = height.rows[j, 0], height.rows[j, 1], height.rows[j, 2], height.rows[j, 3]
        for a in range(4):
            factor, line = mixed * warp.rows[j, a], gram[np.uint64(size + warp.spans[j] + a)]
            line[column] += factor * b0
            line[column + np.uint64(1)] += factor * b1
            line[column + np.uint64(2)] += factor * b2
            line[column + np.uint64(3)] += factor * b3
    for a in range(size, len(gram)):
        for b in range(size):
            gram[b, a] = gram[a, b]


@inline
def linearise(model: Layout, work: Work, curve: Curve) -> None:
    """Fill `work.gram` and `work.score`, after `objective`."""
    count, size = curve.h.size, height_size(model)
    work.gram[:] = 0.0
    fill_rows(curve.h, model.breaks, model.table, work.height.spans, work.height.rows)
    _fill_own_sums(work, work.height, count, 0, size)
    if curve.movable:
        _fill_cross_sums(work, count, size)
        _fill_own_sums(work, work.warp, count, size, work.score.size - size)


@kernel
def warp_each(model: Layout, t: Array, offsets: Array, modes: Array) -> tuple[Array, Array]:
    """Each curve's h at any times, and the factor that makes its design row ∂h/∂β."""
    work, h, factors = new_work(model, longest_curve(offsets)), t.copy(), np.zeros(t.size)
    for i in range(offsets.size - 1):
        own = points_of(offsets, i)
        _warp(model, work, modes[i], t[own], h[own])
        copy(work.factors[: t[own].size], factors[own])
    return h, factors

"""The compiled per-curve work of PAMM: modes of v = (c, u), and the linear model around them.

A curve's spline coefficients, first the M of η and then the q of its warp, are centre + Λᵀv. A
point's row of X = ∂η/∂(coefficients) has eight non-zeros: b(h), and η′(h)·∂h/∂β, where ∂h/∂β is
B(t) for an inverse warp h and -B(h)/w′(h) for a forward warp w = h⁻¹.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.likelihood import point_loss
from warpfit.numerics.linalg import cholesky, copy, dot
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
from warpfit.numerics.qp import Problem, new_problem, solve_problem

LEAST_SLOPE = 0.01
# While fitting, a free end may pass the domain by this much. Without it, a curve that is observed
# up to the end would be held to half of its prior, however little that end varies.
MARGIN = 0.005


class Layout(NamedTuple):
    """The model as the kernels take it."""

    family: int
    forward: bool
    precision: float
    breaks: Array
    table: Array
    warp_breaks: Array
    warp_table: Array
    centre: Array
    loadings: Array  # Λ, (K + free warp coefficients, M + q)


class _Work(NamedTuple):
    coefficients: Array
    pieces: Array
    warp_pieces: Array
    spans: Array
    rows: Array
    warp_spans: Array
    warp_rows: Array
    terms: Array
    band: Array
    gram: Array  # XᵀWX / φ
    score: Array  # XᵀWr / φ
    vectors: Array


@kernel
def _new_work(model: Layout, longest: int) -> _Work:
    size = model.centre.size
    return _Work(
        np.empty(size),
        np.empty((model.table.shape[0], 4)),
        np.empty((model.warp_table.shape[0], 4)),
        np.empty(longest, np.int64),
        np.empty((longest, 4)),
        np.empty(longest, np.int64),
        np.empty((longest, 4)),
        np.empty((5, longest)),
        np.empty((size, 4)),
        np.empty((size, size)),
        np.empty(size),
        np.empty((3, size)),
    )


@helper
def _invert_warp(t: Array, breaks: Array, pieces: Array, h: Array, slopes: Array) -> None:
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
        h[j], slopes[j] = breaks[s] + x, -slope


@helper
def _warp(model: Layout, work: _Work, t: Array, h: Array) -> None:
    """Fill h, the warp's design rows, and in terms[2] the factor that makes them ∂h/∂β."""
    beta, slopes = work.coefficients[model.breaks.size + 2 :], work.terms[2]
    if model.forward:
        fill_pieces(model.warp_table, beta, work.warp_pieces)
        _invert_warp(t, model.warp_breaks, work.warp_pieces, h, slopes)
    at = h if model.forward else t
    fill_rows(at, model.warp_breaks, model.warp_table, work.warp_spans, work.warp_rows)
    if not model.forward:
        for j in range(t.size):
            h[j] = min(max(row_dot(work.warp_rows, j, beta, work.warp_spans[j]), 0.0), 1.0)
            slopes[j] = 1.0


@helper
def _set_coefficients(model: Layout, v: Array, coefficients: Array) -> None:
    copy(model.centre, coefficients)
    for r in range(v.size):
        for p in range(coefficients.size):
            coefficients[p] += v[r] * model.loadings[r, p]


@helper
def _objective(model: Layout, work: _Work, t: Array, y: Array, v: Array, h: Array) -> float:
    """loss / φ + ½|v|². Leaves each point's weight, score and ∂η/∂β factor in `work.terms`."""
    _set_coefficients(model, v, work.coefficients)
    _warp(model, work, t, h)
    fill_pieces(model.table, work.coefficients, work.pieces)
    loss, s, terms = 0.0, 0, work.terms
    for j in range(t.size):
        s = find_span(model.breaks, h[j], s)
        x = h[j] - model.breaks[s]
        value, first, _, weight = point_loss(model.family, y[j], cubic(work.pieces, s, x))
        loss += value
        terms[0, j], terms[1, j] = weight * model.precision, -first * model.precision
        terms[2, j] *= cubic_slope(work.pieces, s, x)
    return loss * model.precision + 0.5 * dot(v, v, v.size)


@inline
def _place_band(band: Array, first: int, size: int, gram: Array) -> None:
    for a in range(size):
        for d in range(min(4, size - a)):
            gram[first + a, first + a + d] = gram[first + a + d, first + a] = band[a, d]


@helper
def _linearise(model: Layout, work: _Work, h: Array, movable: bool) -> None:
    """Fill `work.gram` and `work.score` after `_objective`."""
    n, size, terms, gram = h.size, model.breaks.size + 2, work.terms, work.gram
    spans, rows, warp_rows = work.spans[:n], work.rows, work.warp_rows
    gram[:] = 0.0
    work.score[:] = 0.0
    fill_rows(h, model.breaks, model.table, spans, rows)
    fill_normal_equations(spans, rows, terms[0], terms[1], work.band, work.score)
    _place_band(work.band, 0, size, gram)
    if not movable:
        return
    for j in range(n):
        mixed, first, row = (
            terms[0, j] * terms[2, j],
            np.uint64(spans[j]),
            size + work.warp_spans[j],
        )
        terms[3, j], terms[4, j] = mixed * terms[2, j], terms[1, j] * terms[2, j]
        b0, b1, b2, b3 = rows[j, 0], rows[j, 1], rows[j, 2], rows[j, 3]
        for a in range(4):
            factor, line = mixed * warp_rows[j, a], gram[np.uint64(row + a)]
            line[first] += factor * b0
            line[first + np.uint64(1)] += factor * b1
            line[first + np.uint64(2)] += factor * b2
            line[first + np.uint64(3)] += factor * b3
    score = work.score[size:]
    fill_normal_equations(work.warp_spans[:n], warp_rows, terms[3], terms[4], work.band, score)
    _place_band(work.band, size, score.size, gram)
    for a in range(size, size + score.size):
        for b in range(size):
            gram[b, a] = gram[a, b]


@helper
def _fill_step(model: Layout, work: _Work, v: Array, problem: Problem) -> None:
    """The Gauss-Newton Hessian I + ΛGΛᵀ and the gradient v - Λs."""
    size, product, loadings = work.score.size, work.vectors[0], model.loadings
    for r in range(v.size):
        product[:] = 0.0
        for p in range(size):
            weight = loadings[r, p]
            if weight != 0.0:
                for o in range(size):
                    product[o] += weight * work.gram[p, o]
        for m in range(r + 1):
            problem.hessian[r, m] = dot(loadings[m], product, size)
        problem.hessian[r, r] = problem.hessian[r, r] * (1.0 + 1e-12) + 1.0
        problem.gradient[r] = v[r] - dot(loadings[r], work.score, size)


@helper
def _fill_constraints(model: Layout, t: Array, normals: Array, rows: Array, room: Array) -> None:
    """normals·δ + room = rows·v + room ≥ 0: coefficients rise, and h stays in the domain."""
    first, count = model.breaks.size + 2, model.warp_breaks.size + 2
    normals[:] = 0.0
    for a in range(count - 1):
        normals[a, a], normals[a, a + 1] = -1.0, 1.0
        room[a] = (1.0 - LEAST_SLOPE) * (model.centre[first + a + 1] - model.centre[first + a])
    for end in range(2):
        time, sign, c = t[-1] if end else t[0], 1.0 if end else -1.0, count - 1 + end
        room[c] = MARGIN + (1.0 - time if end else time)
        if model.forward:
            normals[c, end * (count - 1)] = sign
        else:
            s = find_span(model.warp_breaks, time, end * (count - 4))
            for a in range(4):
                normals[c, s + a] = -sign * cubic(
                    model.warp_table[s], a, time - model.warp_breaks[s]
                )
    for c in range(room.size):
        for r in range(rows.shape[1]):
            rows[c, r] = dot(normals[c], model.loadings[r, first:], count)


@helper
def _absorb_constraints(
    model: Layout, work: _Work, v: Array, normals: Array, problem: Problem
) -> float:
    """Add the binding constraints to the linear model, and return ½ log det of its Hessian.

    Against a wall with multiplier m the posterior falls off like exp(-m·x). So the wall acts as an
    observation that pulls by m with precision m², which keeps the mode where it is.
    """
    first, half_log_det = model.breaks.size + 2, 0.0
    for c in range(normals.shape[0]):
        force = problem.multipliers[c]
        for a in range(normals.shape[1] if force > 0.0 else 0):
            work.score[first + a] += force * normals[c, a]
            for b in range(normals.shape[1]):
                work.gram[first + a, first + b] += force**2 * normals[c, a] * normals[c, b]
    if dot(problem.multipliers, problem.multipliers, normals.shape[0]) > 0.0:
        _fill_step(model, work, v, problem)
        cholesky(problem.hessian, v.size)
    for r in range(v.size):
        half_log_det -= math.log(abs(problem.hessian[r, r]))
    return half_log_det


@helper
def _make_feasible(v: Array, room: Array, problem: Problem) -> None:
    """Replace v by the nearest point that meets the constraints."""
    problem.hessian[:] = 0.0
    for r in range(v.size):
        problem.hessian[r, r], problem.gradient[r] = 1.0, -v[r]
    copy(room, problem.slack)
    solve_problem(problem)
    copy(problem.step, v)


@helper
def _descend(
    model: Layout,
    work: _Work,
    curve: tuple[Array, Array, Array, bool],
    limits: tuple[Array, Array, int, float],
    v: Array,
    problem: Problem,
) -> tuple[float, float]:
    """Guarded steps from v. Returns the objective and ½ log det of the Hessian where it stops."""
    (t, y, h, movable), (normals, room, max_steps, tolerance) = curve, limits
    trial = work.vectors[1, : v.size]
    _make_feasible(v, room, problem)
    objective = _objective(model, work, t, y, v, h)
    for count in range(max_steps + 1):
        _linearise(model, work, h, movable)
        _fill_step(model, work, v, problem)
        for c in range(room.size):
            problem.slack[c] = room[c] + dot(problem.constraints[c], v, v.size)
        if not solve_problem(problem):
            break
        descent = -dot(problem.gradient, problem.step, v.size)
        if count == max_steps or not descent > tolerance:
            break
        length, reached = 2.0, math.inf
        while length > 1e-4 and not reached <= objective - 0.2 * length * descent:
            length *= 0.5
            for r in range(v.size):
                trial[r] = v[r] + length * problem.step[r]
            reached = _objective(model, work, t, y, trial, h)
        if not reached < objective:
            _objective(model, work, t, y, v, h)
            break
        copy(trial, v)
        objective = reached
    return objective, _absorb_constraints(model, work, v, normals, problem)


@kernel
def find_modes(
    model: Layout,
    data: tuple[Array, Array, Array, Array],
    starts: Array,
    limits: tuple[int, int, float],
    state: tuple[Array, Array],
) -> tuple[Array, Array, Array]:
    """Move each curve's v to its best mode; return XᵀWX / φ, XᵀWr / φ and (objective, ½ log det).

    `state` holds v and the registered times, which are read as guesses and overwritten. Each row
    of `starts` is tried as well. `limits` are the rank, the most steps, and the tolerance.
    """
    (t, y, offsets, movable), (rank, max_steps, tolerance), (modes, registered) = (
        data,
        limits,
        state,
    )
    (count, width), size = modes.shape, model.centre.size
    grams, scores, values = (
        np.empty((count, size, size)),
        np.empty((count, size)),
        np.empty((count, 2)),
    )
    work, room = _new_work(model, longest_curve(offsets)), np.empty(model.warp_breaks.size + 3)
    problem, other = new_problem(width, room.size), np.empty(width)
    normals = np.empty((room.size, room.size - 1))
    for i in range(count):
        start, stop, v = offsets[i], offsets[i + 1], modes[i]
        curve = (t[start:stop], y[start:stop], registered[start:stop], movable[i])
        _fill_constraints(model, curve[0], normals, problem.constraints, room)
        if not movable[i]:
            v[rank:] = 0.0
        elif starts.shape[0]:
            rough, best = (normals, room, 12, max(tolerance, 0.1)), math.inf
            for k in range(-1, starts.shape[0]):
                copy(v if k < 0 else starts[k], other)
                objective, half_log_det = _descend(model, work, curve, rough, other, problem)
                if objective + half_log_det < best - 0.05:
                    best = objective + half_log_det
                    copy(other, v)
        values[i, 0], values[i, 1] = _descend(
            model, work, curve, (normals, room, max_steps, tolerance), v, problem
        )
        copy(work.score, scores[i])
        for p in range(size):
            copy(work.gram[p], grams[i, p])
    return grams, scores, values


@kernel
def warp_each(model: Layout, t: Array, offsets: Array, modes: Array) -> tuple[Array, Array]:
    """Each curve's h at any times, and the factor that makes its design row ∂h/∂β."""
    work, h, factors = _new_work(model, longest_curve(offsets)), t.copy(), np.empty(t.size)
    for i in range(offsets.size - 1):
        start, stop = offsets[i], offsets[i + 1]
        _set_coefficients(model, modes[i], work.coefficients)
        _warp(model, work, t[start:stop], h[start:stop])
        copy(work.terms[2, : stop - start], factors[start:stop])
    return h, factors

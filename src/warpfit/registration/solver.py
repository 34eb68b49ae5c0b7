"""The compiled per-curve solver: Newton steps under the ordering constraints, with backtracking.

The unknowns are the free warp coefficients β and, for Gamma, the log ρ of the curve's rate. Where
the Hessian is not positive definite, its expectation (Gauss-Newton) takes its place.

A descent only finds the bottom of its own valley, and a template with two humps makes several.
So a first registration also screens warps from all over, and descends from the best of those too.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.likelihood import (
    GAMMA,
    GAUSSIAN,
    POISSON,
    log_gamma_and_derivatives,
    point_loss,
)
from warpfit.numerics.linalg import copy, dot
from warpfit.numerics.piecewise import (
    cubic,
    cubic_slope,
    fill_normal_equations,
    fill_pieces,
    fill_rows,
    fill_table,
    find_span,
    longest_curve,
    row_dot,
)
from warpfit.numerics.qp import Problem, new_problem, solve_problem

LEAST_SLOPE = 1e-4  # of a warp, so that it rises strictly
_TOLERANCE = 1e-7
_MAX_STEPS = 100
_LARGEST_SHAPE = 1e7  # a Gamma curve without noise would send its rate to infinity
_SCREENED_POINTS = 12
_OTHER_VALLEY = 0.15  # of the domain: a start this far from a minimum may lead to another
_DESCENTS = 2
# Rows of `Curve.terms`: derivatives of each point's loss in h, then in h and ρ.
_SLOPE, _OBSERVED, _EXPECTED, _RATE_OBSERVED, _RATE_EXPECTED = range(5)


class Rules(NamedTuple):
    """β[first:end] are free; the loss gains weight·(length of h - length)²."""

    family: int
    first: int
    end: int
    weight: float
    length: float


class Curve(NamedTuple):
    """One curve with its warp design and template, and scratch space for derivatives."""

    y: Array
    log_y: Array
    spans: Array
    rows: Array
    identity: Array
    breaks: Array
    template: Array
    terms: Array
    rate_terms: Array  # the loss's first, second and expected second derivative in ρ
    band: Array
    total: Array


@helper
def fill_warp_knots(t: Array, distinct: Array, knots: Array, identity: Array) -> None:
    """Knots at quantiles of a curve's distinct times, and the coefficients of h(t) = t."""
    count = 0
    for j in range(t.size):
        if j == 0 or t[j] > t[j - 1]:
            distinct[count] = t[j]
            count += 1
    n_spans = identity.size - 3
    for k in range(knots.size):
        position = min(max(k - 3, 0), n_spans) * (count - 1) / n_spans
        below = int(position + 1e-9)
        above = min(below + 1, count - 1)
        knots[k] = distinct[below] + max(position - below, 0.0) * (
            distinct[above] - distinct[below]
        )
    for a in range(identity.size):
        identity[a] = (knots[a + 1] + knots[a + 2] + knots[a + 3]) / 3.0
    identity[0], identity[-1] = t[0], t[-1]


@inline
def _template_at(curve: Curve, h: float, s: int) -> tuple[float, float, float]:
    x, pieces = h - curve.breaks[s], curve.template
    return cubic(pieces, s, x), cubic_slope(pieces, s, x), 2 * pieces[s, 2] + 6 * x * pieces[s, 3]


@helper
def _exponential_family_loss(curve: Curve, family: int, beta: Array) -> float:
    loss, s, terms = 0.0, 0, curve.terms
    for j in range(curve.y.size):
        h = row_dot(curve.rows, j, beta, curve.spans[j])
        s = find_span(curve.breaks, h, s)
        eta, slope, bend = _template_at(curve, h, s)
        value, first, second, _ = point_loss(family, curve.y[j], eta)
        loss += value
        terms[_SLOPE, j] = first * slope
        terms[_EXPECTED, j] = second * slope * slope
        terms[_OBSERVED, j] = second * slope * slope + first * bend
    return loss


@helper
def _constant_rate_gamma_loss(curve: Curve, beta: Array, log_rate: float) -> float:
    """Σ log Γ(a) - a·(ρ + log y) + log y + r·y, with rate r = exp(ρ) and shape a = r·exp(η)."""
    loss, s, terms, rate = 0.0, 0, curve.terms, math.exp(log_rate)
    rate_first = rate_second = rate_expected = 0.0
    for j in range(curve.y.size):
        h = row_dot(curve.rows, j, beta, curve.spans[j])
        s = find_span(curve.breaks, h, s)
        eta, slope, bend = _template_at(curve, h, s)
        shape, log_scaled = math.exp(max(eta + log_rate, -200.0)), log_rate + curve.log_y[j]
        log_gamma, digamma, trigamma = log_gamma_and_derivatives(shape)
        loss += log_gamma - shape * log_scaled + curve.log_y[j] + rate * curve.y[j]
        first, information = shape * (digamma - log_scaled), shape * shape * trigamma
        in_rate, shared = first - shape + rate * curve.y[j], information - shape
        terms[_SLOPE, j] = first * slope
        terms[_EXPECTED, j] = information * slope * slope
        terms[_OBSERVED, j] = (information + first) * slope * slope + first * bend
        terms[_RATE_EXPECTED, j] = shared * slope
        terms[_RATE_OBSERVED, j] = (shared + first) * slope
        rate_first += in_rate
        rate_second += shared + in_rate
        rate_expected += shared
    curve.rate_terms[0], curve.rate_terms[1] = rate_first, rate_second
    curve.rate_terms[2] = rate_expected
    return loss


@helper
def penalised_loss(curve: Curve, rules: Rules, theta: Array) -> float:
    """The loss at θ = (β, ρ). It leaves each point's derivatives in `curve`."""
    penalty = rules.weight * (theta[-2] - theta[0] - rules.length) ** 2
    if rules.family == GAMMA:
        return _constant_rate_gamma_loss(curve, theta, theta[-1]) + penalty
    return _exponential_family_loss(curve, rules.family, theta) + penalty


@helper
def fill_derivatives(
    curve: Curve, rules: Rules, theta: Array, observed: bool, problem: Problem
) -> None:
    """Gradient and Hessian in the free unknowns, after `penalised_loss` at the same θ."""
    first, count, last = rules.first, rules.end - rules.first, theta.size - 2
    hessian, gradient, band, total = problem.hessian, problem.gradient, curve.band, curve.total
    weights = curve.terms[_OBSERVED if observed else _EXPECTED]
    fill_normal_equations(curve.spans, curve.rows, weights, curve.terms[_SLOPE], band, total)
    ridge = 1e-100  # from the data's part alone: a large λ must not damp the inner coefficients
    for a in range(first, rules.end):
        ridge += 1e-9 * abs(band[a, 0]) + 1e-6 * abs(total[a])
    pull = 2.0 * rules.weight * (theta[last] - theta[0] - rules.length)
    total[0], total[last] = total[0] - pull, total[last] + pull
    band[0, 0], band[last, 0] = band[0, 0] + 2 * rules.weight, band[last, 0] + 2 * rules.weight
    for a in range(count):
        gradient[a] = total[first + a]
        for b in range(a + 1):
            hessian[a, b] = band[first + b, a - b] if a - b < 4 else 0.0
        hessian[a, a] += ridge
    if count == last + 1:
        hessian[last, 0] -= 2.0 * rules.weight
    if rules.family == GAMMA:
        mixed = curve.terms[_RATE_OBSERVED if observed else _RATE_EXPECTED]
        fill_normal_equations(curve.spans, curve.rows, weights, mixed, band, total)
        copy(total[first : rules.end], hessian[count])
        gradient[count] = curve.rate_terms[0]
        hessian[count, count] = curve.rate_terms[1 if observed else 2]


@helper
def _fill_constraints(curve: Curve, rules: Rules, theta: Array, problem: Problem) -> None:
    """One row for each gap before, between and after the free coefficients; two bound ρ."""
    size, count, identity = theta.size - 1, rules.end - rules.first, curve.identity
    for c in range(count + 1):
        a = rules.first + c
        if a == 0:
            problem.slack[c] = theta[0]
        elif a == size:
            problem.slack[c] = 1.0 - theta[size - 1]
        else:
            least = LEAST_SLOPE * (identity[a] - identity[a - 1])
            problem.slack[c] = theta[a] - theta[a - 1] - least
        if c < count:
            problem.constraints[c, c], problem.constraints[c + 1, c] = 1.0, -1.0
    if rules.family == GAMMA:
        problem.constraints[count + 1, count], problem.constraints[count + 2, count] = 1.0, -1.0
        problem.slack[count + 1] = 2.0
        problem.slack[count + 2] = min(2.0, math.log(_LARGEST_SHAPE) - theta[-1] - curve.log_y[0])


@helper
def _move(rules: Rules, theta: Array, step: Array, length: float, moved: Array) -> None:
    """θ + length·step, with rounding errors in the constraints taken out."""
    copy(theta, moved)
    for a in range(rules.first, rules.end):
        value = theta[a] + length * step[a - rules.first]
        ceiling = 1.0 if rules.end == theta.size - 1 else theta[-2]
        moved[a] = min(max(value, moved[a - 1] if a > 0 else 0.0), ceiling)
    if rules.family == GAMMA:
        moved[-1] += length * step[-1]


@helper
def _first_log_rate(curve: Curve, beta: Array) -> float:
    """The moment estimate: the variance is the mean over the rate."""
    means, squares, s = 0.0, 0.0, 0
    for j in range(curve.y.size):
        h = row_dot(curve.rows, j, beta, curve.spans[j])
        s = find_span(curve.breaks, h, s)
        mean = math.exp(min(_template_at(curve, h, s)[0], 300.0))
        means += mean
        squares += (curve.y[j] - mean) ** 2
    return min(math.log(means / squares), math.log(_LARGEST_SHAPE) - curve.log_y[0])


@helper
def _minimise(curve: Curve, rules: Rules, theta: Array, trial: Array, problem: Problem) -> float:
    """Move θ to a local minimum, and return the loss there."""
    loss = penalised_loss(curve, rules, theta)
    for _ in range(_MAX_STEPS):
        _fill_constraints(curve, rules, theta, problem)
        solved = False
        for attempt in range(2):
            fill_derivatives(curve, rules, theta, attempt == 0, problem)
            solved = solve_problem(problem)
            if solved:
                break
        descent = -dot(problem.gradient, problem.step, problem.step.size)
        if not (solved and descent > 0.0):
            break
        length, new_loss = 2.0, math.inf
        while length > 1e-6 and not new_loss <= loss - 0.1 * length * descent:
            length *= 0.5
            _move(rules, theta, problem.step, length, trial)
            new_loss = penalised_loss(curve, rules, trial)
        if not new_loss < loss:
            break
        copy(trial, theta)
        loss = new_loss
        if descent < _TOLERANCE * (loss + 1e-9 if rules.family == GAUSSIAN else curve.y.size):
            break
    return loss


@helper
def _fill_start(curve: Curve, rules: Rules, shape: Array, beta: Array) -> None:
    """The warp that a row of `other_starts` stands for, within the curve's pinned ends."""
    identity, length = curve.identity, rules.length
    free_start, free_end = rules.first == 0, rules.end == identity.size
    low, high = 0.0 if free_start else identity[0], 1.0 if free_end else identity[-1]
    if free_start or free_end:
        length = min(length * shape[0], high - low)
    start = low + (high - low - length) * (shape[1] if free_end else 1.0) if free_start else low
    for a in range(identity.size):
        u = 3 * (identity[a] - identity[0]) / rules.length
        bent = shape[2] * min(u, 1.0) + (shape[3] - shape[2]) * min(max(u - 1, 0.0), 1.0)
        bent += (1 - shape[3]) * max(u - 2, 0.0)
        beta[a] = start + length * bent
    beta[0] = max(beta[0], 0.0) if free_start else low
    beta[-2] = min(beta[-2], 1.0) if free_end else high


@helper
def _rough_loss(curve: Curve, rules: Rules, theta: Array) -> float:
    """The loss from a few points, up to a constant. For Gamma it is the quasi-likelihood."""
    family, weight = (
        (POISSON, math.exp(theta[-1])) if rules.family == GAMMA else (rules.family, 1.0)
    )
    stride = max(curve.y.size // max(_SCREENED_POINTS, 2 * curve.breaks.size), 1)
    loss, s = 0.0, 0
    for j in range(stride // 2, curve.y.size, stride):
        h = row_dot(curve.rows, j, theta, curve.spans[j])
        s = find_span(curve.breaks, h, s)
        loss += point_loss(family, curve.y[j], cubic(curve.template, s, h - curve.breaks[s]))[0]
    return weight * stride * loss + rules.weight * (theta[-2] - theta[0] - rules.length) ** 2


@helper
def _distance(left: Array, right: Array) -> float:
    largest = 0.0
    for a in range(left.size - 1):
        largest = max(largest, abs(left[a] - right[a]))
    return largest


@helper
def _search(
    curve: Curve,
    rules: Rules,
    shapes: Array,
    theta: Array,
    loss: float,
    room: Array,
    problem: Problem,
) -> float:
    """Replace the local minimum θ by a lower one, if one of the other starts leads there."""
    starts, rough, other, trial = (
        room[:-3],
        room[-3],
        room[-2, : theta.size],
        room[-1, : theta.size],
    )
    for k in range(len(shapes)):
        start = starts[k, : theta.size]
        start[-1] = theta[-1]
        _fill_start(curve, rules, shapes[k], start)
        rough[k] = _rough_loss(curve, rules, start)
    copy(theta, other)
    for _ in range(_DESCENTS):
        best = 0
        for k in range(len(shapes)):
            if _distance(starts[k, : theta.size], other) < _OTHER_VALLEY:
                rough[k] = math.inf
            if rough[k] < rough[best]:
                best = k
        if not rough[best] < math.inf:
            break
        copy(starts[best, : theta.size], other)
        rough[best] = math.inf
        reached = _minimise(curve, rules, other, trial, problem)
        if reached < loss - 1e-4 * abs(loss):
            loss = reached
            copy(other, theta)
    return loss


@kernel
def register_block(
    data: tuple[Array, Array, Array, Array],
    templates: tuple[Array, Array, Array],
    settings: tuple[int, bool, bool, float],
    shapes: Array,
    warps: tuple[Array, Array],
    losses: Array,
) -> None:
    """Register a block of curves. Coefficients of NaN start at the identity."""
    t, y, offsets, movable = data
    breaks, table, template_coefficients = templates
    family, free_start, free_end, penalty = settings
    coefficients, registered = warps
    size, longest, has_rate = coefficients.shape[1], longest_curve(offsets), int(family == GAMMA)
    first, end = 0 if free_start else 1, size if free_end else size - 1
    problem = new_problem(end - first + has_rate, end - first + 1 + 2 * has_rate)
    spans, rows, terms = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty((5, longest))
    knots, identity, warp_table = np.empty(size + 4), np.empty(size), np.empty((size - 3, 4, 4))
    theta, trial, log_y = np.zeros(size + 1), np.zeros(size + 1), np.empty(longest)
    pieces, room = (
        np.empty((table.shape[0], 4)),
        np.empty((len(shapes) + 3, len(shapes) + size + 1)),
    )
    scratch = (terms, np.empty(3), np.empty((size, 4)), np.empty(size))
    for i in range(offsets.size - 1):
        start, stop = offsets[i], offsets[i + 1]
        times, values, n = t[start:stop], y[start:stop], stop - start
        fill_warp_knots(times, log_y, knots, identity)
        if times[-1] > times[0]:
            fill_table(knots, warp_table)
            fill_rows(times, knots[3:-3], warp_table, spans, rows)
        else:
            spans[:], rows[:] = 0, 0.25
        fill_pieces(table, template_coefficients[i], pieces)
        curve = Curve(values, log_y, spans[:n], rows, identity, breaks, pieces, *scratch)
        rules = Rules(family, first, end, penalty * n, times[-1] - times[0])
        copy(identity if math.isnan(coefficients[i, 0]) else coefficients[i], theta)
        if family == GAMMA:
            for j in range(n):
                log_y[j] = math.log(values[j])
            theta[-1] = _first_log_rate(curve, theta)
        if movable[i]:
            losses[i] = _minimise(curve, rules, theta, trial, problem)
            if len(shapes):
                losses[i] = _search(curve, rules, shapes, theta, losses[i], room, problem)
            _fill_registered(curve, times, theta, registered[start:stop])
        else:
            losses[i] = penalised_loss(curve, rules, theta)
            copy(times, registered[start:stop])
        copy(theta[:-1], coefficients[i])


@helper
def _fill_registered(curve: Curve, t: Array, theta: Array, out: Array) -> None:
    """h(t), with its ends exact."""
    for j in range(t.size):
        h = min(max(row_dot(curve.rows, j, theta, curve.spans[j]), theta[0]), theta[-2])
        out[j] = theta[0] if t[j] == t[0] else theta[-2] if t[j] == t[-1] else h


@kernel
def evaluate_warps(
    observed: Array, observed_offsets: Array, coefficients: Array, t: Array, offsets: Array
) -> Array:
    """The warps of curves that were registered at the `observed` times, at the times t."""
    size = coefficients.shape[1]
    knots, identity, table = np.empty(size + 4), np.empty(size), np.empty((size - 3, 4, 4))
    distinct, pieces = np.empty(longest_curve(observed_offsets)), np.empty((size - 3, 4))
    out, breaks = np.empty(t.size), knots[3:-3]
    for i in range(offsets.size - 1):
        times = observed[observed_offsets[i] : observed_offsets[i + 1]]
        fill_warp_knots(times, distinct, knots, identity)
        fill_table(knots, table)
        fill_pieces(table, coefficients[i], pieces)
        for j in range(offsets[i], offsets[i + 1]):
            inside = min(max(t[j], times[0]), times[-1])
            s = find_span(breaks, inside, size - 4)
            h = cubic(pieces, s, inside - breaks[s]) if times[-1] > times[0] else inside
            out[j] = min(max(h + t[j] - inside, 0.0), 1.0)
    return out

"""The compiled per-curve solver: Newton steps under the ordering constraints, with backtracking.

The unknowns θ are the warp coefficients β and, last, the log ρ of a Gamma curve's rate. Where the
Hessian is not positive definite, its expectation (Gauss-Newton) takes its place.

A descent only finds the bottom of its own valley, and a template with two humps makes several.
So a first registration also screens warps from all over, and descends from the best of those too.
Such a distant warp must win by a margin: one curve of a hundred always has one that fits a little
better, and matches a spurt of childhood with that of puberty.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.registration.loss import (
    Curve,
    Rules,
    fill_derivatives,
    first_log_rate,
    largest_log_rate,
    new_work,
    penalised_loss,
    rough_loss,
)
from warpfit.classical.bauer.registration.warps import (
    fill_registered,
    fill_start,
    fill_warp_design,
    new_design,
)
from warpfit.numerics.descent import Backtracking, Points, must_halve, points_of
from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.likelihood import GAMMA, GAUSSIAN
from warpfit.numerics.linalg import copy, dot
from warpfit.numerics.piecewise import fill_pieces, longest_curve
from warpfit.numerics.qp import Problem, new_problem, solve_problem

LEAST_SLOPE = 1e-4  # of a warp, so that it rises strictly
_TOLERANCE = 1e-7
_SHORT_STEP = 1e-3  # a last step within this needs no pass over the points to confirm it
_MAX_STEPS = 100
_BACKTRACKING = Backtracking(share=0.1, shortest=1e-6)
_LONGEST_RATE_STEP = 2.0
_OTHER_VALLEY = 0.15  # of the domain: a start this far from a minimum may lead to another
_SAME_VALLEY = 0.03  # a descent that comes this near a known minimum will end there
_DESCENTS = 2


class Task(NamedTuple):
    """Each curve's template as spline coefficients, the rules, and the shapes of other starts."""

    breaks: Array
    table: Array
    templates: Array
    family: int
    free_start: bool
    free_end: bool
    penalty: float
    shapes: Array
    margin: float


class Warps(NamedTuple):
    """Coefficients (N, size), the registered time of every point, and each curve's loss."""

    coefficients: Array
    registered: Array
    losses: Array


class _Search(NamedTuple):
    """Scratch space: a quadratic problem, two values of θ, and other starts with their losses."""

    problem: Problem
    trial: Array
    other: Array
    starts: Array
    losses: Array


@inline
def _fill_constraints(curve: Curve, rules: Rules, theta: Array, problem: Problem) -> None:
    """One row for each gap before, between and after the free coefficients; two bound ρ."""
    size, count, identity = theta.size - 1, rules.end - rules.first, curve.design.identity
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
        problem.slack[count + 1] = _LONGEST_RATE_STEP
        problem.slack[count + 2] = min(_LONGEST_RATE_STEP, largest_log_rate(curve) - theta[-1])


@inline
def _newton_step(curve: Curve, rules: Rules, theta: Array, problem: Problem) -> float:
    """Fill `problem.step`, and return the gain that its slope promises: 0 if there is no step."""
    _fill_constraints(curve, rules, theta, problem)
    for observed in (True, False):
        fill_derivatives(curve, rules, theta, observed, problem)
        if solve_problem(problem):
            return -dot(problem.gradient, problem.step, problem.step.size)
    return 0.0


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


@inline
def _distance(theta: Array, other: Array) -> float:
    distance = 0.0
    for a in range(theta.size - 1):
        distance = max(distance, abs(theta[a] - other[a]))
    return distance


@helper
def _descend(
    curve: Curve, rules: Rules, theta: Array, search: _Search, known: Array, known_loss: float
) -> float:
    """Move θ to a local minimum, or until it nears the known one from above; return its loss."""
    loss = penalised_loss(curve, rules, theta)
    for _ in range(_MAX_STEPS):
        promised = _newton_step(curve, rules, theta, search.problem)
        if not promised > 0.0:
            break
        step, scale = search.problem.step, loss + 1e-9 if rules.family == GAUSSIAN else curve.y.size
        is_last = promised < _TOLERANCE * scale
        if is_last and dot(step, step, step.size) < _SHORT_STEP**2:
            _move(rules, theta, step, 1.0, search.trial)
            copy(search.trial, theta)
            return loss - promised / 2
        length, reached = 2.0, math.inf
        while must_halve(_BACKTRACKING, length, loss, reached, promised):
            length *= 0.5
            _move(rules, theta, step, length, search.trial)
            reached = penalised_loss(curve, rules, search.trial)
        if not reached < loss:
            break
        copy(search.trial, theta)
        loss = reached
        if is_last or (loss > known_loss and _distance(theta, known) < _SAME_VALLEY):
            break
    return loss


@inline
def _best_start_away_from(theta: Array, search: _Search) -> int:
    """Strike out the starts near θ, and return the best of the rest, or -1."""
    best, least = -1, math.inf
    for k in range(search.losses.size):
        if _distance(search.starts[k], theta) < _OTHER_VALLEY:
            search.losses[k] = math.inf
        if search.losses[k] < least:
            best, least = k, search.losses[k]
    return best


@inline
def _noise(y: Array) -> float:
    """The variance of a curve's noise, from its second differences."""
    total = 0.0
    for j in range(1, y.size - 1):
        total += (y[j - 1] - 2 * y[j] + y[j + 1]) ** 2
    return total / (6 * max(y.size - 2, 1))


@helper
def _minimise(curve: Curve, rules: Rules, task: Task, theta: Array, search: _Search) -> float:
    """Move θ to the lowest minimum that it or another start leads to, and return the loss."""
    loss, shapes = _descend(curve, rules, theta, search, theta, math.inf), task.shapes
    lead = task.margin * (_noise(curve.y) if rules.family == GAUSSIAN else 1.0)
    if rules.family == GAUSSIAN and lead >= loss:  # not even a perfect fit would win
        return loss
    for k in range(len(shapes)):
        start = search.starts[k]
        fill_start(
            curve.design.identity, rules.first == 0, rules.end == theta.size - 1, shapes[k], start
        )
        start[-1] = theta[-1]
        search.losses[k] = rough_loss(curve, rules, start)
    copy(theta, search.other)
    for _ in range(_DESCENTS):
        best = _best_start_away_from(search.other, search)
        if best < 0:
            break
        copy(search.starts[best], search.other)
        search.losses[best] = math.inf
        reached = _descend(curve, rules, search.other, search, theta, loss)
        if reached < loss - max(lead, 1e-4 * abs(loss)):
            loss, lead = reached, 0.0
            copy(search.other, theta)
    return loss


@kernel
def register_block(points: Points, task: Task, warps: Warps) -> None:
    """Register a block of curves. Coefficients of NaN start at the identity."""
    size, longest = warps.coefficients.shape[1], longest_curve(points.offsets)
    first, end = 0 if task.free_start else 1, size if task.free_end else size - 1
    has_rate, n_starts = int(task.family == GAMMA), len(task.shapes)
    search = _Search(
        problem=new_problem(end - first + has_rate, end - first + 1 + 2 * has_rate),
        trial=np.zeros(size + 1),
        other=np.zeros(size + 1),
        starts=np.zeros((n_starts, size + 1)),
        losses=np.zeros(n_starts),
    )
    design, work = new_design(size, longest), new_work(size, longest)
    theta, template = np.zeros(size + 1), np.zeros((task.table.shape[0], 4))
    for i in range(points.movable.size):
        own = points_of(points.offsets, i)
        t, y, beta = points.t[own], points.y[own], warps.coefficients[i]
        fill_warp_design(t, design)
        fill_pieces(task.table, task.templates[i], template)
        curve = Curve(y, design, task.breaks, template, work)
        rules = Rules(task.family, first, end, task.penalty * t.size, t[-1] - t[0])
        copy(design.identity if math.isnan(beta[0]) else beta, theta)
        if task.family == GAMMA:
            theta[-1] = first_log_rate(curve, theta)
        if points.movable[i]:
            warps.losses[i] = _minimise(curve, rules, task, theta, search)
            fill_registered(design, t, theta[:-1], warps.registered[own])
        else:
            warps.losses[i] = penalised_loss(curve, rules, theta)
            copy(t, warps.registered[own])
        copy(theta[:-1], beta)

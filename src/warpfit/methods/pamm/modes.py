"""Each curve's posterior mode of v under PAMM, by Gauss-Newton steps that keep its warp valid."""

import math
from typing import NamedTuple

import numpy as np

from warpfit.methods.pamm.linear import (
    Curve,
    Layout,
    Work,
    height_size,
    linearise,
    new_work,
    objective,
)
from warpfit.numerics.descent import Backtracking, Points, must_halve, points_of
from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.linalg import cholesky, copy, dot
from warpfit.numerics.piecewise import cubic, find_span, longest_curve
from warpfit.numerics.qp import Problem, new_problem, solve_problem

LEAST_SLOPE = 0.01
# While fitting, a free end may pass the domain by this much. Without it, a curve that is observed
# up to the end would be held to half of its prior, however little that end varies.
MARGIN = 0.005
_FIRMEST_WALL = 1e7  # a larger precision would drown the rest of the Hessian in rounding errors
_BACKTRACKING = Backtracking(share=0.2, shortest=1e-4)


class Effort(NamedTuple):
    """A descent stops after `steps`, or when a step promises no more than `tolerance`."""

    steps: int
    tolerance: float


class Modes(NamedTuple):
    """Each curve's v, and the registered time of every point."""

    v: Array
    registered: Array


class Linearised(NamedTuple):
    """At each curve's mode: XᵀWX / φ, XᵀWr / φ, the objective, and ½ log det of its Hessian."""

    grams: Array
    scores: Array
    objectives: Array
    half_log_dets: Array


class _Solver(NamedTuple):
    """Scratch space. A warp with the deviation δ from the identity needs normals·δ + room ≥ 0."""

    work: Work
    problem: Problem
    normals: Array
    room: Array
    product: Array
    trial: Array
    other: Array


@helper
def _fill_walls(model: Layout, t: Array, solver: _Solver) -> None:
    """A warp's coefficients rise, and it keeps the curve's two ends in the domain."""
    first, count = height_size(model), model.warp_breaks.size + 2
    normals, room = solver.normals, solver.room
    normals[:] = 0.0
    for a in range(count - 1):
        normals[a, a], normals[a, a + 1] = -1.0, 1.0
        room[a] = (1.0 - LEAST_SLOPE) * (model.centre[first + a + 1] - model.centre[first + a])
    for end in range(2):
        time, sign, wall = t[-1] if end else t[0], 1.0 if end else -1.0, count - 1 + end
        room[wall] = MARGIN + (1.0 - time if end else time)
        if model.forward:
            normals[wall, end * (count - 1)] = sign
        else:
            s = find_span(model.warp_breaks, time, end * (count - 4))
            x = time - model.warp_breaks[s]
            for a in range(4):
                normals[wall, s + a] = -sign * cubic(model.warp_table[s], a, x)
    for wall in range(room.size):
        for r in range(len(model.loadings)):
            solver.problem.constraints[wall, r] = dot(
                normals[wall], model.loadings[r, first:], count
            )


@inline
def _fill_derivatives(model: Layout, v: Array, solver: _Solver) -> None:
    """The Gauss-Newton Hessian I + ΛGΛᵀ and the gradient v - Λs."""
    work, problem, product, loadings = solver.work, solver.problem, solver.product, model.loadings
    size = work.score.size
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


@inline
def _newton_step(model: Layout, curve: Curve, v: Array, solver: _Solver) -> float:
    """Fill the problem's step, and return the gain that its slope promises: 0 if there is none."""
    problem = solver.problem
    linearise(model, solver.work, curve)
    _fill_derivatives(model, v, solver)
    for wall in range(solver.room.size):
        problem.slack[wall] = solver.room[wall] + dot(problem.constraints[wall], v, v.size)
    return -dot(problem.gradient, problem.step, v.size) if solve_problem(problem) else 0.0


@inline
def _absorb_walls(model: Layout, v: Array, solver: _Solver) -> float:
    """Add the binding constraints to the linear model, and return ½ log det of its Hessian.

    Against a wall with multiplier m the posterior falls off like exp(-m·x). So the wall acts as an
    observation that pulls by m with precision m², which keeps the mode where it is.
    """
    first, work, problem = height_size(model), solver.work, solver.problem
    for wall in range(solver.room.size):
        force, normal = problem.multipliers[wall], solver.normals[wall]
        for a in range(normal.size if force > 0.0 else 0):
            work.score[first + a] += force * normal[a]
            for b in range(normal.size):
                work.gram[first + a, first + b] += (
                    min(force**2, _FIRMEST_WALL) * normal[a] * normal[b]
                )
    if dot(problem.multipliers, problem.multipliers, solver.room.size) > 0.0:
        _fill_derivatives(model, v, solver)
        cholesky(problem.hessian, v.size)
    half_log_det = 0.0
    for r in range(v.size):
        half_log_det -= math.log(abs(problem.hessian[r, r]))
    return half_log_det


@inline
def _make_feasible(v: Array, solver: _Solver) -> None:
    """Replace v by the nearest point within the walls."""
    problem = solver.problem
    problem.hessian[:] = 0.0
    for r in range(v.size):
        problem.hessian[r, r], problem.gradient[r] = 1.0, -v[r]
    copy(solver.room, problem.slack)
    solve_problem(problem)
    copy(problem.step, v)


@helper
def _descend(
    model: Layout, curve: Curve, effort: Effort, v: Array, solver: _Solver
) -> tuple[float, float]:
    """Guarded steps from v. Returns the objective and ½ log det of the Hessian where it stops."""
    _make_feasible(v, solver)
    value = objective(model, solver.work, curve, v)
    for count in range(effort.steps + 1):
        promised = _newton_step(model, curve, v, solver)
        if count == effort.steps or not promised > effort.tolerance:
            break
        length, reached = 2.0, math.inf
        while must_halve(_BACKTRACKING, length, value, reached, promised):
            length *= 0.5
            for r in range(v.size):
                solver.trial[r] = v[r] + length * solver.problem.step[r]
            reached = objective(model, solver.work, curve, solver.trial)
        if not reached < value:
            objective(model, solver.work, curve, v)
            break
        copy(solver.trial, v)
        value = reached
    return value, _absorb_walls(model, v, solver)


@helper
def _choose_start(
    model: Layout, curve: Curve, starts: Array, effort: Effort, v: Array, solver: _Solver
) -> None:
    """Descend roughly from v and from each start, and put the most probable end into v."""
    rough, best = Effort(12, max(effort.tolerance, 0.1)), math.inf
    for k in range(-1, len(starts)):
        copy(v if k < 0 else starts[k], solver.other)
        value, half_log_det = _descend(model, curve, rough, solver.other, solver)
        if value + half_log_det < best - 0.05:
            best = value + half_log_det
            copy(solver.other, v)


@kernel
def find_modes(
    model: Layout, points: Points, starts: Array, effort: Effort, modes: Modes
) -> Linearised:
    """Move `modes` to each curve's best mode, trying each row of `starts` too."""
    (count, width), size, n_warp = modes.v.shape, model.centre.size, model.warp_breaks.size + 2
    found = Linearised(
        np.zeros((count, size, size)), np.zeros((count, size)), np.zeros(count), np.zeros(count)
    )
    solver = _Solver(
        work=new_work(model, longest_curve(points.offsets)),
        problem=new_problem(width, n_warp + 1),
        normals=np.zeros((n_warp + 1, n_warp)),
        room=np.zeros(n_warp + 1),
        product=np.zeros(size),
        trial=np.zeros(width),
        other=np.zeros(width),
    )
    for i in range(count):
        own, v = points_of(points.offsets, i), modes.v[i]
        curve = Curve(points.t[own], points.y[own], modes.registered[own], points.movable[i])
        _fill_walls(model, curve.t, solver)
        if not curve.movable:
            v[model.first_warp :] = 0.0
        elif len(starts):
            _choose_start(model, curve, starts, effort, v, solver)
        found.objectives[i], found.half_log_dets[i] = _descend(model, curve, effort, v, solver)
        copy(solver.work.score, found.scores[i])
        for p in range(size):
            copy(solver.work.gram[p], found.grams[i, p])
    return found

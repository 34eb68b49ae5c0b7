"""Small quadratic problems with linear inequalities, solved exactly by a primal active set.

    minimise ½ dᵀHd + gᵀd   subject to   A d + slack ≥ 0,   with slack ≥ 0

With H = LLᵀ and x = Lᵀd this is the projection of -L⁻¹g on a polyhedron that contains 0.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, allocator, helper
from warpfit.numerics.linalg import cholesky, copy, dot, solve_lower, solve_upper


class Problem(NamedTuple):
    """One problem's inputs, its solution `step`, and scratch space."""

    hessian: Array  # lower triangle; overwritten by its factor
    gradient: Array
    constraints: Array
    slack: Array
    step: Array
    multipliers: Array  # Lagrange's: H·step + g = Aᵀ·multipliers
    normals: Array
    gram: Array
    vectors: Array
    active: Array


@allocator
def new_problem(size: int, n_constraints: int) -> Problem:
    """Space for a problem of `size` unknowns."""
    return Problem(
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros((n_constraints, size)),
        np.zeros(n_constraints),
        np.zeros(size),
        np.zeros(n_constraints),
        np.zeros((n_constraints, size + 2)),
        np.zeros((size, size)),
        np.zeros((3, size)),
        np.zeros(size, np.int64),
    )


@helper
def _whiten_constraints(problem: Problem) -> None:
    """Fill `normals` with the rows of A L⁻ᵀ at unit length, each with its slack and scale."""
    size = problem.step.size
    for c in range(problem.slack.size):
        normal = problem.normals[c]
        copy(problem.constraints[c], normal)
        solve_lower(problem.hessian, normal, size)
        normal[size] = max(problem.slack[c], 0.0)
        scale = 1.0 / (math.sqrt(dot(normal, normal, size)) + 1e-150)
        for a in range(size + 1):
            normal[a] *= scale
        normal[size + 1] = scale


@helper
def _project_on_face(problem: Problem, n_active: int, move: Array, multipliers: Array) -> bool:
    """Remove from `move` its part across the active constraints."""
    size, normals, active = move.size, problem.normals, problem.active
    for a in range(n_active):
        multipliers[a] = -dot(normals[active[a]], move, size)
        for b in range(a + 1):
            problem.gram[a, b] = dot(normals[active[a]], normals[active[b]], size)
    if not cholesky(problem.gram, n_active):
        return False
    solve_lower(problem.gram, multipliers, n_active)
    solve_upper(problem.gram, multipliers, n_active)
    for a in range(n_active):
        for b in range(size):
            move[b] += multipliers[a] * normals[active[a], b]
    return True


@helper
def _active_set(problem: Problem, target: Array) -> None:
    size, x, active = problem.step.size, problem.step, problem.active
    move, multipliers = problem.vectors[1], problem.vectors[2]
    negligible = 1e-11 * math.sqrt(dot(target, target, size))
    x[:] = 0.0
    n_active = 0
    for _ in range(10 * problem.slack.size):
        for a in range(size):
            move[a] = target[a] - x[a]
        if not _project_on_face(problem, n_active, move, multipliers):
            return
        length, blocking = 1.0, -1
        for c in range(problem.slack.size if n_active < size else 0):
            normal = problem.normals[c]
            rate, room = -dot(normal, move, size), max(normal[size] + dot(normal, x, size), 0.0)
            if rate > negligible and room < length * rate:
                length, blocking = room / rate, c
        for a in range(size):
            x[a] += length * move[a]
        if blocking >= 0:
            active[n_active] = blocking
            n_active += 1
            continue
        weakest = 0
        for a in range(n_active):
            if multipliers[a] < multipliers[weakest]:
                weakest = a
        if n_active == 0 or multipliers[weakest] >= -negligible:
            for a in range(n_active):
                scale = problem.normals[active[a], size + 1]
                problem.multipliers[active[a]] = max(multipliers[a], 0.0) * scale
            return
        n_active -= 1
        active[weakest] = active[n_active]


@helper
def solve_problem(problem: Problem) -> bool:
    """Fill `problem.step`; False if the Hessian is not positive definite."""
    size, step, target = problem.step.size, problem.step, problem.vectors[0]
    problem.multipliers[:] = 0.0
    if not cholesky(problem.hessian, size):
        return False
    for a in range(size):
        target[a] = -problem.gradient[a]
    solve_lower(problem.hessian, target, size)
    copy(target, step)
    solve_upper(problem.hessian, step, size)
    for c in range(problem.slack.size):
        if dot(problem.constraints[c], step, size) + max(problem.slack[c], 0.0) < 0.0:
            _whiten_constraints(problem)
            _active_set(problem, target)
            solve_upper(problem.hessian, step, size)
            break
    return True

"""Penalised least squares from its normal equations, with the penalty's weight chosen by REML.

With G = XᵀX, coordinates are chosen in which G + S is the identity and S is tridiagonal, T. There
G + λS is I + (λ - 1)·T, so every λ costs one pass along the diagonal.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, allocator, helper, kernel
from warpfit.numerics.linalg import cholesky, copy, dot, solve_lower, solve_upper
from warpfit.numerics.tridiagonal import reduce_to_tridiagonal, reflect, whiten

_STEP = 0.5
_LOG_WEIGHTS = np.arange(-20.0, 16.0, _STEP)


class _Elimination(NamedTuple):
    """(I + (λ - 1)·T)·x = b after its forward pass, with a column for each λ."""

    pivots: Array
    remainders: Array


def smooth(
    gram: Array,
    total: Array,
    squares: float,
    count: float,
    penalty: tuple[Array, int],
    known_dispersion: bool = False,
) -> tuple[Array, float]:
    """Minimise |z - Xθ|² + λ·θᵀSθ given XᵀX, Xᵀz, zᵀz, the rows and (S, its rank). Returns θ, λ."""
    matrix, rank = penalty
    scale = float(gram.trace() / matrix.trace())
    freedom = 0.0 if known_dispersion else max(float(count) - total.size + rank, 1.0)
    scaled, coefficients = scale * matrix, total.copy()
    joint = np.add(gram, scaled, order="C")
    weight = _solve(joint, scaled, coefficients, float(squares), freedom, int(rank))
    if math.isnan(weight):
        raise np.linalg.LinAlgError("The normal equations are not positive definite.")
    return coefficients, weight * scale


@allocator
def _eliminated(diagonal: Array, beside: Array, b: Array, log_weights: Array) -> _Elimination:
    shape = (b.size, log_weights.size)
    pivots, remainders = np.empty(shape), np.empty(shape)
    for k in range(log_weights.size):
        excess = math.exp(log_weights[k]) - 1.0
        pivots[0, k], remainders[0, k] = 1.0 + excess * diagonal[0], b[0]
        for a in range(1, b.size):
            share = excess * beside[a - 1] / pivots[a - 1, k]
            pivots[a, k] = 1.0 + excess * (diagonal[a] - share * beside[a - 1])
            remainders[a, k] = b[a] - share * remainders[a - 1, k]
    return _Elimination(pivots, remainders)


@helper
def _criterion(found: _Elimination, k: int, squares: float, freedom: float) -> float:
    """Minus twice the restricted log-likelihood of weight k, less its term in log λ."""
    misfit, log_determinant, product = squares, 0.0, 1.0
    for a in range(len(found.pivots)):
        if not found.pivots[a, k] > 0.0:  # rounding, at a weight too extreme for these data
            return math.inf
        misfit -= found.remainders[a, k] ** 2 / found.pivots[a, k]
        product *= found.pivots[a, k]
        if a % 16 == 15:  # seldom enough to be cheap, often enough not to overflow
            log_determinant, product = log_determinant + math.log(product), 1.0
    misfit = max(misfit, 1e-14 * squares + 1e-300)
    log_determinant += math.log(product)
    return log_determinant + (freedom * math.log(misfit) if freedom else misfit)


@helper
def _lowest(criteria: Array) -> float:
    """log λ at the vertex of the parabola through the grid's lowest point and its neighbours."""
    best = 0
    for k in range(criteria.size):
        best = k if criteria[k] < criteria[best] else best
    if best == 0 or best == criteria.size - 1:
        return _LOG_WEIGHTS[best]
    left, middle, right = criteria[best - 1], criteria[best], criteria[best + 1]
    shift = 0.5 * (left - right) / max(left - 2 * middle + right, 1e-300)
    return _LOG_WEIGHTS[best] + (shift * _STEP if math.isfinite(shift) else 0.0)


@kernel
def _solve(
    joint: Array, penalty: Array, x: Array, squares: float, freedom: float, rank: int
) -> float:
    """Turn x from Xᵀz into θ, and return λ, or NaN. A `freedom` of 0 means a known dispersion."""
    size, trace = x.size, 0.0
    for a in range(size):
        trace += joint[a, a]
    for a in range(size):
        joint[a, a] += 1e-11 * trace / size
    if not cholesky(joint, size):
        return math.nan
    diagonal, beside = np.empty(size), np.zeros(size)
    whiten(joint, penalty)
    reduce_to_tridiagonal(penalty, diagonal, beside, np.empty(size))
    solve_lower(joint, x, size)
    for a in range(size - 2):
        reflect(penalty, a, x)

    criteria, log_weight = np.empty(_LOG_WEIGHTS.size), np.empty(1)
    copy(_LOG_WEIGHTS, criteria)
    found = _eliminated(diagonal, beside, x, criteria)
    for k in range(criteria.size):
        criteria[k] = _criterion(found, k, squares, freedom) - rank * _LOG_WEIGHTS[k]
    log_weight[0] = _lowest(criteria)
    found, weight, last = _eliminated(diagonal, beside, x, log_weight), math.exp(log_weight[0]), 0.0
    for a in range(size - 1, -1, -1):
        rest = found.remainders[a, 0] - (weight - 1.0) * beside[a] * last
        x[a] = last = rest / found.pivots[a, 0]
    for a in range(size - 3, -1, -1):
        reflect(penalty, a, x)
    solve_upper(joint, x, size)
    return weight if math.isfinite(dot(x, x, size)) else math.nan

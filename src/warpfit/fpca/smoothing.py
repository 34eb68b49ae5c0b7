"""Penalised least squares from its normal equations, with the penalty's weight chosen by REML."""

import numpy as np

from warpfit.numerics.jit import Array

_LOG_WEIGHTS = np.arange(-20.0, 16.0, 0.5)


def smooth(
    gram: Array,
    total: Array,
    squares: float,
    count: float,
    penalty: tuple[Array, int],
    known_dispersion: bool = False,
) -> tuple[Array, float]:
    """Minimise |z - Xθ|² + λ·θᵀSθ given XᵀX, Xᵀz, zᵀz, the rows and (S, its rank). Returns θ, λ.

    One eigendecomposition makes both matrices diagonal, after which every λ costs a few sums.
    """
    matrix, rank = penalty
    scale = np.trace(gram) / np.trace(matrix)
    joint = gram + scale * matrix
    joint.flat[:: total.size + 1] += 1e-11 * np.trace(joint) / total.size
    whiten = np.linalg.inv(np.linalg.cholesky(joint))
    rough, vectors = np.linalg.eigh(whiten @ (scale * matrix) @ whiten.T)
    rough = np.clip(rough, 0.0, 1.0)
    rough[: total.size - rank] = 0.0
    transform = whiten.T @ vectors
    rotated = total @ transform

    diagonals = 1.0 - rough + np.exp(_LOG_WEIGHTS)[:, None] * rough
    misfit = np.maximum(squares - (rotated**2 / diagonals).sum(axis=1), 1e-14 * squares + 1e-300)
    if not known_dispersion:
        misfit = max(count - total.size + rank, 1.0) * np.log(misfit)
    weight = np.exp(_lowest(misfit + np.log(diagonals).sum(axis=1) - rank * _LOG_WEIGHTS))
    return transform @ (rotated / (1.0 - rough + weight * rough)), float(weight * scale)


def _lowest(criterion: Array) -> float:
    """The vertex of the parabola through the grid's lowest point and its neighbours."""
    best = int(criterion.argmin())
    if best in (0, criterion.size - 1):
        return float(_LOG_WEIGHTS[best])
    left, middle, right = criterion[best - 1 : best + 2]
    shift = 0.5 * (left - right) / max(left - 2 * middle + right, 1e-300)
    return float(_LOG_WEIGHTS[best] + shift * (_LOG_WEIGHTS[1] - _LOG_WEIGHTS[0]))

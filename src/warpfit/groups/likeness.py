"""Whether two parts of a mixture have one shape, and differ only in timing, level and gain.

Evidence alone would part early curves from late ones, since warps are taken to be normal.
"""

from itertools import combinations

import numpy as np

from warpfit.model.candidate import Candidate
from warpfit.numerics.jit import Array

_GRID = np.linspace(0.0, 1.0, 48)
_SIZES = np.array([0.2, 0.2, 0.05, 0.03, 0.02])  # prior deviations of a shift, a slope and waves
_SHIFTS = np.linspace(-2.5, 2.5, 41)
_ROUNDING = 0.04  # of a mean's deviation: how closely splines on other knots can agree
_UNLIKE = 4.0  # χ² for each degree of freedom: the means are two standard errors apart throughout


def _mean_covariance(model: Candidate) -> Array:
    return model.parameters.blocks(model.gradient.beta_covariance)[0][:, 0]


def _mean_at(model: Candidate, t: Array) -> tuple[Array, Array]:
    """The mean (channels, times), and the covariance of its estimate."""
    axis, covariance = model.parameters.mean.axis, _mean_covariance(model)
    design = axis.design(t % 1.0 if axis.periodic else np.clip(t, axis.low, axis.high))
    return model.parameters.mean.coefficients[:, 0] @ design.T, design @ covariance @ design.T


def _unlikeness(model: Candidate, other: Candidate) -> float:
    """The χ² of a mean against the other's best copy, for each degree of freedom."""
    from scipy.optimize import least_squares

    periodic, (mean, covariance) = model.parameters.mean.axis.periodic, _mean_at(model, _GRID)
    waves = np.sin(np.pi * np.outer(_GRID, [1, 2, 3]))
    moves = np.column_stack([np.ones(_GRID.size), (_GRID - 0.5) * (not periodic), waves]) * _SIZES
    limit = 2 * model.form.limit  # each may lie `max_shift` from a mean between them
    spread = mean.var(axis=1)[:, None, None]
    covariance = covariance + _ROUNDING**2 * (spread + 1e-6) * np.eye(_GRID.size)

    def residuals(warp: Array) -> Array:
        copy, uncertainty = _mean_at(other, _GRID + (moves @ warp).clip(-limit, limit))
        uncertainty = uncertainty * np.minimum(
            spread / (copy.var(axis=1)[:, None, None] + 1e-12), 1.0
        )
        # A vague level takes the place of a fitted one.
        roots = np.linalg.cholesky(covariance + uncertainty + 100 * (spread + 1))
        target, source = np.linalg.solve(roots, np.dstack([mean, copy])).transpose(2, 0, 1)
        gains = np.maximum((target * source).sum(axis=1) / ((source**2).sum(axis=1) + 1e-12), 0)
        return np.append(target - gains[:, None] * source, warp)

    shifts = np.outer(_SHIFTS, np.eye(_SIZES.size)[0])
    start = min(shifts, key=lambda warp: (residuals(warp) ** 2).sum())
    squares = 2 * least_squares(residuals, start + 1e-3, max_nfev=12, ftol=1e-2).cost
    own = model.parameters.mean
    freedom = own.coefficients.size - np.vdot(own.precision[:, 0], _mean_covariance(model))
    return float(squares / max(freedom, 1.0))


def owners(models: list[Candidate]) -> Array:
    """Each model's group. Within a group every mean is a copy of every other."""
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(models) == 1:
        return np.zeros(1, np.int64)
    apart = [max(_unlikeness(a, b), _unlikeness(b, a)) for a, b in combinations(models, 2)]
    return fcluster(linkage(apart, "complete"), _UNLIKE, "distance").astype(np.int64) - 1

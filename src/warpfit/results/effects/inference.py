"""Bands, tests and variances for functions of time that are linear in a model's coordinates."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import fdtrc, ndtr, stdtrit

from warpfit.formulas.mixed_model import Solution
from warpfit.numerics.jit import Array
from warpfit.results.effects.regression import largest
from warpfit.results.effects.tables import Effects
from warpfit.results.timing import NODES


class Part(NamedTuple):
    """The timing, or one channel's height: `base + rows @ coordinates`.

    The rows are for `NODES`, and then for the times that were asked for.
    """

    base: Array
    rows: Array
    least_variance: Array | float = 0.0  # of the mean, from what the coordinates leave out
    # Inverse warps give the delay at each observed time, and not at each registered one.
    is_inverse: bool = False
    period: float | None = None


def _contrasts(weights: Array, rows: Array) -> Array:
    """For these weights on the intercept and the fixed effects, a contrast of Γ for each row."""
    return (weights[:, None] * rows[:, None]).reshape(len(rows), -1)


def estimate_of(solution: Solution, weights: Array, rows: Array) -> tuple[Array, Array, Array]:
    """Each row's estimate, its variance, and the degrees of freedom of that."""
    contrasts = _contrasts(weights, rows)
    variances = ((contrasts @ solution.covariance) * contrasts).sum(axis=1).clip(0.0)
    return contrasts @ solution.coefficients.ravel(), variances, solution.freedom(contrasts)


def _p_value(solution: Solution, columns: Array, rows: Array) -> float:
    """That these columns have no effect at any row, from the effects' integrated square.

    Its null distribution is taken as F, with the same two moments (Shen and Faraway 2004). The
    columns are first made uncorrelated, so that the reference level does not matter.
    """
    rows, units = np.linalg.qr(rows).R, np.eye(len(solution.coefficients))[columns]
    each = np.array([_contrasts(weights, rows) for weights in units])
    between = np.einsum("ari,bri->ab", each @ solution.covariance, each)
    if not between.any():
        return 1.0
    contrasts = np.tensordot(np.linalg.inv(np.linalg.cholesky(between)), each, 1)
    contrasts = contrasts.reshape(-1, contrasts.shape[2])
    covariance = contrasts @ solution.covariance @ contrasts.T
    ratio = np.sum((contrasts @ solution.coefficients.ravel()) ** 2) / np.trace(covariance)
    spread = np.trace(covariance) ** 2 / np.sum(covariance**2)
    return float(fdtrc(spread, solution.freedom(contrasts, together=True)[0], ratio))


def effects_on(part: Part, solution: Solution, terms: Array, level: float) -> Effects:
    """Of each fixed effect."""
    whole, asked, found = part.rows[: NODES.size], part.rows[NODES.size :], []
    values, axes = np.linalg.eigh(solution.covariance)
    for column, weights in enumerate(np.eye(1 + terms.size)[1:], 1):
        estimate, variances, freedom = estimate_of(solution, weights, asked)
        spreads = (axes * np.sqrt(values.clip(0.0))).T @ _contrasts(weights, whole).T
        each = 0.5 + level / 2
        every = max(
            ndtr(largest(spreads / (np.linalg.norm(spreads, axis=0) + 1e-300), level)), each
        )
        widths = stdtrit(freedom, [[each], [every]]) * np.sqrt(variances)
        own, factor = np.array([column]), 1 + np.flatnonzero(terms == terms[column - 1])
        found.append(
            (estimate, *widths, *(_p_value(solution, one, whole) for one in (own, factor)))
        )
    return Effects(*map(np.array, zip(*found, strict=True)))


def _reached(part: Part, delays: Array) -> Array:
    """The times t at which t less its delay, which is given at `NODES`, is each asked time."""
    nodes, asked = part.base[: NODES.size], part.base[NODES.size :]
    registered = np.maximum.accumulate(nodes - delays) + 1e-9 * (nodes - nodes[0])
    if part.period is not None:
        return asked + np.interp(asked, registered[:-1], delays[:-1], period=part.period)
    return make_interp_spline(registered, nodes, k=1)(asked)


def mean_of(part: Part, solution: Solution, weights: Array, level: float) -> list[Array]:
    """Where curves with these weights lie on average, and the ends of its band."""
    own = slice(NODES.size) if part.is_inverse else slice(NODES.size, None)
    rows, intercept = part.rows[own], np.eye(weights.size)[0]
    estimate, variances, freedom = estimate_of(solution, weights, rows)
    least = np.broadcast_to(part.least_variance, part.base.shape)[own]
    variances += np.maximum(least - estimate_of(solution, intercept, rows)[1], 0.0)
    width = stdtrit(freedom, 0.5 + level / 2) * np.sqrt(variances)
    lines = (estimate, estimate - width, estimate + width)
    return [_reached(part, one) if part.is_inverse else part.base[own] + one for one in lines]


def variances_of(part: Part, solution: Solution) -> Array:
    """Of the curves, and then of each group, at each time."""
    rows = part.rows[NODES.size :]
    return ((rows @ solution.covariances) * rows).sum(axis=2)

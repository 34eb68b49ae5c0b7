"""The generalised mixed model with a P-spline mean and independent scores on given functions.

It is fitted by penalised quasi-likelihood (Breslow and Clayton 1993): at the scores' modes the
model is replaced by a weighted linear one, whose variances and smoothing parameter are estimated
by REML with the updates of Wood and Fasiolo (2017). For Gaussian data that is exact. The model is
block diagonal by curve, so each curve's K × K block is eliminated and the cost is linear.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.core.components import LEAST_VARIANCE, Components
from warpfit.core.working import score_sums, working_sums
from warpfit.families import GAUSSIAN
from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.linalg import cholesky, dot, solve_lower, solve_upper, sweep
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis

_LONGEST_STEP = 2.0


class MixedFit(NamedTuple):
    """The model, its mean in the mean's own basis, and that mean's smoothing parameter."""

    components: Components
    coefficients: Array
    smoothing: float


class _Linear(NamedTuple):
    """The linear model r = X·Δβ + Z·c + ε, as cross-products with X̃ = [X, r]."""

    fixed: Array  # X̃ᵀWX̃ over all curves
    blocks: list[tuple[Array, Array]]  # ZᵀWZ and ZᵀWX̃, with the block's curves last
    scale: float  # of the diagonal of XᵀWX
    vague: Array  # a faint penalty that settles the mean where no data do


def _linearise(sample: Sample, model: Components, embed: Array, scores: Array) -> _Linear:
    basis, family = model.basis, sample.family
    functions, fixed_rows = basis.unwrap(model.functions.T), basis.unwrap(embed.T)

    def work(block: Block) -> tuple[Array, tuple[Array, Array]]:
        if family is not GAUSSIAN:
            model.refine(block, family.code, scores, 1e-3)
        c = scores[block.curves]
        bands, totals, squares, _ = working_sums(block, family, basis, model.splines(c))
        random, cross, added = score_sums(bands, totals, functions, fixed_rows, c)
        fixed = np.empty((added.size, added.size))
        fixed[:-1, :-1] = embed.T @ basis.dense_gram(bands.sum(axis=0)) @ embed
        fixed[-1] = fixed[:, -1] = added + np.append(fixed_rows @ totals.sum(axis=0), squares.sum())
        return fixed, (random, cross)

    parts = sample.map(work)
    fixed, size = sum((part[0] for part in parts[1:]), parts[0][0]), embed.shape[1]
    scale, unit = float(fixed[:-1, :-1].trace()) / size, np.eye(size)
    vague = (1e-12 * scale + family.ridge) * (unit - 1 / size) + 1e-13 * scale * unit
    return _Linear(fixed, [part[1] for part in parts], scale, vague)


@kernel
def _eliminate_scores(random: Array, cross: Array, ridge: Array) -> tuple[Array, Array, Array]:
    """With C = (ZᵀWZ + ridge)⁻¹ and A = C·ZᵀWX̃: the sums of X̃ᵀWZ·A, diag C and a_k a_kᵀ."""
    (rank, width, count), swept = cross.shape, random.copy()
    absorbed, diagonals, outer = (
        np.zeros((width, width)),
        np.zeros(rank),
        np.empty((rank, width, width)),
    )
    rows, solved = np.empty((rank, count)), np.empty((width, count))
    for k in range(rank):
        for i in range(count):
            swept[k, k, i] += ridge[k]
    for k in range(rank):
        sweep(swept, rank, k, rows, solved[0])
    for k in range(rank):
        solved[:] = 0.0
        for i in range(count):
            diagonals[k] -= swept[k, k, i]
        for a in range(width):
            for m in range(rank):
                target, left, right = solved[a], swept[max(k, m), min(k, m)], cross[m, a]
                for i in range(count):
                    target[i] -= left[i] * right[i]
            for b in range(a + 1):
                outer[k, a, b] = outer[k, b, a] = dot(solved[a], solved[b], count)
                absorbed[a, b] = absorbed[b, a] = absorbed[a, b] + dot(
                    solved[a], cross[k, b], count
                )
    return absorbed, diagonals, outer


class _Solution(NamedTuple):
    """The mean's step, and what the variances are estimated from once it is taken."""

    step: Array
    squares: Array  # of each component's scores
    uncertain: Array  # their summed posterior variances
    misfit: float  # the squared error with the scores' penalty
    shrunk: float  # the degrees of freedom that smoothing takes from the mean


@helper
def _quadratic(matrix: Array, vector: Array) -> float:
    total = 0.0
    for a in range(vector.size):
        total += vector[a] * dot(matrix[a], vector, vector.size)
    return total


@helper
def _trace_of_product(left: Array, right: Array, size: int) -> float:
    total = 0.0
    for a in range(size):
        total += dot(left[a], right[a], size)
    return total


@kernel
def _solve(
    reduced: Array, diagonals: Array, outer: Array, start: Array, rough: Array, vague: Array
) -> _Solution:
    """Solve for Δβ under the penalties on β = start + Δβ. The misfit is NaN if that fails."""
    size, rank = start.size, diagonals.size
    factor, covariance = np.empty((size, size)), np.zeros((size, size))
    step, residual = np.empty(size), np.empty(size + 1)
    for a in range(size):
        step[a] = reduced[a, size] - dot(rough[a], start, size) - dot(vague[a], start, size)
        for b in range(size):
            factor[a, b] = reduced[a, b] + rough[a, b] + vague[a, b]
    solved = cholesky(factor, size)
    solve_lower(factor, step, size)
    solve_upper(factor, step, size)
    for a in range(size):
        covariance[a, a], residual[a] = 1.0, -step[a]
        solve_lower(factor, covariance[a], size)
        solve_upper(factor, covariance[a], size)
    residual[size], squares, uncertain = 1.0, np.empty(rank), np.empty(rank)
    for k in range(rank):
        squares[k] = max(_quadratic(outer[k], residual), 0.0)
        uncertain[k] = diagonals[k] + _trace_of_product(outer[k], covariance, size)
    misfit = _quadratic(reduced, residual) if solved else math.nan
    return _Solution(step, squares, uncertain, misfit, _trace_of_product(covariance, rough, size))


def _reml_step(
    sample: Sample, linear: _Linear, fit: MixedFit, mean_basis: Basis
) -> tuple[MixedFit, float]:
    """New coefficients and variances, and how far the variances moved."""
    model, start, smoothing = fit
    ridge, roughness, size = model.dispersion / model.variances, mean_basis.roughness, start.size
    absorbed, diagonals, outer = sample.sum(
        lambda block: _eliminate_scores(*linear.blocks[block.number], ridge)
    )
    penalties = (smoothing * roughness, linear.vague)
    found = _solve(linear.fixed - absorbed, diagonals, outer, start, *penalties)
    if math.isnan(found.misfit):
        raise np.linalg.LinAlgError("The mean's equations are not positive definite.")
    coefficients, shrunk = start + found.step, found.shrunk

    freedom = np.maximum(sample.n_curves - ridge * found.uncertain, 1e-9)
    dispersion = 1.0
    if sample.family.has_dispersion:
        left = max(sample.t.size - sum(freedom.tolist()) - size + shrunk, 1.0)
        dispersion = max((found.misfit - float(ridge @ found.squares)) / left, 1e-10)
    variances = np.maximum(found.squares / freedom, LEAST_VARIANCE)
    bends = max(mean_basis.roughness_rank - shrunk, 1e-6)
    wanted = dispersion * bends / max(float(coefficients @ roughness @ coefficients), 1e-300)
    wanted = min(max(wanted, 1e-10 * linear.scale), 1e6 * linear.scale)

    # A parameter's change counts by the degrees of freedom that it governs.
    moved = max(
        max(np.abs(np.log(variances / model.variances) * freedom).tolist()) / sample.n_curves,
        abs(math.log(dispersion / model.dispersion)),
        abs(math.log(wanted / smoothing)) * min(bends, shrunk) / size,
    )
    model = replace(model, variances=variances, dispersion=dispersion)
    return MixedFit(model, coefficients, wanted), moved


def fit_mixed(
    sample: Sample, start: MixedFit, mean_basis: Basis, embed: Array, tolerance: float = 1e-2
) -> MixedFit:
    """Estimate the mean, variances and dispersion for the functions of `start`.

    `embed` takes coefficients in `mean_basis` to the components' basis.
    """
    fit, damping, last_step = start, 1.0, np.zeros(mean_basis.size)
    scores = np.zeros((sample.n_curves, start.components.variances.size))
    exact = sample.family is GAUSSIAN
    for _ in range(50):
        linear, centre = _linearise(sample, fit.components, embed, scores), fit.coefficients
        for _ in range(200 if exact else 3):
            fit, moved = _reml_step(sample, linear, fit._replace(coefficients=centre), mean_basis)
            if moved < tolerance:
                break
        step = fit.coefficients - centre
        longest = np.abs(step).max()
        if not exact:
            # Fisher scoring overshoots on heavy tails; steps that reverse show it.
            reversing = step @ last_step < -0.5 * (last_step @ last_step)
            damping = damping / 2 if reversing else min(1.0, 1.25 * damping)
            last_step, step = step, step * min(damping, _LONGEST_STEP / max(longest, 1e-300))
        model = replace(fit.components, mean=embed @ (centre + step))
        fit = MixedFit(model, centre + step, fit.smoothing)
        if exact or max(longest, moved) < tolerance:
            break
    return fit

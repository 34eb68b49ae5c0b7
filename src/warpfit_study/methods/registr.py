"""FGAMM as the R package registr 2.1 computes it, which is what the paper published.

Its covariance departs from the paper's text, which the library's "fgamm" follows. Files and lines
are those of registr 2.1.1, commit a0fc128.

1. Gamma values are shifted to start at 1.01 (R/gfpca_covHall.R, 65 to 69), and times are rounded to
   four digits.
2. Unless over half of the times are distinct, the grid's cells are smoothed, each counting once.
3. For the log link the surface is multiplied by the link-scale mean, not divided by g′ (the same
   file, 111 to 122).
4. On the grid of distinct times, diagonal entries below 0.01 are raised to 0.01 (124 to 126).
   Eigenvectors are unweighted, and shares are of the whole trace. A raised entry makes a spike,
   which can be a leading eigenvector. The authors smooth the eigenvectors by 40 splines before they
   score them (their IncRegHelpers/R/simStudy_evalPerformance.R, 563 to 570).
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag, eigh

import warpfit
from warpfit.toolkit import (
    FREE_ENDS,
    Array,
    Basis,
    PairEquations,
    Problem,
    Sample,
    Spectrum,
    TwoStep,
    fill_normal_equations,
    fill_rows,
    fit_mean,
    fit_with,
    kernel,
    pair_equations,
    signed,
)
from warpfit_study.methods.registr_varem import RegistrVarEM

FLOOR = 0.01
_GAMMA_START = 1.01
_DIGITS = 4
_SPIKES = 30  # test_registr.py compares the result with that of the whole matrix
_FINER = 5  # cuts 10 splines into 38 that hold them, near the 40 by which the authors smooth
_WEIGHTS = np.exp(np.arange(-22.0, 12.0, 0.1))


@kernel
def _cell_sums(
    cells: Array,
    residuals: Array,
    ends: Array,
    order: Array,
    grid: Array,
    basis: tuple[Array, Array],
) -> tuple[Array, Array, float, float]:
    """For each row of the grid, Σ bbᵀ and Σ z·b over the filled cells right of the diagonal.

    z is a cell's mean product. Also returns Σ z² and the number of cells. Point j lies at
    grid[cells[j]] and its curve stops before ends[j]; `order` sorts the points by time.
    """
    (breaks, table), size = basis, grid.size
    spans, rows = np.empty(size, np.int64), np.empty((size, 4))
    fill_rows(grid, breaks, table, spans, rows)
    bands, totals = np.empty((size, breaks.size + 2, 4)), np.empty((size, breaks.size + 2))
    sums, counts, squares, count, k = np.zeros(size), np.zeros(size), 0.0, 0.0, 0
    filled, weights, means = np.empty(size, np.int64), np.empty(size), np.empty(size)
    own_spans, own_rows = np.empty(size, np.int64), np.empty((size, 4))
    for row in range(size):
        while k < order.size and cells[order[k]] == row:
            for j in range(order[k] + 1, ends[order[k]]):
                sums[cells[j]] += residuals[order[k]] * residuals[j]
                counts[cells[j]] += 1.0
            k += 1
        n = 0
        for cell in range(row + 1, size):  # most are empty, and a branch would be guessed wrong
            filled[n] = cell
            n += counts[cell] > 0.0
        for j in range(n):
            cell = filled[j]
            own_spans[j], weights[j], means[j] = spans[cell], 1.0, sums[cell] / counts[cell]
            for a in range(4):
                own_rows[j, a] = rows[cell, a]
            sums[cell] = counts[cell] = 0.0
            squares += means[j] ** 2
        fill_normal_equations(own_spans[:n], own_rows, weights, means, bands[row], totals[row])
        count += n
    return bands, totals, squares, count


def _cell_equations(sample: Sample, residuals: Array, basis: Basis) -> PairEquations:
    """The normal equations for the mean products in the cells off the grid's diagonal."""
    (grid, cells), size = np.unique(sample.t, return_inverse=True), basis.size
    order = np.argsort(cells.astype(np.min_scalar_type(grid.size)), kind="stable")  # by radix
    ends = np.repeat(sample.offsets[1:], np.diff(sample.offsets))
    bands, totals, squares, count = _cell_sums(
        cells, residuals, ends, order, grid, (basis.breaks, basis.table)
    )
    design = basis.design(grid)
    outer = (design[:, :, None] * design[:, None, :]).reshape(grid.size, -1)
    upper = basis.dense_gram((outer.T @ bands.reshape(grid.size, -1)).reshape(size, size, size, 4))
    gram = (upper + upper.transpose(2, 3, 0, 1)).transpose(0, 2, 1, 3).reshape(size**2, -1)
    total = design.T @ totals
    return PairEquations(gram, (total + total.T).ravel(), 2 * squares, 2 * count)


@functools.lru_cache(maxsize=8)
def _halves(basis: Basis) -> list[tuple[Array, Array]]:
    """Orthonormal symmetric surfaces, and antisymmetric ones, each with the penalty on them.

    It is mgcv's: differences along one axis at equally spaced points of the other.
    """
    values, size = basis.design(np.linspace(0, 1, basis.size)), basis.size
    across = values.T @ values
    penalty = np.kron(basis.roughness, across) + np.kron(across, basis.roughness)
    unit, halves = np.eye(size**2).reshape(size, size, -1), []
    for sign, offset in ((1, 0), (-1, 1)):
        half = (unit + sign * unit.swapaxes(0, 1))[np.triu_indices(size, offset)].T
        half /= np.linalg.norm(half, axis=0)
        halves.append((half, half.T @ penalty @ half))
    return halves


def _smooth_by_gcv(pairs: PairEquations, basis: Basis) -> Array:
    """mgcv's tensor P-spline. It is symmetric, but the other half counts towards its freedom."""
    (even, of_even), (odd, of_odd) = _halves(basis)
    scale = pairs.gram.trace() / (of_even.trace() + of_odd.trace())
    rough, vectors = eigh(scale * of_even, even.T @ pairs.gram @ even + scale * of_even)
    unused = eigh(scale * of_odd, odd.T @ pairs.gram @ odd + scale * of_odd, eigvals_only=True)
    rough, rotated = np.append(rough, unused).clip(0.0, 1 - 1e-12), pairs.total @ even @ vectors
    kept = 1 / (1 + (_WEIGHTS[:, None] - 1) * rough)
    freedom, kept, rough = kept @ (1 - rough), kept[:, : rotated.size], rough[: rotated.size]
    misfit = pairs.squares - (kept * (2 - (1 - rough) * kept)) @ rotated**2
    best = np.argmin(misfit / (pairs.n_rows - freedom) ** 2)
    return (even @ (vectors @ (kept[best] * rotated))).reshape(basis.size, basis.size)


def smooth_surface(
    sample: Sample, mean_basis: Basis, basis: Basis, grid: Array, start: Array | None = None
) -> tuple[Array, Array, Array]:
    """Steps 1 to 3: F and Θ, for the surface FΘFᵀ on the grid; and the mean, a later `start`."""
    family = sample.family
    if family.name == "gamma":
        sample = replace(sample, y=sample.y + max(_GAMMA_START - sample.y.min(), 0.0))
    mean = fit_mean(sample, mean_basis, True, start).coefficients
    if np.unique(sample.t).size > sample.t.size / 2:
        pairs = pair_equations(
            sample, basis, (mean_basis, mean), lambda y, eta: y - family.response(eta)
        )
    else:
        eta = sample.evaluate(mean_basis, np.tile(mean, (sample.n_curves, 1)))
        pairs = _cell_equations(sample, sample.y - family.response(eta), basis)
    factor = basis.design(grid)
    if family.name == "gamma":
        factor *= (mean_basis.design(grid) @ mean)[:, None]
    return factor, _smooth_by_gcv(pairs, basis), mean


def covariance(sample: Sample, grid: Array, floor: float = FLOOR) -> Array:
    """The whole matrix on a grid, for values in the data's units and the paper's basis sizes."""
    factor, surface, _ = smooth_surface(sample, Basis.uniform(8), Basis.uniform(10), grid)
    matrix = factor @ surface @ factor.T
    np.fill_diagonal(matrix, np.maximum(matrix.diagonal(), floor))
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def leading_eigenvectors(
    factor: Array, surface: Array, raised: Array, splines: Array
) -> tuple[Array, Array]:
    """Falling eigenvalues of FΘFᵀ + diag(`raised`), and their unit eigenvectors as columns.

    The matrix has thousands of rows. But a leading eigenvector is a smooth function plus spikes
    where the diagonal was raised most, so it is sought among those (the Rayleigh-Ritz method).
    `splines` is the design of the smooth functions on the grid.
    """
    spikes = np.argsort(raised)[-_SPIKES:]
    smooth = splines.copy()
    smooth[spikes] = 0.0
    sizes, axes = eigh(smooth.T @ smooth)
    is_seen = sizes > 1e-12 * max(sizes[-1], 1.0)  # a spline may lie where no curve reaches
    smooth = smooth @ (axes[:, is_seen] / np.sqrt(sizes[is_seen]))
    seen, count = np.vstack([smooth.T @ factor, factor[spikes]]), smooth.shape[1]
    diagonal = block_diag((smooth.T * raised) @ smooth, np.diag(raised[spikes]))
    values, weights = eigh(seen @ surface @ seen.T + diagonal)
    vectors = smooth @ weights[:count]
    vectors[spikes] = weights[count:]
    return values[::-1], vectors[:, ::-1]


@dataclass(kw_only=True)
class RegistrTwoStep(TwoStep):
    """The two-step estimator on registr's covariance. `step` rounds times on [0, 1].

    The covariance is smoothed in `covariance_basis`. The finer `surface_basis` holds its
    eigenvectors, since these can have spikes.
    """

    covariance_basis: Basis
    floor: float
    step: float
    _shifted: Array | None = None  # the last mean of step 1

    def spectrum(self, sample: Sample, mean: Array, joint: Basis) -> Spectrum:
        """The eigenvectors on the grid of distinct times, smoothed by the splines of `joint`."""
        rounded = sample.at(np.minimum(np.round(sample.t / self.step) * self.step, 1.0))
        grid = np.unique(rounded.t)
        bases = (self.mean_basis, self.covariance_basis)
        factor, surface, self._shifted = smooth_surface(rounded, *bases, grid, self._shifted)
        diagonal = ((factor @ surface) * factor).sum(axis=1)
        raised = np.maximum(self.floor - diagonal, 0.0)
        smooth = self.mean_basis.joined_with(self.covariance_basis).design(grid)
        values, vectors = leading_eigenvectors(factor, surface, raised, smooth)
        total = (diagonal + raised).sum() - values[values < 0].sum()
        count = self.covariance_basis.size  # no rank is larger
        values, design = np.maximum(values[:count], 0.0), joint.design(grid)
        # A trace of roughness continues the functions over stretches that no curve reaches.
        steps = np.diff(np.eye(joint.size), axis=0)
        gram = design.T @ design + 1e-6 * steps.T @ steps
        functions = np.linalg.solve(gram, design.T @ vectors[:, :count])
        norms = np.sqrt(((joint.gram @ functions) * functions).sum(axis=0))
        return Spectrum(values * norms**2, signed(joint, functions / norms), values / total)


def _decomposer(problem: Problem) -> RegistrTwoStep:
    options, units = problem.options, problem.units
    # Digits are counted on the largest time. A free end may pass the domain's by 1e-6
    # (R/registr.R, 673), and in Gaussian fits some end does. Gamma fits stay just inside.
    stays_inside = FREE_ENDS[options.incomplete][1] and options.family == "gamma"
    largest = units.end * (1 - 1e-9 * stays_inside)
    step = 10 ** (np.floor(np.log10(largest)) + 1 - _DIGITS) / units.span
    coarse = Basis.uniform(options.covariance_basis)
    fine = Basis.uniform(3 + _FINER * (coarse.size - 3))
    return RegistrTwoStep(
        Basis.uniform(options.mean_basis),
        fine,
        problem.rank,
        covariance_basis=coarse,
        floor=FLOOR / units.scale**2,
        step=step,
    )


def fit(data: Any, method: str, **options: Any) -> "warpfit.Fit":
    """`warpfit.fit` with two more methods, "fgamm_registr" and "varem_registr"."""
    if method == "fgamm_registr":
        return fit_with("fgamm", _decomposer, data, **options)
    if method == "varem_registr":
        return fit_with("varem", RegistrVarEM, data, **options)
    return warpfit.fit(data, method=method, **options)

"""FGAMM as the R package registr 2.1 computes it, which is what the paper published.

Its covariance departs from the paper's text, which the library's "fgamm" follows:

1. Gamma values are shifted to start at 1.01, and times are rounded to four digits.
2. Unless over half of the times are distinct, the grid's cells are smoothed, each counting once.
3. For the log link the surface is multiplied by the link-scale mean, not divided by g′.
4. On the grid of distinct times, diagonal entries below 0.01 are raised to 0.01. Eigenvectors are
   unweighted, and shares are of the whole trace.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import eigh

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


@dataclass(kw_only=True)
class RegistrTwoStep(TwoStep):
    """The two-step estimator on registr's covariance. `step` rounds times on [0, 1]."""

    floor: float
    step: float
    _shifted: Array | None = None  # the last mean of step 1

    def spectrum(self, sample: Sample, mean: Array, joint: Basis) -> Spectrum:
        """The matrix's eigenvectors among the splines of `joint`.

        A grid has thousands of times, but the floor only adds spikes, each with a tiny eigenvalue:
        they enlarge the trace and never lead.
        """
        rounded = sample.at(np.minimum(np.round(sample.t / self.step) * self.step, 1.0))
        grid = np.unique(rounded.t)
        bases = (self.mean_basis, self.surface_basis)
        factor, surface, self._shifted = smooth_surface(rounded, *bases, grid, self._shifted)
        diagonal = ((factor @ surface) * factor).sum(axis=1)
        raised, design = np.maximum(self.floor - diagonal, 0.0), joint.design(grid)
        seen = design.T @ factor
        matrix = seen @ surface @ seen.T + (design.T * raised) @ design
        # A trace of roughness continues the functions over stretches that no curve reaches.
        steps = np.diff(np.eye(joint.size), axis=0)
        values, functions = eigh(matrix, design.T @ design + 1e-6 * steps.T @ steps)
        total = (diagonal + raised).sum() - values[values < 0].sum()
        values, functions = np.maximum(values[::-1], 0.0), functions[:, ::-1]
        norms = np.sqrt(((joint.gram @ functions) * functions).sum(axis=0))
        return Spectrum(values * norms**2, signed(joint, functions / norms), values / total)


def _decomposer(problem: Problem) -> RegistrTwoStep:
    options, units = problem.options, problem.units
    # Digits are counted on the largest time. registr's optimiser keeps a free end just inside.
    largest = units.end * (1 - 1e-9 * FREE_ENDS[options.incomplete][1])
    step = 10 ** (np.floor(np.log10(largest)) + 1 - _DIGITS) / units.span
    bases = (Basis.uniform(options.mean_basis), Basis.uniform(options.covariance_basis))
    return RegistrTwoStep(*bases, problem.rank, floor=FLOOR / units.scale**2, step=step)


def fit(data: Any, method: str, **options: Any) -> "warpfit.Fit":
    """`warpfit.fit` with two more methods, "fgamm_registr" and "varem_registr"."""
    if method == "fgamm_registr":
        return fit_with("fgamm", _decomposer, data, **options)
    if method == "varem_registr":
        return fit_with("varem", RegistrVarEM, data, **options)
    return warpfit.fit(data, method=method, **options)

"""Probabilistic PCA in a large spline basis, for any family, at a cost linear in its size.

    η_i(t) = b(t)ᵀ·Θ·(1, c_i),   c_i ~ N(0, I)

EM with the posterior taken as normal at its mode. The M step's equations are banded.
"""

from dataclasses import replace

import numpy as np

from warpfit.core.components import LEAST_VARIANCE, Components, eigenfunctions
from warpfit.core.working import working_sums
from warpfit.families import GAUSSIAN
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis
from warpfit.numerics.threads import serial_blas

_LONGEST_STEP = 1.5


def _band_times(bands: Array, vectors: Array) -> Array:
    """Each band (..., M, 4) times the vectors (M, K)."""
    product = bands[..., :1] * vectors
    for d in range(1, 4):
        product[..., :-d, :] += bands[..., :-d, d, None] * vectors[d:]
        product[..., d:, :] += bands[..., :-d, d, None] * vectors[:-d]
    return product


def _difference_band(basis: Basis, order: int) -> Array:
    """The band of Σ (differences of this order)², for unwrapped coefficients."""
    pattern, band = np.diff(np.eye(order + 1), order)[:, 0], np.zeros((basis.breaks.size + 2, 4))
    count = basis.size if basis.periodic else basis.size - order
    for r, c in zip(*np.triu_indices(order + 1), strict=True):
        band[r : r + count, c - r] += pattern[r] * pattern[c]
    return band


def _solve(basis: Basis, blocks: Array, gradient: Array) -> Array:
    """Solve for (M, K) unknowns; blocks[a, d] is the K × K block between rows a and a + d."""
    size, width = gradient.shape
    # Taking a circle's points from both sides in turn keeps neighbours near each other.
    place = np.arange(size)
    if basis.periodic:
        place = np.minimum(2 * place, 2 * (size - place) - 1)
    a, d, k, m = np.indices(blocks.shape).reshape(4, -1)
    kept = (a + d < len(blocks)) & ((d > 0) | (k <= m))
    rows, columns = (place[a % size] * width + k)[kept], (place[(a + d) % size] * width + m)[kept]
    position = np.abs(rows - columns) * gradient.size + np.minimum(rows, columns)
    bandwidth = np.abs(rows - columns).max() + 1
    lower = np.bincount(position, blocks.ravel()[kept], bandwidth * gradient.size).reshape(
        bandwidth, -1
    )
    ordered = gradient[np.argsort(place)].ravel()
    from scipy.linalg import solveh_banded  # slow to import, and most fits never come here

    with serial_blas():  # SciPy has a BLAS of its own, which may have been loaded just now
        solution = solveh_banded(lower, ordered, lower=True, check_finite=False)
    return solution.reshape(size, width)[place]


def score_covariances(bands: Array, model: Components) -> Array:
    """The posterior covariances of the scores of curves with these Gram bands."""
    functions = model.basis.unwrap(model.functions.T).T
    precision = functions.T @ _band_times(bands, functions) / model.dispersion
    return np.linalg.inv(precision + np.diag(1 / model.variances))


def _prior(start: Components) -> Array:
    """Bands (M, 4, 1 + K) that let each function bend and drift about as much as at the start.

    They only matter where data are thin or noisy, and there they hold the functions level.
    """
    prior, floor = np.zeros(()), 1e-4 * (start.functions**2).mean() + 1e-12
    for order in (1, 2):
        mean, loadings = (
            np.diff(part, order, axis=0) ** 2 for part in (start.mean, start.functions)
        )
        sizes = np.append(mean.mean(), np.full(start.rank, loadings.mean())) + floor
        prior = prior + _difference_band(start.basis, order)[:, :, None] / sizes
    prior[:, 0] += 1e-6
    return prior


def _em_step(sample: Sample, model: Components, prior: Array, scores: Array) -> Components:
    """A model whose `functions` are the loadings, after one step. `scores` follow their modes."""
    basis, family = model.basis, sample.family
    theta = basis.unwrap(np.vstack([model.mean, model.functions.T])).T

    def work(block: Block) -> tuple[Array, ...]:
        model.refine(block, family.code, scores, 1e-4)
        c = scores[block.curves]
        bands, totals, squares, _ = working_sums(block, family, basis, model.splines(c))
        extended, unknown = np.column_stack([np.ones(len(c)), c]), score_covariances(bands, model)
        unknown = np.pad(unknown, ((0, 0), (1, 0), (1, 0)))
        moments = extended[:, :, None] * extended[:, None, :] + unknown
        pull = totals.T @ extended - (_band_times(bands, theta) @ unknown).sum(axis=0)
        blocks = bands.reshape(len(c), -1).T @ moments.reshape(len(c), -1)
        return (
            blocks,
            pull,
            moments.sum(axis=0),
            squares.sum(),
            unknown.trace(axis1=1, axis2=2).sum(),
        )

    blocks, pull, moments, squares, unknown = sample.sum(work)
    held = _band_times(prior.transpose(2, 0, 1), theta).diagonal(axis1=0, axis2=2)
    width, phi = theta.shape[1], model.dispersion
    blocks = blocks.reshape(-1, 4, width, width) / phi + prior[..., None] * np.eye(width)
    step = _solve(basis, blocks, basis.wrap((pull / phi - held).T).T)
    if family is not GAUSSIAN:
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    theta = theta[: basis.size] + step
    # Moving the scores' own mean and covariance into Θ leaves the optimum, and gets there sooner.
    factor = np.linalg.cholesky(moments / sample.n_curves)
    theta = theta @ factor
    scores[:] = np.linalg.solve(factor[1:, 1:], (scores - factor[1:, 0]).T).T
    left = max(sample.t.size - scores.size + float(unknown), 0.05 * sample.t.size)
    return replace(
        model,
        mean=theta[:, 0],
        functions=theta[:, 1:],
        dispersion=family.bounded(float(squares) / left),
    )


def refined(sample: Sample, start: Components, rounds: int, redundancy: float) -> Components:
    """The components after EM steps from `start`, whose shares they keep in sum.

    `redundancy` is the number of points that say as much as one independent one.
    """
    basis, rank = start.basis, start.variances.size
    loadings = start.functions * np.sqrt(start.variances)
    model, scores = (
        replace(start, functions=loadings, variances=np.ones(rank)),
        np.zeros((sample.n_curves, rank)),
    )
    prior = redundancy * _prior(model)
    for _ in range(rounds):
        model = _em_step(sample, model, prior, scores)
    values, functions = eigenfunctions(basis, model.functions @ model.functions.T)
    variances = np.maximum(values[:rank], LEAST_VARIANCE)
    shares = start.shares.sum() * variances / variances.sum()
    return Components(basis, model.mean, functions[:, :rank], variances, shares, model.dispersion)

"""One guarded Newton-like step on the linearised model's marginal likelihood.

With X held fixed, a curve's working response is z = X·(α, 0) + X·Λ·v + ε. For V = cov(z),
A = XᵀV⁻¹X and a = XᵀV⁻¹(z - X·(α, 0)), the log-likelihood has the gradients Σ a in α and
Σ (aaᵀ - A)·Λ in Λ. Everything follows from the per-curve Gram matrices.

The curvature uses each curve's own v, not its expectation. Only so does it see that α and Ψ can
slide along the time axis together while the warps make up for it, the flattest direction of all.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import invert_each
from warpfit.pamm.parameters import Linearised, Parameters
from warpfit.sample import Block, Sample

# A vague prior on the entries of L, for stretches of the domain that few curves reach.
_PHASE_PRECISION = 1 / 0.3**2
# How much more firmly than by their prior the warps' mean is held at the identity.
_CENTRING = 100.0


class Smoothing(NamedTuple):
    """The weights of the roughness penalties on α, Ψ and L."""

    mean: float
    amplitude: float
    phase: float


class Step(NamedTuple):
    """New parameters and weights, the modes that they suggest, and by-products."""

    parameters: Parameters
    smoothing: Smoothing
    modes: Array
    freedom: float  # effective number of parameters
    covariance: Array  # of the entries of [α, Ψ]


class _Posterior(NamedTuple):
    covariances: Array
    means: Array
    projected: Array  # GΛ
    pull: Array  # XᵀW(z - X·(α, 0)) / φ
    log_likelihood: float  # up to a constant


def _posterior(grams: Array, response: Array, shift: Array, loadings: Array) -> _Posterior:
    """The posterior of v when α has moved by `shift` from where `response` was taken."""
    count, size, _ = grams.shape
    flat = grams.reshape(-1, size)
    moved = (flat[:, : shift.size] @ shift).reshape(count, size)
    pull, projected = response - moved, (flat @ loadings).reshape(count, size, -1)
    covariances = loadings.T @ projected + np.eye(loadings.shape[1])
    log_determinant, loaded = invert_each(covariances).sum(), pull @ loadings
    means = np.einsum("irs,is->ir", covariances, loaded)
    explained = (response + pull).sum(axis=0)[: shift.size] @ shift + np.vdot(loaded, means)
    return _Posterior(covariances, means, projected, pull, (explained - log_determinant) / 2)


class _Sums(NamedTuple):
    """Sums over curves. θ stands for the entries of [α, Ψ] and of L, as in `Parameters.vector`."""

    log_likelihood: Array
    gradient: Array  # in θ
    information: Array  # Σ A[p, o]·v[r]·v[s] between the entries (p, r) and (o, s)
    scaling: Array  # Σ AΛ·(AΛ)ᵀ
    unwanted: Array  # Σ A - aaᵀ
    unknown: Array  # Σ cov(v)
    drift: Array  # Σ u
    slide: Array  # its Jacobian in [α, Ψ]


def _sums(grams: Array, posterior: _Posterior, size: int, rank: int) -> _Sums:
    covariances, means, projected, pull, log_likelihood = posterior
    count, total, width = projected.shape
    weighted = projected @ covariances  # AΛ
    marginal = grams - weighted @ projected.swapaxes(1, 2)  # A
    residual = pull - np.einsum("ipr,ir->ip", projected, means)  # a
    extended = np.hstack([np.ones((count, 1)), means])
    moments = extended[:, :, None] * extended[:, None, :]
    amplitude = (slice(0, size), slice(0, rank + 1))
    phase = (slice(size, total), slice(rank + 1, width + 1))

    def information(left: tuple[slice, slice], right: tuple[slice, slice]) -> Array:
        first, second = marginal[:, left[0], right[0]], moments[:, left[1], right[1]]
        product = first.reshape(count, -1).T @ second.reshape(count, -1)
        product = product.reshape(*first.shape[1:], *second.shape[1:]).transpose(0, 2, 1, 3)
        return product.reshape(first.shape[1] * second.shape[1], -1)

    gradient, cross = residual.T @ extended, information(phase, amplitude)
    gradient[:, 1:] -= weighted.sum(axis=0)
    stacked = weighted.transpose(1, 0, 2).reshape(total, -1)
    slide = -weighted[:, :size, rank:].transpose(2, 1, 0) @ extended[:, : rank + 1]
    return _Sums(
        np.array(log_likelihood),
        np.append(gradient[amplitude], gradient[phase]),
        np.block(
            [[information(amplitude, amplitude), cross.T], [cross, information(phase, phase)]]
        ),
        stacked @ stacked.T,
        marginal.sum(axis=0) - residual.T @ residual,
        covariances.sum(axis=0),
        means[:, rank:].sum(axis=0),
        slide.reshape(width - rank, -1),
    )


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def _kron(rows: Array, columns: Array) -> Array:
    return (rows[:, None, :, None] * columns[:, None]).reshape(len(rows) * len(columns), -1)


def _diagonal_blocks(first: Array, second: Array) -> Array:
    matrix = np.zeros((len(first) + len(second),) * 2)
    matrix[: len(first), : len(first)], matrix[len(first) :, len(first) :] = first, second
    return matrix


def _prior(parameters: Parameters, smoothing: Smoothing, ridge: float) -> Array:
    """The precision of the entries of [α, Ψ] and L."""
    basis, warps, columns = parameters.basis, parameters.warps, np.eye(parameters.rank + 1)
    weights = np.diag([smoothing.mean] + [smoothing.amplitude] * parameters.rank)
    vague = (ridge + 1e-6) * np.eye(basis.size)
    amplitude = _kron(basis.roughness, weights) + _kron(vague, columns)
    unit = np.eye(warps.n_free)
    return _diagonal_blocks(
        amplitude, _kron(smoothing.phase * warps.roughness + _PHASE_PRECISION * unit, unit)
    )


def _renewed(weight: float, freedom: float, roughness: float) -> float:
    """The update of Wood and Fasiolo (2017), within a factor of ten."""
    wanted = max(freedom, 0.5) / max(roughness, 1e-12)
    return float(np.clip(wanted, max(weight / 10, 1e-4), min(weight * 10, 1e8)))


def _new_smoothing(at: Parameters, old: Smoothing, freedom: tuple[Array, Array]) -> Smoothing:
    """Weights from each part's degrees of freedom, less those of the straight lines in it."""
    rough, lines = at.basis.roughness, at.basis.size - at.basis.roughness_rank
    warp_lines = max(at.warps.n_free - at.warps.basis.roughness_rank, 0)
    amplitude, phase = freedom
    return Smoothing(
        _renewed(old.mean, amplitude[:, 0].sum() - lines, at.mean @ rough @ at.mean),
        _renewed(
            old.amplitude,
            amplitude[:, 1:].sum() - lines * at.rank,
            np.vdot(at.amplitude, rough @ at.amplitude),
        ),
        _renewed(
            old.phase,
            phase.sum() - 2 * warp_lines,
            np.vdot(at.phase, at.warps.roughness @ at.phase),
        ),
    )


def _extra_curvature(sums: _Sums, size: int, rank: int, n_curves: int) -> Array:
    """Two terms that keep the curvature positive.

    The first is the log determinant's, along the loadings' own span. The second is all that
    remains for a loading that should vanish.
    """

    def part(rows: slice, columns: slice, unloaded: int) -> Array:
        unknown, none = sums.unknown[columns, columns] / n_curves, np.zeros((unloaded, unloaded))
        along = _kron(sums.scaling[rows, rows], _diagonal_blocks(none, np.eye(len(unknown))))
        return along + _kron(
            _positive_part(sums.unwanted[rows, rows]), _diagonal_blocks(none, unknown)
        )

    return _diagonal_blocks(
        part(slice(size), slice(rank), 1), part(slice(size, None), slice(rank, None), 0)
    )


def score(
    sample: Sample,
    linear: list[Linearised],
    modes: Array,
    parameters: Parameters,
    smoothing: Smoothing,
    deviance: float,
) -> Step:
    """Improve the parameters at which `linear` was taken; `deviance` is that at the modes."""
    size, rank = parameters.amplitude.shape
    split, deviations = size * (rank + 1), modes @ parameters.loadings.T
    responses = [
        part.scores + np.einsum("ipo,io->ip", part.grams, deviations[block.curves])
        for part, block in zip(linear, sample.blocks, strict=True)
    ]

    def posterior(at: Parameters, block: Block) -> _Posterior:
        grams, response = linear[block.number].grams, responses[block.number]
        return _posterior(grams, response, at.mean - parameters.mean, at.loadings)

    def block_sums(block: Block) -> _Sums:
        return _sums(linear[block.number].grams, posterior(parameters, block), size, rank)

    sums = _Sums(*sample.sum(block_sums))
    prior, current = _prior(parameters, smoothing, sample.family.ridge), parameters.vector
    curvature = sums.information + _extra_curvature(sums, size, rank, sample.n_curves) + prior
    curvature.flat[:: len(curvature) + 1] *= 1 + 1e-10
    covariance = np.linalg.inv(curvature)
    # The step is bent so that the warps' modes average to zero.
    along, free_step = (
        sums.slide @ covariance[:split],
        covariance @ (sums.gradient - prior @ current),
    )
    yielding = along[:, :split] @ sums.slide.T + sample.n_curves / _CENTRING * np.eye(len(along))
    force = np.linalg.solve(yielding, sums.drift + sums.slide @ free_step[:split])
    direction = free_step - force @ along

    before = sums.log_likelihood - current @ prior @ current / 2
    for length in 0.5 ** np.arange(12):
        trial = current + length * direction
        moved = parameters.with_vector(trial)
        found = sample.map(partial(posterior, moved))
        after = sum(part.log_likelihood for part in found) - trial @ prior @ trial / 2
        if after - length * force @ sums.slide @ direction[:split] >= before:
            break
    else:
        moved, found = parameters, sample.map(partial(posterior, parameters))

    own = (covariance * sums.information).sum(axis=1)
    freedom = float(own.sum())
    smoothing = _new_smoothing(moved, smoothing, (own[:split].reshape(size, -1), own[split:]))
    if sample.family.has_dispersion:
        used = modes.size - np.trace(sums.unknown) + freedom
        left = max(sample.t.size - used, 0.05 * sample.t.size)
        wanted = sample.family.dispersion_of(deviance / left)
        moved = replace(moved, dispersion=max(wanted, parameters.dispersion / 10, 1e-8))
    centred = (covariance - along.T @ np.linalg.solve(yielding, along))[:split, :split]
    return Step(moved, smoothing, np.concatenate([part.means for part in found]), freedom, centred)

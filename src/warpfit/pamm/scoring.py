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


def _derivatives(grams: Array, posterior: _Posterior, size: int, rank: int) -> tuple[Array, ...]:
    """Sums over curves for the gradient and curvature in the entries of [α, Ψ] and of L."""
    covariances, means, projected, pull, _ = posterior
    count, total, width = projected.shape
    weighted = projected @ covariances  # AΛ
    marginal = grams - weighted @ projected.swapaxes(1, 2)  # A
    residual = pull - np.einsum("ipr,ir->ip", projected, means)  # a
    extended = np.hstack([np.ones((count, 1)), means])
    moments = extended[:, :, None] * extended[:, None, :]
    amplitude = (slice(0, size), slice(0, rank + 1))
    phase = (slice(size, total), slice(rank + 1, width + 1))

    def information(left: tuple[slice, slice], right: tuple[slice, slice]) -> Array:
        """Σ A[p, o]·v[r]·v[s] between the entries (p, r) and (o, s)."""
        first, second = marginal[:, left[0], right[0]], moments[:, left[1], right[1]]
        product = first.reshape(count, -1).T @ second.reshape(count, -1)
        product = product.reshape(*first.shape[1:], *second.shape[1:]).transpose(0, 2, 1, 3)
        return product.reshape(first.shape[1] * second.shape[1], -1)

    stacked = weighted.transpose(1, 0, 2).reshape(total, -1)
    return (
        residual.T @ extended,
        weighted.sum(axis=0),
        marginal.sum(axis=0) - residual.T @ residual,
        stacked @ stacked.T,
        covariances.sum(axis=0),
        means[:, rank:].sum(axis=0),
        -weighted[:, :size, rank:].transpose(2, 1, 0) @ extended[:, : rank + 1],
        information(amplitude, amplitude),
        information(phase, amplitude),
        information(phase, phase),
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


def score(
    sample: Sample,
    linear: list[Linearised],
    modes: Array,
    parameters: Parameters,
    smoothing: Smoothing,
    deviance: float,
) -> Step:
    """Improve the parameters at which `linear` was taken; `deviance` is that at the modes."""
    (size, rank), n_free = parameters.amplitude.shape, parameters.warps.n_free
    responses = [
        part.scores
        + np.einsum("ipo,io->ip", part.grams, modes[block.curves] @ parameters.loadings.T)
        for part, block in zip(linear, sample.blocks, strict=True)
    ]

    def posterior(at: Parameters, block: Block) -> _Posterior:
        grams, response = linear[block.number].grams, responses[block.number]
        return _posterior(grams, response, at.mean - parameters.mean, at.loadings)

    def derivatives(block: Block) -> tuple[Array, ...]:
        found = posterior(parameters, block)
        sums = _derivatives(linear[block.number].grams, found, size, rank)
        return np.array(found.log_likelihood), *sums

    before, gradient, weighted, unwanted, scaling, unknown, drift, slide, aa, pa, pp = sample.sum(
        derivatives
    )
    gradient[:, 1:] -= weighted
    prior, current = _prior(parameters, smoothing, sample.family.ridge), parameters.vector
    gradient = np.append(gradient[:size, : rank + 1], gradient[size:, rank + 1 :]) - prior @ current
    # Two more terms keep the curvature positive. The first is the log determinant's, along the
    # loadings' own span. The second is all that remains for a loading that should vanish.
    loaded = np.eye(rank + 1)
    loaded[0, 0] = 0.0
    vague = _diagonal_blocks(np.zeros((1, 1)), unknown / sample.n_curves)
    extra = _diagonal_blocks(
        _kron(scaling[:size, :size], loaded)
        + _kron(_positive_part(unwanted[:size, :size]), vague[: rank + 1, : rank + 1]),
        _kron(scaling[size:, size:], np.eye(n_free))
        + _kron(_positive_part(unwanted[size:, size:]), vague[rank + 1 :, rank + 1 :]),
    )
    information = np.block([[aa, pa.T], [pa, pp]])
    covariance = np.linalg.inv(information + extra + prior)
    # The warps' modes must average to zero: `drift` is their sum and `slide` its Jacobian.
    slide = np.hstack([slide.reshape(n_free, -1), np.zeros((n_free, n_free**2))])
    yielding = slide @ covariance @ slide.T + sample.n_curves / _CENTRING * np.eye(n_free)
    force = np.linalg.solve(yielding, drift + slide @ covariance @ gradient) @ slide
    direction = covariance @ (gradient - force)

    for length in 0.5 ** np.arange(12):
        trial = current + length * direction
        moved = parameters.with_vector(trial)
        found = sample.map(partial(posterior, moved))
        after = sum(part.log_likelihood for part in found)
        after -= length * force @ direction
        if after - trial @ prior @ trial / 2 >= before - current @ prior @ current / 2:
            break

    own, split = (covariance * information).sum(axis=1), size * (rank + 1)
    freedom = float(own.sum())
    smoothing = _new_smoothing(moved, smoothing, (own[:split].reshape(size, -1), own[split:]))
    if sample.family.has_dispersion:
        used = modes.size - np.trace(unknown) + freedom
        left = max(sample.t.size - used, 0.05 * sample.t.size)
        moved = replace(moved, dispersion=max(deviance / left, parameters.dispersion / 10, 1e-8))
    suggested = np.concatenate([part.means for part in found])
    along = (slide @ covariance)[:, :split]
    centred = covariance[:split, :split] - along.T @ np.linalg.solve(yielding, along)
    return Step(moved, smoothing, suggested, freedom, centred)

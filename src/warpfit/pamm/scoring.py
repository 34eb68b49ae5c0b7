"""One guarded step of Fisher scoring on the linearised model's marginal likelihood.

With X held fixed, a curve's working response is z = X·(α, 0) + X·Λ·v + ε. For V = cov(z),
A = XᵀV⁻¹X and a = XᵀV⁻¹(z - X·(α, 0)), the log-likelihood has the gradients Σ a in α and
Σ (aaᵀ - A)·Λ in Λ. Everything follows from the per-curve Gram matrices.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import invert_each
from warpfit.pamm.parameters import Linearised, Parameters
from warpfit.sample import Block, Sample

# A vague prior on the entries of L, for stretches of the domain that few curves reach.
_PHASE_PRECISION = 1 / 0.3**2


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
    mean_covariance: Array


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
    """Gradients, information and curvature for α and for the entries of Ψ and L."""
    covariances, means, projected, pull, _ = posterior
    count, total, width = projected.shape
    weighted = projected @ covariances  # AΛ
    marginal = grams - weighted @ projected.swapaxes(1, 2)  # A
    residual = pull - np.einsum("ipr,ir->ip", projected, means)  # a
    learnt = np.eye(width) - covariances  # ΛᵀAΛ
    blocks = ((slice(0, size), slice(0, rank)), (slice(size, total), slice(rank, width)))

    def flat(stack: Array, rows: slice, columns: slice) -> Array:
        return stack[:, rows, columns].reshape(count, -1)

    def information(left: tuple[slice, slice], right: tuple[slice, slice]) -> Array:
        """Σ A[p, o]·(ΛᵀAΛ)[r, s] + (AΛ)[p, s]·(AΛ)[o, r] between the entries (p, r) and (o, s)."""
        p, r, o, s = (part.stop - part.start for part in (*left, *right))
        direct = flat(marginal, left[0], right[0]).T @ flat(learnt, left[1], right[1])
        crossed = flat(weighted, left[0], right[1]).T @ flat(weighted, right[0], left[1])
        both = direct.reshape(p, o, r, s).transpose(0, 2, 1, 3)
        return (both + crossed.reshape(p, s, o, r).transpose(0, 3, 2, 1)).reshape(p * r, o * s)

    amplitude, phase = blocks
    return (
        residual.sum(axis=0)[:size],
        marginal.sum(axis=0),
        residual.T @ residual,
        information(amplitude, amplitude),
        information(phase, amplitude),
        information(phase, phase),
        learnt.sum(axis=0).trace(),
    )


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def _repeat(matrix: Array, times: int) -> Array:
    """matrix ⊗ I: the same quadratic form on every column."""
    return (matrix[:, None, :, None] * np.eye(times)[:, None]).reshape(len(matrix) * times, -1)


def _renewed(weight: float, dimension: float, shrunk: float, roughness: float) -> float:
    """The update of Wood and Fasiolo (2017), within a factor of ten."""
    wanted = max(dimension - shrunk, 1e-3) / max(roughness, 1e-12)
    return float(np.clip(wanted, max(weight / 10, 1e-4), min(weight * 10, 1e8)))


def score(
    sample: Sample,
    linear: list[Linearised],
    modes: Array,
    parameters: Parameters,
    smoothing: Smoothing,
    deviance: float,
) -> Step:
    """Improve the parameters at which `linear` was taken; `deviance` is that at the modes."""
    (size, rank), loadings = parameters.amplitude.shape, parameters.loadings
    basis, warps, n_free = parameters.basis, parameters.warps, parameters.warps.n_free
    responses = [
        part.scores + np.einsum("ipo,io->ip", part.grams, modes[block.curves] @ loadings.T)
        for part, block in zip(linear, sample.blocks, strict=True)
    ]

    def posterior(block: Block, shift: Array, loadings: Array) -> _Posterior:
        return _posterior(linear[block.number].grams, responses[block.number], shift, loadings)

    def derivatives(block: Block) -> tuple[Array, ...]:
        found = posterior(block, np.zeros(size), loadings)
        sums = _derivatives(linear[block.number].grams, found, size, rank)
        return np.array(found.log_likelihood), *sums

    before, mean_gradient, marginal, outer, aa, pa, pp, used = sample.sum(derivatives)
    rough, warp_rough = basis.roughness, warps.basis.roughness[warps.free, warps.free]
    vague = (sample.family.ridge + 1e-6) * np.eye(size)
    mean_penalty = smoothing.mean * rough + vague - vague.sum() / size**2 * (1 - 1e-3)
    penalty = np.zeros_like(marginal)
    penalty[:size, :size] = smoothing.amplitude * rough + vague
    penalty[size:, size:] = smoothing.phase * warp_rough + _PHASE_PRECISION * np.eye(n_free)

    mean_covariance = np.linalg.inv(marginal[:size, :size] + mean_penalty)
    shift = mean_covariance @ (mean_gradient - mean_penalty @ parameters.mean)
    gradient = (outer - marginal - penalty) @ loadings
    gradient = np.append(gradient[:size, :rank], gradient[size:, rank:])
    # A loading that should vanish has no information left, but the likelihood still curves there.
    unwanted, split = marginal - outer, size * rank
    information = np.block([[aa, pa.T], [pa, pp]])
    curvature = information.copy()
    for part, where, times in (
        (slice(0, size), slice(0, split), rank),
        (slice(size, None), slice(split, None), n_free),
    ):
        extra = _positive_part(unwanted[part, part]) + 1e-3 * marginal[part, part]
        curvature[where, where] += _repeat(penalty[part, part] + extra, times)
    covariance = np.linalg.inv(curvature)
    direction = covariance @ gradient

    def penalised(log_likelihood: float, at: Parameters) -> float:
        mean_part = at.mean @ mean_penalty @ at.mean
        return log_likelihood - (mean_part + np.vdot(at.loadings, penalty @ at.loadings)) / 2

    for length in 0.5 ** np.arange(12):
        moved = replace(
            parameters,
            mean=parameters.mean + length * shift,
            amplitude=parameters.amplitude + length * direction[:split].reshape(size, rank),
            phase=parameters.phase + length * direction[split:].reshape(n_free, n_free),
        )
        found = sample.map(
            lambda block, at=moved: posterior(block, at.mean - parameters.mean, at.loadings)
        )  # type: ignore[misc]
        after = sum(part.log_likelihood for part in found)
        if penalised(after, moved) >= penalised(float(before), parameters):
            break

    # Each group of parameters has the degrees of freedom that its information accounts for.
    own = (covariance * information).sum(axis=1)
    mean_shrunk = smoothing.mean * float((mean_covariance * rough).sum())
    freedom = float(size - mean_shrunk + own.sum())
    free_lines = size - basis.roughness_rank
    warp_lines = max(n_free - warps.basis.roughness_rank, 0)
    smoothing = Smoothing(
        _renewed(
            smoothing.mean, basis.roughness_rank, mean_shrunk, moved.mean @ rough @ moved.mean
        ),
        _renewed(
            smoothing.amplitude,
            max(own[:split].sum() - free_lines * rank, 0.5),
            0.0,
            np.vdot(moved.amplitude, rough @ moved.amplitude),
        ),
        _renewed(
            smoothing.phase,
            max(own[split:].sum() - warp_lines * 2, 0.5),
            0.0,
            np.vdot(moved.phase, warp_rough @ moved.phase),
        ),
    )
    if sample.family.has_dispersion:
        left = max(sample.t.size - float(used) - freedom, 0.05 * sample.t.size)
        wanted = max(deviance / left, parameters.dispersion / 10, 1e-8)
        moved = replace(moved, dispersion=wanted)
    suggested = np.concatenate([part.means for part in found])
    return Step(moved, smoothing, suggested, freedom, mean_covariance)

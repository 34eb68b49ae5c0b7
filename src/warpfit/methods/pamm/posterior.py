"""The linearised model: each curve's posterior of v, and the sums that a scoring step needs.

With X held fixed, a curve's working response is z = X·(α, 0) + X·Λ·v + ε. For V = cov(z),
A = XᵀV⁻¹X and a = XᵀV⁻¹(z - X·(α, 0)), the log-likelihood has the gradients Σ a in α and
Σ (aaᵀ - A)·Λ in Λ. Everything follows from the per-curve Gram matrices G = XᵀWX / φ.
"""

from typing import NamedTuple

import numpy as np

from warpfit.methods.pamm.parameters import Parameters
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import invert_each


class Posterior(NamedTuple):
    """The posterior of each curve's v, and the products that `sums` uses again."""

    covariances: Array
    means: Array
    projected: Array  # GΛ
    pull: Array  # XᵀW(z - X·(α, 0)) / φ
    log_likelihood: float  # up to a constant


def posterior(grams: Array, response: Array, shift: Array, loadings: Array) -> Posterior:
    """The posterior of v when α has moved by `shift` from where `response` was taken."""
    count, size, _ = grams.shape
    flat = grams.reshape(-1, size)
    moved = (flat[:, : shift.size] @ shift).reshape(count, size)
    pull, projected = response - moved, (flat @ loadings).reshape(count, size, -1)
    covariances = loadings.T @ projected + np.eye(loadings.shape[1])
    log_determinant, loaded = invert_each(covariances).sum(), pull @ loadings
    means = np.einsum("irs,is->ir", covariances, loaded)
    explained = (response + pull).sum(axis=0)[: shift.size] @ shift + np.vdot(loaded, means)
    return Posterior(covariances, means, projected, pull, (explained - log_determinant) / 2)


class Sums(NamedTuple):
    """Sums over curves. θ stands for the entries of [α, Ψ] and of L, as in `Parameters.vector`."""

    log_likelihood: Array
    gradient: Array  # in θ
    information: Array  # Σ A[p, o]·v[r]·v[s] between the entries (p, r) and (o, s)
    scaling: Array  # Σ AΛ·(AΛ)ᵀ
    unwanted: Array  # Σ A - aaᵀ
    unknown: Array  # Σ cov(v)
    drift: Array  # Σ u
    slide: Array  # its Jacobian in [α, Ψ]


class _Part(NamedTuple):
    """[α, Ψ] or L: the coefficients that it moves, and the entries of (1, v) that weigh it."""

    rows: slice
    columns: slice


def _information(marginal: Array, moments: Array, left: _Part, right: _Part) -> Array:
    """Σ A ⊗ (1, v)(1, v)ᵀ between two parts."""
    first, second = marginal[:, left.rows, right.rows], moments[:, left.columns, right.columns]
    product = first.reshape(len(first), -1).T @ second.reshape(len(first), -1)
    product = product.reshape(*first.shape[1:], *second.shape[1:]).transpose(0, 2, 1, 3)
    return product.reshape(first.shape[1] * second.shape[1], -1)


def sums(grams: Array, found: Posterior, at: Parameters) -> Sums:
    """One block's share of the sums."""
    size, rank, first_warp = at.basis.size, at.rank, at.first_warp
    height = _Part(slice(size), slice(rank + 1))
    phase = _Part(slice(size, None), slice(first_warp + 1, None))
    weighted = found.projected @ found.covariances  # AΛ
    marginal = grams - weighted @ found.projected.swapaxes(1, 2)  # A
    residual = found.pull - np.einsum("ipr,ir->ip", found.projected, found.means)  # a
    extended = np.hstack([np.ones((len(grams), 1)), found.means])
    moments = extended[:, :, None] * extended[:, None, :]

    gradient = residual.T @ extended
    gradient[:, 1:] -= weighted.sum(axis=0)
    in_height, cross, in_phase = (
        _information(marginal, moments, *parts)
        for parts in ((height, height), (phase, height), (phase, phase))
    )
    stacked = weighted.transpose(1, 0, 2).reshape(grams.shape[1], -1)
    slide = -weighted[:, :size, first_warp:].transpose(2, 1, 0) @ extended[:, height.columns]
    return Sums(
        log_likelihood=np.array(found.log_likelihood),
        gradient=np.append(gradient[height], gradient[phase]),
        information=np.block([[in_height, cross.T], [cross, in_phase]]),
        scaling=stacked @ stacked.T,
        unwanted=marginal.sum(axis=0) - residual.T @ residual,
        unknown=found.covariances.sum(axis=0),
        drift=found.means[:, first_warp:].sum(axis=0),
        slide=slide.reshape(len(slide), -1),
    )

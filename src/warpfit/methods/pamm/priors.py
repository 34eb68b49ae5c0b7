"""The roughness penalties on α, Ψ and L, and how their weights are estimated."""

from typing import NamedTuple

import numpy as np

from warpfit.methods.pamm.parameters import Parameters
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import diagonal_blocks, kron

# A vague prior on the entries of L, for stretches of the domain that few curves reach.
_PHASE_PRECISION = 1 / 0.3**2


class Smoothing(NamedTuple):
    """The weights of the three penalties."""

    mean: float
    amplitude: float
    phase: float


def precision(at: Parameters, smoothing: Smoothing, spread: float) -> Array:
    """The prior precision of the entries of [α, Ψ] and L, for values of this variance in η.

    Roughness alone would continue a function in a straight line. Two weak priors matter only where
    data are thin: one levels a function, and one keeps it within the data's spread.
    """
    size, both = at.basis.size, np.column_stack([at.mean, at.amplitude])
    weights = np.diag([smoothing.mean] + [smoothing.amplitude] * at.rank)
    steps, unit = np.diff(np.eye(size), axis=0), np.eye(at.warps.n_free)
    levelling = steps.T @ steps / (((steps @ both) ** 2).sum(axis=1).mean() + 1e-4 * spread)
    heights = kron(at.basis.roughness, weights)
    heights += kron(levelling + np.eye(size) / spread, np.eye(at.rank + 1))
    heights[:: at.rank + 1, :: at.rank + 1] -= (1 - 1e-8) / (size * spread)  # α's own level is free
    return diagonal_blocks(
        heights, kron(smoothing.phase * at.warps.roughness + _PHASE_PRECISION * unit, unit)
    )


def _renewed(weight: float, freedom: float, roughness: float) -> float:
    """The update of Wood and Fasiolo (2017), within a factor of ten."""
    wanted = max(freedom, 0.5) / max(roughness, 1e-12)
    return float(np.clip(wanted, max(weight / 10, 1e-4), min(weight * 10, 1e8)))


def new_smoothing(at: Parameters, old: Smoothing, freedom: Array) -> Smoothing:
    """Weights from each entry's degrees of freedom, less those of the straight lines in a part."""
    rough, lines = at.basis.roughness, at.basis.size - at.basis.roughness_rank
    warp_lines = max(at.warps.n_free - at.warps.basis.roughness_rank, 0)
    used = at.with_vector(freedom)
    return Smoothing(
        mean=_renewed(old.mean, used.mean.sum() - lines, at.mean @ rough @ at.mean),
        amplitude=_renewed(
            old.amplitude,
            used.amplitude.sum() - lines * at.rank,
            np.vdot(at.amplitude, rough @ at.amplitude),
        ),
        phase=_renewed(
            old.phase,
            used.phase.sum() - 2 * warp_lines,
            np.vdot(at.phase, at.warps.roughness @ at.phase),
        ),
    )

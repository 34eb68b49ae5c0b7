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


def precision(at: Parameters, smoothing: Smoothing, ridge: float) -> Array:
    """The prior precision of the entries of [α, Ψ] and L."""
    weights = np.diag([smoothing.mean] + [smoothing.amplitude] * at.rank)
    vague, unit = (ridge + 1e-6) * np.eye(at.basis.size), np.eye(at.warps.n_free)
    return diagonal_blocks(
        kron(at.basis.roughness, weights) + kron(vague, np.eye(at.rank + 1)),
        kron(smoothing.phase * at.warps.roughness + _PHASE_PRECISION * unit, unit),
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

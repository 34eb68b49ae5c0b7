"""PAMM's parameters, and the modes and linear model that they give a sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.pamm.modes import Layout, find_modes
from warpfit.registration import FREE_ENDS
from warpfit.sample import Block, Sample
from warpfit.splines import Basis


@dataclass(frozen=True)
class WarpBasis:
    """B: `size` splines on the whole domain, pinned at its complete ends.

    It describes the warp from registered to observed time if `forward`, else the inverse warp.
    """

    size: int
    forward: bool
    incomplete: str

    @property
    def basis(self) -> Basis:
        """All functions, pinned ones included."""
        return Basis.uniform(self.size)

    @property
    def free(self) -> slice:
        """The functions that are not pinned."""
        start, end = FREE_ENDS[self.incomplete]
        return slice(0 if start else 1, self.size if end else self.size - 1)

    @property
    def n_free(self) -> int:
        """Their number."""
        return self.free.stop - self.free.start

    @property
    def roughness(self) -> Array:
        """The penalty matrix for the free functions."""
        return self.basis.roughness[self.free, self.free]

    @property
    def lateness(self) -> float:
        """The sign with which a coefficient makes a curve late."""
        return 1.0 if self.forward else -1.0


@dataclass(frozen=True, eq=False)
class Parameters:
    """α (M,), Ψ (M, K), L (free, free) and the dispersion φ."""

    basis: Basis
    warps: WarpBasis
    mean: Array
    amplitude: Array
    phase: Array
    dispersion: float

    @property
    def rank(self) -> int:
        """K."""
        return self.amplitude.shape[1]

    @cached_property
    def loadings(self) -> Array:
        """The block diagonal of Ψ and L."""
        size, rank = self.amplitude.shape
        loadings = np.zeros((size + len(self.phase), rank + len(self.phase)))
        loadings[:size, :rank], loadings[size:, rank:] = self.amplitude, self.phase
        return loadings

    @property
    def vector(self) -> Array:
        """The entries of [α, Ψ] and of L, row by row."""
        return np.append(np.column_stack([self.mean, self.amplitude]), self.phase)

    def with_vector(self, vector: Array) -> "Parameters":
        """The inverse of `vector`."""
        splines, phase = np.split(vector, [vector.size - self.phase.size])
        splines, phase = splines.reshape(self.mean.size, -1), phase.reshape(self.phase.shape)
        return replace(self, mean=splines[:, 0], amplitude=splines[:, 1:], phase=phase)

    def layout(self, family: int) -> Layout:
        """The parameters for the kernels."""
        basis, warps, mean = self.basis, self.warps, self.basis.unwrap(self.mean)
        loadings = np.zeros((self.rank + warps.n_free, mean.size + warps.size))
        loadings[: self.rank, : mean.size] = basis.unwrap(self.amplitude.T)
        loadings[self.rank :, mean.size :][:, warps.free] = self.phase.T
        splines = (basis.breaks, basis.table, warps.basis.breaks, warps.basis.table)
        centre = np.concatenate([mean, warps.basis.identity])
        return Layout(family, warps.forward, 1 / float(self.dispersion), *splines, centre, loadings)

    def reduce(self, sums: Array) -> Array:
        """The kernels' sums along their last axis, without wrapped and pinned functions."""
        split = sums.shape[-1] - self.warps.size
        parts = [self.basis.wrap(sums[..., :split]), sums[..., split:][..., self.warps.free]]
        return np.concatenate(parts, axis=-1)

    @cached_property
    def phase_axes(self) -> tuple[Array, Array]:
        """The variances of the warps' principal modes, largest first, and their axes in u."""
        gram = self.warps.basis.gram[self.warps.free, self.warps.free]
        variances, axes = np.linalg.eigh(self.phase.T @ gram @ self.phase)
        moves = (
            self.warps.lateness * self.warps.basis.at_nodes[:, self.warps.free] @ self.phase @ axes
        )
        signs = np.where(moves.max(axis=0) >= -moves.min(axis=0), 1.0, -1.0)
        return variances[::-1], (axes * signs)[:, ::-1]

    def restarts(self) -> Array:
        """Other starting points for v: no warp, and both ways along the two main modes."""
        axes = self.phase_axes[1][:, :2].T
        warps = np.vstack([np.zeros(self.warps.n_free), 1.5 * axes, -1.5 * axes])
        return np.hstack([np.zeros((len(warps), self.rank)), warps])


class Linearised(NamedTuple):
    """At each curve's mode: XᵀWX / φ, XᵀWr / φ, and (objective, ½ log det of the Hessian)."""

    grams: Array
    scores: Array
    values: Array


def update_modes(
    block: Block,
    sample: Sample,
    parameters: Parameters,
    state: tuple[Array, Array],
    limits: tuple[int, float],
    restart: bool,
) -> Linearised:
    """Move a block's modes and registered times, both in `state`, and linearise there."""
    modes, registered = state
    grams, scores, values = find_modes(
        parameters.layout(sample.family.code),
        (block.t, block.y, block.offsets, sample.movable[block.curves]),
        parameters.restarts() if restart else np.zeros((0, modes.shape[1])),
        (parameters.rank, *limits),
        (modes[block.curves], registered[block.points]),
    )
    grams = parameters.reduce(parameters.reduce(grams).swapaxes(1, 2))
    return Linearised(np.ascontiguousarray(grams), parameters.reduce(scores), values)

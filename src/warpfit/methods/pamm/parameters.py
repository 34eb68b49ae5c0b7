"""PAMM's parameters, and the modes and linear model that they give a sample."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from warpfit.inputs.options import FREE_ENDS
from warpfit.methods.pamm.linear import Layout
from warpfit.methods.pamm.modes import Effort, Linearised, Modes, find_modes
from warpfit.methods.pamm.remainder import waves
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import diagonal_blocks
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis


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
        """The number of functions that are not pinned."""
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
    """α (M,), Ψ (M, K), L (free, free), the dispersion φ, and the remainder's deviations (R,)."""

    basis: Basis
    warps: WarpBasis
    mean: Array
    amplitude: Array
    phase: Array
    dispersion: float
    remainder: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def rank(self) -> int:
        """The number of components, K."""
        return self.amplitude.shape[1]

    @cached_property
    def heights(self) -> Array:
        """Ψ, followed by the remainder's waves at one standard deviation."""
        if not self.remainder.size:
            return self.amplitude
        return np.hstack([self.amplitude, waves(self.basis) * self.remainder])

    @cached_property
    def loadings(self) -> Array:
        """The block diagonal of `heights` and L."""
        return diagonal_blocks(self.heights, self.phase)

    @property
    def first_warp(self) -> int:
        """Where u begins in v = (c, r, u)."""
        return self.rank + self.remainder.size

    @property
    def vector(self) -> Array:
        """The entries of [α, Ψ] and of L, row by row."""
        return np.append(np.column_stack([self.mean, self.amplitude]), self.phase)

    def with_vector(self, vector: Array) -> "Parameters":
        """The inverse of `vector`."""
        splines, phase = np.split(vector, [vector.size - self.phase.size])
        splines, phase = splines.reshape(self.mean.size, -1), phase.reshape(self.phase.shape)
        return replace(self, mean=splines[:, 0], amplitude=splines[:, 1:], phase=phase)

    def towards(self, other: "Parameters", share: float) -> "Parameters":
        """This share of the way to other parameters."""
        phi = self.dispersion ** (1 - share) * other.dispersion**share
        moved = self.with_vector(self.vector + share * (other.vector - self.vector))
        remainder = self.remainder ** (1 - share) * other.remainder**share
        return replace(moved, dispersion=phi, remainder=remainder)

    def layout(self, family: int) -> Layout:
        """The parameters for the kernels."""
        basis, warps, mean = self.basis, self.warps, self.basis.unwrap(self.mean)
        loadings = np.zeros((self.first_warp + warps.n_free, mean.size + warps.size))
        loadings[: self.first_warp, : mean.size] = basis.unwrap(self.heights.T)
        loadings[self.first_warp :, mean.size :][:, warps.free] = self.phase.T
        return Layout(
            family=family,
            forward=warps.forward,
            precision=1 / float(self.dispersion),
            first_warp=self.first_warp,
            breaks=basis.breaks,
            table=basis.table,
            warp_breaks=warps.basis.breaks,
            warp_table=warps.basis.table,
            centre=np.concatenate([mean, warps.basis.identity]),
            loadings=loadings,
        )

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
        return np.hstack([np.zeros((len(warps), self.first_warp)), warps])


def update_modes(
    block: Block, sample: Sample, at: Parameters, modes: Modes, effort: Effort, restart: bool
) -> Linearised:
    """Move a block's part of `modes`, and linearise there."""
    own = Modes(modes.v[block.curves], modes.registered[block.points])
    starts = at.restarts() if restart else np.zeros((0, own.v.shape[1]))
    found = find_modes(at.layout(sample.family.code), sample.points(block), starts, effort, own)
    grams = at.reduce(at.reduce(found.grams).swapaxes(1, 2))
    return found._replace(grams=np.ascontiguousarray(grams), scores=at.reduce(found.scores))

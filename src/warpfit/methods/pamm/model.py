"""A fitted PAMM: registration of new curves, standard errors and modes of phase variation."""

from dataclasses import dataclass, replace

import numpy as np

from warpfit.fpca.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.inputs.options import FREE_ENDS
from warpfit.methods.pamm.linear import warp_each
from warpfit.methods.pamm.modes import Effort, Modes
from warpfit.methods.pamm.parameters import Parameters, WarpBasis, update_modes
from warpfit.methods.pamm.remainder import waves
from warpfit.methods.protocol import Estimates, WarpShape
from warpfit.numerics.checks import require, require_array, require_splines
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import invert_each
from warpfit.numerics.sample import Block, Sample

_FINAL, _NO_STEP = Effort(steps=50, tolerance=1e-5), Effort(steps=0, tolerance=0.0)
_SLOPE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class PhaseAmplitudeModel:
    """Parameters whose Ψ has orthogonal columns, and the covariance of the estimate of [α, Ψ]."""

    parameters: Parameters
    covariance: Array
    n_curves: int  # that the parameters were estimated from
    components: Components

    @staticmethod
    def of(
        parameters: Parameters, covariance: Array, n_curves: int, kept: float
    ) -> "PhaseAmplitudeModel":
        """Rotate Ψ to its principal axes; together they explain the share `kept`."""
        basis, rank, amplitude = parameters.basis, parameters.rank, parameters.amplitude
        values, functions = eigenfunctions(basis, amplitude @ amplitude.T)
        variances, functions = np.maximum(values[:rank], LEAST_VARIANCE), functions[:, :rank]
        shares, phi = kept * shares_of(values[:rank]), float(parameters.dispersion)
        whole = (functions, variances)
        if parameters.remainder.size:
            whole = (
                np.hstack([functions, waves(basis)]),
                np.append(variances, parameters.remainder**2),
            )
            shares *= variances.sum() / whole[1].sum()
        components = Components(basis, parameters.mean, *whole, shares, phi)
        rotated = replace(parameters, amplitude=functions * np.sqrt(variances))
        turn = np.eye(rank + 1)
        left, _, right = np.linalg.svd(amplitude.T @ basis.gram @ functions)
        turn[1:, 1:] = left @ right
        each = np.kron(np.eye(basis.size), turn)
        turned = (each.T @ covariance @ each).reshape((basis.size, rank + 1) * 2)
        return PhaseAmplitudeModel(rotated, turned, n_curves, components)

    @property
    def warps(self) -> WarpBasis:
        """The warp basis."""
        return self.parameters.warps

    @property
    def warp_shape(self) -> WarpShape:
        """A curve's warp is its u."""
        warps = self.warps
        return WarpShape(warps.n_free, warps.size, "forward" if warps.forward else "inverse")

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        at, rank = self.parameters, self.components.rank
        require(self.warps.size >= 4, "warps")
        require_splines(at.basis, at.mean, at.amplitude, rank)
        require_array(at.remainder, (self.components.variances.size - rank,), "remainders")
        require(
            not at.remainder.size or at.remainder.size == waves(at.basis).shape[1], "remainders"
        )
        require_array(at.phase, (self.warps.n_free,) * 2, "warps")
        require_array(self.covariance, (at.basis.size, rank + 1) * 2, "covariances")

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own: its best mode from several starts."""
        rank = self.parameters.first_warp
        modes = np.zeros((sample.n_curves, rank + self.warps.n_free))
        registered = sample.t.copy()

        def work(block: Block) -> None:
            update_modes(block, sample, self.parameters, Modes(modes, registered), _FINAL, True)
            own = Sample(
                block.t, block.y, block.offsets, sample.movable[block.curves], sample.family
            )
            warps = modes[block.curves, rank:]
            registered[block.points] = self.warp_times(own, warps, block.t, block.offsets)

        sample.map(work)
        scores = modes[:, :rank] * np.sqrt(self.components.variances)
        return Estimates(modes[:, rank:], scores, registered)

    def _warp(self, warps: Array, t: Array, offsets: Array) -> tuple[Array, Array]:
        modes = np.hstack([np.zeros((len(warps), self.parameters.first_warp)), warps])
        return warp_each(self.parameters.layout(0), t, offsets, modes)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times.

        A warp that passes the domain by the fitting margin is squeezed back into it, so that no
        two observed times are registered to its end.
        """
        counts, (free_start, free_end) = np.diff(offsets), FREE_ENDS[self.warps.incomplete]
        ends = np.column_stack([sample.t[sample.offsets[:-1]], sample.t[sample.offsets[1:] - 1]])
        cuts = self._within_domain(warps @ self.parameters.phase.T, ends) - ends
        squeezed, at = cuts.any(axis=1) & (ends[:, 1] > ends[:, 0]), t.copy()
        rows = np.flatnonzero(np.repeat(squeezed, counts))
        curve = np.repeat(np.flatnonzero(squeezed), counts[squeezed])
        share = np.clip((t[rows] - ends[curve, 0]) / (ends[curve, 1] - ends[curve, 0]), 0.0, 1.0)
        at[rows] = np.clip(t[rows] + (1 - share) * cuts[curve, 0] + share * cuts[curve, 1], 0, 1)
        pinned = ((t == 0) & (not free_start)) | ((t == 1) & (not free_end))
        kept = pinned | np.repeat(~sample.movable, counts)
        return np.where(kept, t, self._warp(warps, at, offsets)[0])

    def _within_domain(self, shifts: Array, ends: Array) -> Array:
        """The part of each observed range that its warp keeps in the domain."""

        def warp(at: Array, chosen: Array) -> Array:
            design = self.warps.basis.design(at.ravel())[:, self.warps.free]
            return at + np.einsum("iea,ia->ie", design.reshape(len(at), 2, -1), chosen)

        if self.warps.forward:
            reach = warp(np.tile([0.0, 1.0], (len(ends), 1)), shifts)
            return np.clip(ends, reach[:, :1], reach[:, 1:])
        past, inside = (np.abs(warp(ends, shifts) - 0.5) > 0.5).any(axis=1), ends.copy()
        low, high = np.repeat(ends[past, :1], 2, axis=1), np.repeat(ends[past, 1:], 2, axis=1)
        for _ in range(30 if past.any() else 0):
            middle = (low + high) / 2
            below = warp(middle, shifts[past]) < (0.0, 1.0)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        inside[past] = np.column_stack([low[:, 0], high[:, 1]])
        return inside

    def errors(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """Standard errors of the registered time and of η at the times t, by the delta method.

        They hold the posterior of the curve's (c, u) and the error of α and Ψ. The time's
        also holds the error of the sample's mean warp, which sets the registered axis.
        """
        parameters, basis, size = self.parameters, self.parameters.basis, self.parameters.basis.size
        c, loadings = scores / np.sqrt(self.components.variances), parameters.loadings
        modes, registered = np.hstack([c, warps]), sample.t.copy()
        errors = np.empty((2, t.size))

        def work(block: Block) -> None:
            grams = update_modes(
                block, sample, parameters, Modes(modes, registered), _NO_STEP, False
            ).grams
            covariances = loadings.T @ grams @ loadings + np.eye(modes.shape[1])
            invert_each(covariances)
            gains = covariances @ (loadings.T @ grams[:, :, :size])  # -∂v/∂α
            first = block.curves.start
            own = offsets[first : block.curves.stop + 1]
            h, factors = self._warp(warps[block.curves], t[own[0] : own[-1]], own - own[0])
            design = basis.design(h)
            slopes = (basis.design(h + _SLOPE_STEP) - basis.design(h - _SLOPE_STEP)) / (
                2 * _SLOPE_STEP
            )
            at = h if self.warps.forward else t[own[0] : own[-1]]
            moves = (
                factors[:, None]
                * self.warps.basis.design(at)[:, self.warps.free]
                @ parameters.phase
            )
            for i in range(own.size - 1):
                rows = slice(own[i] - own[0], own[i + 1] - own[0])
                slope = slopes[rows] @ (parameters.mean + parameters.heights @ c[first + i])
                heights = design[rows] @ parameters.heights
                of_time = np.hstack([np.zeros_like(heights), moves[rows]])
                of_eta = np.hstack([heights, slope[:, None] * moves[rows]])
                extended = np.append(1.0, c[first + i, : parameters.rank])
                shared = extended @ (self.covariance @ extended)
                for which, (in_v, in_mean) in enumerate(((of_time, 0.0), (of_eta, design[rows]))):
                    net = in_mean - in_v @ gains[i]
                    variance = ((in_v @ covariances[i]) * in_v).sum(1) + ((net @ shared) * net).sum(
                        1
                    )
                    errors[which, own[i] : own[i + 1]] = np.sqrt(np.maximum(variance, 0.0))

            drift = (moves**2).sum(axis=1) / self.n_curves
            errors[0, own[0] : own[-1]] = np.sqrt(errors[0, own[0] : own[-1]] ** 2 + drift)

        sample.map(work)
        return errors[0], errors[1]

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""
        design = self.warps.basis.design(t)[:, self.warps.free]
        return self.warps.lateness * design @ self.parameters.phase @ self.parameters.phase_axes[1]

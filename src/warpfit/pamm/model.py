"""A fitted PAMM: registration of new curves, standard errors and modes of phase variation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from warpfit.alternate import Estimates
from warpfit.fpca.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import invert_each
from warpfit.pamm.modes import warp_each
from warpfit.pamm.parameters import Parameters, WarpBasis, update_modes
from warpfit.registration import FREE_ENDS
from warpfit.sample import Block, Sample

_FINAL = (50, 1e-5)  # most steps and tolerance for a curve's mode
_SLOPE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class PhaseAmplitudeModel:
    """Parameters whose Ψ has orthogonal columns, and the covariance of the estimate of [α, Ψ]."""

    parameters: Parameters
    covariance: Array
    n_curves: int  # that the parameters were estimated from
    components: Components

    @staticmethod
    def of(parameters: Parameters, covariance: Array, n_curves: int) -> "PhaseAmplitudeModel":
        """Rotate Ψ to its principal axes."""
        basis, rank, amplitude = parameters.basis, parameters.rank, parameters.amplitude
        values, functions = eigenfunctions(basis, amplitude @ amplitude.T)
        variances, functions = np.maximum(values[:rank], LEAST_VARIANCE), functions[:, :rank]
        shares, phi = shares_of(values[:rank]), float(parameters.dispersion)
        components = Components(basis, parameters.mean, functions, variances, shares, phi)
        rotated = replace(parameters, amplitude=functions * np.sqrt(variances))
        turn = np.eye(rank + 1)
        left, _, right = np.linalg.svd(amplitude.T @ basis.gram @ functions)
        turn[1:, 1:] = left @ right
        whole = np.kron(np.eye(basis.size), turn)
        turned = (whole.T @ covariance @ whole).reshape((basis.size, rank + 1) * 2)
        return PhaseAmplitudeModel(rotated, turned, n_curves, components)

    @property
    def warps(self) -> WarpBasis:
        """The warp basis."""
        return self.parameters.warps

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own: its best mode from several starts."""
        rank = self.parameters.rank
        modes = np.zeros((sample.n_curves, rank + self.warps.n_free))
        registered = sample.t.copy()

        def work(block: Block) -> None:
            update_modes(block, sample, self.parameters, (modes, registered), _FINAL, True)
            own = Sample(
                block.t, block.y, block.offsets, sample.movable[block.curves], sample.family
            )
            warps = modes[block.curves, rank:]
            registered[block.points] = self.warp_times(own, warps, block.t, block.offsets)

        sample.map(work)
        scores = modes[:, :rank] * np.sqrt(self.components.variances)
        return Estimates(modes[:, rank:], scores, registered)

    def _warp(self, warps: Array, t: Array, offsets: Array) -> tuple[Array, Array]:
        modes = np.hstack([np.zeros((len(warps), self.parameters.rank)), warps])
        return warp_each(self.parameters.layout(0), t, offsets, modes)

    @cached_property
    def _end_functions(self) -> Array:
        return self.warps.basis.design(np.array([0.0, 1.0]))[:, self.warps.free]

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times.

        A warp that passes the domain by the fitting margin is squeezed back into it, so that no
        two observed times are registered to its end.
        """
        counts, warp_basis = np.diff(offsets), self.warps
        ends = np.column_stack([sample.t[sample.offsets[:-1]], sample.t[sample.offsets[1:] - 1]])
        shifts = warps @ self.parameters.phase.T
        if warp_basis.forward:
            reach = shifts @ self._end_functions.T + (0.0, 1.0)
            inside = np.column_stack(
                [np.maximum(ends[:, 0], reach[:, 0]), np.minimum(ends[:, 1], reach[:, 1])]
            )
        else:
            design = warp_basis.basis.design(ends.ravel())[:, warp_basis.free]
            reached = ends + np.einsum("iea,ia->ie", design.reshape(len(ends), 2, -1), shifts)
            past = np.flatnonzero((reached[:, 0] < 0) | (reached[:, 1] > 1))
            inside = ends.copy()
            inside[past] = self._crossings(shifts[past], ends[past])
        squeezed, at = (inside != ends).any(axis=1) & (ends[:, 1] > ends[:, 0]), t
        if squeezed.any():
            rows = np.flatnonzero(np.repeat(squeezed, counts))
            curve, at = np.repeat(np.flatnonzero(squeezed), counts[squeezed]), t.copy()
            share = (t[rows] - ends[curve, 0]) / (ends[curve, 1] - ends[curve, 0])
            moved = inside[curve, 0] + share * (inside[curve, 1] - inside[curve, 0])
            at[rows] = np.clip(moved, 0.0, 1.0)
        h, (free_start, free_end) = (
            self._warp(warps, at, offsets)[0],
            FREE_ENDS[warp_basis.incomplete],
        )
        kept = (
            np.repeat(~sample.movable, counts)
            | ((t == 0) & (not free_start))
            | ((t == 1) & (not free_end))
        )
        return np.where(kept, t, h)

    def _crossings(self, shifts: Array, ends: Array) -> Array:
        """The part of each observed range that an inverse warp keeps in the domain."""
        low, high = np.repeat(ends[:, :1], 2, axis=1), np.repeat(ends[:, 1:], 2, axis=1)
        for _ in range(30 if len(ends) else 0):
            middle = (low + high) / 2
            design = self.warps.basis.design(middle.ravel())[:, self.warps.free]
            h = middle + np.einsum("iea,ia->ie", design.reshape(len(ends), 2, -1), shifts)
            below = h < (0.0, 1.0)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.column_stack([low[:, 0], high[:, 1]])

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
                block, sample, parameters, (modes, registered), (0, 0.0), False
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
                slope = slopes[rows] @ (parameters.mean + parameters.amplitude @ c[first + i])
                heights = design[rows] @ parameters.amplitude
                of_time = np.hstack([np.zeros_like(heights), moves[rows]])
                of_eta = np.hstack([heights, slope[:, None] * moves[rows]])
                extended = np.append(1.0, c[first + i])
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

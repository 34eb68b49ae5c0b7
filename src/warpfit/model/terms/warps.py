"""A curve's warp, whose effects u are the coefficients of a displacement d = P·u."""

from dataclasses import dataclass

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import row_dots
from warpfit.model.axis import inverse_at, spline_at
from warpfit.model.effects import Effects
from warpfit.model.terms.term import Adjoint, Columns, Point, Term
from warpfit.numerics.jit import Array

_LEAST_STRETCH = 0.02  # of observed time per registered time, in a forward warp's derivatives


@dataclass(frozen=True, eq=False)
class Warps(Term):
    """It takes the observed time t to the registered h = t + d(t), and acts on η through h."""

    is_shared = True

    def registered(self, warps: Array, rows: Array, t: Array) -> Array:
        """The registered time of each t, under the warp whose effects are `warps[rows]`."""
        return t + spline_at(self.process.axis.pieces, self.splines(warps), rows, t)[0]

    def splines(self, warps: Array) -> Array:
        """The B-spline coefficients of the displacements with these effects."""
        return warps @ self.process.functions[0].T

    def prior_weights(self, effects: Effects) -> Array:
        return effects.warp_weights[:, None, None]

    def add_to_eta(self, at: Point, eta: Array) -> None:
        """It adds nothing of its own."""

    def jacobian(self, at: Point) -> Columns:
        """∂h/∂u, times ∂η/∂h."""
        return Columns(at.records.functions(self.process), at.shape[1])

    def pull_back(self, at: Point, adjoint: Adjoint) -> None:
        adjoint.by_slope += self.by_factor(at, adjoint)


class ForwardWarps(Warps):
    """It takes h to t = h + d(h). So ∂h/∂u = -P(h) / (1 + d′(h)) depends on both h and u."""

    def registered(self, warps: Array, rows: Array, t: Array) -> Array:
        return inverse_at(self.process.axis.pieces, self.splines(warps), rows, t)

    def _by_displacement(self, at: Point) -> Array:
        """∂h/∂d = -1 / (1 + d′(h))."""
        return -1 / np.maximum(1 + at.displacement[1], _LEAST_STRETCH)

    def _rows(self, at: Point, derivative: int) -> Array:
        """P(h), or its slope, times that."""
        (columns, basis), functions = at.warp_basis, self.process.functions
        design, channel = (columns, basis[derivative]), at.records.channel
        return algebra.sparse_rows(design, functions, channel, self._by_displacement(at))

    def jacobian(self, at: Point) -> Columns:
        return Columns(self._rows(at, 0), at.shape[1])

    def _by_warp_jacobian(self, at: Point, adjoint: Adjoint) -> tuple[Array, Array]:
        """The derivative in ∂h/∂u, and its product with that."""
        scales = at.series_deviations[at.records.series, self.columns]
        whole = at.shape[1][:, None] * scales * adjoint.by_jacobian[:, self.columns]
        whole += adjoint.by_warp_jacobian
        return whole, row_dots(whole, at.columns_of(self).functions)

    def pull_back(self, at: Point, adjoint: Adjoint) -> None:
        super().pull_back(at, adjoint)
        whole, along = self._by_warp_jacobian(at, adjoint)
        adjoint.by_h += row_dots(whole, self._rows(at, 1))
        adjoint.by_h += along * at.displacement[2] * self._by_displacement(at)

    def by_effects(self, at: Point, adjoint: Adjoint) -> Array:
        along = self._by_warp_jacobian(at, adjoint)[1]
        return algebra.weighted_sums(self._rows(at, 1), along, at.records.copy_offsets)

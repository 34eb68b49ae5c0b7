"""Scores f on free loadings ψ, which add Σ f·ψ(h) to η. The loadings are a part of β."""

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import row_dots
from warpfit.model.axis import spline_at
from warpfit.model.processes import Process
from warpfit.model.smooths import Smooth
from warpfit.model.terms.term import Adjoint, Columns, Point, Term
from warpfit.numerics.jit import Array


class Scores(Term):
    """They are standard normal, so they have no variance to estimate."""

    is_shared = True

    @staticmethod
    def on(loadings: Smooth) -> "Scores":
        """The term of these loadings."""
        spectra, variances = np.zeros((0, loadings.count)), np.zeros((1, 0))
        functions = loadings.coefficients.mT
        return Scores(Process(loadings.axis, functions, spectra, variances, np.zeros(0)))

    @property
    def prior_variances(self) -> Array:
        return np.ones((1, self.size))

    def _loadings(self, at: Point, derivative: int) -> Array:
        columns, basis = at.bases[1]
        design = (columns, basis[derivative])
        return algebra.sparse_rows(design, self.process.functions, at.records.channel)

    def add_to_eta(self, at: Point, eta: Array) -> None:
        """All of it moves with the warp."""

    def add_to_shape(self, at: Point, shape: Array) -> None:
        axis, by_channel = self.process.axis, self.of(at.effects) @ self.process.functions.mT
        splines = np.ascontiguousarray(by_channel.swapaxes(0, 1)).reshape(-1, axis.size)
        shape += spline_at(axis.pieces, splines, at.records.series, at.h)

    def jacobian(self, at: Point) -> Columns:
        return Columns(self._loadings(at, 0), at.records.ones)

    def pull_back(self, at: Point, adjoint: Adjoint) -> None:
        """Its columns of D, and its entries of X, depend on h."""
        scores = self.of(at.effects)[at.records.copy]
        by_design = np.einsum("jka,ja->jk", adjoint.by_loading_design, at.bases[1][1][1])
        adjoint.by_h += row_dots(adjoint.by_jacobian[:, self.columns], self._loadings(at, 1))
        adjoint.by_h += row_dots(by_design, scores)

    def by_effects(self, at: Point, adjoint: Adjoint) -> Array:
        by_scores = np.einsum("jka,ja->jk", adjoint.by_loading_design, at.bases[1][1][0])
        by_scores += adjoint.by_slope[:, None] * self._loadings(at, 1)
        return np.add.reduceat(by_scores, at.records.copy_offsets[:-1])

"""A curve's level, which is added to it, and its gain, which multiplies it. Both may be smooth."""

from typing import ClassVar

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import row_dots
from warpfit.model.effects import Effects
from warpfit.model.records import Records
from warpfit.model.terms.term import Adjoint, Columns, Point, Term
from warpfit.numerics.jit import Array


class _Height(Term):
    """Its first function is a constant. A noisy curve may also vary more along the others."""

    for_events: ClassVar[float]  # the most that a variance may be, for values of yes or no

    def largest(self, records: Records) -> Array:
        """Heights without bound could put every long run of ones or zeros anywhere.

        The values would then say nothing of them, so Laplace's method would charge nothing for it.
        """
        limits = np.where(records.mostly_events, self.for_events, np.inf)
        return np.minimum(self.process.largest, limits[:, None])

    @property
    def follows_noise(self) -> Array:
        return np.arange(self.size) > 0

    def prior_weights(self, effects: Effects) -> Array:
        return np.where(self.follows_noise, effects.curve_weights[..., None], 1.0)


class Levels(_Height):
    """level(t)."""

    for_events = 3.0


class Gains(_Height):
    """gain(t)·(μ(h) - pivot)."""

    for_events = 0.1

    def add_to_eta(self, at: Point, eta: Array) -> None:
        """All of it moves with the warp."""

    def add_to_shape(self, at: Point, shape: Array) -> None:
        shape += at.gain * at.mean

    def jacobian(self, at: Point) -> Columns:
        return Columns(at.records.functions(self.process), at.mean[0])

    def pull_back(self, at: Point, adjoint: Adjoint) -> None:
        adjoint.by_mean += self.by_factor(at, adjoint)

    def by_effects(self, at: Point, adjoint: Adjoint) -> Array:
        (by_basis, by_pivot), basis = adjoint.by_mean_design, at.bases[0][1]
        by_gain = adjoint.by_slope * at.mean[1] + row_dots(by_basis, basis[0]) - by_pivot
        sums = algebra.weighted_sums(at.columns_of(self).functions, by_gain, at.records.offsets)
        return sums.reshape(*at.records.sizes.shape, self.size)

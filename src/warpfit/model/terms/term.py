"""One block of a curve's effects u, which adds f(t)·u to η unless a subclass says otherwise.

A curve's effects lie in two arrays: those that each channel has of its own, and those that the
channels share. A series depends on its own and then on the shared ones, and the columns of the
Jacobian D = ∂η/∂u follow that order. Only a term knows where its effects lie.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair
from warpfit.model.effects import Effects
from warpfit.model.processes import Process
from warpfit.model.records import Records
from warpfit.numerics.jit import Array


class Point(Protocol):
    """What a term may read of a `Predictor`, whose docstrings say what each of these is."""

    @property
    def records(self) -> Records: ...
    @property
    def effects(self) -> Effects: ...
    @property
    def series_deviations(self) -> Array: ...
    @property
    def h(self) -> Array: ...
    @property
    def gain(self) -> Array: ...
    @property
    def mean(self) -> Array: ...
    @property
    def shape(self) -> Array: ...
    @property
    def bases(self) -> list[Pair]: ...
    @property
    def warp_basis(self) -> Pair: ...
    @property
    def displacement(self) -> Array: ...
    def columns_of(self, term: "Term") -> "Columns": ...


class Columns(NamedTuple):
    """A term's columns of D: its functions (records, size), each row times a factor."""

    functions: Array
    factor: Array


@dataclass(eq=False)
class Adjoint:
    """Derivatives of half the log determinant, as the chain rule hands them back through D and X.

    The first four are given. The terms add to the other three, which have an entry for each record.
    """

    by_jacobian: Array  # in D, for standardised effects
    by_mean_design: Pair  # in X's four entries for the mean, and in its entry for the pivot
    by_loading_design: Array  # in its entries for the loadings, (records, loadings, 4)
    by_warp_jacobian: Array | float  # in ∂h/∂u, through the noise's profile
    by_h: Array
    by_mean: Array  # in μ(h)
    by_slope: Array  # in ∂η/∂h


@dataclass(frozen=True, eq=False)
class Term:
    """`process` has its functions and its prior, whose variances the rounds estimate."""

    process: Process
    first: int = 0  # its first place among the own or the shared effects; `Layout` sets it
    first_column: int = 0  # and among those of a series

    is_shared: ClassVar[bool] = False

    # Its slice

    @property
    def size(self) -> int:
        """The number of its effects."""
        return self.process.size

    @property
    def span(self) -> slice:
        """Its place among the own or the shared effects."""
        return slice(self.first, self.first + self.size)

    @property
    def columns(self) -> slice:
        """Its place among the effects of a series."""
        return slice(self.first_column, self.first_column + self.size)

    def of(self, parts: Pair | Effects) -> Array:
        """A view of its part of the (own, shared) effects, or of anything in their shape."""
        return (parts[1] if self.is_shared else parts[0])[..., self.span]

    def put(self, effects: Effects, values: Array) -> Effects:
        """The effects, with these values as its own."""
        effects = effects._replace(own=effects.own.copy(), shared=effects.shared.copy())
        self.of(effects)[...] = values
        return effects

    # Its prior

    def prior_mean(self, records: Records) -> Array | float:
        """Of its effects; it must broadcast to their shape."""
        return 0.0 if records.priors is None else self.of(records.priors.means)

    @property
    def prior_variances(self) -> Array:
        """Of its effects, (1 or channels, size)."""
        return self.process.variances @ self.process.spectra

    def variances_for(self, records: Records) -> Array:
        """The same for each series; it must broadcast to (copies, channels, size)."""
        if records.priors is None:
            return self.prior_variances
        variances = self.of(records.priors.variances)
        return variances[:, None] if self.is_shared else variances

    def largest(self, records: Records) -> Array:
        """That each of its variances may be; it must broadcast to their shape."""
        return self.process.largest

    @property
    def follows_noise(self) -> Array:
        """Which of its effects have the scale of their curve's noise."""
        return np.zeros(self.size, bool)

    def prior_weights(self, effects: Effects) -> Array | float:
        """What multiplies the precision of each series' effects, for heavy tails."""
        return 1.0

    # Its part of η, and its columns of D

    def at_times(self, at: Point) -> Array:
        """f(t)·u at each record."""
        records, effects = at.records, self.of(at.effects)
        if self.is_shared:
            return algebra.rows_dot(records.functions(self.process), effects, records.copy_offsets)
        effects = effects.reshape(records.sizes.size, self.size)
        return algebra.rows_dot(records.functions(self.process), effects, records.offsets)

    def add_to_eta(self, at: Point, eta: Array) -> None:
        """Add its part of η that stays with the observed time."""
        eta += self.at_times(at)

    def add_to_shape(self, at: Point, shape: Array) -> None:
        """Add its part that moves with the warp, with two derivatives in h: (3, records)."""

    def jacobian(self, at: Point) -> Columns:
        """∂η/∂u."""
        return Columns(at.records.functions(self.process), at.records.ones)

    # The adjoint of those columns

    def pull_back(self, at: Point, adjoint: Adjoint) -> None:
        """Add to the adjoint's derivatives whatever its columns depend on."""

    def by_effects(self, at: Point, adjoint: Adjoint) -> Array | float:
        """The derivative in its effects through D and X at a fixed h, once all have pulled back."""
        return 0.0

    def by_factor(self, at: Point, adjoint: Adjoint) -> Array:
        """The derivative in each record's factor of its `Columns`."""
        functions, scales = at.columns_of(self).functions, at.series_deviations
        offsets = at.records.offsets
        return algebra.block_dots(
            adjoint.by_jacobian, self.first_column, functions, scales, offsets
        )

"""A fit of Algorithm 1, which takes new curves through the same rounds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.registration import Registration, Templates, warp_times
from warpfit.core.components import Components
from warpfit.core.protocol import Estimates, WarpShape
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.checks import require, require_splines
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample


class Round(NamedTuple):
    """A round's components, and the templates made of them."""

    components: Components
    templates: Templates


@dataclass(frozen=True, eq=False)
class AlternatingModel:
    """Every round of a fit.

    The algorithm stops near a solution, not at one, so its path is part of the estimate. A new
    curve takes the same path, and the training curves come back as they were.
    """

    registration: Registration | None  # None for GFPCA alone
    first: Templates | None
    rounds: tuple[Round, ...]
    components: Components

    @property
    def warp_shape(self) -> WarpShape:
        """A curve's warp is its spline coefficients."""
        if self.registration is None:
            return WarpShape(0)
        return WarpShape(self.registration.size, self.registration.size, "inverse")

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        if self.registration is not None and self.first is not None:
            rules = self.registration
            require(
                rules.size >= 4 and rules.incomplete in FREE_ENDS and 0 <= rules.starts <= 1000,
                "warps",
            )
            require_splines(*self.first, rank=0)
        for components, templates in self.rounds:
            components.check()
            require_splines(*templates, rank=components.variances.size)

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        coefficients, registered = np.zeros((sample.n_curves, 0)), sample.t
        if self.registration is not None and self.first is not None:
            coefficients, registered, _ = self.registration.run(sample, self.first)
            for components, templates in self.rounds:
                scores = components.scores(sample.at(registered))
                warps = self.registration.run(sample, templates, scores, coefficients)
                coefficients, registered, _ = warps
        return Estimates(coefficients, self.components.scores(sample.at(registered)), registered)

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at other times."""
        return t if self.registration is None else warp_times(sample, warps, t, offsets)

"""A fit as it is stored."""

from dataclasses import dataclass
from typing import Literal

from warpfit.inputs import screening
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import Options
from warpfit.inputs.units import Units
from warpfit.methods.protocol import Estimates, Model
from warpfit.numerics.families import FAMILIES
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

Task = Literal["fit", "register", "gfpca"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A model, how it came about, and what it says of some curves."""

    task: Task
    options: Options
    units: Units
    model: Model
    penalty: float | None  # λ in the user's units
    changes: tuple[float, ...]
    converged: bool
    curves: Curves
    estimates: Estimates
    movable: Array
    losses: Array | None = None  # of a registration alone
    reason: str = ""  # why this method was chosen, if it was
    overlaps: Array | None = None  # of the curves that the model was fitted to; see `overlap`

    def sample(self, chosen: Array | None = None) -> Sample:
        """The curves at these positions, or all, in the estimators' units."""
        curves, movable = self.curves, self.movable
        if chosen is not None:
            curves, movable = curves.take(chosen), movable[chosen]
        return screening.in_units(curves, FAMILIES[self.options.family], self.units, movable)

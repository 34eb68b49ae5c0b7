"""A fit as it is stored."""

from dataclasses import dataclass, replace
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

    def sample(self, threads: int = 1) -> Sample:
        """The curves in the estimators' units."""
        family = FAMILIES[self.options.family]
        sample = screening.to_sample(self.curves, family, self.units, threads)
        return replace(sample, movable=self.movable)

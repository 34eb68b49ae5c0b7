"""A plain name for a model, and the one score by which models are compared."""

from typing import NamedTuple

from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.model.objective import PART_PENALTY
from warpfit.model.processes import LEVEL_RANGES

FREE = "free"  # the key of the models with free loadings
WARP_NAMES = {
    "none": "no warps",
    "shift": "shifts",
    "affine": "affine warps",
    "smooth": "smooth warps",
    "rough": "rough warps",
}


class Spec(NamedTuple):
    """Which parts a model has."""

    warps: str  # one of `WARP_KINDS`
    forward: bool  # whether the warps are cubics from registered to observed time
    heights: str  # "plain" for a level and a gain at most; "smooth"; or "finest"
    serial: bool  # whether the noise is correlated
    rank: int  # the number of free loadings
    clock: bool  # whether some features stay at their observed times
    other_terms: tuple[str, ...] = ()

    @staticmethod
    def of(model: Candidate) -> "Spec":
        """That of a model as it stands. Rounds may drop terms, and switch serial noise on."""
        at = model.parameters
        heights = "smooth" if max(at.levels.terms, at.gains.terms) > 1 else "plain"
        return Spec(
            warps=model.form.kind,
            forward=at.forward,
            heights="finest" if at.levels.terms > len(LEVEL_RANGES) else heights,
            serial=bool(at.noise.correlations.any()),
            rank=at.loadings.count,
            clock=bool(at.clock.count),
            other_terms=tuple(type(term).__name__ for term in at.other_terms),
        )

    @property
    def key(self) -> str:
        """The class of models in which it competes: its kind of warps, or free loadings."""
        return FREE if self.rank else self.warps

    @property
    def penalty(self) -> float:
        """What it pays in log evidence: for its kind of warps, and for each further part."""
        parts = (
            self.heights != "plain",
            self.rank,
            self.clock,
            self.forward,
            len(self.other_terms),
        )
        return PART_PENALTY * (WARP_KINDS.index(self.warps) + sum(parts))

    def __str__(self) -> str:
        parts = {
            "cubic warps" if self.forward else WARP_NAMES[self.warps]: True,
            f"{self.heights} heights": True,
            "serial noise": self.serial,
            f"rank {self.rank}": self.rank,
            "features on the clock": self.clock,
        }
        return ", ".join([*(name for name, has in parts.items() if has), *self.other_terms])


def score(model: Candidate) -> float:
    """The log evidence, with its `correction`, less the penalty."""
    return model.log_evidence + model.correction - Spec.of(model).penalty

"""A climbed ladder: what it has chosen, by how much, and what it leaves open."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from warpfit.fpca.each import Smoother
from warpfit.methods.mixed import doubts
from warpfit.methods.mixed.candidate import Candidate
from warpfit.methods.mixed.ladder import Ladder, best_rung, scores
from warpfit.methods.mixed.opening import FEWEST_POINTS, Opening
from warpfit.methods.protocol import Weighed
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

NAMES = {
    "none": "no warps",
    "shift": "shifts",
    "affine": "affine warps",
    "smooth": "smooth warps",
    "rough": "rough warps",
}
_NOTABLE = 0.02  # of the domain: hidden timing that a user would want to know of


@dataclass(frozen=True, eq=False)
class Climbed:
    """The ladder, the curves that it was fitted to, and where it started."""

    ladder: Ladder
    sample: Sample
    start: Opening
    smoothers: tuple[Smoother, ...]
    challengers: tuple[Weighed, ...] = ()
    remarks: tuple[str, ...] = ()  # on challengers that lost

    @property
    def best(self) -> Candidate:
        """The rung of the highest score."""
        return self.ladder[best_rung(self.ladder)]

    @property
    def candidates(self) -> tuple[Weighed, ...]:
        """Each rung's score over that of no warps, then the challengers'."""
        found, best = scores(self.ladder), best_rung(self.ladder)
        stands = not any(row.chosen for row in self.challengers)
        rungs = (
            Weighed(NAMES[rung], score - found["none"], stands and rung == best)
            for rung, score in found.items()
        )
        return (*rungs, *self.challengers)

    @property
    def name(self) -> str:
        """The best rung's name, as users read it."""
        return NAMES[best_rung(self.ladder)]

    @property
    def evidence(self) -> float:
        """The best rung's log evidence, less its charge, over that of no warps."""
        found = scores(self.ladder)
        return max(found.values()) - found["none"]

    @property
    def reason(self) -> str:
        """The comparison in a sentence."""
        found = scores(self.ladder)
        best, *others = sorted(found, key=found.__getitem__, reverse=True)
        if not others:
            return "too few curves can show a warp"
        lead = f"{found[best] - found[others[0]]:,.1f} above that of {NAMES[others[0]]}"
        if best == "none":
            return (
                "the curves do not vary in timing beyond their noise, so they are left as they "
                f"are: the log evidence is {lead}"
            )
        if others[0] != "none":
            lead = f"{self.evidence:,.1f} above that of no warps, and {lead}"
        return f"{self.name} have the most evidence: its log is {lead}"

    @property
    def is_dense(self) -> bool:
        """Whether a typical curve can move, and has the points to show its own shape."""
        points = np.median(np.diff(self.sample.offsets))
        return bool(points >= FEWEST_POINTS and self.sample.movable.all())

    @cached_property
    def doubt(self) -> Array:
        """The variance at `NODES` that a warp has beyond its posterior under the best rung."""
        return doubts.between_rungs(self.ladder) + doubts.hidden(self.best, self.start.bent)

    @property
    def hidden_timing(self) -> float:
        """The timing that heights could hide: a standard deviation, as a share of the domain."""
        return doubts.where_steep(self.best, self.doubt)

    @property
    def is_confounded(self) -> bool:
        """Whether heights could hide notable timing."""
        return self.hidden_timing > _NOTABLE

    def beside(self, challenger: Weighed, remark: str | None = None) -> "Climbed":
        """With another method's model among the candidates."""
        remarks = (*self.remarks, remark) if remark else self.remarks
        return replace(self, challengers=(*self.challengers, challenger), remarks=remarks)

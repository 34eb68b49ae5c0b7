"""The parts of formats 1 to 3 that no method makes any more.

Each keeps what is needed to give the stored curves their timing, exactly as it was. New curves go
through the present solver, under parameters that are converted from the stored ones.
"""

from dataclasses import replace
from typing import Any

from warpfit.classical import aligned
from warpfit.methods.elastic_alignment import ELASTIC
from warpfit.methods.mixed import MIXED
from warpfit.storage.older import ladder, pamm

PARTS = {**aligned.PARTS, **ELASTIC.parts, **MIXED.parts, **ladder.PARTS, **pamm.PARTS}


def present_mixture(mixture: Any, family: str) -> Any:
    """A mixture with its parts in the present form."""

    def present(part: Any) -> Any:
        if not isinstance(part, ladder.LadderAligner):
            return part
        part.check()
        return part.population(family == "student", 1 / mixture.bins)

    return replace(mixture, parts=tuple(tuple(map(present, kind)) for kind in mixture.parts))

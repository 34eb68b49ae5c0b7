"""What a command is asked about covariates, checked before the fit."""

from warpfit.cli.flags import Effects
from warpfit.inputs.curves import Curves
from warpfit.results.comparing import crossed
from warpfit.results.effects import cells_of
from warpfit.results.effects.sandwich import checked_design


def planned(curves: Curves, asked: Effects, own: str | None) -> tuple[str, ...]:
    """The kinds of output, for a fit whose formula will be `own`. A bad question is refused."""
    formula, kinds = asked.effects or own, []
    if formula is None and asked.cluster is not None:
        raise ValueError("--cluster belongs to --effects: give that too.")
    if formula is not None:
        design = checked_design(curves, formula, None, asked.cluster, own is not None)[1]
        if design.names:
            kinds.append("effects")
        if design.groups and asked.cluster is None:
            kinds.append("variances")
    if asked.by:
        cells_of(checked_design(curves, own or crossed(asked.by), None, None)[1], list(asked.by))
        kinds.append("means")
    return tuple(kinds)

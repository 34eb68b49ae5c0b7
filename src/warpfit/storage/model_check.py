"""Checks that a stored outcome's arrays fit together."""

from typing import Any

import numpy as np

from warpfit.families import FAMILIES
from warpfit.numerics.checks import require, require_array
from warpfit.results import timing
from warpfit.running.outcome import Outcome
from warpfit.running.overlap import NODES


def check_stored(stored: Any) -> Any:
    """Return an outcome, or a grouping with an outcome for each group; or raise ValueError."""
    if isinstance(stored, Outcome):
        return check_outcome(stored)
    stored.check()
    for outcome in stored.fits:
        check_outcome(outcome)
    return stored


def check_outcome(outcome: Outcome) -> Outcome:
    """Return the outcome, or raise ValueError."""
    curves, estimates, units = outcome.curves, outcome.estimates, outcome.units
    count, rank, offsets = len(curves), outcome.model.components.variances.size, curves.offsets
    require(outcome.options.family in FAMILIES and units.span > 0 and units.scale > 0, "settings")
    require(offsets.dtype == np.int64 and offsets.shape == (count + 1,), "curves")
    require(offsets[0] == 0 and (np.diff(offsets) > 0).all(), "curves")
    require(outcome.movable.dtype == bool and outcome.movable.shape == (count,), "curves")
    for points in (curves.time, np.nan_to_num(curves.value), estimates.registered):
        require_array(points, (offsets[-1],), "curves")
    if estimates.fitted is not None:
        require_array(estimates.fitted, (1 + len(outcome.others), offsets[-1]), "fitted values")
    outcome.model.components.check()
    outcome.model.check()
    if outcome.overlaps is not None:
        require_array(outcome.overlaps, (NODES, NODES), "overlaps")
    require_array(estimates.scores, (count, rank), "scores")
    require_array(estimates.warps, (count, outcome.model.warp_shape.width), "warps")
    require(len(units.others) == len(outcome.others) == len(curves.channel_names[1:]), "channels")
    if outcome.others:
        shape = (len(curves.channel_names), offsets[-1])
        require_array(np.nan_to_num(curves.values), shape, "channels")
    if curves.columns is not None:
        require(curves.columns.shape == (len(curves.column_names), offsets[-1]), "errors")
    for number in range(len(outcome.others)):
        check_outcome(outcome.channel(number + 1))
    if outcome.formula is not None:
        size = outcome.model.population.coordinates.basis.shape[1]  # type: ignore[attr-defined]
        outcome.formula.check(size)
        require_array(outcome.priors, (count, 2, size), "effects")
    if outcome.phase is not None:
        for part in (outcome.phase.mean, *outcome.phase.modes):
            require_array(part, timing.NODES.shape, "modes of timing")
    return outcome

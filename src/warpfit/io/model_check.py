"""Checks that a stored model's arrays fit together: the kernels do not check their bounds."""

from typing import Any

import numpy as np

from warpfit.alternate import AlternatingModel
from warpfit.estimate import Outcome
from warpfit.families import FAMILIES
from warpfit.fpca.components import Components
from warpfit.pamm import PhaseAmplitudeModel
from warpfit.registration import FREE_ENDS, Templates


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"its {what} are inconsistent")


def _require_array(array: Any, shape: tuple[int, ...], what: str) -> None:
    _require(array.dtype == np.float64 and array.shape == shape and np.isfinite(array).all(), what)


def _check_splines(part: Components | Templates, rank: int) -> None:
    breaks = part.basis.breaks
    _require_array(breaks, (breaks.size,), "knots")
    _require(breaks[0] == 0 and breaks[-1] == 1 and (np.diff(breaks) > 0).all(), "knots")
    _require(part.basis.size >= 4, "knots")
    _require_array(part.mean, (part.basis.size,), "mean coefficients")
    _require_array(part.functions, (part.basis.size, rank), "components")
    if isinstance(part, Components):
        _require_array(part.variances, (rank,), "variances")
        _require_array(part.shares, (rank,), "shares")
        _require((part.variances > 0).all() and part.dispersion > 0, "variances")


def _warp_width(model: AlternatingModel | PhaseAmplitudeModel) -> int:
    if isinstance(model, PhaseAmplitudeModel):
        parameters, rank = model.parameters, model.components.variances.size
        width, size = model.warps.n_free, parameters.basis.size
        _require(model.warps.size >= 4, "warps")
        _check_splines(Templates(parameters.basis, parameters.mean, parameters.amplitude), rank)
        _require_array(parameters.phase, (width, width), "warps")
        _require_array(model.covariance, (size, rank + 1, size, rank + 1), "covariances")
        return width
    if model.registration is None or model.first is None:
        return 0
    _require(model.registration.size >= 4 and model.registration.incomplete in FREE_ENDS, "warps")
    _check_splines(model.first, 0)
    for components, templates in model.rounds:
        _check_splines(components, components.variances.size)
        _check_splines(templates, components.variances.size)
    return model.registration.size


def check_outcome(outcome: Outcome) -> Outcome:
    """Return the outcome, or raise ValueError."""
    curves, estimates, units = outcome.curves, outcome.estimates, outcome.units
    count, rank, offsets = len(curves), outcome.model.components.variances.size, curves.offsets
    _require(outcome.options.family in FAMILIES and units.span > 0 and units.scale > 0, "settings")
    _require(offsets.dtype == np.int64 and offsets.shape == (count + 1,), "curves")
    _require(offsets[0] == 0 and (np.diff(offsets) > 0).all(), "curves")
    _require(outcome.movable.dtype == bool and outcome.movable.shape == (count,), "curves")
    for points in (curves.time, curves.value, estimates.registered):
        _require_array(points, (offsets[-1],), "curves")
    _check_splines(outcome.model.components, rank)
    _require_array(estimates.scores, (count, rank), "scores")
    _require_array(estimates.warps, (count, _warp_width(outcome.model)), "warps")
    return outcome

"""Moves that keep a model's parts, and seek a higher maximum of its evidence."""

from functools import partial

import numpy as np

from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.model.objective import PART_PENALTY
from warpfit.numerics.jit import Array
from warpfit.search import signs
from warpfit.search.heights import with_serial_noise, with_smooth_heights
from warpfit.search.selection import ROUNDS, Move, Search, least_gain
from warpfit.search.spec import Spec, score
from warpfit.search.starts import best_of, on_reach

_MOVED = 0.01  # of the domain, in root mean square
_MISFIT = 5.0  # times the median curve's mean squared residual
_SAME_KNOTS = 0.1  # a relative change in their number that is not worth a fit
_DRIFT = 0.03  # of the warps' spread: a mean warp that is worth taking out
_TORN = 5.0  # times the width of the features
_SLIPPED = 4.0  # times the median curve's distance from the median warp
_TIE = 0.75 * PART_PENALTY  # a lead that is less than the penalty for an idle part
_SETTLED = 0.1  # the gain at which a close contest is called


def _each_class(search: Search, spec: Spec) -> Spec:
    """A target that differs only between kinds of warps, and with or without free loadings."""
    return Spec(spec.warps, False, "plain", False, min(spec.rank, 1), False)


def _once(search: Search, spec: Spec) -> Spec:
    """A target that differs only with or without free loadings."""
    return _each_class(search, spec._replace(warps="none"))


def _to_other_modes(search: Search, spec: Spec) -> Spec | None:
    return None if spec.warps == "none" else _each_class(search, spec)


def _other_modes_are_worth(search: Search, target: Spec) -> bool:
    """Whether the warps have changed since the last scan, but for a re-timing that all share."""
    if search.scanned is None:
        return True
    return bool((search.best.moves - search.scanned).var(axis=0).mean() > _MOVED**2)


def _at_other_modes(search: Search, target: Spec) -> Candidate | None:
    """Scan for each curve's best warp and refit, for as long as the scans find much."""
    model, gain = search.best, least_gain(search.best)
    others = [search.start.shifted.moves] if target.warps == "shift" else search.start.moves
    others = [] if target.rank else others
    for _ in range(3):
        found, others = model.searched(others), []
        if (more := found.log_evidence - model.log_evidence) > gain:
            model = found
        if more < 10 * gain:
            break
        model = model.run(3, gain)
    search.scanned = model.moves
    return None if model is search.best else model


def _misfits(model: Candidate) -> Array:
    """The few curves whose residuals are far larger than those of the others."""
    records, likelihood = model.records, model.at.likelihood
    squares = records.by_copy(likelihood.weights * likelihood.innovations**2)
    means = squares / records.sizes.sum(axis=1)
    far = (means > _MISFIT * np.median(means)) & (squares > 20 * least_gain(model))
    worst = np.argsort(-squares * far, kind="stable")[: 1 + records.n_copies // 20]
    return np.sort(worst[far[worst]])


def _has_misfits(search: Search, target: Spec) -> bool:
    return not search.best.records.window_step and _misfits(search.best).size > 0


def _misfits_at_other_modes(search: Search, target: Spec) -> Candidate | None:
    model = search.best.searched_widely(_misfits(search.best))
    return model if model.log_evidence > search.best.log_evidence + least_gain(model) else None


def _wants_other_knots(model: Candidate) -> bool:
    """Whether the mean has far too many, or too few to follow what the residuals share."""
    ratio = model.suited_axis.size / model.parameters.mean.axis.size
    if abs(ratio - 1) < _SAME_KNOTS:
        return False
    return ratio < 1 - 3 * _SAME_KNOTS or signs.gain_of_knots(model) > PART_PENALTY / 2


def _knots_are_worth(search: Search, target: Spec) -> bool:
    return _wants_other_knots(search.best)


def _with_better_knots(search: Search, target: Spec) -> Candidate:
    """Move the mean's knots for as long as that pays."""
    model = search.best
    for _ in range(4):
        other = model.with_suited_knots().run(6, least_gain(model), model.log_evidence)
        gain, model = other.log_evidence - model.log_evidence, best_of([model, other])
        if gain < 10 * least_gain(model) or not _wants_other_knots(model):
            break
    return model


def opened(search: Search, start: Candidate) -> Candidate:
    """A start's warps, with knots that suit them and noise that may be rich and serial."""
    model = on_reach(start, search.start.shifted).with_suited_knots()
    return with_serial_noise(model.with_rich_noise())


def _to_modest_start(search: Search, spec: Spec) -> Spec | None:
    """Rough warps may have matched unlike features, so there is also a try without them."""
    is_rough = search.start.warped.form.kind == "rough"
    return _once(search, spec) if is_rough and search.allows(spec) and not spec.rank else None


def _from_modest_start(search: Search, target: Spec) -> Candidate:
    model = opened(search, search.start.modest)
    if Spec.of(search.best).heights != "plain":
        model = with_smooth_heights(model).refreshed()
    return model.run(3, least_gain(model)).searched(search.start.moves)


def _to_still_start(search: Search, spec: Spec) -> Spec | None:
    applies = "none" in search.kinds and spec.warps in WARP_KINDS[3:] and not spec.forward
    return _once(search, spec) if applies and search.allows(spec) and not spec.rank else None


def _may_be_torn(search: Search, target: Spec) -> bool:
    """Whether the plain average was nearly as sharp, and yet some warps pass whole features."""
    best = search.best
    before, after = (np.mean(one.at.shape[1] ** 2) for one in (search.start.still, best))
    furthest = np.abs(best.moves - np.median(best.moves, axis=0)).max()
    return before > after / 3 and furthest > _TORN * signs.feature_width(best)


def _from_still_start(search: Search, target: Spec) -> Candidate:
    """Warps that grow from nothing, once the heights have taken what they can."""
    best = search.best
    model = opened(search, search.start.still.run(2))
    if Spec.of(best).heights != "plain":
        model = with_smooth_heights(model).refreshed()
    model = model.run(3).with_warps(best.form, None, (signs.feature_width(best) / 10) ** 2)
    return model.refreshed().run(3)


def _far_moves(model: Candidate) -> Array:
    """For the curves that lie far from the median warp, their distance from it; else 0."""
    apart = model.moves - np.median(model.moves, axis=0)
    squares = (apart**2).mean(axis=1, keepdims=True)
    return apart * (squares > _SLIPPED**2 * np.median(squares))


def _to_no_slips(search: Search, spec: Spec) -> Spec | None:
    is_cycle = search.best.parameters.mean.axis.periodic
    return None if is_cycle or spec.rank or not search.allows(spec) else _each_class(search, spec)


def _has_slips(search: Search, target: Spec) -> bool:
    return bool(_far_moves(search.best).any())


def _without_slips(search: Search, target: Spec) -> Candidate | None:
    """With far warps put back in the middle, unless they all return.

    A curve that slips a cycle widens the prior, and bends the mean, to suit itself.
    """
    model, far = search.best, _far_moves(search.best)
    other = model.with_warps(model.form, model.moves - far, 1e-5).searched([])
    left, before = ((other.moves - model.moves) ** 2).mean(axis=1), (far**2).mean(axis=1)
    if (left < before / _SLIPPED**2)[before > 0].all():
        return None
    return other.run(3, least_gain(other)).searched([])


def _to_centre(search: Search, spec: Spec) -> Spec | None:
    best, mean = search.best, search.best.parameters.mean
    is_fixed = mean.is_template or mean.axis.periodic or spec.forward or best.records.window_step
    return None if is_fixed or "none" not in search.kinds else _once(search, spec)


def _is_off_centre(search: Search, target: Spec) -> bool:
    moves = search.best.moves
    return bool(np.abs(moves.mean(axis=0)).max() > _DRIFT * moves.std() > 0)


def _centred(search: Search, target: Spec) -> Candidate:
    return search.best.recentred(search.best.form)


def _to_rival(place: int, search: Search, spec: Spec) -> Spec | None:
    """Stopping early could decide a close contest, so each of its models gets more rounds."""
    close = [one for one in search.rivals if score(one) > score(search.best) - _TIE]
    return Spec.of(close[place]) if len(close) > 1 else None


def _with_more_rounds(search: Search, target: Spec) -> Candidate:
    return search.models[target.key].run(ROUNDS, _SETTLED)


OTHER_MODES = Move(
    "other modes",
    _to_other_modes,
    _at_other_modes,
    _other_modes_are_worth,
    needed_by="a_loud_hum",
    most=2,
)
MISFITS = Move(
    "other modes for misfits",
    _to_other_modes,
    _misfits_at_other_modes,
    _has_misfits,
    needed_by="one_component",
)
KNOTS = Move("other knots", _once, _with_better_knots, _knots_are_worth, needed_by="weekends")
MODEST_START = Move(
    "a start without rough warps", _to_modest_start, _from_modest_start, needed_by="tilted_waves"
)
STILL_START = Move(
    "a start without warps",
    _to_still_start,
    _from_still_start,
    _may_be_torn,
    needed_by="equal_peaks",
)
SLIPS = Move(
    "far warps put back", _to_no_slips, _without_slips, _has_slips, needed_by="equal_peaks"
)
CENTRE = Move("a centred axis", _to_centre, _centred, _is_off_centre, needed_by="coarse_spikes")
TIE = [
    Move("more rounds", partial(_to_rival, k), _with_more_rounds, needed_by="visits")
    for k in (0, 1)
]

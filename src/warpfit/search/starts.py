"""Starting points, found while heights are no more than a level and a gain.

Timing has its chance first: freer heights would take up a large shift, and never give it back.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from warpfit.classical.elastic.fitting import rough_moves
from warpfit.core.smoothers import Smoother
from warpfit.model.axis import Axis
from warpfit.model.candidate import Candidate, Form
from warpfit.model.opening import first_candidate, first_mean
from warpfit.model.records import Records
from warpfit.model.scan import NODES
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate_each
from warpfit.numerics.sample import Sample
from warpfit.search.consensus import consensus_shifts
from warpfit.search.course import on_course
from warpfit.search.signs import may_miss_features

FEWEST_POINTS = 15  # in a curve that shows its own shape, as elastic alignment needs
_FINEST = 1 / 300  # span of the first mean
_FIRST_SHIFT = 0.1  # the standard deviation from which shifts are sought
_MARGIN = 0.06  # of the domain, past the furthest registered time
_BLURS = (0.012, 0.005)  # of the domain
_SEARCHES = 8
_WORTH_A_SEARCH = 0.03  # the gain in log evidence for each value
_SAME_SHIFTS = 1.0  # spans of the mean, within which two sets of shifts lead to one optimum
_CURVES_FOR_DETAIL = 30
_FAR_BEHIND = 10.0  # in log evidence


class Starts(NamedTuple):
    """Plain models without warps, with shifts of both ends, and with the freest warps allowed."""

    still: Candidate
    shifted: Candidate
    warped: Candidate
    modest: Candidate  # the best of those that stay clear of rough warps
    moves: list[Array]  # other displacements that are worth a try
    lead: float = np.inf  # with clocks of their own: of this order of the curves over another
    suits_cubics: bool = False  # whether cubic warps are allowed, and could align so simple a mean

    @property
    def models(self) -> tuple[Candidate, ...]:
        """All four."""
        return self.still, self.shifted, self.warped, self.modest

    def with_free_means(self) -> "Starts":
        """The same with means that are estimated, and no longer a template."""
        still, shifted, warped, modest = (
            one.on_axis(one.parameters.mean.axis) for one in self.models
        )
        warped, modest = (on_reach(one, shifted).run(2) for one in (warped, modest))
        return Starts(still, shifted, warped, modest, self.moves)


def first_step(channels: list[Sample], smoothers: tuple[Smoother, ...]) -> float:
    """A span that is short enough for what single curves show of any channel."""
    freedom = 0.0
    for smoother, own in zip(smoothers, channels, strict=True):
        some = own.at_most(_CURVES_FOR_DETAIL)
        lengths = np.maximum(np.diff(some.ends)[:, 0], 0.3)
        freedom = max(freedom, float(np.median(smoother(some).freedom / lengths)))
    return max(1 / max(2 * freedom, 16), _FINEST)


def between(axis: Axis, low: float, high: float) -> Axis:
    """The axis cut short or continued, so that it has these ends."""
    inner, step = axis.breaks, np.median(np.diff(axis.breaks))
    before = np.linspace(low, inner[0], max(round((inner[0] - low) / max(step, 0.02)), 0) + 1)
    after = np.linspace(high, inner[-1], max(round((high - inner[-1]) / max(step, 0.02)), 0) + 1)
    inner = np.unique(np.concatenate([before[:-1], inner, after[:-1]]))
    inner = inner[(inner > low + step / 2) & (inner < high - step / 2)]
    return Axis.through(np.hstack([low, inner, high]), False)


def on_reach(model: Candidate, *others: Candidate) -> Candidate:
    """With the mean on an axis that holds its registered times and theirs, where ends are free."""
    mean, form = model.parameters.mean, model.form
    if mean.axis.periodic or mean.is_template:
        return model
    h = np.concatenate(
        [one.at.h[one.at.shares[one.records.copy] > 0.05] for one in (model, *others)]
    )
    low = min(h.min(), 0.0) - _MARGIN if form.free_start else 0.0
    high = max(h.max(), 1.0) + _MARGIN if form.free_end else 1.0
    return model.on_axis(between(mean.axis, low, high))


def best_of(models: list[Candidate]) -> Candidate:
    """The model of most evidence."""
    return max(models, key=lambda model: model.log_evidence)


def searched(model: Candidate, searches: int) -> Candidate:
    """Scan and refit in turn, while the scans find better warps.

    Tails may be heavy only after a first round, or sharp peaks would pass for wild values.
    """
    enough = _WORTH_A_SEARCH * model.records.t.size
    for _ in range(searches):
        before, model = model, model.searched([], 1, 2)
        if model.log_evidence - before.log_evidence + before.gain < enough:
            break
        model = replace(model.run(1), heavy_values=True).run(1, enough)
    return model


def _aligned_by(still: Candidate, form: Form, moves: Array, least: float = 0.0) -> Candidate:
    """With these moves, and a mean that has been fitted to them before they can follow it."""
    records, axis = still.records, still.parameters.mean.axis
    if not still.parameters.mean.is_template:
        h = records.t + interpolate_each(moves, records.t, records.copy_offsets)
        axis = axis if axis.periodic else between(axis, min(h.min(), 0.0), max(h.max(), 1.0))
        mean = first_mean(replace(records, t=h), axis)
        still = still.changed(replace(still.parameters, mean=mean))
    return still.with_warps(form, moves, least).run(1)


def _shifted(still: Candidate, top: Form) -> Candidate:
    """The best shifts of whole curves, whether or not the options allow them."""
    mean, records = still.parameters.mean, still.records
    free = top._replace(kind="shift", free_start=True, free_end=True, size=None)
    if not mean.axis.periodic and not mean.is_template:
        still = still.on_axis(between(mean.axis, -2 * _FIRST_SHIFT, 1 + 2 * _FIRST_SHIFT))
    tries = [searched(still.with_warps(free, None, min(_FIRST_SHIFT, top.limit) ** 2), 1)]
    if records.are_sparse and not (mean.is_template or mean.axis.periodic or top.fixed_knots):
        # A level can stand in for the shift of a short curve, and steps would not undo that.
        # The model without warps has those levels, so the course goes on unless it is far behind.
        course = on_course(records, free, still.parameters.levels.terms)[0].run(10, 1.0)
        is_behind = course.log_evidence < tries[0].log_evidence - _FAR_BEHIND
        tries = tries if is_behind else [course]
    elif not mean.is_template and (mean.axis.periodic or records.density >= FEWEST_POINTS):
        shifts = consensus_shifts(records, mean.axis.periodic, top.limit)
        if np.ptp(shifts - tries[0].moves[:, 0]) > _SAME_SHIFTS * np.diff(mean.axis.breaks).min():
            other = _aligned_by(still, free, np.outer(shifts, NODES**0))
            tries.append(other.with_noise_of(tries[0]).run(1))
    return on_reach(searched(best_of(tries), _SEARCHES))


def _blurred(records: Records, width: float) -> Records:
    """Pooled into bins of half this width, and averaged over it with normal weights."""
    records = records.pooled(round(2 / width), roughly=True)
    y = records.y.copy()
    for start, end in pairwise(records.offsets):
        t = records.t[start:end]
        weights = np.exp(-0.5 * ((t[:, None] - t) / width) ** 2)
        y[start:end] = weights @ y[start:end] / weights.sum(axis=1)
    return replace(records, y=y, counts=np.ones(y.size))


def _coarse_to_fine(still: Candidate, form: Form) -> Candidate:
    """Small steps from no warps, first on blurred curves. A scan may slip by one narrow peak."""
    records, mean, least = (
        still.records,
        still.parameters.mean,
        min(_FIRST_SHIFT / 5, form.limit) ** 2,
    )
    moves = np.zeros((records.n_curves, NODES.size))
    for width in _BLURS:
        blurred = _blurred(records, width)
        axis = Axis.over(mean.axis.low, mean.axis.high, 1.5 * width, mean.axis.periodic)
        coarse = first_candidate(blurred, form, first_mean(blurred, axis), 1)
        coarse = _aligned_by(coarse, form, moves, least * (width == _BLURS[0])).run(2)
        moves = coarse.searched([]).run(1).moves
    return _aligned_by(still, form, moves)


def cubic_start(still: Candidate, top: Form) -> Candidate:
    """Curves under the warps of a scan: cubic polynomials, from registered to observed time."""
    form = top._replace(
        kind="smooth", size=top.size or 4 + 2 * still.parameters.mean.axis.periodic, forward=True
    )
    model = on_reach(replace(still, form=form._replace(kind="none")))
    return (
        model.with_warps(form, None, min(_FIRST_SHIFT / 2, top.limit) ** 2)
        .searched([], 1, 2)
        .run(2)
    )


def starts(still: Candidate, sample: Sample, smoothers: tuple[Smoother, ...], top: Form) -> Starts:
    """The starts for models up to this form, from a model of the sample without warps."""
    records, mean = still.records, still.parameters.mean
    if top.kind == "none":
        return Starts(still, still, still, still, [])
    shifted = _shifted(still, top)
    if top.kind == "shift" or (top.kind == "affine" and records.are_sparse):
        return Starts(still, shifted, shifted, shifted, [])

    first = top._replace(kind="affine" if top.kind == "affine" else "smooth")
    tries = [searched(shifted.with_suited_knots().with_warps(first, shifted.moves, 1e-5), 2)]
    enough = _WORTH_A_SEARCH * records.t.size
    is_detailed = np.diff(mean.axis.breaks).min() < _BLURS[0] / 2

    def add(model: Candidate) -> None:
        model = model.with_suited_knots().run(1).with_noise_of(tries[0])
        tries.append(model.run(2 + 4 * is_detailed, enough / 3, best_of(tries).log_evidence))

    may_have_missed = may_miss_features(tries[0])
    if may_have_missed and is_detailed and not mean.is_template:
        add(_coarse_to_fine(on_reach(still, shifted), first))
    if may_have_missed and np.median(records.sizes) >= FEWEST_POINTS and not mean.axis.periodic:
        moves = rough_moves(sample, smoothers, (top.free_start, top.free_end), NODES)
        form = first if top.kind == "affine" else first._replace(kind="rough")
        add(on_reach(_aligned_by(still, form, moves), shifted))
    # Rough warps are slow and can match unlike features, so they must be clearly ahead.
    warped = max(tries, key=lambda one: one.log_evidence - enough * (one.form.kind == "rough"))
    others = [one.moves for one in tries if one is not warped] + [0 * warped.moves]
    modest = best_of([one for one in tries if one.form.kind != "rough"])
    found = warped.searched(others, 0).run(1, enough) if may_have_missed else warped
    return Starts(still, shifted, found, found if modest is warped else modest, others[:-1])

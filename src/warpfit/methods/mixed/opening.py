"""Starting points for the ladder, found while heights are no more than a level and a gain.

Timing has its chance first: freer heights would take up a large shift, and never give it back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.fpca.each import Smoother, without_outliers
from warpfit.methods.elastic.fitting import rough_moves
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.candidate import Candidate, Form, first_candidate
from warpfit.methods.mixed.points import BINS, Points
from warpfit.methods.mixed.variances import NODES, Sizes
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate_each
from warpfit.numerics.sample import Sample
from warpfit.registration.circular import best_turns, circle_of

FINEST = 1 / 300  # span of the mean
FEWEST_POINTS = 15  # in a curve that shows its own shape, as elastic alignment needs
_FIRST_SHIFT = 0.1  # the standard deviation from which shifts are sought
_MARGIN = 0.06  # of the domain, past the furthest registered time
_SEARCHES = 6
_CURVES_FOR_DETAIL = 30


class Opening(NamedTuple):
    """Plain models without warps, with shifts of both ends, and with the freest warps allowed."""

    still: Candidate
    shifted: Candidate
    bent: Candidate


def first_step(sample: Sample, smoothers: tuple[Smoother, ...]) -> float:
    """A span that is short enough for what single curves show of any channel."""
    some = sample.at_most(_CURVES_FOR_DETAIL)
    lengths = np.maximum(np.diff(some.ends)[:, 0], 0.3)
    channels = zip(smoothers, map(without_outliers, some.each()), strict=True)
    freedom = max(np.median(smoother(own).freedom / lengths) for smoother, own in channels)
    return max(1 / max(2 * float(freedom), 16), FINEST)


def registered(model: Candidate) -> Array:
    """The registered times of the model's points."""
    return model.data.t + interpolate_each(model.shapes.moves, model.data.t, model.data.offsets)


def on_reach(model: Candidate, *others: Candidate) -> Candidate:
    """With the mean on an axis that holds its registered times and theirs, where ends are free."""
    axis, bounds = model.frame.axis, model.form.bounds
    if axis.periodic or model.form.fixed_mean:
        return model
    h = np.concatenate([registered(one) for one in (model, *others)])
    low = min(h.min(), 0.0) - _MARGIN if bounds.free_start else 0.0
    high = max(h.max(), 1.0) + _MARGIN if bounds.free_end else 1.0
    return model.on_axis(Axis.over(low, high, axis.step))


def _searched(model: Candidate, searches: int) -> Candidate:
    """Scan and refit in turn, while the scans find better warps."""
    for _ in range(searches):
        before, model = model, model.searched([], 1, 2).advanced().advanced()
        if model.log_evidence - before.log_evidence < 0.3 * model.data.n_curves:
            break
    return model


def _with_shifts(still: Candidate, moves: Array | None = None) -> Candidate:
    axis, form = still.frame.axis, still.form
    if not axis.periodic and not form.fixed_mean:
        still = still.on_axis(Axis.over(-2 * _FIRST_SHIFT, 1 + 2 * _FIRST_SHIFT, axis.step))
    free = form._replace(rung="shift", bounds=form.bounds._replace(free_start=True, free_end=True))
    spread = max(_FIRST_SHIFT**2, 0.0 if moves is None else float(np.mean(moves**2)))
    sizes = still.sizes._replace(phase=Sizes.of(np.array([min(spread, form.bounds.limit**2)])))
    shapes = still.shapes if moves is None else still.shapes._replace(moves=moves)
    return replace(still, form=free, sizes=sizes).rebuilt(shapes)


def _turns(sample: Sample) -> Array:
    """Displacements that turn cycles to match one of them: their mean may well be flat."""
    turns = best_turns(sample, circle_of(sample, None))
    return np.repeat(-turns[:, None], NODES.size, axis=1)


def _best(models: list[Candidate]) -> Candidate:
    return max(models, key=lambda model: model.log_evidence)


def opening(
    sample: Sample,
    smoothers: tuple[Smoother, ...],
    form: Form,
    axis: Axis,
    means: Array | None,
    bins: int = BINS,
) -> Opening:
    """The starts for models up to this form, about the `means` if there is a template."""
    data, heights = Points.of(sample, bins), "fixed" if form.heights == "fixed" else "plain"
    plain = form._replace(heights=heights)
    still = first_candidate(data, plain._replace(fixed_mean=means is not None), axis, means)
    still = still.run(3, 0.0)
    if form.rung == "none":
        return Opening(still, still, still)
    starts = [_with_shifts(still)]
    if axis.periodic and means is None:
        starts.append(_with_shifts(still, _turns(sample)).run(2, 0.0))
    shifted = on_reach(_best([_searched(start, _SEARCHES) for start in starts]))
    if form.rung == "shift":
        return Opening(still, shifted, shifted)

    plain = plain._replace(fixed_mean=means is not None)
    first = plain._replace(rung="affine" if form.rung == "affine" else "smooth")
    bent = _searched(shifted.with_form(first, shifted.shapes.moves), 2)
    others = [0 * bent.shapes.moves]
    if data.density >= FEWEST_POINTS and not axis.periodic:
        others.append(rough_moves(sample, smoothers, form.bounds[:2], NODES))
        if means is None:
            elastic = shifted.with_form(first, others[1]).run(2, 0.0)
            others.append(min(bent, elastic, key=lambda one: one.log_evidence).shapes.moves)
            bent = _best([bent, elastic])
    return Opening(still, shifted, bent.searched(others).run(2, 0.0))

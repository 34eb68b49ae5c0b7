"""Curves whose times count from unknown origins of their own.

All begin at one time of the model's axis, and a wide shift takes each to its stage. The axis is as
long as the course, so that the model's ranges and windows suit it.
"""

from dataclasses import replace

import numpy as np

from warpfit.core.protocol import Problem
from warpfit.inputs.screening import has_short_curves
from warpfit.model.axis import Axis
from warpfit.model.candidate import Candidate, Form
from warpfit.model.objective import Evaluation
from warpfit.model.opening import first_candidate, first_mean
from warpfit.model.records import Records
from warpfit.model.smooths import Smooth
from warpfit.model.windows import single
from warpfit.numerics.sample import Sample
from warpfit.search.course import first_course, on_course
from warpfit.search.selection import converged
from warpfit.search.spec import score
from warpfit.search.starts import Starts, on_reach

_REACH = 2.0  # standard deviations of the starts that the axis holds on either side
_STRETCH = 0.12  # the log of the factor by which the course is tried longer and shorter
_CURVES = 300
_UNRELATED = 0.3  # a correlation between the curves' times and their values or stages


def laid_out(problem: Problem) -> Problem:
    """The problem on an axis that is about as long as the course."""
    sample, units = problem.sample, problem.units
    before = _REACH * first_course(Records.of(sample.at_most(_CURVES))).course.scale
    length = 2 * before + 1
    units = replace(units, end=units.span * length, origin=units.span * before)
    return problem._replace(sample=sample.at((sample.t + before) / length), units=units)


def course_starts(records: Records, top: Form) -> Starts:
    """The starts for curves that have been `laid_out`."""
    shifted, lead = on_course(records, top._replace(kind="shift"), 1)
    shifted = on_reach(shifted).run(2)
    return Starts(shifted, shifted, shifted, shifted, [], lead)


def stretched(model: Candidate, factor: float) -> Candidate:
    """The same curves on a course that is so much longer. Steps would take long to get there."""
    old, records, middle = model.parameters, model.records, model.records.ends.mean()

    def moved(one: Smooth) -> Smooth:
        low, high = (middle + factor * (end - middle) for end in (one.axis.low, one.axis.high))
        return replace(one, axis=Axis(one.axis.basis, low, high))

    variances, warps = old.warps.variances.copy(), model.at.warps.copy()
    variances[:, 0] *= factor**2
    warps[:, 0] = factor * warps[:, 0] + (factor - 1) * (records.ends.mean(axis=1) - middle)
    new = replace(
        old,
        mean=moved(old.mean),
        loadings=moved(old.loadings),
        warps=old.warps._replace(variances=variances),
        noise=old.noise._replace(profile=moved(old.noise.profile)),
    )
    windows = factor * records.windows + (factor - 1) * (records.ends.mean(axis=1) - middle)
    records = replace(records, windows=windows, window_step=factor * records.window_step)
    at = Evaluation(records, new, model.at.terms.warps.put(model.at.effects, warps))
    return replace(model, at=at, gain=np.inf).run(1)


def with_best_length(model: Candidate) -> tuple[Candidate, float]:
    """With the course's length of most evidence; and the variance of the log of that length."""
    tries = {step: stretched(model, np.exp(step * _STRETCH)) for step in (-1, 0, 1)}
    for _ in range(8):
        best = max(tries, key=lambda step: tries[step].log_evidence)
        if not (lacking := {best - 1, best + 1} - set(tries)):
            break
        step = lacking.pop()
        tries[step] = stretched(tries[best], np.exp((step - best) * _STRETCH))
    before, here, after = (tries.get(best + k, tries[best]).log_evidence for k in (-1, 0, 1))
    curvature = max(2 * here - before - after, _STRETCH**2)
    between = stretched(
        tries[best], np.exp(_STRETCH * np.clip((after - before) / curvature / 2, -1, 1))
    )
    return max(tries[best], between, key=lambda one: one.log_evidence), _STRETCH**2 / curvature


def lead_over_one_stage(model: Candidate) -> float:
    """In score, over the model in which all curves start at one stage and differ in height.

    Where the course is straight, a later stage looks the same as a higher level.
    """
    records = single(model.at).records
    low, high = records.t.min(), records.t.max()
    mean = first_mean(records, Axis.over(low, high, (high - low) / 4))
    still = converged(first_candidate(records, model.form, mean, 1).run(2).with_rich_noise())
    return score(model) - score(still)


def wants_own_clocks(sample: Sample) -> bool:
    """Whether short curves lie along a course that is far longer than they are, at stages that
    have nothing to do with their times.
    """
    if sample.n_curves < 20 or not has_short_curves(sample.offsets):
        return False
    records = Records.of(sample.at_most(_CURVES))
    firsts, longest = records.ends[:, 0], float(np.diff(records.ends).max())

    def follows_the_clock(values: np.ndarray) -> bool:
        return bool(firsts.std() > 0 and abs(np.corrcoef(firsts, values)[0, 1]) > _UNRELATED)

    levels = records.by_series(records.roughly_eta).reshape(records.sizes.shape)
    if longest == 0 or any(map(follows_the_clock, (levels / records.sizes.clip(1)).T)):
        return False
    records = replace(records, t=(records.t - firsts[records.copy]) / longest)
    course = first_course(records).course
    stages = course.stages()
    return course.scale > 0.5 and stages.var() > 0.8 and not follows_the_clock(stages)

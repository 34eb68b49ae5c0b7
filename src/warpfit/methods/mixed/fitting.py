"""From a problem to its ladder, and from the best rung to a fit."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.each import Smoother, without_outliers
from warpfit.inputs.options import FREE_ENDS
from warpfit.methods.aligned.describing import scored, widened
from warpfit.methods.mixed import doubts
from warpfit.methods.mixed.aligner import MixedAligner
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.candidate import Candidate, Form
from warpfit.methods.mixed.comparison import Climbed
from warpfit.methods.mixed.describing import channel_models
from warpfit.methods.mixed.ladder import climb
from warpfit.methods.mixed.opening import FINEST, first_step, opening
from warpfit.methods.mixed.points import BINS
from warpfit.methods.mixed.posterior import Bounds
from warpfit.methods.periodic import around_the_circle, keeps_still_at_start
from warpfit.methods.protocol import Fitted, Problem
from warpfit.methods.template import first_registration
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

_FEWEST_CURVES = 50  # of a larger sample, however long they are
_VALUES_FOR_CHOICE, _CURVES_FOR_CHOICE = 12_000, 400
_VALUES_FOR_MODEL, _CURVES_FOR_MODEL = 60_000, 2_000
_KNOWN_WARPS = 100


def _some(problem: Problem, values: int, curves: int) -> Sample:
    """As many curves as these limits allow; only those that can move, if a few can."""
    sample = problem.sample
    if min(2, sample.n_curves) <= sample.movable.sum() < sample.n_curves:
        sample = sample.take(np.flatnonzero(sample.movable))
    each = min(sample.t.size / sample.n_curves, BINS) * len(sample.each())
    return sample.at_most(int(np.clip(values / each, _FEWEST_CURVES, curves)))


def top_form(problem: Problem, sample: Sample, periodic: bool) -> Form:
    """The freest model that the options allow. Simple warps move both ends."""
    options, registering = problem.options, not problem.rank.largest
    simple = options.warps != "spline"
    ends = FREE_ENDS[options.incomplete]
    if simple or (periodic and (any(ends) or not keeps_still_at_start(problem))):
        ends = (True, True)
    rung = options.warps if simple else "rough"
    heights = "plain" if simple or options.free_height else "fixed"
    return Form(
        rung if sample.movable.all() else "none",
        heights if registering else "smooth",
        Bounds(*ends, problem.limit),
        fixed_mean=registering and (problem.template is not None or sample.n_curves == 1),
    )


def _first_mean(
    problem: Problem, sample: Sample, top: Form, step: float, periodic: bool
) -> tuple[Axis, Array | None]:
    """The mean's axis; and the template's coefficients on it, if there is one."""
    given = "mean_basis" in problem.given
    if given:
        step = 1 / (problem.options.mean_basis - (0 if periodic else 3))
    if problem.template is None and not (top.fixed_mean and sample.channels is None):
        return Axis.over(0.0, 1.0, step, periodic), None
    template = problem.template and without_outliers(problem.template)
    plain = problem._replace(sample=without_outliers(sample), template=template)
    size = problem.options.mean_basis if given else 8
    basis, spline = first_registration(plain, size, 4, not top.fixed_mean).template[:2]
    step = step if given else max(min(step, 1 / basis.size), FINEST)
    axis = Axis.over(0.0, 1.0, step, periodic)
    t = np.linspace(0.0, 1.0, 4 * axis.size)
    return axis, np.linalg.lstsq(axis.design(t), basis.design(t) @ spline)[0][None].copy()


def climbed(problem: Problem, periodic: bool) -> Climbed:
    """Fit every rung to some of the curves."""
    sample = _some(problem, _VALUES_FOR_CHOICE, _CURVES_FOR_CHOICE)
    smoothers = tuple(Smoother.of(without_outliers(own)) for own in sample.each())
    top = top_form(problem, sample, periodic)
    axis, means = _first_mean(problem, sample, top, first_step(sample, smoothers), periodic)
    problem.report("looking for shifts and smooth warps")
    start = opening(sample, smoothers, top, axis, means)
    refine = not top.fixed_mean and "mean_basis" not in problem.given
    return Climbed(climb(start, top, refine, problem.report), sample, start, smoothers)


def aligner_of(model: Candidate) -> MixedAligner:
    """What registers curves under the model, on its own domain and without any doubt of it."""
    known = model.modes.warps[:: -(-model.data.n_curves // _KNOWN_WARPS)].copy()
    return MixedAligner(model.frame, model.form.bounds, known, np.zeros(len(model.frame.phase)))


def converged(found: Climbed, problem: Problem) -> tuple[Candidate, tuple[float, ...]]:
    """The best rung on more curves, once its warps have settled; and each round's change."""
    model, options, changes = found.best, problem.options, list[float]()
    more = _some(problem, _VALUES_FOR_MODEL, _CURVES_FOR_MODEL)
    if more.n_curves > found.sample.n_curves:
        model = model.on_curves(more).advanced().advanced()
    while len(changes) < options.max_iter and not (changes and changes[-1] <= options.tol):
        model = model.advanced()
        changes.append(model.change)
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    return model, tuple(changes)


def aligned_by(
    model: Candidate, doubt: Array, problem: Problem
) -> tuple[Problem, MixedAligner, Array]:
    """The problem on a domain that holds every registered time, its aligner, and all warps."""
    problem.report("registering every curve")
    aligner, sample = replace(aligner_of(model), doubt=doubt), problem.sample
    warps, ends = aligner.warps(sample), sample.ends.ravel()
    reached = ends + aligner.displacements(warps, ends, 2 * np.arange(sample.n_curves + 1))
    wide, low, high = widened(problem, reached)
    return wide, replace(aligner, low=low, high=high), warps


def faults(found: Climbed, problem: Problem) -> tuple[str, ...]:
    """A warning if the ends want to be free, which holds whatever model is chosen."""
    if problem.options.periodic or not doubts.want_free_ends(found.ladder, found.start):
        return ()
    return (
        "The curves fit far better if they are shifted whole, ends included, than with "
        f"incomplete={problem.options.incomplete!r}. Use incomplete='full'.",
    )


def _confounding(found: Climbed, problem: Problem) -> tuple[str, ...]:
    if not found.is_confounded:
        return ()
    return (
        "Timing and height cannot be told apart in these curves: differences in timing of about "
        f"{found.hidden_timing * problem.units.span:.2g} could pass for height. The bands for "
        "time allow for that; see `timing_error`.",
    )


def finished(found: Climbed, problem: Problem) -> Fitted:
    """The fit of the best rung."""
    model, changes = converged(found, problem)
    wide, aligner, warps = aligned_by(model, found.doubt, problem)
    registered = aligner.warp_times(wide.sample, warps, wide.sample.t, wide.sample.offsets)
    fitted = scored(wide, channel_models(wide, model, aligner, found.smoothers), warps, registered)
    return fitted._replace(
        changes=changes,
        reason="; ".join((found.reason, *found.remarks)),
        units=wide.units,
        candidates=found.candidates,
        faults=faults(found, problem) + _confounding(found, problem),
    )


def fit_mixed(problem: Problem) -> Fitted:
    """Fit or register. An affine warp cannot close on a cycle, which is therefore cut open."""

    def fit(problem: Problem, periodic: bool = False) -> Fitted:
        return finished(climbed(problem, periodic), problem)

    if problem.options.periodic and problem.options.warps == "affine":
        return around_the_circle(fit, problem)
    return fit(problem, problem.options.periodic)

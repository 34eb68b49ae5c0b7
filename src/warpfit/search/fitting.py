"""From a problem to its nested models, and from the best of them to a fit."""

from dataclasses import replace

import numpy as np

from warpfit.classical.aligned.describing import widened
from warpfit.classical.bauer.template import first_registration
from warpfit.classical.periodic import around_the_circle, keeps_still_at_start
from warpfit.core.protocol import Channel, Fitted, Problem
from warpfit.core.smoothers import Smoother, without_outliers
from warpfit.formulas.predictor import FittedFormula
from warpfit.inputs.options import FREE_ENDS
from warpfit.inputs.screening import has_short_curves
from warpfit.model.axis import Axis
from warpfit.model.candidate import WARP_KINDS, Candidate, Form
from warpfit.model.covariates import explained, with_some_warps
from warpfit.model.opening import first_candidate, first_mean, without_nugget
from warpfit.model.population import Population
from warpfit.model.records import BINS, Records
from warpfit.model.scan import NODES
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate
from warpfit.numerics.sample import Sample
from warpfit.search import comparison, signs
from warpfit.search.components import on_cubic_warps
from warpfit.search.describing import channel_models
from warpfit.search.moves import MOVES
from warpfit.search.moves.repairs import opened
from warpfit.search.own_clock import (
    course_starts,
    laid_out,
    lead_over_one_stage,
    wants_own_clocks,
    with_best_length,
)
from warpfit.search.selection import Loadings, Search, converged, least_gain, select
from warpfit.search.starts import Starts, between, first_step, starts

_FEWEST_CURVES = 30  # of a larger sample, however long they are
_VALUES_FOR_CHOICE, _CURVES_FOR_CHOICE = 10_000, 200
_VALUES_FOR_MODEL, _CURVES_FOR_MODEL = 60_000, 2_000
_SIMPLE = 40  # functions of a first mean whose detail free loadings can match
_MANY_HELD = 0.1  # share of the curves
_KNOWN_WARPS = 200
_NOISY = 0.5  # share of the noise besides the nugget, below which it must be estimated anew
_ROUNDS_FOR_NOISE = 3
_PAST_TEMPLATE = 0.3  # of the domain, over which the mean goes on freely past a template's ends
_NEAR = 0.05  # of the domain: how far a curve may lie from where the fit had it
_VAGUE = 0.25  # the standard error of the log of a course's length
_CLEAR_LEAD = 3.0  # in log likelihood: odds of 20 to 1
_NOTABLE = 0.02  # of the domain: an open question of timing that a user would want to know of


def informative(sample: Sample) -> Array:
    """The positions of the curves that can move, or of all if fewer than two can."""
    movable = np.flatnonzero(sample.movable)
    return movable if movable.size >= min(2, sample.n_curves) else np.arange(sample.n_curves)


def _some(problem: Problem, values: int, curves: int) -> Sample:
    """As many curves as these limits allow; only those that can move, if a few can."""
    sample = problem.sample
    sample = sample if sample.movable.all() else sample.take(informative(sample))
    each = min(sample.t.size / sample.n_curves, BINS) * len(sample.each())
    return sample.at_most(int(np.clip(values / each, _FEWEST_CURVES, curves)))


def _records(sample: Sample) -> Records:
    """For a fit. Windows are slow, and a few short curves among long ones can do without them."""
    records = Records.of(sample)
    return records if has_short_curves(sample.offsets) else replace(records, short=0)


def top_form(problem: Problem, sample: Sample, periodic: bool) -> Form:
    """The freest warps that the options allow. Simple warps move both ends."""
    options, simple = problem.options, problem.options.warps != "spline"
    ends = FREE_ENDS[options.incomplete]
    if simple or (periodic and (any(ends) or not keeps_still_at_start(problem))):
        ends = (True, True)
    size = options.warp_basis if "warp_basis" in problem.given else None
    kind = options.warps if simple else "rough"
    if not simple and (options.clock == "own" or (has_short_curves(sample.offsets) and not size)):
        kind = "affine" if all(ends) and not periodic else "smooth"  # few points show no more
    form = Form(kind if sample.movable.all() else "none", *ends, problem.limit, size)
    return form._replace(fixed_knots="mean_basis" in problem.given, monotone=problem.monotone)


def _given_mean(
    problem: Problem, records: Records, sample: Sample, step: float, periodic: bool
) -> Smooth:
    """A smooth of the values; or the template, if there is one or a single curve is registered."""
    given, keeps = "mean_basis" in problem.given, not problem.rank.largest
    if given:
        step = 1 / (problem.options.mean_basis - (0 if periodic else 3))
    alone = keeps and sample.n_curves == 1 and sample.channels is None
    if problem.template is None and not alone:
        return first_mean(records, Axis.over(0.0, 1.0, step, periodic))
    template = problem.template and without_outliers(problem.template)
    plain = problem._replace(sample=without_outliers(sample), template=template)
    size = problem.options.mean_basis if given else 8
    basis, spline = first_registration(plain, size, 4, not keeps).template[:2]
    axis = Axis.over(0.0, 1.0, step if given else min(step, 1 / basis.size), periodic)
    axis = axis if periodic else between(axis, -_PAST_TEMPLATE, 1 + _PAST_TEMPLATE)
    coefficients = axis.interpolating(basis.design(axis.grid.clip(0.0, 1.0)) @ spline)
    known = axis.design(np.linspace(1e-6, 1 - 1e-6, 4 * axis.size)).sum(axis=0) > 0
    return Smooth.mean(axis, coefficients[None, None].copy(), known)


def _held_back(model: Candidate) -> bool:
    """Whether `max_shift` stops many curves. Flexible heights would imitate the shifts it bars."""
    return bool(np.mean(np.abs(model.moves).max(axis=1) > 0.99 * model.form.limit) > _MANY_HELD)


def _kinds(top: Form, periodic: bool) -> list[str]:
    """The kinds of warps that the options and the ends allow."""
    is_lacking = {
        "shift": not (top.free_start and top.free_end),
        "affine": periodic or not (top.free_start or top.free_end),
    }
    return [
        kind for kind in WARP_KINDS[: WARP_KINDS.index(top.kind) + 1] if not is_lacking.get(kind)
    ]


def _on_course(problem: Problem, sample: Sample, loadings: Loadings) -> Search:
    """The search for curves with clocks of their own, which always have a shift."""
    top = top_form(problem, sample, False)
    start, kinds = course_starts(_records(sample), top), _kinds(top, False)[1:]
    return Search(start, top, kinds, True, loadings, problem.rank.fixed, problem.report)


def _on_one_clock(problem: Problem, sample: Sample, periodic: bool, loadings: Loadings) -> Search:
    """The search with its starts."""
    records, top = _records(sample), top_form(problem, sample, periodic)
    options, flexible = problem.options, bool(problem.rank.largest)
    sample = sample.without_repeats()  # to a smoother, they would look like fine detail
    cleaned = [without_outliers(own) for own in sample.each()]
    smoothers = tuple(map(Smoother.of, cleaned))
    mean = _given_mean(problem, records, sample, first_step(cleaned, smoothers), periodic)
    problem.report("looking for shifts and smooth warps")
    heights = int(flexible or options.free_height or options.warps != "spline")
    still = first_candidate(records, top, mean, heights).run(1)
    suits_cubics = top.kind in WARP_KINDS[3:] and mean.axis.size <= _SIMPLE
    suits_cubics &= not (mean.is_template or periodic)
    # With both ends free, whole curves may be shifted further than cubic warps would find.
    if loadings == "required" and suits_cubics and not (top.free_start and top.free_end):
        start = Starts(still, still, still, still, [])
    else:
        start = starts(still, sample, smoothers, top)
    if flexible and mean.is_template:  # it has set the timing, and now gives way to the mean
        start = start.with_free_means()
    flexible &= loadings == "required" or not _held_back(start.warped)
    if loadings == "weighed" and not (flexible and records.n_curves > 2):
        loadings = "barred"
    start, rank = start._replace(suits_cubics=suits_cubics), problem.rank.fixed
    return Search(start, top, _kinds(top, periodic), flexible, loadings, rank, problem.report)


def selected(problem: Problem, periodic: bool, loadings: Loadings) -> Search:
    """Compare models on some of the curves."""
    sample = _some(problem, _VALUES_FOR_CHOICE, _CURVES_FOR_CHOICE)
    if problem.options.clock == "own":
        search = _on_course(problem, sample, loadings)
    else:
        search = _on_one_clock(problem, sample, periodic, loadings)
    start = search.start
    if start.warped is start.still and start.suits_cubics:
        first = on_cubic_warps(start.still, search.top, search.rank)
        search.start = start._replace(suits_cubics=False)  # that move has been made
        search.enter("start", converged(first))
    else:
        first = opened(search, start.warped)
        search.enter("start", first.run(3, least_gain(first)))
        if not signs.may_miss_features(start.warped):  # another scan would find nothing new
            search.scanned = start.warped.moves
    return select(search, MOVES)


def simplest_warps(top: Form) -> str:
    """The kind that a formula gets to act on, where the curves alone show no timing."""
    return top.kind if top.kind == "none" else _kinds(top, False)[1]


def population_of(model: Candidate, model_variance: Array | None = None) -> Population:
    """What is kept of a fitted model."""
    known = model.at.warps[:: -(-model.records.n_copies // _KNOWN_WARPS)].copy()
    variance = np.zeros(NODES.size) if model_variance is None else model_variance
    return Population(model.parameters, model.gradient.beta_covariance, known, variance)


def _converged(model: Candidate, problem: Problem) -> tuple[Candidate, tuple[float, ...]]:
    """The model on more curves, once its warps have settled; and each round's change."""
    options, changes = problem.options, list[float]()
    more = _some(problem, _VALUES_FOR_MODEL, _CURVES_FOR_MODEL)
    if problem.design is not None:  # every curve tells of its own groups
        more = problem.sample.take(informative(problem.sample))
    if more.n_curves > model.records.n_curves:
        model = model.on_records(_records(more)).run(2)
    is_clean, model = model.at.likelihood.estimated.mean() < _NOISY, without_nugget(model)
    model = model.run(_ROUNDS_FOR_NOISE * is_clean, 10 * least_gain(model))
    while len(changes) < options.max_iter and not (changes and changes[-1] <= options.tol):
        model = model.advanced()
        changes.append(model.change)
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    mean, form = model.parameters.mean, model.form
    is_free = form.free_start and form.free_end and not model.records.are_sparse
    if form.kind == "affine" and is_free and options.clock != "own" and not mean.is_template:
        model = model.on_mean_line()
    return model, tuple(changes)


def _faults(found: Search, problem: Problem, model_variance: Array) -> tuple[str, ...]:
    faults, open_timing = [], comparison.where_steep(found.best, model_variance)
    if (
        not problem.options.periodic
        and found.loadings != "required"
        and "none" in found.kinds
        and comparison.wants_free_ends(found)
    ):
        faults.append(
            "The curves fit far better if they are shifted whole, ends included, than with "
            f"incomplete={problem.options.incomplete!r}. Use incomplete='full'."
        )
    if problem.units.shares_clock and wants_own_clocks(problem.sample):
        faults.append(
            "The curves look like short pieces of one long course, at stages that their times do "
            "not tell. If each counts from an unknown origin of its own, use clock='own'."
        )
    # A start lines up bouts of counts or events, and so overstates what the heights could hide.
    has_bouts = found.best.at.likelihood.has_chains
    if open_timing > max(_NOTABLE, 2 * has_bouts * comparison.left_by_noise(found.start.warped)):
        faults.append(
            "Timing and height cannot be told apart in these curves: models that fit about equally "
            f"well disagree about the timing by {open_timing * problem.units.span:.2g}. The bands "
            "for time allow for that; see `timing_error`."
        )
    return tuple(faults)


def _of_course(stretch_variance: float, over_order: float, over_one_stage: float) -> list[str]:
    faults = {
        "The curves fit about as well if all start at one stage and differ in height, so their "
        "stages may not be real. On a straight course, a later stage looks the same as a higher "
        "level.": over_one_stage < _CLEAR_LEAD,
        "Another order of the curves fits about as well as this one, so the course may run "
        "backwards or turn at the wrong place. More visits or another channel would settle "
        "it.": over_order < _CLEAR_LEAD,
        "The curves change too little between their visits to show how long the course is. Trust "
        "the order of the stages, and not their distances.": stretch_variance > _VAGUE**2,
    }
    return [fault for fault, holds in faults.items() if holds]


def _reached(model: Candidate, population: Population, sample: Sample) -> Array:
    """The registered times of the ends of those curves that may go furthest."""
    if not (model.form.free_start or model.form.free_end):
        return sample.ends
    if model.records.n_curves == sample.n_curves:
        roughly = sample.ends + interpolate(model.moves, sample.ends)
        far = model.form.free_start & (roughly[:, 0] < roughly.min() + _NEAR)
        far |= model.form.free_end & (roughly[:, 1] > roughly.max() - _NEAR)
        sample = sample.take(np.flatnonzero(far))
    ends, offsets = sample.ends.ravel(), 2 * np.arange(sample.n_curves + 1)
    return ends + population.displacements(population.warps(sample), ends, offsets)


def _finished(found: Search, problem: Problem) -> Fitted:
    """The fit of the best model, on a domain that holds every registered time."""
    model, changes = _converged(found.best, problem)
    variance, stretch, of_course = comparison.between_models(found), None, list[str]()
    if problem.options.clock == "own":
        model, stretch = with_best_length(model)
        of_course = _of_course(stretch, found.start.lead, lead_over_one_stage(model))
    else:
        variance += comparison.hidden_by_heights(found) + comparison.hidden_by_clock(found)
    # With free loadings the axis is that of the population, whose mean warp the sample's misses.
    drift = model.moves.var(axis=0) / model.records.n_curves * bool(model.parameters.loadings.count)
    coordinates, formula, doubt = None, None, ""
    if (design := problem.design) is not None:
        model, rows = with_some_warps(model, simplest_warps(found.top)), informative(problem.sample)
        model, coordinates, solution, doubt = explained(model, design, rows, True, problem.report)
        formula = FittedFormula.of(design, solution)
        problem = problem._replace(sample=replace(problem.sample, priors=formula.priors()))
    population, sample = population_of(model, variance + drift), problem.sample
    population = replace(population, stretch_variance=stretch, coordinates=coordinates)
    problem.report("registering every curve")
    wide, low, high = widened(problem, _reached(model, population, sample))
    first, *others = channel_models(wide, model, replace(population, low=low, high=high))
    estimates = first.apply(wide.sample)
    return Fitted(
        first,
        estimates,
        changes,
        options=replace(problem.options, mean_basis=first.components.basis.size),
        reason=comparison.reason(found),
        others=tuple(map(Channel, others, estimates.other_scores)),
        units=wide.units,
        candidates=comparison.candidates(found),
        faults=(
            *_faults(found, problem, variance),
            *of_course,
            *([doubt] if doubt else []),
        ),
        formula=formula,
    )


def fit_mixed(problem: Problem, loadings: Loadings = "barred") -> Fitted:
    """Fit or register. An affine warp cannot close on a cycle, which is therefore cut open."""

    def fit(problem: Problem, periodic: bool = False) -> Fitted:
        found = selected(problem, periodic, loadings)
        fitted = _finished(found, problem)
        assert fitted.options is not None
        if loadings != "weighed":
            return fitted
        name = "pamm" if found.best.parameters.loadings.count else "mixed"
        return fitted._replace(options=replace(fitted.options, method=name))

    if problem.options.clock == "own":
        return fit(laid_out(problem))
    if problem.options.periodic and problem.options.warps == "affine":
        return around_the_circle(fit, problem)
    return fit(problem, problem.options.periodic)

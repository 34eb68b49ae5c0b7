"""Runs a method on curves in the user's units, and a fitted model on new ones."""

import functools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, ParamSpec

import numpy as np

from warpfit.classical.periodic import around_the_circle
from warpfit.core.components import RankRule
from warpfit.core.protocol import Channel, Fitted, Problem
from warpfit.families import Family
from warpfit.formulas.design import Design, design_of
from warpfit.inputs import screening
from warpfit.inputs.channels import varying_channels, with_every_channel
from warpfit.inputs.curves import Curves
from warpfit.inputs.landmarks import GivenLandmarks, landmark_times
from warpfit.inputs.measurements import check_measurements
from warpfit.inputs.options import LANDMARKS, Options
from warpfit.inputs.units import Units
from warpfit.messages import ConvergenceWarning, FitWarning, name_curves, warn
from warpfit.methods.choice import either, methods_that, takes_records
from warpfit.methods.table import method_named
from warpfit.numerics.sample import Sample
from warpfit.numerics.threads import serial_blas
from warpfit.running.blanks import held_still
from warpfit.running.outcome import Outcome, Task
from warpfit.running.overlap import overlaps_of
from warpfit.running.targets import in_units_of_targets
from warpfit.running.templates import template_points

Arguments = ParamSpec("Arguments")
_BREAKDOWN = (
    "The fit broke down numerically. Check the curves for extreme values, or use fewer components "
    "and basis functions."
)


def _ignore(line: str) -> None:
    """Show no progress."""


class Context(NamedTuple):
    """What a fit needs besides its curves and options, and does not store."""

    template: Any = None
    domain: Any = None
    threads: int = 1
    report: Callable[[str], None] = _ignore
    landmarks: GivenLandmarks | None = None
    is_group: bool = False  # whether the curves are one of several groups, which may be constant
    formula: str | None = None


def fewest_times(options: Options) -> int:
    """How many times a curve needs to be warped. Free knots need four under any method."""
    free_knots = options.warps in ("piecewise_linear", LANDMARKS)
    return screening.FEWEST_TIMES if free_knots else method_named(options.method).fewest_times


def _screened(task: Task, curves: Curves, options: Options, units: Units, threads: int) -> Sample:
    sample = screening.to_sample(curves, options, units, threads, fewest_times(options))
    if task != "register" and sample.t.size == sample.n_curves:
        raise ValueError(
            f"There is only one point each in {name_curves(curves.ids[curves.by_id])}. Check that "
            "the id column names the curves, not the rows."
        )
    screening.warn_of_outliers(curves, sample)
    screening.warn_of_domain(sample, options.periodic)
    if task != "gfpca":
        screening.warn_of_unwarped(curves, sample)
        if units.shares_clock:
            screening.warn_of_ranges(curves, sample, options.incomplete)
    if task != "register" and screening.are_identical(sample):
        warn(
            f"The {name_curves(curves.ids[curves.by_id])} are identical: they are kept unwarped, "
            "and their components mean nothing."
        )
        sample = replace(sample, movable=np.zeros_like(sample.movable))
    return sample


@functools.cache
def _keep_freed_memory() -> None:
    """glibc hands large arrays back, and faults their pages in again in every round, until it has
    once seen a larger block freed. This one is never touched, so it costs no memory.
    """
    np.empty(30 * 2**20, np.uint8)


@contextmanager
def numerical_work() -> Iterator[None]:
    """Run on one BLAS thread, and turn a numerical breakdown into advice."""
    _keep_freed_memory()
    try:
        with serial_blas(), np.errstate(all="ignore"):  # trial steps may overflow
            yield
    except np.linalg.LinAlgError:
        raise ValueError(_BREAKDOWN) from None


def _guarded(run: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Run as `numerical_work`, and never return NaN."""

    @functools.wraps(run)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        with numerical_work():
            outcome = run(*arguments, **options)
        components = outcome.model.components
        found = [part for part in outcome.estimates[:4] if part is not None]
        parts = (*found, components.mean, components.functions, components.variances)
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError(_BREAKDOWN)
        return outcome

    return checked


def _usable(curves: Curves, options: Options) -> Curves:
    curves = curves.since_first() if options.clock == "own" else curves
    return curves if takes_records(options.method, options.warps) else with_every_channel(curves)


def _design(formula: str, curves: Curves, options: Options) -> Design:
    """That of a formula inside the model, which needs curves on one clock."""
    obstacles = {
        f"The method {options.method!r}": not method_named(options.method).takes_records,
        f"warps={options.warps!r}": not takes_records(options.method, options.warps)
        or (options.periodic and options.warps == "affine"),
        "rescale=True": options.rescale,
        "clock='own'": options.clock == "own",
    }
    if cause := next((name for name, holds in obstacles.items() if holds), None):
        raise ValueError(
            f"{cause} cannot take `formula` here. Leave it out, and give it to `effects` after the "
            "fit."
        )
    design = design_of(curves, formula, None, leave_out=False)[1]
    design.check_code()
    return design


def posed(task: Task, curves: Curves, options: Options, context: Context) -> tuple[Curves, Problem]:
    """The curves that are used, and the same checked and converted for a method."""
    limit = method_named(options.method).rank_limit
    if curves.channels is not None and (
        task == "gfpca" or not method_named(options.method).takes_channels
    ):
        raise ValueError(
            f"The method {options.method!r} takes one channel. Use `fit` with "
            f"{either(methods_that(lambda other: other.takes_channels))}."
        )
    if options.clock == "own" and not (context.domain is context.template is None):
        raise ValueError(
            "With clock='own' the fit finds the course: leave out `domain` and `template`."
        )
    curves = _usable(curves, options)
    if not context.is_group and (names := varying_channels(curves)) != list(curves.channel_names):
        curves, options = curves.with_channels(names), options.for_channels(names)
        curves = curves.where(~np.isnan(curves.values).all(axis=0))
    sides = check_measurements(curves, options).sides
    if sides is not None and ((sides != 0) | np.isnan(curves.values)).all(axis=1).any():
        raise ValueError("Every value of a channel is censored: check `limits` and `censored`.")
    if not context.is_group:
        screening.check_variation(curves)
    largest = 0 if task == "register" else options.largest_rank(len(curves), limit)
    rank = RankRule(options.components, options.explained, options.min_share, largest)
    units = Units.of(curves, options, context.domain)
    if options.max_shift_in_days and units.clock is None:
        raise ValueError("The curves' times are numbers: give `max_shift` as a number too.")
    marks = None if context.landmarks is None else landmark_times(context.landmarks, curves, units)
    if marks is not None:
        marks, units = in_units_of_targets(marks, units)
    sample = _screened(task, curves, options, units, context.threads)
    template = template_points(context.template, curves, sample, units)
    if template is not None and curves.channels is not None:
        raise ValueError(
            "A `template` is for one channel: leave it out, or fit that channel alone."
        )
    monotone = tuple(np.flatnonzero(options.each("monotone", curves.channel_names, 0)).tolist())
    design = None if context.formula is None else _design(context.formula, curves, options)
    rest = (template, context.report, marks, monotone, design)
    return curves, Problem(sample, options, rank, units, *rest)


@_guarded
def estimate(
    task: Task, run: Callable[[Problem], Fitted], curves: Curves, options: Options, context: Context
) -> Outcome:
    """Check and convert the curves, and give them to `run`."""
    curves, problem = posed(task, curves, options, context)
    sample, units, options = problem.sample, problem.units, problem.options
    wraps = options.periodic and task != "gfpca" and problem.landmarks is None
    wraps &= not method_named(options.method).takes_cycles
    run = functools.partial(around_the_circle, run) if wraps else run
    try:
        fitted = run(problem)
    except np.linalg.LinAlgError:
        if sample.movable.any():
            raise
        raise ValueError(
            f"Every curve is flat or too short to show any noise, which the method "
            f"{options.method!r} needs. Check the value column, or use the default method."
        ) from None
    models = [fitted.model, *(other.model for other in fitted.others)]
    if fitted.candidates and (
        still := held_still(models, curves, sample, fitted.estimates.registered)
    ):
        context.report("fitting again, without the curves that lack the common shape")
        sample, fitted = still, run(problem._replace(sample=still))
    for fault in fitted.faults:
        warn(fault, FitWarning)
    options, changes = fitted.options or options, fitted.changes
    if fitted.units is not None:
        units, sample = (
            fitted.units,
            screening.in_units(curves, options, fitted.units, sample.movable),
        )
    converged = not changes or changes[-1] <= options.tol
    if not converged:
        warn(
            f"The fit did not converge in {len(changes)} rounds: the registered times still "
            f"change by {changes[-1]:.1e}, above tol={options.tol:g}. Raise `max_iter`, or use "
            "fewer components.",
            ConvergenceWarning,
        )
    return Outcome(
        task=task,
        options=options,
        units=units,
        model=fitted.model,
        penalty=fitted.penalty,
        changes=changes,
        converged=converged,
        curves=curves,
        estimates=fitted.estimates,
        movable=sample.movable,
        losses=fitted.losses,
        reason=fitted.reason,
        overlaps=overlaps_of(sample.ends, options.periodic) if units.origin is None else None,
        others=fitted.others,
        candidates=fitted.candidates,
        formula=fitted.formula,
        priors=fitted.formula and fitted.formula.priors(),
    )


def like(
    fitted: Curves, curves: Curves, options: Options, families: Sequence[Family] = ()
) -> Curves:
    """New curves with the channels of the fitted ones, checked against the model's options."""
    if fitted.channel_names:
        curves = curves.with_channels(fitted.channel_names)
    elif curves.channels is not None:
        raise ValueError("The model has one channel, and these data have several: give one.")
    if (empty := np.isnan(curves.values).all(axis=0)).any():
        curves = curves.where(~empty)
    curves = _usable(curves, options)
    check_measurements(curves, options, families)
    return curves


def within_domain(curves: Curves, units: Units) -> Curves:
    """New curves on the clock of a model, whose domain must hold them."""
    curves = curves.on_clock(units.clock)
    if units.shares_clock and (outside := np.flatnonzero(units.outside(curves.time))).size:
        raise ValueError(
            f"The time {units.to_user(curves.time[outside[:1]])[0]} in "
            f"{name_curves(curves.ids[curves.curve_of(outside[:1])])} is outside the model's "
            f"domain, {units.describe()}. Remove such points, or refit with curves that reach as "
            "far."
        )
    return curves


def _for_new_curves(outcome: Outcome) -> Outcome:
    """With the models that new curves need, where a method has such."""
    first, *others = (
        getattr(one, "for_new_curves", lambda one=one: one)() for one in outcome.models
    )
    others = [old._replace(model=new) for old, new in zip(outcome.others, others, strict=True)]
    return replace(outcome, model=first, others=tuple(others))


@_guarded
def apply(outcome: Outcome, curves: Curves, threads: int) -> Outcome:
    """New curves, registered and scored under the fitted model."""
    options, units = outcome.options, outcome.units
    curves = within_domain(like(outcome.curves, curves, options, outcome.families), units)
    sample = screening.to_sample(curves, options, units, threads, fewest_times(options))
    screening.warn_of_strangers(curves, sample, *outcome.extent)
    if outcome.task != "gfpca":
        screening.warn_of_unwarped(curves, sample)
    if outcome.movable.size and not outcome.movable.any() and outcome.task == "fit":
        sample = replace(sample, movable=np.zeros_like(sample.movable))
    if (formula := outcome.formula) is not None:
        sample = replace(sample, priors=formula.priors(formula.design.of_curves(curves)))
    outcome = _for_new_curves(outcome)
    estimates = outcome.model.apply(sample)
    if outcome.candidates and (
        still := held_still(outcome.models, curves, sample, estimates.registered)
    ):
        sample, estimates = still, outcome.model.apply(still)
    scores = outcome.other_scores(sample, estimates)
    others = tuple(
        Channel(other.model, own) for other, own in zip(outcome.others, scores, strict=True)
    )
    return replace(
        outcome,
        curves=curves,
        estimates=estimates,
        movable=sample.movable,
        losses=None,
        others=others,
        whole=None,
        priors=sample.priors,
    )

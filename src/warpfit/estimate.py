"""Runs the estimator that the options name, on curves in the user's units."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, ParamSpec

import numpy as np

from warpfit import screening
from warpfit.alternate import AlternatingModel, Estimates, alternate
from warpfit.curves import Curves
from warpfit.families import FAMILIES
from warpfit.fpca.components import Components, RankRule
from warpfit.fpca.two_step import TwoStep
from warpfit.fpca.varem import VariationalEM
from warpfit.messages import ConvergenceWarning, name_curves, warn
from warpfit.numerics.threads import serial_blas
from warpfit.options import Options
from warpfit.pamm import PhaseAmplitudeModel, fit_pamm
from warpfit.registration import Registration
from warpfit.sample import Sample
from warpfit.splines import Basis
from warpfit.template import first_template
from warpfit.units import Units

Task = Literal["fit", "register", "gfpca"]
Arguments = ParamSpec("Arguments")
_BREAKDOWN = (
    "The fit broke down numerically. Check the curves for extreme values, or use fewer components "
    "and basis functions."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A model, how it came about, and what it says of some curves: all that a result stores."""

    task: Task
    options: Options
    units: Units
    model: AlternatingModel | PhaseAmplitudeModel
    penalty: float | None  # λ in the user's units
    changes: tuple[float, ...]
    converged: bool
    curves: Curves
    estimates: Estimates
    movable: np.ndarray
    losses: np.ndarray | None = None  # of a registration alone

    def sample(self, threads: int = 1) -> Sample:
        """The curves in the estimators' units."""
        family = FAMILIES[self.options.family]
        sample = screening.to_sample(self.curves, family, self.units, threads)
        return replace(sample, movable=self.movable)


def _decomposer(options: Options, rank: RankRule, units: Units) -> Callable[[Sample], Components]:
    if options.method == "varem":
        return VariationalEM(options.mean_basis, options.periodic, rank)
    sizes = (options.mean_basis, options.covariance_basis)
    mean, surface = (Basis.uniform(size, options.periodic) for size in sizes)
    return TwoStep(mean, surface, rank)


def _screened(task: Task, curves: Curves, options: Options, units: Units, threads: int) -> Sample:
    sample = screening.to_sample(curves, FAMILIES[options.family], units, threads)
    if task != "register" and sample.t.size == sample.n_curves:
        raise ValueError(
            f"There is only one point each in {name_curves(curves.ids[curves.by_id])}. Check that "
            "the id column names the curves, not the rows."
        )
    screening.warn_of_outliers(curves, sample)
    screening.warn_of_domain(sample, options.periodic)
    if task != "gfpca":
        screening.warn_of_unwarped(curves, sample)
        screening.warn_of_ranges(curves, sample, options.incomplete)
    if task != "register" and screening.are_identical(sample):
        warn(
            f"The {name_curves(curves.ids[curves.by_id])} are identical: they are kept unwarped, "
            "and their components mean nothing."
        )
        sample = replace(sample, movable=np.zeros_like(sample.movable))
    return sample


def _guarded(run: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Run on one BLAS thread, and turn a numerical breakdown into advice: never into NaN."""

    @functools.wraps(run)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Outcome:
        try:
            with serial_blas(), np.errstate(all="ignore"):  # trial steps may overflow
                outcome = run(*arguments, **options)
        except np.linalg.LinAlgError:
            raise ValueError(_BREAKDOWN) from None
        components = outcome.model.components
        parts = (*outcome.estimates, components.mean, components.functions, components.variances)
        if not all(np.isfinite(part).all() for part in parts):
            raise ValueError(_BREAKDOWN)
        return outcome

    return checked


@_guarded
def estimate(
    task: Task,
    curves: Curves,
    options: Options,
    *,
    template: Any,
    domain: Any,
    threads: int,
    report: Callable[[str], None],
    decomposer: Callable[..., Callable[[Sample], Components]] = _decomposer,
) -> Outcome:
    """Fit, register or decompose the curves."""
    family = FAMILIES[options.family]
    screening.check_values(curves, family)
    screening.check_variation(curves)
    largest = 0 if task == "register" else options.largest_rank(len(curves))
    rank = RankRule(options.components, options.explained, options.min_share, largest)
    units = Units.of(curves, family, domain)
    sample = _screened(task, curves, options, units, threads)
    model: AlternatingModel | PhaseAmplitudeModel
    if task == "gfpca":
        model = AlternatingModel(None, None, (), decomposer(options, rank, units)(sample))
        estimates = model.apply(sample)
        return Outcome(
            task, options, units, model, None, (), True, curves, estimates, sample.movable
        )

    start_size = min(options.mean_basis, 8) if options.method == "pamm" else options.mean_basis
    first, automatic = first_template(template, curves, sample, units, start_size, options.periodic)
    penalty = automatic / units.penalty_factor if options.penalty is None else options.penalty
    warp_size = 4 if options.method == "pamm" else options.warp_basis or 4
    scaled = min(penalty * units.penalty_factor, 1e7 * automatic)  # already pins the length
    registration = Registration(options.incomplete, warp_size, scaled)
    losses, changes = None, list[float]()
    if task == "register":
        empty = np.zeros(0)
        components = Components(first.basis, first.mean, first.functions, empty, empty, 1.0)
        model, warps = (
            AlternatingModel(registration, first, (), components),
            registration.run(sample, first),
        )
        estimates = Estimates(warps.coefficients, np.zeros((len(curves), 0)), warps.registered)
        losses = warps.losses
    elif options.method == "pamm":
        model, estimates, changes = fit_pamm(sample, registration, first, options, rank, report)
    else:
        stop, decompose = (options.max_iter, options.tol), decomposer(options, rank, units)
        model, estimates, changes = alternate(sample, registration, first, decompose, stop, report)
    converged = not changes or changes[-1] <= options.tol
    if not converged:
        warn(
            f"The fit did not converge in {len(changes)} rounds: the registered times still "
            f"change by {changes[-1]:.1e}, above tol={options.tol:g}. Raise `max_iter`, or use "
            "fewer components.",
            ConvergenceWarning,
        )
    used = None if options.method == "pamm" else penalty
    history = (tuple(changes), converged)
    return Outcome(
        task, options, units, model, used, *history, curves, estimates, sample.movable, losses
    )


@_guarded
def apply(outcome: Outcome, curves: Curves, threads: int) -> Outcome:
    """The same model's word on other curves."""
    family, units = FAMILIES[outcome.options.family], outcome.units
    curves = curves.on_clock(units.clock)
    screening.check_values(curves, family)
    if (outside := np.flatnonzero(units.outside(curves.time))).size:
        raise ValueError(
            f"The time {units.shown(curves.time[outside[:1]])[0]} in "
            f"{name_curves(curves.ids[curves.curve_of(outside[:1])])} is outside the model's "
            "domain, "
            f"{units.describe()}. Remove such points, or refit with curves that reach as far."
        )
    sample = screening.to_sample(curves, family, units, threads)
    screening.warn_of_strangers(curves, sample, outcome.model.components.mean.max())
    if outcome.task != "gfpca":
        screening.warn_of_unwarped(curves, sample)
    if not outcome.movable.any() and outcome.task == "fit":
        sample = replace(sample, movable=np.zeros_like(sample.movable))
    estimates = outcome.model.apply(sample)
    return replace(outcome, curves=curves, estimates=estimates, movable=sample.movable, losses=None)

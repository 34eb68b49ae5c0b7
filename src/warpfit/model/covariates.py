"""Priors whose means follow a formula, by the alternation of Lindstrom and Bates (1990).

Each curve's posterior over its prior is a normal likelihood of its coordinates. A linear mixed
model of those gives every curve a new prior, from the other curves alone, as in expectation
propagation. The curves' modes, and perhaps the model's own parameters, then follow.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.formulas.design import Design
from warpfit.formulas.mixed_model import Columns, Sites, Solution, reml
from warpfit.messages import FitWarning, warn
from warpfit.model import modes
from warpfit.model.candidate import Candidate
from warpfit.model.coordinates import Coordinates, delay_rows
from warpfit.model.objective import Evaluation
from warpfit.numerics.jit import Array

_PASSES, _LAST_PASSES = 12, 4
_SETTLED, _ADRIFT = 0.1, 1.0  # of `_change`
_TRUSTED = 1.5  # standard deviations, within which the linear approximation holds
_PLACES = np.linspace(0.05, 0.95, 10)
_PROGRESS, _LEAST_SHARE = 0.7, 0.125
_NEXT_TO_NONE = 1e-10  # the variance with which warps start, in a model that had none


class Explained(NamedTuple):
    """A model whose curves have their new priors, and the linear mixed model behind those."""

    model: Candidate
    coordinates: Coordinates
    solution: Solution
    doubt: str  # why it is not to be trusted, if so


def with_some_warps(model: Candidate, kind: str) -> Candidate:
    """Groups may differ in timing by less than single curves show, so they need warps to do so."""
    if model.parameters.warps.size:
        return model
    return model.containing(model.form._replace(kind=kind), _NEXT_TO_NONE)


def _under(model: Candidate, coordinates: Coordinates, means: Array, variances: Array) -> Candidate:
    """With these priors of the coordinates, and with the curves at their modes."""
    at, owners = model.at, model.records.owners
    priors = coordinates.priors(means[owners], variances[owners], at.effects.own.shape[1:])
    at = Evaluation(replace(at.records, priors=priors), at.parameters, at.effects)
    return replace(model, at=modes.descended(modes.descended(at)), gain=np.inf)


def _change(new: Solution, old: Solution) -> float:
    """The most by which a fixed effect or the priors' means have moved, in standard errors."""
    errors = np.sqrt(np.diag(new.covariance)).reshape(new.coefficients.shape)
    of_fixed = np.abs(new.coefficients - old.coefficients)[1:] / errors[1:]
    moved = (new.means - old.means - (new.means - old.means).mean(axis=0)) ** 2
    of_means = np.sqrt(np.mean(moved * new.marginal.precisions.diagonal(axis1=1, axis2=2)))
    return max(of_fixed.max(initial=0.0), of_means)


def explained(
    model: Candidate, design: Design, rows: Array, refit: bool, report: Callable[[str], None]
) -> Explained:
    """The model's curves are these `rows` of the design; the others say nothing.

    With `refit`, each pass also takes a round of the model's parameters.
    """
    fixed = np.column_stack([np.ones(len(design.matrix)), design.matrix])
    if np.linalg.matrix_rank(fixed[rows]) < np.linalg.matrix_rank(fixed):
        warn(
            "A group of the formula has only curves that were left unwarped, such as empty wells. "
            "Its landmarks, and comparisons with it, mean nothing. Leave those curves out.",
            FitWarning,
        )
    coordinates, columns = Coordinates.of(model.at), Columns(design.matrix, design.codes)
    count, size = len(design.table), coordinates.basis.shape[1]
    model = replace(model, heavy_values=False, rich_noise=False)  # the tails stay as they are
    model = _under(model, coordinates, np.zeros((rows.size, size)), np.ones((rows.size, size)))

    def sites_now() -> Sites:
        sites = Sites(np.zeros((count, size, size)), np.zeros((count, size)))
        sites.precisions[rows], sites.scores[rows] = coordinates.sites(model.at)
        return sites

    # To first order, squeezing all times and raising all gains can leave nothing to vary. So a mean
    # warp that runs far from the curves is held near the identity, which the model takes it to be.
    first, average = reml(columns, sites_now()), coordinates.posterior(model.at)[0].mean(axis=0)
    delays = delay_rows(model.at, np.quantile(model.at.h, _PLACES)) @ coordinates.basis
    is_timing, doubt = delays.any(axis=0), ""
    mean_warp = delays @ (first.coefficients[0] - average)
    if np.linalg.norm(mean_warp) > _TRUSTED * np.linalg.norm(delays):
        doubt = "the curves are too short to tell a stretch of time from a change of height"
        fewest = min([count, *(codes.max() + 1 for codes in design.codes)])
        columns = Columns(design.matrix, design.codes, np.where(is_timing, 1 / fewest, np.inf))
        first = reml(columns, sites_now())
    coordinates = coordinates.uncorrelated(first)
    solution, share, change = reml(columns, sites_now()), 1.0, np.inf
    priors = np.array([np.zeros((rows.size, size)), np.ones((rows.size, size))])
    for number in range(1, _PASSES + 1):
        report(f"fitting the formula, pass {number}")
        means, covariances = solution.left_out()
        wanted = np.array([means[rows], covariances.diagonal(axis1=1, axis2=2)[rows]])
        reach = np.sqrt(((wanted - priors)[0] ** 2).mean(axis=0).max())
        taken = min(share, _TRUSTED / max(reach, 1e-9))
        priors += taken * (wanted - priors)
        model = _under(model, coordinates, priors[0], priors[1])
        model = model.advanced() if refit else model
        before, solution = solution, reml(columns, sites_now(), solution.variances)
        last, change = change, _change(solution, before) / taken  # as if of a whole step
        if change < _SETTLED:
            break
        if number == _PASSES - _LAST_PASSES:
            earlier = solution
        if change > _PROGRESS * last:  # the passes swing back and forth
            share = max(share / 2, _LEAST_SHARE)
    else:  # swings cancel over several passes, and a drift adds up
        if (moved := _change(solution, earlier)) > _ADRIFT:
            doubt = f"they still moved by {moved:.1f} standard errors in the last passes"
    if doubt:
        doubt = f"The formula's effects and their bands may be off: {doubt}. Try warps='shift'."
    return Explained(model, coordinates, solution, doubt)

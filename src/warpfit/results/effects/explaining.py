"""A formula as a linear mixed model of a fit's timing and heights."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from warpfit.formulas.design import Design
from warpfit.formulas.mixed_model import Columns, Sites, Solution, reml
from warpfit.inputs.options import FREE_ENDS
from warpfit.model.candidate import Candidate, Form
from warpfit.model.coordinates import delay_rows, rise_rows
from warpfit.model.covariates import explained, with_some_warps
from warpfit.model.population import MixedModel
from warpfit.model.posterior import conditioned
from warpfit.numerics.jit import Array
from warpfit.results.effects.inference import Part
from warpfit.results.effects.regression import Regression
from warpfit.results.effects.sandwich import values_of
from warpfit.results.timing import NODES, wraps
from warpfit.running.outcome import Outcome
from warpfit.search.fitting import informative, simplest_warps

_EXPLAINED, _MOST_COMPONENTS = 1 - 1e-6, 6
_EXACT = 1e7  # the precision of a coordinate that is taken as known


class Explanation(NamedTuple):
    """The model, and its parts for any registered times on [0, 1]: timing under None."""

    solution: Solution
    parts: Callable[[Array], dict[int | None, Part]]
    doubt: str = ""


def has_posterior(outcome: Outcome) -> bool:
    """Whether its model can say what each curve's values tell of its timing and its height."""
    return isinstance(outcome.model, MixedModel) and outcome.units.shares_clock


def _within_the_model(
    outcome: Outcome, design: Design, report: Callable[[str], None]
) -> Explanation:
    whole: Any = outcome.whole or outcome
    population, sample = whole.model.population, replace(whole.sample(), priors=None)
    rows, parameters = informative(sample), population.parameters
    report("registering every curve")
    at = conditioned(population.records(sample.take(rows)), parameters, population.known, 0.05).at
    ends = (True, True) if whole.options.warps != "spline" else FREE_ENDS[whole.options.incomplete]
    top = Form("smooth", *ends, parameters.limit)
    model = with_some_warps(Candidate(at, top), simplest_warps(top))
    model, coordinates, solution, doubt = explained(model, design, rows, False, report)
    channels = [
        k for k, one in enumerate(whole.models) if one in outcome.models and outcome.task == "fit"
    ]

    def parts(at: Array) -> dict[int | None, Part]:
        h, units = population.own_time(at), outcome.units
        delays = delay_rows(model.at, h) @ coordinates.basis / (population.high - population.low)
        timing = Part(
            units.start + units.span * at,
            units.span * delays,
            is_inverse=not model.parameters.forward,
            period=units.span if wraps(outcome) else None,
        )
        found: dict[int | None, Part] = {None: timing}
        for number, k in enumerate(channels):
            own, units = whole.models[k].components, whole.channel(k).units
            rises = rise_rows(model.at, k, h) @ coordinates.basis
            columns = parameters.mean.axis.design(h)
            base = own.basis.design(at) @ population.mean(k, own.basis)
            of_mean = (
                columns @ parameters.blocks(population.beta_covariance)[0][k, 0] * columns
            ).sum(axis=1)
            found[number] = Part(
                units.centre + units.scale * base, units.scale * rises, units.scale**2 * of_mean
            )
        return found

    return Explanation(solution, parts, doubt)


def _after_the_fit(outcome: Outcome, design: Design) -> Explanation:
    """For a method without a posterior, the curves' timing and heights count as known."""
    regression, count = Regression(design, np.arange(len(design.table))), len(design.table)
    scores: list[Array] = []
    spans = {}
    for key, values in values_of(outcome, regression, NODES):
        axes, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
        size = np.searchsorted(np.cumsum(sizes**2), _EXPLAINED * (sizes**2).sum()) + 1
        first = sum(one.shape[1] for one in scores)
        scores.append(np.sqrt(count) * axes[:, : min(size, _MOST_COMPONENTS)])
        spans[key] = slice(first, first + scores[-1].shape[1])
    coordinates = np.hstack(scores)
    precisions = np.tile(_EXACT * np.eye(coordinates.shape[1]), (count, 1, 1))
    columns = Columns(design.matrix, design.codes)
    blocks = [np.arange(span.start, span.stop) for span in spans.values()]
    turn = reml(columns, Sites(precisions, _EXACT * coordinates)).uncorrelated(blocks)

    def parts(at: Array) -> dict[int | None, Part]:
        found = {}
        for key, values in values_of(outcome, regression, at):
            rows = np.zeros((at.size, coordinates.shape[1]))
            rows[:, spans[key]] = (
                (values - values.mean(axis=0)).T @ coordinates[:, spans[key]] / count
            )
            found[key] = Part(values.mean(axis=0), rows @ np.linalg.inv(turn).T)
        return found

    solution = reml(columns, Sites(precisions, _EXACT * coordinates @ turn))
    return Explanation(solution, parts)


def explain(outcome: Outcome, design: Design, report: Callable[[str], None]) -> Explanation:
    """The design has a row for each of the outcome's curves."""
    if has_posterior(outcome):
        return _within_the_model(outcome, design, report)
    report("registering the curves again")
    return _after_the_fit(outcome, design)

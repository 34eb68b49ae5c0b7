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
from warpfit.model import modes
from warpfit.model.candidate import Candidate
from warpfit.model.coordinates import Coordinates
from warpfit.model.objective import Evaluation
from warpfit.numerics.jit import Array

_PASSES = 12
# The most by which a fixed effect or a prior mean still moves, as a share of its standard error.
_SETTLED = 0.1
_NEXT_TO_NONE = 1e-10  # the variance with which warps start, in a model that had none


class Explained(NamedTuple):
    """A model whose curves have their new priors, and the linear mixed model behind those."""

    model: Candidate
    coordinates: Coordinates
    solution: Solution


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


def _has_settled(new: Solution, old: Solution) -> bool:
    errors = np.sqrt(np.diag(new.covariance)).reshape(new.coefficients.shape)
    of_fixed = np.abs(new.coefficients - old.coefficients)[1:] / errors[1:]
    moved = (new.means - old.means - (new.means - old.means).mean(axis=0)) ** 2
    of_means = np.sqrt(np.mean(moved * new.marginal.precisions.diagonal(axis1=1, axis2=2)))
    return max(of_fixed.max(initial=0.0), of_means) < _SETTLED


def explained(
    model: Candidate, design: Design, rows: Array, refit: bool, report: Callable[[str], None]
) -> Explained:
    """The model's curves are these `rows` of the design; the others say nothing.

    With `refit`, each pass also takes a round of the model's parameters.
    """
    coordinates, columns = Coordinates.of(model.at), Columns(design.matrix, design.codes)
    count, size = len(design.table), coordinates.basis.shape[1]
    model = replace(model, heavy_values=False, rich_noise=False)  # the tails stay as they are
    model = _under(model, coordinates, np.zeros((rows.size, size)), np.ones((rows.size, size)))

    def solved(start: Array | None) -> Solution:
        sites = Sites(np.zeros((count, size, size)), np.zeros((count, size)))
        sites.precisions[rows], sites.scores[rows] = coordinates.sites(model.at)
        return reml(columns, sites, start)

    coordinates = coordinates.uncorrelated(solved(None))
    solution = solved(None)
    for number in range(1, _PASSES + 1):
        report(f"fitting the formula, pass {number}")
        means, covariances = solution.left_out()
        model = _under(
            model, coordinates, means[rows], covariances.diagonal(axis1=1, axis2=2)[rows]
        )
        model = model.advanced() if refit else model
        before, solution = solution, solved(solution.variances)
        if _has_settled(solution, before):
            break
    return Explained(model, coordinates, solution)

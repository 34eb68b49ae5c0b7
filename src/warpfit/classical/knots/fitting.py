"""Simple warps and their templates in turn, on a domain that is widened to hold every curve."""

from dataclasses import replace

import numpy as np

from warpfit.classical.aligned.describing import CURVES_FOR_MODEL, described, widened
from warpfit.classical.knots.aligner import ParametricAligner, Solution
from warpfit.classical.knots.knots import LARGEST_SHIFT, Form, along, through_landmarks
from warpfit.classical.knots.templates import Observed, basis_size, mean_templates, with_noise
from warpfit.core.protocol import Fitted, Problem
from warpfit.core.smoothers import Smoother, density, without_outliers
from warpfit.inputs.options import LANDMARKS
from warpfit.numerics.sample import Sample

_POINTS_FOR_TEMPLATES = 100_000
_WIDE_PRIOR = 0.25
_SEARCHING_ROUNDS = (0, 1, 3, 6, 10)
_FEWEST_ROUNDS = 8
_MOST_KNOTS = 8
KNOTS_ONLY = (
    "With simple warps, `warp_basis` counts the knots of 'piecewise_linear', from 4 to "
    f"{_MOST_KNOTS}."
)


def _form(problem: Problem) -> Form:
    options = problem.options
    if problem.landmarks is not None:
        return Form(LANDMARKS, problem.landmarks.times.shape[1], options.incomplete)
    knots = options.warp_basis or 4
    if knots > _MOST_KNOTS:
        raise ValueError(KNOTS_ONLY)
    return Form(options.warps, knots - 2, options.incomplete, min(problem.limit, LARGEST_SHIFT))


def _alternate(
    problem: Problem, aligner: ParametricAligner, some: Sample
) -> tuple[ParametricAligner, Solution, list[float]]:
    """A registration keeps a template that it is given."""
    data, options, form = Observed.of(some), problem.options, aligner.form
    fixed = problem.template is not None and not problem.rank.largest
    parameters, h, changes = np.zeros((some.n_curves, form.size)), some.t, list[float]()
    while len(changes) < options.max_iter and (
        len(changes) < _FEWEST_ROUNDS or changes[-1] > options.tol
    ):
        step = aligner.search if len(changes) in _SEARCHING_ROUNDS else aligner.improved
        found = step(data, parameters, 4)
        parameters = found.parameters
        before, h = h, aligner.registered(data, parameters)
        variances = np.diagonal(np.linalg.inv(found.precision), axis1=1, axis2=2)
        prior = np.sqrt((parameters**2 + variances).mean(axis=0)) + 1e-4
        # The first templates are blurred, and the warps found with them too small.
        prior = np.maximum(prior, _WIDE_PRIOR / 2 ** len(changes))
        prior[form.shifts :] = _WIDE_PRIOR
        templates = (
            with_noise(aligner.templates, data, h)
            if fixed
            else mean_templates(data, h, basis_size(some), aligner.templates)
        )
        aligner = replace(aligner, templates=templates, prior=prior)
        changes.append(float(np.mean((h - before) ** 2)))
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    return aligner, found._replace(parameters=parameters), changes


def _time_error(aligner: ParametricAligner, some: Sample, found: Solution) -> float:
    """The posterior variance of a registered time, for a typical curve."""
    data, roots = Observed.of(some), np.linalg.cholesky(np.linalg.inv(found.precision))
    h = aligner.registered(data, found.parameters)
    squares = sum(
        (aligner.registered(data, found.parameters + root) - h) ** 2
        for root in roots.transpose(2, 0, 1)
    )
    return float(np.mean(squares))


def fit_parametric(problem: Problem) -> Fitted:
    """Fit or register with simple warps."""
    form, sample = _form(problem), problem.sample
    count = int(
        np.clip(_POINTS_FOR_TEMPLATES * sample.n_curves / sample.t.size, 50, CURVES_FOR_MODEL)
    )
    some = (
        sample.take(np.flatnonzero(sample.movable))
        if 0 < sample.movable.sum() < sample.n_curves
        else sample
    )
    some, changes, error = some.at_most(count), list[float](), 0.0
    source = some if problem.template is None else problem.template
    templates = mean_templates(Observed.of(source), source.t, basis_size(source))
    if problem.template is not None:
        templates = with_noise(templates._replace(noise=np.ones(1)), Observed.of(some), some.t)
    aligner = ParametricAligner(form, templates, np.full(form.size, _WIDE_PRIOR))
    if problem.landmarks is not None:
        warps = through_landmarks(problem.landmarks, sample.ends, form.incomplete)
    else:
        aligner, found, changes = _alternate(problem, aligner, some)
        warps, error = aligner.warps(sample), _time_error(aligner, some, found)
    reached = along(warps, sample.ends.ravel(), 2 * np.arange(sample.n_curves + 1))
    wide, low, high = widened(problem, reached)
    warps, error = (warps - low) / (high - low), error / (high - low) ** 2
    aligner = replace(aligner, low=low, high=high)

    grid = np.linspace(0.0, 1.0, int(np.clip(2 * density(wide.sample), 200, 2000)) + 1)
    few = warps[sample.spread_evenly(CURVES_FOR_MODEL)]
    paths = along(few, np.tile(grid, len(few)), grid.size * np.arange(len(few) + 1)).reshape(
        len(few), -1
    )
    smoothers = tuple(
        Smoother.of(without_outliers(own)) for own in wide.sample.at_most(count).each()
    )
    fitted = described(wide, aligner, smoothers, warps, paths, np.full(grid.size, error))
    return fitted._replace(changes=tuple(changes), units=wide.units)

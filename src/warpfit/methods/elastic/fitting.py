"""From curves to an elastic model: the template, then the components and their spread."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.each import Smoother, density, without_outliers
from warpfit.inputs.options import FREE_ENDS
from warpfit.methods.aligned.describing import CURVES_FOR_MODEL, described
from warpfit.methods.elastic import surrogates
from warpfit.methods.elastic.aligner import ElasticAligner
from warpfit.methods.elastic.matching import (
    Shape,
    Template,
    best_warps,
    central_template,
    centred,
    count_levels,
    mean_template,
    whole_steps,
)
from warpfit.methods.protocol import Fitted, Problem
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate
from warpfit.numerics.sample import Sample
from warpfit.registration.gridded import Gridded

_FEWEST_ROUNDS, _FREE_ROUNDS = 3, 10
_CURVES_FOR_ERRORS = 40
_COARSE_STEPS = 124


def _blend(old: Template, new: Template, late: int) -> Template:
    """Late rounds are averaged, since a few curves can flip between two warps for ever."""
    if late < 1:
        return new
    return tuple(
        Shape(*((late * was + now) / (late + 1) for was, now in zip(*pair, strict=True)))
        for pair in zip(old, new, strict=True)
    )


def _template(
    problem: Problem, aligner: ElasticAligner, channels: list[Gridded]
) -> tuple[Template, list[float]]:
    """Match and average in turn. A change counts by how steep the curves are where it happens."""
    options, template, grid = problem.options, central_template(channels), channels[0].grid
    if problem.template is not None:
        given = without_outliers(problem.template)
        own = replace(aligner, smoothers=(Smoother.of(given),)).gridded(given)
        template = mean_template(own, count_levels(channels))
    changes: list[float] = []
    paths = np.tile(grid, (len(channels[0].values), 1))
    weights = sum(np.abs(np.gradient(own.values, axis=1)) * own.seen for own in channels) + 1e-300
    while len(changes) < options.max_iter and (
        len(changes) < _FEWEST_ROUNDS or changes[-1] > options.tol
    ):
        before, paths = paths, centred(best_warps(channels, template, options.incomplete), grid)
        latest = mean_template([own.warped(paths) for own in channels], len(template))
        template = _blend(template, latest, len(changes) - _FREE_ROUNDS)
        changes.append(float(np.average((paths - before) ** 2, weights=weights)))
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    return template, changes


def rough_moves(sample: Sample, free_ends: tuple[bool, bool], nodes: Array) -> Array:
    """Each curve's displacement at the nodes after two coarse rounds: a start for other methods."""
    incomplete = next(name for name, ends in FREE_ENDS.items() if ends == free_ends)
    smoothers = tuple(Smoother.of(without_outliers(own)) for own in sample.each())
    channels = ElasticAligner(smoothers, _COARSE_STEPS, incomplete, ()).gridded(sample)
    template, grid = central_template(channels), channels[0].grid
    paths = centred(best_warps(channels, template, incomplete), grid)
    template = mean_template([own.warped(paths) for own in channels], len(template))
    paths = centred(best_warps(channels, template, incomplete), grid)
    return interpolate(paths, np.tile(nodes, (len(paths), 1))) - nodes


def fit_elastic(problem: Problem, unless_still: bool = False) -> Fitted:
    """Align the curves; with `unless_still`, only if they vary in timing."""
    incomplete, some = problem.options.incomplete, problem.sample.at_most(CURVES_FOR_MODEL)
    smoothers = tuple(Smoother.of(without_outliers(own)) for own in some.each())
    aligner = ElasticAligner(smoothers, whole_steps(density(some)), incomplete, ())
    channels, changes = aligner.gridded(some), list[float]()
    moving = [own.some(some.movable) for own in channels]
    if some.movable.any():
        template, changes = _template(problem, aligner, moving)
        aligner = replace(aligner, template=template)
    warps = aligner.warps(some)
    paths = interpolate(warps, np.tile(channels[0].grid, (len(warps), 1)))
    aligned, time_error = [own.warped(paths) for own in channels], np.zeros(aligner.steps + 1)
    evidence = (moving, [own.average for own in aligned], aligner.template, incomplete)
    if unless_still and changes and not surrogates.worth_aligning(*evidence):
        aligner, changes = replace(aligner, template=()), []
        warps = aligner.warps(some)
    if aligner.template:
        few = [own.some(slice(None, None, -(-len(warps) // _CURVES_FOR_ERRORS))) for own in aligned]
        time_error = surrogates.invented_variance(few, aligner.template, incomplete)
    return described(problem, aligner, smoothers, warps, warps, time_error)._replace(
        changes=tuple(changes)
    )

"""From curves to an elastic model: the template, then the components and their spread."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.classical.aligned.describing import CURVES_FOR_MODEL, described
from warpfit.classical.aligned.gridded import Gridded
from warpfit.classical.elastic import surrogates
from warpfit.classical.elastic.aligner import ElasticAligner
from warpfit.classical.elastic.matching import (
    Freedom,
    Shape,
    Template,
    best_warps,
    central_template,
    centred,
    count_levels,
    mean_template,
    whole_steps,
)
from warpfit.core.protocol import Fitted, Problem
from warpfit.core.smoothers import Smoother, density, without_outliers
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate
from warpfit.numerics.sample import Sample

_FEWEST_ROUNDS, _FREE_ROUNDS = 3, 10
_CURVES_FOR_TEMPLATE, _CURVES_FOR_ERRORS = 400, 40
_COARSE_ROUNDS = 2  # while the template is still blurred, finer grids add nothing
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
        coarse = len(changes) < min(_COARSE_ROUNDS, options.max_iter - 1)
        found = best_warps(channels, template, aligner.freedom, coarse)
        before, paths = paths, centred(found, grid)
        latest = mean_template([own.warped(paths) for own in channels], len(template))
        template = _blend(template, latest, len(changes) - _FREE_ROUNDS)
        changes.append(float(np.average((paths - before) ** 2, weights=weights)))
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    return template, changes


def rough_moves(
    sample: Sample, smoothers: tuple[Smoother, ...], free_ends: tuple[bool, bool], nodes: Array
) -> Array:
    """Each curve's displacement at the nodes after two coarse rounds: a start for other methods."""
    incomplete = next(name for name, ends in FREE_ENDS.items() if ends == free_ends)
    channels = ElasticAligner(smoothers, _COARSE_STEPS, incomplete, ()).gridded(sample)
    template, grid = central_template(channels), channels[0].grid
    paths = centred(best_warps(channels, template, Freedom(incomplete)), grid)
    template = mean_template([own.warped(paths) for own in channels], len(template))
    paths = centred(best_warps(channels, template, Freedom(incomplete)), grid)
    return interpolate(paths, np.tile(nodes, (len(paths), 1))) - nodes


class Matched(NamedTuple):
    """An aligner; and of the curves that it was made from, the smooth values and the warps."""

    aligner: ElasticAligner
    channels: list[Gridded]
    warps: Array
    changes: tuple[float, ...]

    @property
    def aligned(self) -> list[Gridded]:
        """The curves in registered time."""
        paths = interpolate(self.warps, np.tile(self.channels[0].grid, (len(self.warps), 1)))
        return [own.warped(paths) for own in self.channels]


def matched(problem: Problem) -> Matched:
    """Find the template, with warps within `max_shift`."""
    incomplete, some = problem.options.incomplete, problem.sample.at_most(CURVES_FOR_MODEL)
    smoothers = tuple(Smoother.of(without_outliers(own)) for own in some.each())
    limits = None if problem.options.max_shift is None else np.minimum(np.ones(2), problem.limit)
    aligner = ElasticAligner(smoothers, whole_steps(density(some)), incomplete, (), limits)
    firsts, lasts = problem.sample.ends.T
    aligner = replace(aligner, covered=(float(firsts.max()), float(lasts.min())))
    channels, changes = aligner.gridded(some), list[float]()
    if some.movable.any():
        movable = np.flatnonzero(some.movable)
        chosen = movable[:: -(-movable.size // _CURVES_FOR_TEMPLATE)]
        template, changes = _template(problem, aligner, [own.some(chosen) for own in channels])
        aligner = replace(aligner, template=template)
    return Matched(aligner, channels, aligner.warps(some), tuple(changes))


def time_error(found: Matched) -> Array:
    """The variance of a registered time, on the curves' grid."""
    aligner, count = found.aligner, len(found.warps)
    if not aligner.template:
        return np.zeros(aligner.steps + 1)
    chosen = np.linspace(0, count - 1, min(count, _CURVES_FOR_ERRORS)).astype(np.int64)
    channels = [own.some(chosen) for own in found.channels]
    few = found._replace(channels=channels, warps=found.warps[chosen]).aligned
    return surrogates.invented_variance(few, aligner.template, aligner.freedom)


def fit_elastic(problem: Problem) -> Fitted:
    """Align the curves, and describe them."""
    found = matched(problem)
    aligner, warps = found.aligner, found.warps
    fitted = described(problem, aligner, aligner.smoothers, warps, warps, time_error(found))
    return fitted._replace(changes=found.changes)

"""From curves to an elastic model: the template, then the components and their spread."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.banded import refined
from warpfit.fpca.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.fpca.each import Smoother, density, without_outliers
from warpfit.methods.elastic import surrogates
from warpfit.methods.elastic.matching import (
    FINER,
    Gridded,
    Template,
    best_warps,
    central_template,
    centred,
    count_levels,
    mean_template,
    whole_steps,
)
from warpfit.methods.elastic.model import Aligner, ElasticModel, Spread
from warpfit.methods.protocol import Estimates, Fitted, Problem
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, inverted
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

CURVES_FOR_MODEL = 1_000
LARGEST_AUTOMATIC_RANK = 10
LARGEST_BASIS = 500
_FEWEST_ROUNDS = 3
_CURVES_FOR_ERRORS = 40
_EM_ROUNDS = 4
_MOST_REDUNDANT = 20.0
_PHASE_MODES = 10


def _template(problem: Problem, aligner: Aligner, curves: Gridded) -> tuple[Template, list[float]]:
    """Match and average in turn. A change counts by how steep the curves are where it happens."""
    options, template = problem.options, central_template(curves)
    if problem.template is not None:
        given = without_outliers(problem.template)
        own = replace(aligner, smoother=Smoother.of(given)).gridded(given)
        template = mean_template(own, count_levels(curves))
    changes: list[float] = []
    paths = np.tile(curves.grid, (len(curves.values), 1))
    weights = np.abs(np.gradient(curves.values, axis=1)) * curves.seen + 1e-300
    while len(changes) < options.max_iter and (
        len(changes) < _FEWEST_ROUNDS or changes[-1] > options.tol
    ):
        before, paths = (
            paths,
            centred(best_warps(curves, template, options.incomplete), curves.grid),
        )
        template = mean_template(curves.warped(paths), len(template))
        changes.append(float(np.average((paths - before) ** 2, weights=weights)))
        problem.report(
            f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}"
        )
    return template, changes


def _first_components(
    problem: Problem, basis: Basis, eta: Gridded, dispersion: float
) -> Components:
    """Plain PCA of the smoothed curves, which are taken to be average where they are not seen."""
    mean, nodes = eta.average, basis.quadrature[0]
    at_nodes = interpolate(
        np.vstack([mean, (eta.values - mean) * eta.seen]), np.tile(nodes, (len(eta.values) + 1, 1))
    )
    splines = basis.project(at_nodes.T)
    values, functions = eigenfunctions(basis, splines[:, 1:] @ splines[:, 1:].T / len(eta.values))
    shares = shares_of(values)
    rank = replace(problem.rank, largest=min(problem.rank.largest, LARGEST_AUTOMATIC_RANK)).choose(
        shares
    )
    variances = np.maximum(values[:rank], LEAST_VARIANCE)
    return Components(
        basis, splines[:, 0], functions[:, :rank], variances, shares[:rank], dispersion
    )


def _components(
    problem: Problem, aligner: Aligner, sample: Sample, registered: Array, eta: Gridded
) -> Components:
    """Components in a basis that is about twice as flexible as a smoothed curve."""
    smooth, family, size = aligner.smoother(sample), sample.family, problem.options.mean_basis
    if "mean_basis" not in problem.given:
        freedom = np.median(smooth.freedom / np.maximum(np.diff(sample.ends)[:, 0], 0.1))
        size = int(np.clip(2 * freedom + 2, max(8, problem.rank.fixed or 0), LARGEST_BASIS))
    noise = family.bounded(
        float(np.mean((family.even(sample.y) - smooth.at_points) ** 2)) + 1e-3 * eta.values.var()
    )
    start = _first_components(problem, Basis.uniform(size, problem.options.periodic), eta, noise)
    # What the components miss is smooth, so neighbouring points repeat each other's errors.
    splines = start.splines(start.scores(sample.at(registered)))
    residuals = family.from_even(smooth.at_points) - sample.at(registered).evaluate(
        start.basis, splines
    )
    redundancy = np.clip(
        2 * np.mean(residuals**2) / (np.mean(np.diff(residuals) ** 2) + 1e-300),
        1.0,
        _MOST_REDUNDANT,
    )
    return refined(sample.at(registered), start, _EM_ROUNDS, float(redundancy))


def _phase(paths: Array) -> Array:
    """The principal modes of how late the curves reach each registered time."""
    late = interpolate(np.linspace(0.0, 1.0, paths.shape[1]) - paths, inverted(paths))
    _, sizes, modes = np.linalg.svd(late - late.mean(axis=0), full_matrices=False)
    signs = np.where(modes.max(axis=1) >= -modes.min(axis=1), 1.0, -1.0)
    return (modes * (signs * sizes)[:, None])[:_PHASE_MODES] / np.sqrt(len(paths))


def _leftover(model: Components, aligned: Sample, eta: Gridded) -> Array:
    """The smoothed curves' variance about their fits, and the mean's; all of it where unseen."""
    fitted = model.splines(model.scores(aligned)) @ model.basis.design(eta.grid).T
    count, seen = eta.seen.sum(axis=0), eta.seen.any(axis=0)
    squares, total = eta.mean((eta.values - fitted) ** 2), model.variances.sum()
    missed = eta.filled(squares) * (
        1 + model.variances.size / max(len(fitted) - model.variances.size, 1)
    )
    return missed + total / np.maximum(count, 1) + np.where(seen, 0.0, eta.values.var())


def fit_elastic(problem: Problem, unless_still: bool = False) -> Fitted:
    """Align the curves; with `unless_still`, only if they vary in timing."""
    options, some = problem.options, problem.sample.at_most(CURVES_FOR_MODEL)
    smoother = Smoother.of(without_outliers(some))
    some = without_outliers(some, smoother)
    aligner, changes = (
        Aligner(smoother, whole_steps(density(some)), options.incomplete, ()),
        list[float](),
    )
    curves = aligner.gridded(some)
    if some.movable.any():
        template, changes = _template(problem, aligner, curves.some(some.movable))
        aligner = replace(aligner, template=template)
    warps = aligner.warps(some)
    aligned = curves.warped(interpolate(warps, np.tile(curves.grid, (len(warps), 1))))
    evidence = (curves.some(some.movable), aligned.average, aligner.template, options.incomplete)
    if unless_still and changes and not surrogates.worth_aligning(*evidence):
        aligner, changes, aligned = replace(aligner, template=()), [], curves
        warps = aligner.warps(some)

    problem.report("finding the components")
    registered = aligner.warp_times(some, warps, some.t, some.offsets)
    eta = aligned._replace(values=some.family.from_even(aligned.values))
    components = _components(problem, aligner, some, registered, eta)
    variances = np.array(
        [np.zeros(curves.grid.size), _leftover(components, some.at(registered), eta)]
    )
    if aligner.template:
        few = aligned.some(slice(None, None, -(-len(warps) // _CURVES_FOR_ERRORS)))
        variances[0] = surrogates.invented_variance(few, aligner.template, options.incomplete)
    model = ElasticModel(aligner, components, Spread(_phase(warps), *blurred(variances, FINER)))
    problem.report("registering every curve")
    estimates = Estimates(warps, components.scores(some.at(registered)), registered)
    if some.n_curves < problem.sample.n_curves:
        estimates = model.apply(problem.sample)
    return Fitted(
        model, estimates, tuple(changes), options=replace(options, mean_basis=components.basis.size)
    )

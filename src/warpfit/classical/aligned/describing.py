"""The components and the spread of curves that an aligner has lined up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from warpfit.classical.aligned.banded import refined
from warpfit.classical.aligned.gridded import Gridded
from warpfit.classical.aligned.model import AlignedModel, Aligner, Spread
from warpfit.core.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.core.protocol import Channel, Estimates, Fitted, Problem
from warpfit.core.smoothers import Smoother, without_outliers
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, inverted
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

CURVES_FOR_MODEL = 1_000
LARGEST_AUTOMATIC_RANK = 10
LARGEST_BASIS = 500
_EVEN_SHARE = 0.1  # of the knots, to spread evenly
_EM_ROUNDS = 4
_MOST_REDUNDANT = 20.0
_PHASE_MODES = 10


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


def _where_needed(basis: Basis, eta: Gridded) -> Basis:
    """As many functions, with knots that crowd where the mean bends: else sharp peaks ring."""
    curvature = np.abs(np.diff(eta.average, 2, prepend=eta.average[0], append=eta.average[-1]))
    need = np.convolve(np.sqrt(curvature), np.ones(5), "same")
    need = np.cumsum(need + _EVEN_SHARE * need.mean() + 1e-300)
    breaks = np.interp(basis.breaks, (need - need[0]) / (need[-1] - need[0]), eta.grid)
    return Basis(breaks, basis.periodic)


def _components(
    problem: Problem, smoother: Smoother, sample: Sample, registered: Array, eta: Gridded
) -> Components:
    """Components in a basis that is about twice as flexible as a smoothed curve."""
    smooth, family, size = smoother(sample), sample.family, problem.options.mean_basis
    basis = Basis.uniform(size, problem.options.periodic)
    if "mean_basis" not in problem.given:
        freedom = np.median(smooth.freedom / np.maximum(np.diff(sample.ends)[:, 0], 0.1))
        size = int(max(2 * freedom + 2, 8, problem.rank.fixed or 0))
        basis = Basis.uniform(min(size, LARGEST_BASIS), basis.periodic)
        if size > LARGEST_BASIS:
            basis = _where_needed(basis, eta)
    noise = family.bounded(
        float(np.mean((family.even(sample.y) - smooth.at_points) ** 2)) + 1e-3 * eta.values.var()
    )
    start = _first_components(problem, basis, eta, noise)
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


def principal_delays(late: Array) -> Array:
    """The principal modes of how late the curves are (curves, nodes), at one standard deviation."""
    _, sizes, modes = np.linalg.svd(late - late.mean(axis=0), full_matrices=False)
    signs = np.where(modes.max(axis=1) >= -modes.min(axis=1), 1.0, -1.0)
    return (modes * (signs * sizes)[:, None])[:_PHASE_MODES] / np.sqrt(len(late))


def widened(problem: Problem, reached: Array) -> tuple[Problem, float, float]:
    """The problem on a domain that holds these times too, and its ends in the old one."""
    sample, units = problem.sample, problem.units
    low, high = float(min(reached.min(), 0.0)), float(max(reached.max(), 1.0))
    if units.origin is not None:  # a course runs from 0, at the earliest stage, to the latest
        low, high = float(reached.min()), float(reached.max())
        units = replace(
            units, end=(high - low) * units.span, origin=units.origin - low * units.span
        )
    elif problem.options.periodic or units.rescale or high - low < 1 + 1e-9:
        return problem, 0.0, 1.0
    else:
        start, end = units.start + low * units.span, units.end + (high - 1) * units.span
        units = replace(units, start=start, end=end)
    return (
        problem._replace(sample=sample.at((sample.t - low) / (high - low)), units=units),
        low,
        high,
    )


def _leftover(model: Components, aligned: Sample, eta: Gridded) -> Array:
    """The smoothed curves' variance about their fits, and the mean's; all of it where unseen."""
    fitted = model.splines(model.scores(aligned)) @ model.basis.design(eta.grid).T
    count, seen = eta.seen.sum(axis=0), eta.seen.any(axis=0)
    squares, total = eta.mean((eta.values - fitted) ** 2), model.variances.sum()
    missed = eta.filled(squares) * (
        1 + model.variances.size / max(len(fitted) - model.variances.size, 1)
    )
    return missed + total / np.maximum(count, 1) + np.where(seen, 0.0, eta.values.var())


def described(
    problem: Problem,
    aligner: Aligner,
    smoothers: tuple[Smoother, ...],
    warps: Array,
    paths: Array,
    time_error: Array,
) -> Fitted:
    """The fit, from the warps of all curves or of the `CURVES_FOR_MODEL` that make the model.

    `paths` are the inverse warps of those few on equal steps, and `time_error` is their variance on
    a grid that the curves are smoothed on, a whole number of times as fine.
    """
    problem.report("finding the components")
    some, steps = problem.sample.at_most(CURVES_FOR_MODEL), time_error.size - 1
    sample = problem.sample
    few = warps if len(warps) == some.n_curves else warps[sample.spread_evenly(CURVES_FOR_MODEL)]
    registered = aligner.warp_times(some, few, some.t, some.offsets)
    fine = interpolate(paths, np.tile(np.linspace(0.0, 1.0, steps + 1), (len(paths), 1)))
    late = interpolate(np.linspace(0.0, 1.0, paths.shape[1]) - paths, inverted(paths))
    phase, models = principal_delays(late), []
    for channel, smoother in zip(some.each(), smoothers, strict=True):
        own = without_outliers(channel, smoother)
        aligned = Gridded(smoother(own, steps).on_grid, own.ends).warped(fine)
        eta = aligned._replace(values=own.family.from_even(aligned.values))
        components = _components(problem, smoother, own, registered, eta)
        if not problem.rank.largest:
            none = np.zeros(0)
            components = replace(
                components, functions=components.functions[:, :0], variances=none, shares=none
            )
        variances = np.array([time_error, _leftover(components, own.at(registered), eta)])
        spread = Spread(phase, *blurred(variances, steps // (paths.shape[1] - 1)))
        models.append(AlignedModel(aligner, smoother, components, spread))

    problem.report("registering every curve")
    if some.n_curves < sample.n_curves:
        warps = warps if len(warps) == sample.n_curves else aligner.warps(sample)
        registered = aligner.warp_times(sample, warps, sample.t, sample.offsets)
    return scored(problem, models, warps, registered)


def scored(
    problem: Problem, models: Sequence[AlignedModel], warps: Array, registered: Array
) -> Fitted:
    """The fit of a model for each channel, with the scores of the registered curves."""
    first, *others = (
        Channel(
            model, model.components.scores(without_outliers(own, model.smoother).at(registered))
        )
        for model, own in zip(models, problem.sample.each(), strict=True)
    )
    options = replace(problem.options, mean_basis=first.model.components.basis.size)
    return Fitted(
        first.model,
        Estimates(warps, first.scores, registered),
        options=options,
        others=tuple(others),
    )

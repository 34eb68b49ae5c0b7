"""Algorithm 1 of Bauer et al. (2021): registration and GFPCA in turn, by FGAMM or varEM."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from warpfit.classical.bauer.model import AlternatingModel, Round
from warpfit.classical.bauer.registration import Templates
from warpfit.classical.bauer.template import first_registration
from warpfit.core.components import LEAST_VARIANCE, Components
from warpfit.core.protocol import Estimates, Fitted, Problem
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

_OFF_CENTRE = 0.05  # standard deviations

Decomposer = Callable[[Problem], Callable[[Sample], Components]]


def _templates(components: Components, sample: Sample, size: int) -> Templates:
    """The components in the templates' basis, whose knots are quantiles of the pooled times."""
    basis = Basis.at_quantiles(sample.ordered_times, size, components.basis.periodic)
    if np.array_equal(basis.breaks, components.basis.breaks):
        return Templates(components.basis, components.mean, components.functions)
    # Every span holds as many points as any other, so equal weights per span follow the data.
    nodes, weights = basis.quadrature
    weighted = basis.at_nodes.T * (weights / np.repeat(np.diff(basis.breaks), 4))
    convert = np.linalg.solve(weighted @ basis.at_nodes, weighted @ components.basis.design(nodes))
    return Templates(basis, convert @ components.mean, convert @ components.functions)


def _centred(components: Components, sample: Sample, scores: Array) -> tuple[Components, Array]:
    """The components with what all curves' scores share moved into the mean, and the new scores.

    FGAMM's mean has a small basis of its own, and leaves to the scores what that cannot draw.
    """
    centre = scores.mean(axis=0)
    if (centre**2 <= _OFF_CENTRE**2 * components.variances).all():
        return components, scores
    spread = scores.var(axis=0) + LEAST_VARIANCE
    variances = np.maximum(components.variances - centre**2, spread)
    moved = replace(components, mean=components.splines(centre), variances=variances)
    return moved, moved.scores(sample)


def alternate(decomposer: Decomposer, problem: Problem) -> Fitted:
    """Run until the mean squared change of the registered times is at most the tolerance."""
    sample, options, report = problem.sample, problem.options, problem.report
    registration, first, penalty = first_registration(
        problem, options.mean_basis, options.warp_basis or 4
    )
    decompose = decomposer(problem)
    report("registering to the first template")
    warps = registration.run(sample, first)
    rounds: list[Round] = []
    changes: list[float] = []
    while True:
        aligned = sample.at(warps.registered)
        components = decompose(aligned)
        scores = components.scores(aligned)
        if changes and (changes[-1] <= options.tol or len(changes) == options.max_iter):
            components, scores = _centred(components, aligned, scores)
            model = AlternatingModel(registration, first, tuple(rounds), components)
            estimates = Estimates(warps.coefficients, scores, warps.registered)
            return Fitted(model, estimates, tuple(changes), penalty)
        rounds.append(Round(components, _templates(components, aligned, options.mean_basis)))
        warps = registration.run(sample, rounds[-1].templates, scores, warps.coefficients)
        changes.append(sample.mean_squared_difference(warps.registered, aligned.t))
        report(f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}")


def decompose_alone(decomposer: Decomposer, problem: Problem) -> Fitted:
    """The components of curves that are not warped."""
    sample = problem.sample
    components = decomposer(problem)(sample)
    components, scores = _centred(components, sample, components.scores(sample))
    estimates = Estimates(np.zeros((sample.n_curves, 0)), scores, sample.t)
    return Fitted(AlternatingModel(None, None, (), components), estimates)


def register_alone(problem: Problem) -> Fitted:
    """The first registration, with its template as the mean and no components."""
    sample, options, empty = problem.sample, problem.options, np.zeros(0)
    registration, first, penalty = first_registration(
        problem, options.mean_basis, options.warp_basis or 4, for_timing=False
    )
    model = AlternatingModel(registration, first, (), Components(*first, empty, empty, 1.0))
    warps = registration.run(sample, first)
    estimates = Estimates(warps.coefficients, np.zeros((sample.n_curves, 0)), warps.registered)
    return Fitted(model, estimates, penalty=penalty, losses=warps.losses)

"""A mixed model's mean, principal components and modes of timing, in registered time."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.fpca.each import Smoother
from warpfit.methods.aligned.describing import LARGEST_AUTOMATIC_RANK, principal_delays
from warpfit.methods.aligned.model import Spread
from warpfit.methods.mixed.aligner import MixedAligner, MixedModel
from warpfit.methods.mixed.candidate import Candidate
from warpfit.methods.mixed.variances import NODES
from warpfit.methods.protocol import Problem
from warpfit.numerics.jit import Array
from warpfit.numerics.splines import Basis

_MOST_FUNCTIONS = 30  # components and remainder together
_LEAST_SIGNAL = 0.01  # over the noise in one curve: a function with less is left out
_GRID = np.linspace(0.0, 1.0, 201)


def _observed_times(model: Candidate, h: Array) -> Array:
    """When each curve reaches the registered times h, (curves, len(h))."""
    period = 1.0 if model.frame.axis.periodic else None
    return h - np.array([np.interp(h, NODES + d, d, period=period) for d in model.shapes.moves])


def _covariance(model: Candidate, channel: int, basis: Basis, h: Array, own: Array) -> Array:
    """Of the heights' coefficients in the basis: the curves' modes, and the doubt about those.

    `h` are the basis's nodes in the frame's time, and `own` when each curve reaches them.
    """
    frame, shapes = model.frame, model.shapes
    tied, loose = frame.axis.design(h), frame.loose_axis.design(h)
    heights = (shapes.tied[channel] - frame.means[channel]) @ tied.T
    heights += frame.loose_axis.evaluate(shapes.loose[channel], own)
    modes = basis.project(heights.T)
    loadings = basis.project(np.hstack([tied @ frame.tied[channel], loose @ frame.loose[channel]]))
    doubt = loadings @ model.posterior.height_covariances[channel] @ loadings.T
    return (modes @ modes.T + doubt) / model.data.n_curves


def _components(
    problem: Problem, basis: Basis, mean: Array, covariance: Array, noise: float, information: float
) -> Components:
    """The leading eigenfunctions are the components, and further ones a smooth remainder."""
    values, functions = eigenfunctions(basis, covariance)
    shares, rank, kept = shares_of(values), 0, 0
    if problem.rank.largest:
        largest = min(problem.rank.largest, LARGEST_AUTOMATIC_RANK)
        rank = replace(problem.rank, largest=largest).choose(shares)
        kept = max(rank, min(int((values * information > _LEAST_SIGNAL).sum()), _MOST_FUNCTIONS))
    variances = np.maximum(values[:kept], LEAST_VARIANCE)
    return Components(basis, mean, functions[:, :kept].copy(), variances, shares[:rank], noise)


def channel_models(
    problem: Problem, model: Candidate, aligner: MixedAligner, smoothers: tuple[Smoother, ...]
) -> list[MixedModel]:
    """A model for each channel, on the aligner's domain."""
    frame, width, size = model.frame, aligner.high - aligner.low, problem.options.mean_basis
    if "mean_basis" not in problem.given:
        size = round(width / frame.axis.step) + (0 if frame.axis.periodic else 3)
    basis = Basis.uniform(max(size, problem.rank.fixed or 4), problem.options.periodic)
    h, grid = aligner.own_time(basis.quadrature[0]), aligner.own_time(_GRID)
    own, on_grid = _observed_times(model, h), frame.axis.design(grid)
    phase = principal_delays((_observed_times(model, grid) - grid) / width)
    # A warp follows the noise with each direction that its curve determines.
    covariances = model.posterior.warp_covariances
    in_warp = len(covariances.T) - covariances.trace(axis1=1, axis2=2).mean()
    models = []
    for channel, smoother in enumerate(smoothers):
        mean = basis.project(frame.axis.design(h) @ frame.means[channel])
        covariance = _covariance(model, channel, basis, h, own)
        noise, information = float(frame.dispersions[channel]), model.information[0, channel]
        components = _components(problem, basis, mean, covariance, noise, information * width)
        leftover = np.full(_GRID.size, in_warp / information / len(smoothers))
        if model.mean_step is not None:
            leftover += ((on_grid @ model.mean_step.covariances[channel]) * on_grid).sum(axis=1)
        spread = Spread(phase, np.zeros(_GRID.size), leftover)
        models.append(MixedModel(aligner, smoother, components, spread))
    return models

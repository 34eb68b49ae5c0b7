"""A fitted model's mean, principal components and modes of timing, in registered time."""

from dataclasses import replace

import numpy as np

from warpfit.classical.aligned.describing import LARGEST_AUTOMATIC_RANK, principal_delays
from warpfit.core.components import LEAST_VARIANCE, Components, eigenfunctions, shares_of
from warpfit.core.protocol import Problem
from warpfit.model.candidate import Candidate
from warpfit.model.modes import settled
from warpfit.model.monotone import nearest_monotone
from warpfit.model.population import MixedModel, Population
from warpfit.model.posterior import height_rows
from warpfit.model.scan import NODES
from warpfit.numerics.jit import Array
from warpfit.numerics.splines import Basis

_MOST_FUNCTIONS = 30  # components and remainder together
_LEAST_SIGNAL = 0.01  # over the noise in one curve: a function with less is left out
_GRID = np.linspace(0.0, 1.0, 201)


def _basis(problem: Problem, population: Population) -> Basis:
    """The mean's own knots within the domain, unless the user has set their number."""
    axis, periodic = population.parameters.mean.axis, problem.options.periodic
    breaks = (axis.breaks - population.low) / (population.high - population.low)
    inner = breaks[(breaks > 1e-3) & (breaks < 1 - 1e-3)]
    own = Basis(np.hstack([0.0, inner, 1.0]), periodic)
    size = problem.options.mean_basis if "mean_basis" in problem.given else own.size
    if "mean_basis" in problem.given or size < max(problem.rank.fixed or 0, 4):
        return Basis.uniform(max(size, problem.rank.fixed or 4), periodic)
    return own


def _covariance(
    model: Candidate, population: Population, channel: int, basis: Basis, heights: Array
) -> Array:
    """Of the heights' coefficients: that of their posterior means, plus their mean variance."""
    at, count, h = model.at, model.records.n_curves, population.own_time(basis.sampling[0])
    scale = at.deviations[:, channel]
    unknown = at.covariances[:, channel] * scale[:, None] * scale[..., None]
    loadings = basis.sampling[1] @ height_rows(at, channel, h)
    return (heights.T @ heights + loadings @ at.summed(unknown) @ loadings.T) / count


def _components(
    problem: Problem, model: Candidate, population: Population, channel: int, basis: Basis
) -> Components:
    """The leading eigenfunctions are the components, and further ones a smooth remainder."""
    at, records = model.at, model.records
    heights = population.heights(at, channel, basis)
    # The gains can share a part of the mean, which is no variation. A template stays as it is.
    shared = heights.mean(axis=0) * bool(problem.rank.largest)
    covariance = _covariance(model, population, channel, basis, heights - shared)
    values, functions = eigenfunctions(basis, covariance)
    shares, rank, kept = shares_of(values), 0, 0
    weights = at.shares[records.copy] * (records.channel == channel) + 1e-300
    if problem.rank.largest:
        largest = min(problem.rank.largest, LARGEST_AUTOMATIC_RANK)
        if problem.options.explained == 1:  # the loadings are the components, and nothing else is
            largest = min(largest, model.parameters.loadings.count or largest)
        rank = replace(problem.rank, largest=largest).choose(shares)
        information = weights @ at.likelihood.terms[1].value ** 2 / records.n_curves
        kept = max(rank, min(int((values * information > _LEAST_SIGNAL).sum()), _MOST_FUNCTIONS))
    mean = population.mean(channel, basis) + shared
    mean = nearest_monotone(mean) if channel in model.form.monotone else mean
    noise = np.average(np.exp(at.likelihood.log_variance), weights=weights)
    noise += model.parameters.noise.floors[channel] * records.continuous[channel]
    family = model.parameters.noise.shaped(records.families)[channel]
    variances = np.maximum(values[:kept], LEAST_VARIANCE)
    return Components(
        basis,
        mean,
        functions[:, :kept].copy(),
        variances,
        shares[:rank],
        family.in_units(float(noise)),
    )


def channel_models(problem: Problem, model: Candidate, population: Population) -> list[MixedModel]:
    """A model for each channel, on the population's domain."""
    basis, channels = _basis(problem, population), range(model.records.n_channels)
    h, period = population.own_time(_GRID), 1.0 if problem.options.periodic else None
    late = -np.array([np.interp(h, NODES + row, row, period=period) for row in model.moves])
    phase = principal_delays(late / (population.high - population.low))
    model = replace(model, at=settled(model.at, 3, 1e-3))  # where new curves' scores will lie
    every = tuple(_components(problem, model, population, channel, basis) for channel in channels)
    return [MixedModel(population, channel, every, phase) for channel in channels]

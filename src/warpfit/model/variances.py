"""Fisher's scoring step for the variances of the terms and of the noise, which stay above 0."""

from itertools import accumulate

import numpy as np

from warpfit.model.gradient import Gradient
from warpfit.model.parameters import Parameters, joined
from warpfit.numerics.jit import Array, kernel

_FASTEST_FALL = 0.04  # the least factor on a variance in one round
NEGLIGIBLE = 1e-5  # degrees of freedom for each curve, below which a variance falls no further
_SWEEPS = 60


@kernel
def _bounded_steps(information: Array, gradient: Array, least: Array, most: Array) -> Array:
    """For each row, the x ≥ least that minimises xᵀ·information·x / 2 - gradientᵀ·x."""
    steps: Array = np.zeros(gradient.shape)
    for c in range(len(steps)):
        for _ in range(_SWEEPS):
            for a in range(steps.shape[1]):
                left = gradient[c, a]
                for b in range(steps.shape[1]):
                    left -= information[c, a, b] * steps[c, b]
                curvature = information[c, a, a] * 1.001 + 1e-30
                steps[c, a] = min(max(steps[c, a] + left / curvature, least[c, a]), most[c, a])
    return steps


def _term_shares(model: Parameters) -> Array:
    """Each term's share of each effect's variance, (channels, effects, terms)."""
    processes = (model.levels, model.gains, model.warps)
    size = (len(model.pivots), model.n_own + model.n_shared, sum(one.terms for one in processes))
    shares, term = np.zeros(size), 0
    firsts = (0, model.levels.size, model.n_own + model.loadings.count)
    for one, first in zip(processes, firsts, strict=True):
        parts = one.variances[:, None] * one.spectra.T
        parts /= parts.sum(axis=2, keepdims=True)
        shares[:, first : first + one.size, term : term + one.terms] = parts
        term += one.terms
    return shares


def _split(model: Parameters, values: Array) -> list[Array]:
    a, b, c = accumulate([model.levels.terms, model.gains.terms, model.warps.terms])
    return [values[:, :a], values[:, a:b], values[:, b:c].mean(axis=0)[None], values[:, c:]]


def term_freedoms(gradient: Gradient) -> list[Array]:
    """The degrees of freedom that each term of the levels, gains and warps has in a mean curve."""
    at = gradient.at
    learnt = at.summed(1 - gradient.covariances.diagonal(axis1=2, axis2=3))
    freedoms = (learnt[:, None] @ _term_shares(at.parameters))[:, 0] / at.records.n_curves
    return _split(at.parameters, freedoms)[:3]


def variance_gradient(gradient: Gradient, own: Array, shared: Array) -> Array:
    """Of the objective in the log of each term's variance, then of the noise's: (channels, ...).

    `own` and `shared` are the standardised effects.
    """
    at, records = gradient.at, gradient.at.records
    excess = joined(own, shared) ** 2 + gradient.covariances.diagonal(axis1=2, axis2=3) - 1
    of_terms = (at.summed(excess)[:, None] @ _term_shares(at.parameters))[:, 0] / 2
    of_noise = -records.by_channel(gradient.by_log_variance * at.record_shares)
    return np.column_stack([of_terms, of_noise])


def variance_steps(gradient: Gradient, slack: tuple[Array | float, Array | float]) -> list[Array]:
    """The factors on the variances of the levels, gains, warps and noise.

    Each channel's step is found together with that of the warps, and those are averaged. It is
    that for the standardised effects less their `slack`.
    """
    at, records, model = gradient.at, gradient.at.records, gradient.at.parameters
    # What the data have taught is the prior less the posterior covariance.
    learnt = np.eye(gradient.covariances.shape[2]) - gradient.covariances
    diagonal, shares = at.summed(learnt.diagonal(axis1=2, axis2=3)), _term_shares(model)
    squares = at.summed(np.square(learnt, out=learnt))
    # With the noise as one more term, the terms' covariances add up to that of the values.
    own = np.where(np.arange(len(diagonal.T)) < model.n_own, 1.0, 1 / records.n_channels)
    with_noise = (diagonal - squares.sum(axis=2)) * own
    weights = at.record_shares
    noise_share = np.where(records.sides, 0.5, at.likelihood.estimated)
    counts = records.by_channel(weights) + 1e-9
    estimated = records.by_channel(weights * noise_share**2) / counts
    of_noise = np.maximum(counts - diagonal @ own - with_noise.sum(axis=1), 0.02 * counts)

    information = np.zeros((len(shares), shares.shape[2] + 1, shares.shape[2] + 1))
    information[:, :-1, :-1] = shares.mT @ squares @ shares
    crossed = (with_noise[:, None] @ shares)[:, 0] * np.sqrt(estimated)[:, None]
    # A small variance has next to no information, which would magnify any slack in its effects.
    effects = map(np.subtract, at.standardised, slack)
    slopes = variance_gradient(gradient, *effects)
    lowest = np.log([family.dispersions[0] for family in records.families])
    held = (model.noise.log_variances <= lowest) & (slopes[:, -1] < 0)
    held |= [family.dispersions[0] == family.dispersions[1] for family in records.families]
    slopes[held, -1], crossed[held] = 0.0, 0.0
    information[:, -1, :-1] = information[:, :-1, -1] = crossed
    information[:, -1, -1] = of_noise * estimated + 1e-9
    least = np.full(slopes.shape, _FASTEST_FALL - 1)
    least[:, :-1] *= (diagonal[:, None] @ shares)[:, 0] > NEGLIGIBLE * records.n_curves
    most = np.full(slopes.shape, 1e6)
    room = [one.largest / one.variances for one in (model.levels, model.gains, model.warps)]
    room[2] = np.repeat(room[2], len(slopes), axis=0)
    most[:, :-1] = np.clip(np.hstack(room) - 1, 0.0, 1e6)
    return _split(model, 1 + _bounded_steps(information / 2, slopes, least, most))

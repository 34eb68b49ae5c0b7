"""Fisher's scoring step for the variances of the terms and of the noise, which stay above 0."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from warpfit.model.effects import joined
from warpfit.model.gradient import Gradient
from warpfit.model.parameters import Parameters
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


def _shares(model: Parameters) -> Array:
    """Each variance's share of each effect's variance, (channels, effects, variances)."""
    terms, blocks = model.terms, []
    for term in terms.every:
        block = np.zeros((len(model.pivots), terms.width, term.process.terms))
        parts = term.process.variances[:, None] * term.process.spectra.T
        block[:, term.columns] = parts / term.prior_variances[..., None]
        blocks.append(block)
    return np.concatenate(blocks, axis=2)


def _by_term(model: Parameters, values: Array) -> list[Array]:
    """Columns for each of `terms.every`, and then any that are left. Shared ones are averaged."""
    terms = model.terms.every
    *parts, left = np.split(values, list(accumulate(term.process.terms for term in terms)), axis=1)
    each = zip(terms, parts, strict=True)
    return [*(part.mean(axis=0)[None] if term.is_shared else part for term, part in each), left]


class Freedoms(NamedTuple):
    """The degrees of freedom that each variance gives a mean curve, (1 or channels, variances)."""

    levels: Array
    gains: Array
    warps: Array


def term_freedoms(gradient: Gradient) -> Freedoms:
    """Of the levels, gains and warps."""
    at = gradient.at
    learnt = at.summed(1 - gradient.covariances.diagonal(axis1=2, axis2=3))
    freedoms = (learnt[:, None] @ _shares(at.parameters))[:, 0] / at.records.n_curves
    levels, gains, _, warps, *_ = _by_term(at.parameters, freedoms)
    return Freedoms(levels, gains, warps)


def variance_gradient(gradient: Gradient, own: Array, shared: Array) -> Array:
    """Of the objective in the log of each term's variance, then of the noise's: (channels, ...).

    `own` and `shared` are the standardised effects.
    """
    at, records = gradient.at, gradient.at.records
    excess = joined(own, shared) ** 2 + gradient.covariances.diagonal(axis1=2, axis2=3) - 1
    of_terms = (at.summed(excess)[:, None] @ _shares(at.parameters))[:, 0] / 2
    of_noise = -records.by_channel(gradient.by_log_variance * at.record_shares)
    return np.column_stack([of_terms, of_noise])


def variance_steps(gradient: Gradient, slack: tuple[Array | float, Array | float]) -> list[Array]:
    """The factors on the variances of each of `terms.every`, and then of the noise.

    Each channel's step is found together with that of the warps, and those are averaged. It is
    that for the standardised effects less their `slack`.
    """
    at, records, model = gradient.at, gradient.at.records, gradient.at.parameters
    # What the data have taught is the prior less the posterior covariance.
    learnt = np.eye(gradient.covariances.shape[2]) - gradient.covariances
    diagonal, shares = at.summed(learnt.diagonal(axis1=2, axis2=3)), _shares(model)
    squares = at.summed(np.square(learnt, out=learnt))
    # With the noise as one more term, the terms' covariances add up to that of the values.
    own = np.repeat([1.0, 1 / records.n_channels], [at.terms.n_own, at.terms.n_shared])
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
    rooms = (term.largest(records) / term.process.variances for term in at.terms.every)
    room = np.hstack([np.broadcast_to(one, (len(slopes), one.shape[1])) for one in rooms])
    most[:, :-1] = np.clip(room - 1, 0.0, 1e6)
    if records.priors:  # the terms' variances are not in use
        least[:, :-1] = most[:, :-1] = 0.0
    return _by_term(model, 1 + _bounded_steps(information / 2, slopes, least, most))

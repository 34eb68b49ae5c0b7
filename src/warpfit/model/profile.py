"""How the noise's variance changes along the registered time: a first guess, and a better one."""

from dataclasses import replace

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair
from warpfit.model.axis import Axis, sparse_design
from warpfit.model.gradient import Gradient
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Noise
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array

_LOG_SQUARE_VARIANCE = np.pi**2 / 2  # of the log of a squared normal number
_FIRST_ROUNDS = 5


def _information(at: Evaluation, design: Pair, weights: Array, size: int) -> Array:
    """Σ weight·bbᵀ for each channel, with b the row of a sparse design."""
    records, precision = at.records, (weights * at.record_shares, 0 * weights)
    return algebra.sparse_gram(design, precision, records.channel, records.n_channels, size)


def _step(profile: Smooth, information: Array, gradient: Array) -> tuple[Array, Array, Array]:
    """Newton's step with each channel's level free: the step, the level's, and the covariance."""
    totals = information.sum(axis=2)
    average = totals / (totals.sum(axis=1, keepdims=True) + 1e-300)
    information = information - totals[:, :, None] * average[:, None]
    gradient = (gradient - average * gradient.sum(axis=1, keepdims=True)) * totals.any(1)[:, None]
    covariance = np.linalg.inv(information[:, None] + profile.precision)
    step = (covariance @ (gradient[:, None] + profile.prior_gradient)[..., None])[..., 0]
    return step, -(average * step[:, 0]).sum(axis=1), covariance


def first_profile(at: Evaluation, axis: Axis) -> Noise:
    """The noise with a profile, from a smooth of the log squared residuals.

    Unlike the likelihood with heavy tails, that sees at once where all curves fit badly.
    """
    records, noise = at.records, at.parameters.noise
    weights = records.exact * at.likelihood.estimated / _LOG_SQUARE_VARIANCE
    columns, basis = sparse_design(axis.pieces, at.h)
    logs = np.log(at.likelihood.innovations**2 + 1e-3)
    information = _information(at, (columns, basis[0]), weights, axis.size)
    products = at.gathered((columns, basis[0]), weights * logs, axis.size)
    profile = Smooth.of(axis, np.zeros((records.n_channels, 1, axis.size)), 10.0)
    flat = profile.coefficients
    for _ in range(_FIRST_ROUNDS):
        step, offsets, covariance = _step(
            replace(profile, coefficients=flat), information, products
        )
        profile = replace(profile, coefficients=step).with_better_variances(covariance, 1.0)
    return noise._replace(profile=profile, log_variances=noise.log_variances + offsets)


def next_profile(gradient: Gradient, share: float) -> tuple[Smooth, Array]:
    """After this share of a step; and the change of each level that keeps its average."""
    at, records, old = gradient.at, gradient.at.records, gradient.at.parameters.noise.profile
    if not old.count:
        return old, np.zeros(records.n_channels)
    new = old.with_better_variances(np.linalg.inv(at.profile_precision), share)
    # Halfway between the expected and the observed curvature, so a step is about a log ratio.
    curvature = (1 + at.likelihood.weights * gradient.squared_innovations) / 4
    (columns, basis), size = at.profile_basis, old.axis.size
    of_values = records.exact * at.likelihood.estimated * curvature
    of_slopes = at.variance_information * gradient.time_variances
    information = _information(at, (columns, basis[0]), of_values, size)
    information += _information(at, (columns, basis[1]), of_slopes, size)
    step, offsets, _ = _step(new, information, -gradient.by_profile)
    return replace(new, coefficients=old.coefficients + share * step), share * offsets

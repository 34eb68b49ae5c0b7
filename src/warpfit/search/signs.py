"""Cheap signs that a model lacks a part: score tests, each as the gain in log evidence it promises.

With the score U and the information I of a parameter that is 0 in the present model, fitting that
parameter gains about U² / (2I). Under the present model that is half a χ² on one degree of freedom.
"""

import numpy as np

from warpfit.model import algebra, processes
from warpfit.model.candidate import Candidate, Form
from warpfit.model.effects import joined
from warpfit.model.gradient import cost_gradient
from warpfit.model.noise import previous
from warpfit.model.processes import Process
from warpfit.model.tails import gain_of_heavy_tails
from warpfit.numerics.jit import Array

RUNS = 0.1  # the serial correlation of residuals that are more than noise
_TRIFLE = 0.02  # of the residuals' variance: filtered curves show up to 0.01, a narrow peak 0.03
_NARROW = 0.05
_UNEXPLAINED = 0.25
_STRETCHES = 6  # of registered time, over which the noise's variance is compared


def gains_of_variances(model: Candidate, process: Process, factor: Array, is_shared: bool) -> Array:
    """For each variance of a further term factor·f(t)·u, the other effects integrated out."""
    at, records = model.at, model.records
    columns = records.functions(process) * factor[:, None]
    weighted = algebra.tridiagonal_times(at.likelihood.precision, columns)
    crossed = algebra.grams(weighted, at.jacobian, records.offsets)
    covariances = at.covariances.reshape(records.sizes.size, *at.covariances.shape[2:])
    precisions = algebra.grams(weighted, columns, records.offsets)
    precisions -= crossed @ covariances @ crossed.mT
    by_eta = at.likelihood.by_eta
    scores = algebra.weighted_sums(columns, by_eta, records.offsets)
    # Rounds leave the effects a little off their modes, which must not count as a score.
    slack = joined(*map(np.multiply, cost_gradient(at), at.scales)).reshape(len(scores), -1)
    scores -= algebra.times(crossed, algebra.times(covariances, slack))
    scores = scores.reshape(*records.sizes.shape, process.size)
    precisions = precisions.reshape(*scores.shape, process.size)
    if is_shared:
        scores, precisions = (part.sum(axis=1, keepdims=True) for part in (scores, precisions))
    slopes = at.summed(scores**2 - precisions.diagonal(axis1=2, axis2=3)) @ process.spectra.T / 2
    information = ((process.spectra @ at.summed(precisions**2)) * process.spectra).sum(axis=2) / 2
    return (slopes.clip(0.0) ** 2 / (2 * information + 1e-300)).sum(axis=0)


def gain_of_heights(model: Candidate, levels: int, gains: int) -> float:
    """Of the best smooth term, among so many terms of the levels and of the gains."""
    periodic, at = model.parameters.mean.axis.periodic, model.at
    tries = (
        (processes.levels(periodic).first_terms(levels), model.records.ones),
        (processes.gains(periodic).first_terms(gains), at.mean[0]),
    )
    found = (gains_of_variances(model, process, factor, False) for process, factor in tries)
    return max(gains[1:].max(initial=0.0) for gains in found)


def gain_of_warps(model: Candidate, form: Form) -> float:
    """Of the best term of warps of this form."""
    process = form.process(model.parameters.mean.axis.periodic, 0.0)
    return float(gains_of_variances(model, process, model.at.shape[1], True).max())


def gain_of_richer_noise(model: Candidate) -> float:
    """The most that heavy tails, serial correlation or a changing variance promise."""
    at, records, gradient = model.at, model.records, model.gradient
    weights = records.exact * at.record_shares
    squares, lagged = gradient.residual_moments
    follows = at.record_shares * np.isfinite(records.gaps)
    information = records.by_channel(follows * previous(squares)) + 1e-9
    serial = records.by_channel(follows * lagged).clip(0.0) ** 2 / (2 * information)

    edges = np.quantile(at.h, np.linspace(0, 1, _STRETCHES + 1)[1:-1])
    cells = np.searchsorted(edges, at.h) + _STRETCHES * records.channel
    counts, sums = (np.bincount(cells, weights * one) for one in (1.0, squares - 1))
    profile = ((sums**2 / (2 * counts + 1e-9)).sum() - np.count_nonzero(counts)) / 2
    return max(float(serial.max()), float(profile), gain_of_heavy_tails(gradient))


def _pattern(model: Candidate, times: Array, count: int) -> tuple[float, int]:
    """The χ² beyond chance of what all residuals share over cells of time; and the cells in use."""
    at, records = model.at, model.records
    cells = np.rint(times.clip(0.0, 1.0) * count).astype(np.int64) + (count + 1) * records.channel
    scores = at.record_shares * at.likelihood.by_eta
    sums, squares = np.bincount(cells, scores), np.bincount(cells, scores**2)
    # Where an event is rare, its scores are nearly all alike and tell little of their own spread.
    expected = at.record_shares**2 * at.likelihood.precision[0] * records.chained
    squares = np.maximum(squares, np.bincount(cells, expected))
    used = int(np.count_nonzero(squares))
    return max(float((sums**2 / (squares + 1e-300)).sum()) - used, 0.0), used


def gain_of_clock(model: Candidate) -> float:
    """Of a function of the observed time; 0 if that would explain next to none of the residuals.

    On filtered curves any trifle has much evidence, and the clock then competes with the warps.
    """
    excess, used = _pattern(model, model.records.t, int(np.clip(model.records.density, 8, 200)))
    return excess**2 / (4 * used) if excess > _TRIFLE * model.at.record_shares.sum() else 0.0


def gain_of_knots(model: Candidate) -> float:
    """Of a mean with three times the knots."""
    breaks = model.parameters.mean.axis.breaks
    places = np.interp(model.at.h, breaks, np.linspace(0.0, 1.0, breaks.size))
    excess, used = _pattern(model, places, 3 * breaks.size)
    return excess**2 / (4 * used)


def serial_correlations(model: Candidate) -> Array:
    """Of each channel's neighbouring residuals: about the share of them that is more than noise."""
    at, records = model.at, model.records
    residuals = at.likelihood.terms[0].value * np.sqrt(at.record_shares)
    lagged = residuals * previous(residuals) * (np.diff(records.series, prepend=-1) == 0)
    return records.by_channel(lagged) / (records.by_channel(residuals**2) + 1e-300)


def feature_width(model: Candidate) -> float:
    """The share of the domain over which the curves' slope changes by its own size."""
    slopes, curvatures = (model.at.record_shares @ part**2 for part in model.at.shape[1:])
    return float(np.sqrt(slopes / (curvatures + 1e-300)))


def leaves_more_than_noise(model: Candidate) -> bool:
    """Whether the residuals have runs of one sign, or a few large values."""
    has_tails = np.isfinite(model.parameters.noise.value_freedom).any()
    return bool(has_tails or serial_correlations(model).max() >= RUNS)


def may_miss_features(model: Candidate) -> bool:
    """Whether some features may be too far out of line for small steps to find.

    They would leave more than noise. And they would either be narrow in the mean, or be missing
    from it, so that much is left unexplained.
    """
    at, records = model.at, model.records
    if not leaves_more_than_noise(model):
        return False
    residual, root, _ = at.likelihood.terms
    shape = (
        at.shape[0]
        - (records.by_series(at.shape[0]) / records.sizes.ravel().clip(1))[records.series]
    )
    left, explained = (at.record_shares @ part**2 for part in (residual.value, shape * root.value))
    return feature_width(model) < _NARROW or left > _UNEXPLAINED * explained

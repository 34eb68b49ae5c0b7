"""Sums over the timing of short curves, whose posterior is too wide for one normal approximation.

Normal windows at equal steps of the displacement add up to 1. So a curve's evidence is the sum of
its evidence within each window, and there Laplace's method is accurate.
"""

from dataclasses import replace

import numpy as np

from warpfit.model import modes, scan
from warpfit.model.effects import Effects
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.records import Records
from warpfit.numerics.jit import Array

_REACH = 3.5  # prior standard deviations
_STEP = 0.04  # of the domain, or if that is more, a third of the prior standard deviation
_NARROW = 0.03  # a prior standard deviation below which one normal approximation is enough
_NEGLIGIBLE = 5e-3  # a window's share of its curve's evidence
_ACCURATE = 0.1  # of log evidence: a curve whose mode alone comes so near needs no windows


def are_short(records: Records) -> Array:
    """Which curves are summed over windows."""
    return records.sizes.max(axis=1) <= records.short


def displacement_priors(model: Parameters, t: Array) -> tuple[Array, Array]:
    """The prior variance of the displacement at each t, and the warp's mean effects if it is 1."""
    process = model.warps
    rows = process.axis.design(t) @ process.functions[0]
    covariances = rows * (process.variances @ process.spectra)
    variances = (covariances * rows).sum(axis=1) + 1e-300
    return variances, covariances / variances[:, None]


def within_windows(copies: Records, model: Parameters) -> Evaluation:
    """Each copy at its mode, sought from the middle of its window."""
    unit = displacement_priors(model, copies.ends.mean(axis=1))[1]
    at = modes.started(copies, model, unit * copies.windows[:, None])
    return modes.settled(at, 3, 0.05)


def windowed(at: Evaluation) -> Evaluation:
    """With a copy of each short curve for every window that matters; the others as they are."""
    records, model = at.records, at.parameters
    if not are_short(records).any():
        return at
    deviations = np.sqrt(displacement_priors(model, np.append(records.ends.mean(axis=1), 0.5))[0])
    step = max(_STEP, deviations[-1] / 3)
    reach = np.minimum(_REACH * deviations[:-1], min(model.limit, 1.0))
    short = np.flatnonzero(are_short(records) & (reach > _REACH * _NARROW))
    if not short.size:
        return at
    sides = np.ceil(reach[short] / step).astype(np.int64)
    owners = np.repeat(np.arange(short.size), 2 * sides + 1)
    places = np.arange(owners.size) - (np.cumsum(2 * sides + 1) - sides - 1)[owners]
    copies = replace(records.take(short[owners], owners), windows=places * step, window_step=step)
    tried = within_windows(copies, model)
    differs = np.abs(tried.curve_evidence - at.copy_evidence[short]) > _ACCURATE
    kept = np.flatnonzero((tried.shares > _NEGLIGIBLE) & differs[owners])

    # Every curve's copies, in order: those just found, or else the one that it had.
    long = np.setdiff1d(np.arange(records.n_copies), short[differs])
    owners = np.concatenate([short[owners[kept]], long])
    order = np.argsort(owners, kind="stable")
    windows = np.concatenate([copies.windows[kept], np.full(long.size, np.nan)])
    joined = replace(records.take(owners), windows=windows, window_step=step)
    parts = zip(tried.effects.take(copies, kept), at.effects.take(records, long), strict=True)
    effects = Effects(*map(np.concatenate, parts)).take(joined, order)
    return Evaluation(joined.take(order, owners[order]), model, effects)


def posterior_means(at: Evaluation, values: Array) -> Array:
    """From values for each copy, (copies, ...), their posterior mean for each curve."""
    return np.add.reduceat((values.T * at.shares).T, at.records.firsts)


def single(at: Evaluation) -> Evaluation:
    """With the likeliest copy of each curve alone, and no window."""
    if not at.records.window_step:
        return at
    best = np.lexsort((-at.shares, at.records.owners))[at.records.firsts]
    records = replace(at.records.take(best), windows=np.full(best.size, np.nan), window_step=0.0)
    return Evaluation(records, at.parameters, at.effects.take(at.records, best))


def extra_turns(at: Evaluation) -> Array:
    """On a cycle, by how many whole turns each copy lies from its curve's likeliest one.

    Such copies have the same timing, so the turns must come off before any average is taken.
    """
    records = at.records
    if not (records.window_step and at.parameters.mean.axis.periodic):
        return np.zeros(records.n_copies)
    likeliest = np.lexsort((-at.shares, records.owners))[records.firsts]
    places = np.nan_to_num(records.windows)
    return np.rint(places - places[likeliest][records.owners])


def mean_moves(at: Evaluation) -> Array:
    """Each curve's posterior mean of its registered less its observed time at `scan.NODES`."""
    turns = extra_turns(at) * (-1 if at.parameters.forward else 1)
    return posterior_means(at, scan.moves_of(at.parameters, at.warps) - turns[:, None])


def mean_warps(at: Evaluation) -> Array:
    """The posterior means of the effects of each curve's warp. On a cycle, the first is a shift."""
    warps = at.warps.copy()
    warps[:, :1] -= extra_turns(at)[:, None]
    return posterior_means(at, warps)


def evidence_of_turns(at: Evaluation) -> float:
    """What the same shifts add a turn earlier or later, where no windows have summed over them."""
    shifts, variance = at.warps[:, :1], at.parameters.warps.variances[0, 0]
    others = (shifts**2 - (shifts + np.array([-1, 0, 1])) ** 2) / (2 * variance)
    return float(np.logaddexp.reduce(others, axis=1) @ np.isnan(at.records.windows))

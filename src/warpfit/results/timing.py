"""When each curve reaches a registered time, and the modes that follow from it."""

import numpy as np

from warpfit.core.protocol import Model
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.results import tables
from warpfit.running.outcome import Outcome, PhaseAxes

NODES = np.linspace(0.0, 1.0, 101)
_FINE = np.linspace(0.0, 1.0, 801)
_BLOCK = 1000  # curves
_SLOPE_STEP = 0.01
_EXPLAINED, _MOST_MODES = 0.99, 6
_GAP = 3.0  # times a curve's long steps: one step in a thousand exceeds it at random times


def _inverse(t: Array, h: Array, at: Array) -> Array:
    """Where h reaches `at`. Beyond its range, time runs at normal speed."""
    h = np.maximum.accumulate(h)
    own = slice(max(np.searchsorted(h, h[0], "right") - 1, 0), np.searchsorted(h, h[-1]) + 1)
    if own.start >= own.stop:
        return at
    return np.interp(at, h[own], t[own]) + at - np.clip(at, h[0], h[-1])


def _inverse_on_circle(t: Array, h: Array, at: Array) -> Array:
    late = np.unwrap(t - h, period=1.0)
    return at + np.interp(at, h, late - np.rint(late.mean()), period=1.0)


def reached(model: Model, sample: Sample, warps: Array, at: Array, periodic: bool) -> Array:
    """The times (N, len(at)) on the common axis at which the curves reach the registered `at`."""
    found, invert = (
        np.empty((sample.n_curves, at.size)),
        _inverse_on_circle if periodic else _inverse,
    )
    for start in range(0, sample.n_curves, _BLOCK):
        chosen = np.arange(start, min(start + _BLOCK, sample.n_curves))
        some = sample.take(chosen)
        t = np.sort(np.hstack([np.tile(_FINE, (chosen.size, 1)), some.ends]), axis=1)
        h = model.warp_times(
            some, warps[chosen], t.ravel(), np.arange(chosen.size + 1) * t.shape[1]
        )
        for i, times, registered in zip(chosen, t, h.reshape(t.shape), strict=True):
            found[i] = invert(times, registered, at)
    return found


def wraps(outcome: Outcome) -> bool:
    """Whether times are taken around a circle."""
    return outcome.options.periodic and outcome.task != "gfpca"


def unit_times(outcome: Outcome, at: Array) -> Array:
    """`reached` for an outcome's own curves."""
    return reached(outcome.model, outcome.sample(), outcome.estimates.warps, at, wraps(outcome))


def own_times(outcome: Outcome, unit: Array) -> Array:
    """Times (N, K) on the common axis in each curve's own units."""
    units = outcome.units
    if units.shares_clock:
        return units.start + units.span * unit
    if units.line is not None:
        return (units.start + units.span * unit - units.line[0]) / units.line[1]
    first, last = outcome.curves.ends.T[:, :, None]
    if units.origin is not None:
        return first - units.origin + units.start + units.span * unit
    return first + (last - first) * unit


def standard_errors(outcome: Outcome, at: Array) -> Array:
    """Of the times (N, K) at which the curves reach the registered `at`, in the user's units.

    By the delta method: the error of the registered time there, over the slope of the warp.
    """
    tables.mixed_model(outcome)  # refuse before the work
    within = np.clip(at, 0.0, 1.0)  # `at` may overhang the domain
    below, above = np.maximum(within - _SLOPE_STEP, 0.0), np.minimum(within + _SLOPE_STEP, 1.0)
    unit, early, late = np.split(unit_times(outcome, np.concatenate([at, below, above])), 3, axis=1)
    slowness = (own_times(outcome, late) - own_times(outcome, early)) / (above - below)
    inside = unit % 1.0 if wraps(outcome) else np.clip(unit, 0.0, 1.0)
    curves, order = np.arange(len(unit)), np.argsort(at)
    offsets = np.arange(len(unit) + 1) * at.size
    query = tables.Query(curves, offsets, own_times(outcome, inside[:, order]).ravel())
    errors = tables.forecast(outcome, query).time_error
    return errors.reshape(unit.shape)[:, np.argsort(order)] * slowness


def unseen(outcome: Outcome, unit: Array) -> Array:
    """Which of the times (N, K) on the common axis lie outside their curve's observed range."""
    first, last = outcome.sample().ends.T[:, :, None]
    if not wraps(outcome):
        return (unit < first - 1e-9) | (unit > last + 1e-9)
    step = 1.5 * (last - first) / np.maximum(np.diff(outcome.curves.offsets)[:, None] - 1, 1)
    return ((unit - first + 1e-9) % 1.0 > last - first + 2e-9) & (1 - last + first > step)


def in_gaps(time: Array, h: Array, at: Array, periodic: bool) -> Array:
    """Which registered times `at` lie in a gap of one curve, seen at `time` and registered at h.

    A gap is a step far longer than the curve's own upper decile, so sparse curves have none.
    """
    steps = np.diff(time)
    if not (steps > 0).any():
        return np.zeros(at.size, dtype=bool)
    usual = np.quantile(steps[steps > 0], 0.9, method="higher")
    before = np.flatnonzero(steps > _GAP * usual * (1 + 1e-9))
    past, widths = at[:, None] - h[before], h[before + 1] - h[before]
    if periodic:
        past, widths = past % 1.0, widths % 1.0
    return ((past > 1e-9) & (past < widths - 1e-9)).any(axis=1)


def principal_modes(late: Array) -> Array:
    """The main modes (K, nodes) of centred rows, of unit mean square and positive where largest."""
    variances, modes = np.linalg.eigh(late.T @ late)
    variances, modes = np.maximum(variances[::-1], 0.0), modes.T[::-1]
    count = np.searchsorted(np.cumsum(variances), _EXPLAINED * variances.sum()) + 1
    modes = modes[: min(count, _MOST_MODES)] * np.sqrt(late.shape[1])
    return modes * np.where(modes.max(axis=1) >= -modes.min(axis=1), 1.0, -1.0)[:, None]


def lateness(outcome: Outcome) -> Array:
    """How much later than the registered time each curve is at `NODES`, in the user's units."""
    units = outcome.units
    return own_times(outcome, unit_times(outcome, NODES)) - (units.start + units.span * NODES)


def phase_axes(outcome: Outcome) -> PhaseAxes:
    """The axes of the curves that the model was fitted to."""
    if outcome.phase is not None:
        return outcome.phase
    late = lateness(outcome.some(2 * _BLOCK))
    return PhaseAxes(late.mean(axis=0), principal_modes(late - late.mean(axis=0)))

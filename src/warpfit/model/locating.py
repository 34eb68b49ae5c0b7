"""Where along the course a curve began, if only its values and their distances in time are known.

Its start is one more effect. Its posterior is summed over windows on the curve's place, so it may
have several humps. It includes the variation in timing, since a later start and an earlier warp
explain the values alike.
"""

from dataclasses import replace

import numpy as np

from warpfit.core.protocol import MARGIN, Placed
from warpfit.model import modes
from warpfit.model.objective import WINDOW_WIDTH, Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.posterior import conditioned
from warpfit.model.records import Records
from warpfit.model.windows import displacement_priors
from warpfit.numerics.jit import Array

_STEP = 0.02  # between windows, unless the mean's knots are closer
_FLAT = 100.0  # the prior variance of the start
_BEHIND = 30.0  # log evidence, past which a window is given up after its first steps


def _with_free_start(model: Parameters) -> Parameters:
    """With a last effect of the warps that shifts the whole curve."""
    old = model.warps
    functions = np.dstack([old.functions, np.ones((1, old.axis.size, 1))])
    spectra = np.append(old.variances @ old.spectra, _FLAT)[None]
    process = old._replace(functions=functions, spectra=spectra, variances=np.ones((1, 1)))
    return replace(model, warps=process, warp_freedom=np.inf)


def _deviations(at: Evaluation, rows: Array) -> Array:
    """The posterior deviation of each copy's warp effects times its row."""
    term = at.terms.warps
    return np.linalg.norm(at.roots_of(term) @ (rows * term.of(at.scales))[..., None], axis=(1, 2))


def _prior(at: Evaluation, allowed: Array) -> Array:
    """The prior density of each window: half is flat, and half is Jeffreys's for the stage.

    A flat prior alone would draw curves from the steep parts of the course to its long plateaus.
    """
    # In units of the window's width: the information on the stage, less that of the window itself.
    roots = np.sqrt(np.maximum(_deviations(at, at.window[0]) ** -2 - 1, 0.0))
    sums, counts = (np.bincount(at.records.owners, own) for own in (roots * allowed, allowed))
    return 1 + roots / (sums / counts.clip(1) + 1e-6)[at.records.owners]


def starts(records: Records, model: Parameters, known: Array) -> Placed:
    """The first times of curves that lie within the times of the fitted data, from 0 to 1."""
    step = min(_STEP, float(np.quantile(np.diff(model.mean.axis.breaks), 0.25)))
    lengths, periodic = np.diff(records.ends)[:, 0], model.mean.axis.periodic
    reach = 3 * np.sqrt(displacement_priors(model, np.array([0.0, 1.0]))[0].max()) + step + MARGIN
    room = np.maximum(1 - lengths, 0.0) + 2 * reach
    counts = np.ceil((1 + 0 * room if periodic else room) / step).astype(np.int64)
    owners = np.repeat(np.arange(records.n_curves), counts)
    places = step * (np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]) - reach
    copies = records.take(owners, owners)
    t = copies.t + (places - copies.ends[:, 0])[copies.copy]
    if model.clock.count:  # features on the clock depend on the start itself, so each is tried
        at = conditioned(replace(copies, t=t).take(np.arange(owners.size)), model, known, 0.05).at
        shares = np.exp(at.curve_evidence - copies.summed(at.curve_evidence)[owners])
        return Placed(owners, shares, places, np.full(owners.size, WINDOW_WIDTH * step))
    copies, free = (
        replace(copies, t=t, windows=0 * places, window_step=step),
        _with_free_start(model),
    )

    at = modes.settled(
        modes.started(copies, free, np.zeros((owners.size, free.warps.size))), 2, 0.05
    )
    prior = _prior(at, periodic | ((places > -step) & (places < 1 - lengths[owners] + step)))
    kept = np.flatnonzero(
        at.copy_evidence > at.curve_evidence[owners] - _BEHIND - copies.sizes.sum(axis=1)
    )
    at = Evaluation(copies.take(kept, owners[kept]), free, at.effects.take(copies, kept))
    at = modes.settled(at, 10, 0.01)
    means = places[kept] + at.warps[:, -1] * (-1 if model.forward else 1)
    return Placed(
        owners[kept], at.shares * prior[kept], means, _deviations(at, np.eye(free.warps.size)[-1])
    )


def stages(records: Records, model: Parameters, known: Array, stretch_variance: float) -> Placed:
    """The first registered times of curves under a model in which each has its own clock."""
    at = conditioned(records, model, known).at
    first = at.records.ends[:, 0]
    rows = model.warps.axis.design(first) @ model.warps.functions[0]
    moves = (rows * at.warps).sum(axis=1)
    deviations = np.sqrt(_deviations(at, rows) ** 2 + stretch_variance * moves**2)
    return Placed(at.records.owners, at.shares, first + moves, deviations)

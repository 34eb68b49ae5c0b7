"""A quick look at many warps for each curve, with no heights but a level and a gain."""

from typing import NamedTuple

import numpy as np

from warpfit.model.modes import admissible
from warpfit.model.parameters import Parameters
from warpfit.model.predictor import registered_times
from warpfit.model.records import Records
from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.likelihood import add_losses

NODES = np.linspace(0.0, 1.0, 65)
_GRID = 2048
_DRAWS = 64
_ALONG_MAIN_MODE = np.linspace(-4.0, 4.0, 97)


class _Means(NamedTuple):
    """Each channel's mean on a fine grid from `low`, about its centre; and how curves vary."""

    low: float
    step: float
    periodic: bool
    values: Array  # (channels, grid)
    centres: Array
    levels: Array  # the variance of a curve's level,
    gains: Array  # of its gain,
    dispersions: Array  # and of all else


@helper
def _fill_means(means: _Means, mean: Array, tries: Array, t: float, out: Array) -> None:
    """The mean at the time to which each try, a column of displacements, takes t."""
    place, last = min(max(t, 0.0), 1.0) * (len(tries) - 1), mean.size - 1.0
    below = min(int(place), len(tries) - 2)
    left, right, share, rate = tries[below], tries[below + 1], place - below, 1.0 / means.step
    for k in range(out.size):
        position = (t + left[k] + share * (right[k] - left[k]) - means.low) * rate
        if means.periodic:
            position -= last * np.floor(position / last)
        out[k] = (min(position, last) if position > 0.0 else 0.0) + 0.5
    for k in range(out.size):
        out[k] = mean[np.uint32(np.int32(out[k]))]


@helper
def _add_least_losses(sums: Array, levels: float, gains: float, out: Array) -> None:
    for k in range(out.size):
        g0, g1, h01 = sums[1, k], sums[2, k], sums[4, k]
        h00, h11 = sums[3, k] + 1.0 / levels, sums[5, k] + 1.0 / gains
        # The gain may fall to 0 but no further: upside down is no match.
        gain = max((h01 * g0 - h00 * g1) / (h00 * h11 - h01 * h01), -1.0)
        level = -(g0 + h01 * gain) / h00
        out[k] += sums[0, k] + gain * (g1 + h11 * gain / 2) - h00 * level * level / 2


@kernel
def _losses(
    t: Array, values: Array, codes: Array, offsets: Array, means: _Means, tries: Array
) -> Array:
    """The loss (curves, tries) under displacements (nodes, tries), at the best level and gain.

    A row of `values` has a value, its precision, and the least loss that it can have.
    """
    channels, width = len(means.values), tries.shape[1]
    out = np.zeros(((offsets.size - 1) // channels, width))
    at, sums = np.empty(width), np.empty((6, width))
    for s in range(offsets.size - 1):
        c = s % channels
        code, centre, sums[:] = codes[c], means.centres[c], 0.0
        for j in range(offsets[s], offsets[s + 1]):
            _fill_means(means, means.values[c], tries, t[j], at)
            add_losses(code, values[j], centre, at, sums)
        _add_least_losses(sums, means.levels[c], means.gains[c], out[s // channels])
    return out


def _means_of(model: Parameters) -> _Means:
    """The model with no more than a level and a gain, and all other heights counted as noise."""
    axis, noise = model.mean.axis, model.noise
    values, inside = (
        model.mean.at(np.linspace(axis.low, axis.high, _GRID))[:, 0],
        model.mean.at(NODES),
    )
    centres, above = inside[:, 0].mean(axis=1), inside[:, 0] - model.pivots[:, None]
    levels, gains = (one.variances for one in (model.levels, model.gains))
    level, gain = (part[:, :1].sum(axis=1) + 1e-12 for part in (levels, gains))
    free = model.loadings.at(NODES)
    level += gain * above.mean(axis=1) ** 2 + (free.mean(axis=2) ** 2).sum(axis=1)
    rest = levels[:, 1:].sum(axis=1) + gains[:, 1:].sum(axis=1) * (above**2).mean(axis=1)
    rest += free.var(axis=2).sum(axis=1)
    profile = np.exp(noise.profile.at(NODES).sum(axis=1)).mean(axis=1)
    rest += np.exp(noise.log_variances) * profile / (1 - noise.correlations**2) + noise.floors
    grid = (axis.low, (axis.high - axis.low) / (_GRID - 1), axis.periodic)
    return _Means(*grid, values - centres[:, None], centres, level, gain, rest)


def _rough_values(records: Records, model: Parameters, means: _Means) -> tuple[Array, Array]:
    """The `values` of `_losses`, and the code of each channel's loss."""
    y, channel, families = records.y, records.channel, model.noise.shaped(records.families)
    if np.isfinite(model.noise.value_freedom).any():  # one wild value must not outweigh a peak
        reach = 2 * np.abs(means.values).max(axis=1) + 3 * np.sqrt(means.levels + means.dispersions)
        reach = np.where([family.is_standardised for family in families], reach, np.inf)[channel]
        y = y.clip(means.centres[channel] - reach, means.centres[channel] + reach)
    dispersions = means.dispersions[channel]
    values, codes = np.empty((y.size, 3)), {}
    for family, at in records.grouped(families):
        codes[family], values[at, 0], values[at, 1], values[at, 2] = family.rough_loss(y[at])
    values[:, 1] *= 1 / (1 / records.counts + records.errors / dispersions) / dispersions
    return values, np.array([codes[family] for family in families])


def moves_of(model: Parameters, warps: Array, t: Array = NODES) -> Array:
    """The registered less the observed time at t, (warps, len(t))."""
    rows = np.repeat(np.arange(len(warps)), t.size)
    return registered_times(model, warps, rows, np.tile(t, len(warps))).reshape(-1, t.size) - t


def proposals(records: Records, model: Parameters, known: Array, count: int) -> list[Array]:
    """For each curve, the `known` warp that fits it best, and the best few of a scan of the prior.

    Each later one lies away from those before it, in another valley if there is one.
    """
    process, means = model.warps, _means_of(model)
    deviations = np.sqrt(process.variances @ process.spectra)[0]
    shapes = process.axis.design(NODES) @ process.functions[0] * deviations
    main = np.linalg.eigh(shapes.T @ shapes)[1][:, -1]
    draws = np.random.default_rng(0).normal(size=(process.size, _DRAWS * (process.size > 1))).T
    tries = np.vstack([np.outer(_ALONG_MAIN_MODE, main), draws, -draws]) * deviations
    tries = admissible(model, np.vstack([tries, known]))
    moves, (values, codes) = moves_of(model, tries), _rough_values(records, model, means)
    costs = _losses(records.t, values, codes, records.offsets, means, moves.T.copy())
    found = [known[costs[:, -len(known) :].argmin(axis=1)]] if len(known) else []
    costs += ((tries / deviations) ** 2).sum(axis=1) / 2
    spread, squares = (shapes**2).mean(axis=0).sum(), (moves**2).mean(axis=1)
    for _ in range(count):
        best = costs.argmin(axis=1)
        found.append(tries[best])
        apart = squares + squares[best, None] - 2 * moves[best] @ moves.T / moves.shape[1]
        costs = costs + np.where(apart < spread / 5, 1e12, 0.0)
    return found

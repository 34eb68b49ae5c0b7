"""Smoothed curves on a grid, matched to one template by their square-root velocities (SRVFs).

The best path is found on a coarse grid, and then only within a band about it on ever finer ones.
So the cost is linear in the number of steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from warpfit.classical.aligned.gridded import Gridded
from warpfit.classical.elastic.paths import BARRED, Pairs, best_paths, steps_up_to, whole_lanes
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, slopes

REACH = 6  # a warp's slope lies between 1/6 and 6
STIFFNESS = 0.3  # against SRVFs of unit mean square
FINER = 4
FEWEST_STEPS, MOST_STEPS = 188, 4000
_FINE_ENOUGH = 252  # up to which there are three steps for each point
_COARSEST = 127
_FINEST_WHOLE = 1100  # steps of the finest grid that is ever searched in full
_KEPT_VARIANCE = 0.8
_DOUBTFUL = 0.15  # of a curve's length
_FAR = 0.4  # of the domain
_BAND = 32
_LEAST_MISFIT = 0.02  # of a channel's mean square, so that none takes all the weight


def whole_steps(wanted: float) -> int:
    """About the steps wanted, within limits, and a number that divides into coarser grids."""
    least = np.clip(3 * wanted, FEWEST_STEPS, _FINE_ENOUGH)
    wanted, stride = min(max(wanted, least), MOST_STEPS), FINER
    while wanted > _COARSEST * stride:
        stride *= FINER
    return stride * int(np.ceil(wanted / stride))


def srvf(values: Array) -> Array:
    """q = f′ / √|f′| along the last axis."""
    slope = slopes(values)
    return np.copysign(np.sqrt(np.abs(slope)), slope)


def strides(levels: int) -> list[int]:
    """The strides of so many grids, from the coarsest to 1."""
    return [FINER**level for level in reversed(range(levels))]


def count_levels(channels: Sequence[Gridded]) -> int:
    """How many grids to use: the coarsest must still show the curves' features."""
    values = np.vstack([own.values for own in channels])
    steps, levels, whole = values.shape[1] - 1, 1, values.var(axis=1).sum() + 1e-300
    while (coarsest := steps // FINER ** (levels - 1)) > _COARSEST:
        kept = blurred(values, FINER**levels).var(axis=1).sum() / whole
        if kept < _KEPT_VARIANCE and coarsest <= _FINEST_WHOLE:
            break
        levels += 1
    return levels


class Shape(NamedTuple):
    """On one grid, the curves' mean SRVF and the mean of its square: (channels, nodes) each."""

    mean: Array
    power: Array


class Freedom(NamedTuple):
    """Which ends may move; and how far any time may, at equal steps, if that is limited."""

    incomplete: str
    limits: Array | None = None


Template = tuple[Shape, ...]  # one for each of `strides`


def _running_integral(values: Array) -> Array:
    return np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2


def _energy_between(values: Array, rows: Array, first: Array, last: Array) -> Array:
    """Each row's ∫ values² from its `first` to its `last` column, which `rows` marks."""
    at_ends = np.take_along_axis(values, np.hstack([first, last]), axis=1) ** 2
    return (np.einsum("ij,ij->i", values * rows, values) - at_ends.mean(axis=1))[:, None]


def _toll(distance: Array, steps: int, norm: Array) -> Array:
    """What a free end pays for moving: next to nothing nearby, but it settles ties of peaks."""
    return 0.1 * norm * np.square(np.square(distance / (_FAR * steps)))


def _corridor(limits: Array, steps: int) -> tuple[Array, Array]:
    """Each row's first and last column within these limits. Neither falls from row to row."""
    columns = np.arange(steps + 1)
    cells = steps * np.interp(columns / steps, np.linspace(0.0, 1.0, limits.size), limits)
    cells = np.ceil(cells).astype(np.int64)
    low = np.minimum.accumulate((columns - cells)[::-1])[::-1]
    return low.clip(0), np.maximum.accumulate(columns + cells)


def _match(
    p: Sequence[Array],
    shape: Shape,
    ends: Array,
    guess: Array,
    width: int,
    freedom: Freedom,
    reach: float = 0.0,
) -> tuple[Array, Array]:
    """Each row's inverse warp towards the shape, within `width` columns about its guess.

    A curve is first scaled to the usual norm over the stretch that the guess gives it, with `reach`
    more at each free end. A free end pays for the template that it covers, which makes the score
    minus half a squared distance. Also returns how well each matches, whatever its scale.
    """
    q, incomplete = shape.mean, freedom.incomplete
    steps, columns = q.shape[1] - 1, np.arange(q.shape[1])
    first = np.minimum(np.round(ends[:, :1] * steps), steps - 1).astype(np.int64)
    last = np.maximum(np.round(ends[:, 1:] * steps).astype(np.int64), first + 1)
    rows, own = (columns >= first) & (columns <= last), np.hstack([first, last]) / steps
    energy = _running_integral((q**2).sum(axis=0))
    more = reach * np.diff(own) * np.array([-1, 1]) * FREE_ENDS[incomplete]
    stretch, wanted, scaled = (interpolate(guess, own) + more) * steps, np.zeros((len(own), 1)), []
    for values, power in zip(p, _running_integral(shape.power), strict=True):
        usual = np.diff(np.interp(stretch, columns, power))
        norm = _energy_between(values, rows, first, last)
        scaled.append((values * np.sqrt(usual / np.maximum(norm, 1e-300)))[rows])
        wanted += usual
    opening, closing = (
        sign * energy / 2 - _toll(columns - end, steps, wanted)
        if free
        else np.where(columns == end, 0.0, BARRED)
        for free, end, sign in zip(FREE_ENDS[incomplete], (first, last), (1, -1), strict=True)
    )
    lowest = np.rint(guess * steps).astype(np.int64) - width // 2
    lowest = np.maximum.accumulate(lowest, axis=1)[rows].clip(0, max(columns.size - width, 0))
    highest = np.zeros(0, np.int64)
    if freedom.limits is not None:
        low, high = _corridor(freedom.limits, steps)
        lowest = np.maximum(lowest, np.broadcast_to(low, rows.shape)[rows])
        highest = np.broadcast_to(high, rows.shape)[rows]
    pairs = Pairs(
        p=np.array(scaled),
        offsets=np.append(0, np.cumsum(last - first + 1)),
        q=q[None].copy(),
        opening=opening,
        closing=closing,
        lowest=lowest,
        highest=highest,
        width=width,
        stiffness=STIFFNESS * float(energy[-1]) / max(int(np.count_nonzero(q.any(axis=0))), 1),
    )
    found, scores = best_paths(steps_up_to(REACH), pairs)
    # Beyond its ends a curve's time runs at normal speed.
    start, end = found[pairs.offsets[:-1], None], found[pairs.offsets[1:] - 1, None]
    paths = np.where(columns < first, start - first, end - last) + columns
    paths[rows] = found
    reached = np.interp(np.hstack([start, end]), columns, energy)
    covered, paid = (
        np.diff(reached)[:, 0],
        reached @ (np.array([-0.5, 0.5]) * FREE_ENDS[incomplete]),
    )
    cosines = (scores + paid) / np.sqrt(np.maximum(covered * wanted[:, 0], 1e-300))
    return np.where(scores[:, None] > BARRED / 2, paths / steps, guess), cosines


def best_warps(
    channels: Sequence[Gridded], template: Template, freedom: Freedom, coarse: bool = False
) -> Array:
    """The inverse warps, on the curves' grid. If `coarse`, only the coarsest grid is searched."""
    grid, ends, count = channels[0].grid, channels[0].ends, len(channels[0].values)
    paths = np.tile([0.0, 1.0], (count, 1))
    for stride, shape in zip(strides(len(template)), template, strict=True):
        guess = interpolate(paths, np.tile(grid[::stride], (count, 1)))
        problem = ([srvf(blurred(own.values, stride)) for own in channels], shape, ends, guess)
        if shape is not template[0]:
            paths = _match(*problem, _BAND, freedom)[0]
            continue
        # Whether a curve holds a peak near its free end is not yet known, and sets its scale.
        reaches = (0.0, _DOUBTFUL, -_DOUBTFUL) if any(FREE_ENDS[freedom.incomplete]) else (0.0,)
        tries = [
            _match(*problem, whole_lanes(shape.mean.shape[1]), freedom, reach) for reach in reaches
        ]
        candidates, cosines = map(np.array, zip(*tries, strict=True))
        paths = candidates[cosines.argmax(axis=0), np.arange(count)]
        if coarse:
            break
    return interpolate(paths, np.tile(grid, (count, 1)))


def centred(paths: Array, grid: Array) -> Array:
    """The warps on the registered axis where their mean is the identity."""
    mean = paths.mean(axis=0)
    return paths + np.interp(paths, mean, grid - mean)


def _levelled(curves: Gridded, stride: int) -> Gridded:
    """The SRVFs on a coarser grid, each scaled to the usual norm over its own stretch."""
    q = Gridded(srvf(blurred(curves.values, stride)), curves.ends)
    seen = q.seen
    squares = q.values**2 * seen
    scales = (seen @ q.mean(squares)) / np.maximum(squares.sum(axis=1), 1e-300)
    return q._replace(values=q.values * np.sqrt(scales)[:, None])


def _weighted(grids: Sequence[Gridded], means: Sequence[Array]) -> Shape:
    """Several channels count inversely to how far their curves lie from their mean."""
    power = np.array([q.mean(q.values**2) for q in grids])
    if len(grids) == 1:
        return Shape(np.array(means), power)
    shared = np.array([q.mean(q.values) ** 2 for q in grids])
    misfit = (power - (1 - _LEAST_MISFIT) * shared).mean(axis=1, keepdims=True) + 1e-300
    return Shape(np.array(means) / np.sqrt(misfit), power / misfit)


def mean_template(channels: Sequence[Gridded], levels: int) -> Template:
    """The curves' mean shapes."""
    every = ([_levelled(own, stride) for own in channels] for stride in strides(levels))
    return tuple(_weighted(grids, [q.mean(q.values) for q in grids]) for grids in every)


def central_template(channels: Sequence[Gridded]) -> Template:
    """One long curve near the mean, continued by others: unlike the mean, it has no ghost peaks."""
    every = [
        [_levelled(own, stride) for own in channels] for stride in strides(count_levels(channels))
    ]
    squares = np.array(
        [((q.values - q.mean(q.values)) ** 2 * q.seen).mean(axis=1) for q in every[0]]
    )
    distances = (squares / (squares.mean(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
    lengths = np.diff(channels[0].ends)[:, 0]
    order = np.lexsort((distances / (lengths + 1e-9), lengths < 0.95 * lengths.max()))

    def patched(q: Gridded) -> Array:
        nearest = order[q.seen[order].argmax(axis=0)]
        return q.values[nearest, np.arange(nearest.size)] * q.seen.any(axis=0)

    return tuple(_weighted(grids, list(map(patched, grids))) for grids in every)

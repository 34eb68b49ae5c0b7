"""Smoothed curves on a grid, matched to one template by their square-root velocities (SRVFs).

The best path is found on a coarse grid, and then only within a band about it on ever finer ones.
So the cost is linear in the number of steps.
"""

from typing import Any, NamedTuple

import numpy as np

from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, inverted, slopes
from warpfit.registration.paths import BARRED, Pairs, best_paths, steps_up_to, whole_lanes

REACH = 6  # a warp's slope lies between 1/6 and 6
STIFFNESS = 0.3  # against SRVFs of unit mean square
FINER = 4
FEWEST_STEPS, MOST_STEPS = 252, 4000
_COARSEST = 127
_FINEST_WHOLE = 1100  # steps of the finest grid that is ever searched in full
_KEPT_VARIANCE = 0.8
_DOUBTFUL = 0.15  # of a curve's length
_FAR = 0.4  # of the domain
_BAND = 32


class Gridded(NamedTuple):
    """Values (N, steps + 1) on equal steps of [0, 1], level beyond each curve's `ends` (N, 2)."""

    values: Array
    ends: Array

    @property
    def grid(self) -> Array:
        """The times of the columns."""
        return np.linspace(0.0, 1.0, self.values.shape[1])

    @property
    def seen(self) -> Array:
        """Which nodes lie in a curve's own range."""
        half = 0.5 / (self.values.shape[1] - 1)
        return (self.grid >= self.ends[:, :1] - half) & (self.grid <= self.ends[:, 1:] + half)

    def some(self, rows: Any) -> "Gridded":
        """The curves in these rows."""
        return Gridded(self.values[rows].copy(), self.ends[rows].copy())

    def mean(self, values: Array) -> Array:
        """At each node, the mean of the curves that reach it; 0 where none does."""
        seen = self.seen
        return (values * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)

    def filled(self, row: Array) -> Array:
        """The row, bridged or continued level across the nodes that no curve reaches."""
        reached = self.seen.any(axis=0)
        return np.interp(self.grid, self.grid[reached], row[reached])

    @property
    def average(self) -> Array:
        """The mean curve."""
        return self.filled(self.mean(self.values))

    def warped(self, paths: Array) -> "Gridded":
        """The curves in the registered time that their inverse warps give."""
        values = interpolate(self.values, inverted(paths))
        return Gridded(values, np.clip(interpolate(paths, self.ends), 0.0, 1.0))


def whole_steps(wanted: float) -> int:
    """About the steps wanted, within limits, and a number that divides into coarser grids."""
    wanted, stride = min(max(wanted, FEWEST_STEPS), MOST_STEPS), FINER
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


def count_levels(curves: Gridded) -> int:
    """How many grids to use: the coarsest must still show the curves' features."""
    steps, levels, whole = curves.grid.size - 1, 1, curves.values.var(axis=1).sum() + 1e-300
    while (coarsest := steps // FINER ** (levels - 1)) > _COARSEST:
        kept = blurred(curves.values, FINER**levels).var(axis=1).sum() / whole
        if kept < _KEPT_VARIANCE and coarsest <= _FINEST_WHOLE:
            break
        levels += 1
    return levels


class Shape(NamedTuple):
    """On one grid, the curves' mean SRVF and the mean of its square."""

    mean: Array
    power: Array


Template = tuple[Shape, ...]  # one for each of `strides`


def _running_integral(values: Array) -> Array:
    return np.cumsum(values, axis=-1) - (values + values[..., :1]) / 2


def _toll(distance: Array, steps: int, norm: Array) -> Array:
    """What a free end pays for moving: next to nothing nearby, but it settles ties between
    peaks.
    """
    return 0.1 * norm * (distance / (_FAR * steps)) ** 4


def _match(
    p: Array,
    shape: Shape,
    ends: Array,
    guess: Array,
    width: int,
    incomplete: str,
    reach: float = 0.0,
) -> tuple[Array, Array]:
    """Each row's inverse warp towards the shape, within `width` columns about its guess.

    A curve is first scaled to the usual norm over the stretch that the guess gives it, with `reach`
    more at each free end. A free end pays for the template that it covers, which makes the score
    minus half a squared distance. Also returns how well each matches, whatever its scale.
    """
    q = shape.mean
    steps, columns = q.size - 1, np.arange(q.size)
    first = np.minimum(np.round(ends[:, :1] * steps), steps - 1).astype(np.int64)
    last = np.maximum(np.round(ends[:, 1:] * steps).astype(np.int64), first + 1)
    rows, own = (columns >= first) & (columns <= last), np.hstack([first, last]) / steps
    energy, power = _running_integral(q**2), _running_integral(shape.power)
    more = reach * np.diff(own) * np.array([-1, 1]) * FREE_ENDS[incomplete]
    wanted = np.diff(np.interp((interpolate(guess, own) + more) * steps, columns, power))
    p = p * np.sqrt(wanted / np.maximum(np.diff(interpolate(_running_integral(p**2), own)), 1e-300))
    opening, closing = (
        sign * energy / 2 - _toll(columns - end, steps, wanted)
        if free
        else np.where(columns == end, 0.0, BARRED)
        for free, end, sign in zip(FREE_ENDS[incomplete], (first, last), (1, -1), strict=True)
    )
    lowest = np.clip(np.round(guess * steps) - width // 2, 0, max(q.size - width, 0))
    pairs = Pairs(
        p=p[rows],
        offsets=np.append(0, np.cumsum(last - first + 1)),
        q=np.tile(q, (len(p), 1)),
        opening=opening,
        closing=closing,
        lowest=np.maximum.accumulate(lowest, axis=1)[rows].astype(np.int64),
        width=width,
        stiffness=STIFFNESS * float(energy[-1]) / max(int(np.count_nonzero(q)), 1),
    )
    found, scores = best_paths(steps_up_to(REACH), pairs)
    # Beyond its ends a curve's time runs at normal speed.
    inside = np.clip(columns, first, last)
    paths = found[pairs.offsets[:-1, None] + inside - first] + (columns - inside)
    covered = np.diff(np.interp(interpolate(paths, own), columns, energy))[:, 0]
    paid = np.interp(interpolate(paths, own), columns, energy) @ (
        np.array([-0.5, 0.5]) * FREE_ENDS[incomplete]
    )
    cosines = (scores + paid) / np.sqrt(np.maximum(covered * wanted[:, 0], 1e-300))
    return np.where(scores[:, None] > BARRED / 2, paths / steps, guess), cosines


def best_warps(curves: Gridded, template: Template, incomplete: str) -> Array:
    """The inverse warps, on the curves' grid."""
    grid, count = curves.grid, len(curves.values)
    paths = np.tile([0.0, 1.0], (count, 1))
    for stride, shape in zip(strides(len(template)), template, strict=True):
        guess = interpolate(paths, np.tile(grid[::stride], (count, 1)))
        problem = (srvf(blurred(curves.values, stride)), shape, curves.ends, guess)
        if shape is not template[0]:
            paths = _match(*problem, _BAND, incomplete)[0]
            continue
        # Whether a curve holds a peak near its free end is not yet known, and sets its scale.
        reaches = (0.0, _DOUBTFUL, -_DOUBTFUL) if any(FREE_ENDS[incomplete]) else (0.0,)
        tries = [
            _match(*problem, whole_lanes(shape.mean.size), incomplete, reach) for reach in reaches
        ]
        candidates, cosines = map(np.array, zip(*tries, strict=True))
        paths = candidates[cosines.argmax(axis=0), np.arange(count)]
    return interpolate(paths, np.tile(grid, (count, 1)))


def centred(paths: Array, grid: Array) -> Array:
    """The warps on the registered axis where their mean is the identity."""
    mean = paths.mean(axis=0)
    return paths + np.interp(paths, mean, grid - mean)


def _levelled(curves: Gridded, stride: int) -> Gridded:
    """The SRVFs on a coarser grid, each scaled to the usual norm over its own stretch."""
    q = Gridded(srvf(blurred(curves.values, stride)), curves.ends)
    squares = q.values**2 * q.seen
    scales = (q.seen @ q.mean(squares)) / np.maximum(squares.sum(axis=1), 1e-300)
    return q._replace(values=q.values * np.sqrt(scales)[:, None])


def mean_template(curves: Gridded, levels: int) -> Template:
    """The curves' mean shapes."""
    grids = (_levelled(curves, stride) for stride in strides(levels))
    return tuple(Shape(q.mean(q.values), q.mean(q.values**2)) for q in grids)


def central_template(curves: Gridded) -> Template:
    """One long curve near the mean, continued by others: unlike the mean, it has no ghost peaks."""
    grids = [_levelled(curves, stride) for stride in strides(count_levels(curves))]
    coarse, lengths = grids[0], np.diff(curves.ends)[:, 0]
    distances = ((coarse.values - coarse.mean(coarse.values)) ** 2 * coarse.seen).mean(axis=1)
    order = np.lexsort((distances / (lengths + 1e-9), lengths < 0.95 * lengths.max()))

    def patched(q: Gridded) -> Array:
        nearest = order[q.seen[order].argmax(axis=0)]
        return q.values[nearest, np.arange(nearest.size)] * q.seen.any(axis=0)

    return tuple(Shape(patched(q), q.mean(q.values**2)) for q in grids)

"""Warps that run straight between knots. A row holds the knots' own times, then the registered."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from warpfit.inputs.landmarks import Landmarks
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.jit import Array

LARGEST_SHIFT = 0.5  # of the domain
_CLOSEST = 0.02  # of a curve's range
_MOST_STARTS = 15


def along(warps: Array, t: Array, offsets: Array) -> Array:
    """The registered times. Beyond the outer knots, time runs at normal speed."""
    x, y = np.split(warps, 2, axis=1)
    counts = np.diff(offsets)
    h = t + np.repeat(y[:, 0] - x[:, 0], counts)
    for k in range(x.shape[1] - 1):
        width = x[:, k + 1] - x[:, k]
        faster = np.where(width > 0, (y[:, k + 1] - y[:, k]) / np.maximum(width, 1e-300) - 1, 0.0)
        passed = np.clip(t - np.repeat(x[:, k], counts), 0.0, np.repeat(width, counts))
        h += np.repeat(faster, counts) * passed
    return h


def _spaced(inner: Array, ends: Array) -> Array:
    """Knots from end to end, with the inner ones in order and apart."""
    count, length = inner.shape[1], np.diff(ends)
    gaps = np.arange(1, count + 1) * _CLOSEST * length
    room = (1 - (count + 1) * _CLOSEST) * length
    packed = np.maximum.accumulate(np.clip(inner - ends[:, :1] - gaps, 0.0, room), axis=1)
    return np.hstack([ends[:, :1], ends[:, :1] + packed + gaps, ends[:, 1:]])


class Form(NamedTuple):
    """A kind of warp. Its parameters are all 0 for the identity.

    They are a shift; a shift at the middle and a change of slope; or, for `inner` free knots, the
    shifts at the knots and the free ends, and then how far the inner knots are from equal steps.
    """

    kind: str
    inner: int
    incomplete: str
    limit: float = LARGEST_SHIFT  # of a free knot's shift

    @property
    def moving(self) -> Array:
        """The knots of a piecewise linear warp that may shift."""
        start, end = FREE_ENDS[self.incomplete]
        return np.array([start, *[True] * self.inner, end])

    @property
    def size(self) -> int:
        """The number of parameters."""
        return {"shift": 1, "affine": 2}.get(self.kind, int(self.moving.sum()) + self.inner)

    @property
    def shifts(self) -> int:
        """How many of the parameters move times, and not knots."""
        return self.size - self.inner

    def knots(self, parameters: Array, ends: Array) -> Array:
        """The warps of curves with these first and last times."""
        if not self.inner:
            x = np.tile([-1.0, 2.0], (len(ends), 1))
            slope = np.clip(parameters[:, 1:].sum(axis=1, keepdims=True), -0.8, 4.0)
            shift = np.clip(parameters[:, :1], -LARGEST_SHIFT, LARGEST_SHIFT)
            return np.hstack([x, x + shift + slope * (x - 0.5)])
        steps = np.arange(1, self.inner + 1) / (self.inner + 1) + parameters[:, self.shifts :]
        x = _spaced(ends[:, :1] + steps * np.diff(ends), ends)
        y = x.copy()
        y[:, self.moving] += np.clip(parameters[:, : self.shifts], -self.limit, self.limit)
        y[:, -1] = np.maximum(y[:, -1], y[:, 0] + 0.2 * np.diff(ends)[:, 0])
        return np.hstack([x, _spaced(y[:, 1:-1], y[:, [0, -1]])])

    def scan(self) -> Array:
        """Parameters to try on every curve: all shifts and, for an affine warp, a few slopes."""
        slopes = (-0.3, -0.15, 0.0, 0.15, 0.35) if self.kind == "affine" else (0.0,)
        shifts = np.linspace(-LARGEST_SHIFT, LARGEST_SHIFT, 81 if self.kind == "shift" else 41)
        tries = np.zeros((len(slopes), shifts.size, self.size))
        tries[:, :, : self.shifts] = shifts[:, None]
        if self.kind == "affine":
            tries[:, :, 1] = np.array(slopes)[:, None]
        return tries.reshape(-1, self.size)

    def with_other_knots(self, parameters: Array, ends: Array) -> list[Array]:
        """About the same warps, with the inner knots at each of several places."""
        if not self.inner:
            return []
        places = list(combinations(np.linspace(0, 1, self.inner + 6)[1:-1], self.inner))
        warps, starts = self.knots(parameters, ends), []
        for steps in places[:: -(-len(places) // _MOST_STARTS)]:
            x = ends[:, :1] + np.array([0, *steps, 1]) * np.diff(ends)
            y = along(warps, x.ravel(), np.arange(len(x) + 1) * x.shape[1]).reshape(x.shape)
            moved = np.array(steps) - np.arange(1, self.inner + 1) / (self.inner + 1)
            starts.append(np.hstack([(y - x)[:, self.moving], np.tile(moved, (len(x), 1))]))
        return starts


def _mean_times(marks: Array) -> Array:
    targets = np.nanmean(marks, axis=0)
    for _ in range(20):  # a landmark that only early curves reach is not itself early
        late = np.nansum(marks - targets, axis=1) / np.maximum(np.isfinite(marks).sum(axis=1), 1)
        targets = np.nanmean(marks - (late - late.mean())[:, None], axis=0)
    if (np.diff(targets) <= 0).any():
        raise ValueError("The landmarks' mean times are out of order: check the columns' order.")
    return targets


def through_landmarks(landmarks: Landmarks, ends: Array, incomplete: str) -> Array:
    """Warps that take each landmark to its target. A free end moves with its neighbour.

    Shifts and affine warps come as near as they can, by least squares.
    """
    marks = landmarks.times
    targets = _mean_times(marks) if landmarks.targets is None else landmarks.targets
    warps = np.empty((len(marks), 2, targets.size + 2))
    for row, own, (first, last) in zip(warps, marks, ends, strict=True):
        x, y = list(own[~np.isnan(own)]), list(targets[~np.isnan(own)])
        if x and landmarks.warps in ("shift", "affine"):
            slope = np.polyfit(x, y, 1)[0] if landmarks.warps == "affine" and x[1:] else 1.0
            line = np.linspace(-1.0, 2.0, row.shape[1])
            row[:] = line, np.mean(y) + slope * (line - np.mean(x))
            continue
        if not x or (not FREE_ENDS[incomplete][0] and first < min(x[0], y[0])):
            x, y = [first, *x], [first, *y]
        if not FREE_ENDS[incomplete][1] and last > max(x[-1], y[-1]):
            x, y = [*x, last], [*y, last]
        row[:] = np.pad([x, y], ((0, 0), (0, row.shape[1] - len(x))), mode="edge")
    return warps.reshape(len(marks), -1)

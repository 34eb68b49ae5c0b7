"""Curves on one grid, each over its own range."""

import functools
from typing import Any, NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate, inverted


@functools.lru_cache(maxsize=16)
def _nodes(count: int) -> Array:
    return np.linspace(0.0, 1.0, count)


class Gridded(NamedTuple):
    """Values (N, steps + 1) on equal steps of [0, 1], level beyond each curve's `ends` (N, 2)."""

    values: Array
    ends: Array

    @property
    def grid(self) -> Array:
        """The times of the columns."""
        return _nodes(self.values.shape[1]).copy()

    @property
    def seen(self) -> Array:
        """Which nodes lie in a curve's own range."""
        steps = self.values.shape[1] - 1
        # Short integers compare several times faster than times do.
        first = np.ceil(self.ends[:, :1] * steps - 0.5).astype(np.int32)
        last = np.floor(self.ends[:, 1:] * steps + 0.5).astype(np.int32)
        columns = np.arange(steps + 1, dtype=np.int32)
        return (columns >= first) & (columns <= last)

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

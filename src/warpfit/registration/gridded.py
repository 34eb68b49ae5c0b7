"""Curves on one grid, each over its own range."""

from typing import Any, NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate, inverted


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

"""Covariances that are sums of fixed shapes, so that only their sizes are estimated.

A size of zero switches its part off. None of the heights' shapes resembles the mean's slope, so
unlike free components they cannot cheaply stand in for timing.
"""

import functools
from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed.axis import Axis
from warpfit.numerics.jit import Array, kernel

NODES = np.linspace(0.0, 1.0, 49)  # of a displacement
# Ranges of smooth processes as shares of the domain. Sums of them span rougher processes too.
HEIGHT_RANGES = (0.6, 0.2, 0.07, 0.025, 0.01)
WARP_RANGES = {"smooth": (0.5, 0.25), "rough": (0.5, 0.25, 0.12, 0.05)}
_LEAST_SIGNAL = 0.03  # over the noise in one curve: a direction with less is left out
_FASTEST = 3.0  # the most by which a round changes the log of a size


def smooth_process(at: Array, reach: float, periodic: bool) -> Array:
    """The squared-exponential correlation between these times."""
    lags = at[:, None] - at
    if periodic:
        lags = np.sin(np.pi * lags) / np.pi
    return np.exp(-0.5 * (lags / reach) ** 2)


@functools.lru_cache(maxsize=32)
def height_shapes(axis: Axis, constant_only: bool) -> Array:
    """A constant, then processes, which are 0 on too coarse an axis: (shapes, size, size)."""
    processes = [
        smooth_process(axis.centres, reach, axis.periodic) * (reach > 0.4 * axis.step)
        for reach in (() if constant_only else HEIGHT_RANGES)
    ]
    return np.array([np.ones((axis.size, axis.size)), *processes])


def _pinned(covariance: Array, ends: list[int]) -> Array:
    """The process, given that it is 0 at these nodes, scaled to a mean variance of 1."""
    cross = covariance[:, ends]
    left = covariance - cross @ np.linalg.solve(cross[ends], cross.T)
    left[ends], left[:, ends] = 0.0, 0.0
    return left / left.diagonal().mean()


@functools.cache
def warp_shapes(rung: str, free_start: bool, free_end: bool, periodic: bool) -> dict[str, Array]:
    """The parts of the covariance of a displacement at `NODES`, by name."""
    free_both = periodic or (free_start and free_end)
    lines = {"shift": np.ones(NODES.size)} if free_both and rung != "none" else {}
    if rung not in ("none", "shift") and not periodic:
        lines |= {"slope": np.sqrt(12) * (NODES - 0.5)} if free_both else {}
        lines |= {"from the start": np.sqrt(3) * NODES} if free_end else {}
        lines |= {"from the end": np.sqrt(3) * (1 - NODES)} if free_start else {}
    shapes = {name: np.outer(line, line) for name, line in lines.items()}
    held = [node for node, free in ((0, free_start), (-1, free_end)) if not free]
    for reach in WARP_RANGES.get(rung, ()):
        process = smooth_process(NODES, reach, periodic)
        shapes[f"pinned {reach}"] = process if periodic else _pinned(process, [0, -1])
        if len(held) < 2 and not periodic and reach == WARP_RANGES[rung][1]:
            shapes[f"free {reach}"] = _pinned(process, held) if held else process
    return shapes


class Sizes(NamedTuple):
    """The sizes of a covariance's shapes, and the last change of their logs."""

    values: Array
    change: Array
    active: int = 0  # how many of them give the curves a degree of freedom or more

    @staticmethod
    def of(values: Array) -> "Sizes":
        """Sizes at rest."""
        return Sizes(values, np.zeros(values.shape))

    def renewed(self, shown: Array, expected: Array) -> "Sizes":
        """Each times what its shape shows over what it should (MacKay 1992), with momentum."""
        step = np.log(np.maximum(shown, 1e-300) / np.maximum(expected, 1e-300))
        step = np.where(expected > 1e-300, step, 0.0)
        push = np.where(
            step * self.change > 0, np.minimum(0.8 * np.abs(self.change), 4 * np.abs(step)), 0.0
        )
        change = np.clip(step + np.sign(step) * push, -_FASTEST, _FASTEST)
        active = int(np.count_nonzero(self.values * expected > 1))
        return Sizes(np.clip(self.values * np.exp(change), 1e-14, 1e4), change, active)


@kernel
def _low_rank_roots(covariances: Array, least: Array, most: int) -> Array:
    """Rows R with RᵀR ≈ covariance, by Cholesky's method with pivots, while one exceeds `least`."""
    count, size, _ = covariances.shape
    roots, left, used = np.zeros((count, most, size)), np.empty(size), 0
    for c in range(count):
        for a in range(size):
            left[a] = covariances[c, a, a]
        for k in range(most):
            pivot = 0
            for a in range(size):
                pivot = a if left[a] > left[pivot] * (1 + 1e-9) else pivot
            if left[pivot] <= (least[c] if k else 0.0):
                break
            row, scale, used = roots[c, k], left[pivot] ** -0.5, max(used, k + 1)
            for a in range(size):
                row[a] = covariances[c, pivot, a] * scale
            for earlier in roots[c, :k]:
                weight = earlier[pivot] * scale
                for a in range(size):
                    row[a] -= weight * earlier[a]
            for a in range(size):
                left[a] -= row[a] * row[a]
    return roots[:, :used]


def loadings_of(covariances: Array, information: Array, most: int) -> Array:
    """Orthogonal columns Λ with ΛΛᵀ ≈ covariance, for each of (channels, size, size).

    `information` is what one curve tells of a coefficient. Directions that no curve could show
    are left out, and a channel that has fewer than another has columns of zeros.
    """
    size, least = covariances.shape[1], _LEAST_SIGNAL / (information + 1e-300)
    least = np.maximum(least, 1e-11 * covariances.trace(axis1=1, axis2=2))
    roots = _low_rank_roots(covariances, least / 8, min(size, 3 * most // 2))
    values, turns = np.linalg.eigh(roots @ roots.mT)
    kept, columns = values[:, ::-1] > least[:, None], roots.mT @ turns[:, :, ::-1]
    kept[:, :1] = True
    # An eigenvector's sign is arbitrary, and would otherwise change the scan's draws.
    signs = np.where(np.arange(1.0, size + 1) ** 0.5 @ columns < 0, -1.0, 1.0)
    return (columns * (signs * kept)[:, None])[:, :, : min(kept.sum(axis=1).max(), most)].copy()


def weighted_sum(sizes: Array, shapes: Array) -> Array:
    """Σ size·shape, for sizes (..., shapes)."""
    flat = shapes.reshape(len(shapes), shapes.shape[1] ** 2)
    return (sizes @ flat).reshape(*sizes.shape[:-1], *shapes.shape[1:])


def products(moments: Array, shapes: Array) -> Array:
    """The inner products (..., shapes) of matrices with each shape."""
    flat = shapes.reshape(len(shapes), shapes.shape[1] ** 2)
    return moments.reshape(*moments.shape[:-2], -1) @ flat.T


def left_inverse(loadings: Array) -> Array:
    """The transposed pseudo-inverse of orthogonal columns: coefficients times it are modes."""
    return loadings / np.maximum((loadings**2).sum(axis=-2, keepdims=True), 1e-300)

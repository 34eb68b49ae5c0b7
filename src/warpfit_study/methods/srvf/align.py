"""Tucker's (2014) alignment to principal components, with the conventions of fdasrsf.

Arrays are (curves, steps) on an equally spaced grid over [0, 1].
"""

import functools
from typing import NamedTuple

import numpy as np

from warpfit.toolkit import Array, kernel
from warpfit_study.methods.srvf.dynamic import best_warps

_MAX_ROUNDS = 50
_FULL_ROUNDS = 3  # later ones only touch up
_TOLERANCE = 1e-6
_UNCHANGED = 3e-3  # relative to its norm; docs/performance.md has the effect on the errors


class Alignment(NamedTuple):
    """Aligned values and SRVFs, and the warps from registered to observed time."""

    values: Array
    velocities: Array
    warps: Array


@functools.cache
def _derivative(steps: int) -> Array:
    """The matrix of central differences, as in fdasrvf 1.9.4 (R/utility_functions.R, line 252)."""
    return np.asarray(np.gradient(np.eye(steps), 1 / (steps - 1), axis=1))


def to_srvf(values: Array) -> Array:
    """q = f′ / √|f′|."""
    slopes = values @ _derivative(values.shape[1])
    return slopes / np.sqrt(np.abs(slopes) + np.finfo(float).eps)


def integrate(slopes: Array) -> Array:
    """Running trapezoid integrals from 0."""
    areas = (slopes[..., 1:] + slopes[..., :-1]) / (2 * (slopes.shape[-1] - 1))
    return np.concatenate([np.zeros_like(areas[..., :1]), np.cumsum(areas, axis=-1)], axis=-1)


@kernel
def compose(functions: Array, warps: Array) -> Array:
    """f_i(γ_i(t)) by linear interpolation."""
    out, last = np.empty(functions.shape), functions.shape[1] - 1
    for i in range(functions.shape[0]):
        for j in range(last + 1):
            position = warps[i, j] * last
            below = min(max(int(position), 0), last - 1)
            rise = functions[i, below + 1] - functions[i, below]
            out[i, j] = functions[i, below] + (position - below) * rise
    return out


def _inverse_of_mean(warps: Array) -> Array:
    """The inverse of the warps' Karcher mean: their √γ′ lie on the unit sphere."""
    grid = np.linspace(0, 1, warps.shape[1])
    roots = np.sqrt(np.maximum(np.gradient(warps, grid, axis=1), 0))
    mean = roots.mean(axis=0)
    for _ in range(20):
        mean /= np.sqrt(np.trapezoid(mean**2, grid))
        cosines = np.clip(np.trapezoid(roots * mean, grid), -1, 1)[:, None]
        step = ((roots - cosines * mean) / np.sinc(np.arccos(cosines) / np.pi)).mean(axis=0)
        length = np.sqrt(np.trapezoid(step**2, grid))
        mean = np.cos(length) * mean + np.sinc(length / np.pi) * step
        if length < 1e-7:
            break
    warp = integrate(mean**2)
    return np.interp(grid, warp / warp[-1], grid)


def _changes(old: Array, new: Array) -> Array:
    """For each curve, the sum of the relative changes of its target and of its SRVF."""
    return np.sqrt(((new - old) ** 2).sum(axis=2) / ((new**2).sum(axis=2) + 1e-300)).sum(axis=0)


def align(values: Array, rank: int, threads: int = 1) -> Alignment:
    """Align each curve to its own approximation by `rank` components, until nothing changes."""
    count, steps = values.shape
    grid, velocities = np.linspace(0, 1, steps), to_srvf(values)
    weights = np.full(steps, 1 / (steps - 1))
    weights[[0, -1]] /= 2
    mean = velocities[((velocities - velocities.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    total, last_cost = np.tile(grid, (count, 1)), 0.0
    searched, warps = np.zeros((2, count, steps)), total.copy()
    for number in range(_MAX_ROUNDS):
        axes = np.linalg.eigh(np.cov(velocities.T))[1][:, -rank:]
        # fdasrsf integrates against unit vectors here, which shrinks the scores by the step size.
        targets = mean + ((velocities - mean) * weights) @ axes @ axes.T
        pairs, near = np.array([targets, velocities]), number >= _FULL_ROUNDS
        # Late rounds mostly find a curve the same warp again, so it keeps that until it changes.
        stale = _changes(searched, pairs) > _UNCHANGED if near else np.ones(count, bool)
        if stale.any():
            searched[:, stale] = pairs[:, stale]
            warps[stale] = best_warps(targets[stale], velocities[stale], threads, near)
        values, total = compose(values, warps), compose(total, warps)
        velocities = to_srvf(values)
        mean, cost = velocities.mean(axis=0), ((velocities - targets) ** 2).sum() / count
        if abs(cost - last_cost) < _TOLERANCE:
            break
        last_cost = cost
    centring = np.tile(_inverse_of_mean(total), (count, 1))
    velocities = compose(velocities, centring) * np.sqrt(np.gradient(centring, grid, axis=1))
    return Alignment(compose(values, centring), velocities, compose(total, centring))

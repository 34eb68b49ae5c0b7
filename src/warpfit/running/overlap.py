"""Wider bands where no curves show how two times relate.

If each curve covers a short window, the covariance between distant times is never seen. A model
still extrapolates it, and would be sure of the result. So where few curves cover both a time and
the middle of a curve's own range, the band also allows for their being unrelated.
"""

import numpy as np

from warpfit.core.components import Components
from warpfit.numerics.jit import Array

NODES = 21
_UPPER = np.triu(np.ones((NODES, NODES)))
_ENOUGH_CURVES = 10.0
_MOST_OF_A_CYCLE = 0.7
_SLOPE_STEP = 1e-6


def overlaps_of(ends: Array, periodic: bool) -> Array:
    """How many curves cover both of two equally spaced times, (NODES, NODES)."""
    if periodic:  # a curve that goes most of the way round also tells of the rest
        ends = np.where(np.diff(ends) > _MOST_OF_A_CYCLE, (0.0, 1.0), ends)
    first, last = np.rint(ends.T * (NODES - 1)).astype(np.int64)
    counts = np.bincount(first * NODES + last, minlength=NODES**2).reshape(NODES, NODES)
    upper = _UPPER.T @ counts @ _UPPER.T
    return np.where(_UPPER, upper, upper.T)


def unknown_shares(overlaps: Array, ends: Array, t: Array) -> Array:
    """From 0 to 1, how little is known of how each time relates to its curve's `ends`."""
    middle, node = (np.round(x * (NODES - 1)).astype(np.int64) for x in (ends.mean(axis=1), t))
    outside = np.maximum(ends[:, 0] - t, t - ends[:, 1]).clip(min=0.0)
    nearby = np.exp(-4 * outside / np.maximum(ends[:, 1] - ends[:, 0], 1e-9))
    return np.exp(-overlaps[middle, node] / _ENOUGH_CURVES) * (1 - nearby)


def variances_of_any_curve(model: Components, phase: Array, t: Array) -> tuple[Array, Array, Array]:
    """For an unknown curve: the variances of its time and of η at t, and its mean."""
    design, in_time = model.basis.design(t), (phase**2).sum(axis=1)
    slope = (model.basis.design(t + _SLOPE_STEP) - design) @ model.mean / _SLOPE_STEP
    return (
        in_time,
        (design @ model.functions) ** 2 @ model.variances + slope**2 * in_time,
        design @ model.mean,
    )

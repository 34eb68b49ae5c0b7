"""Peaks as `scipy.signal.find_peaks` has them. Importing that takes as long as a fit."""

import numpy as np

from warpfit.numerics.jit import Array


def _fall(side: Array) -> float:
    """How far values fall from the first, before they rise above it."""
    higher = np.flatnonzero(side > side[0])
    return float(side[0] - side[: higher[0] if higher.size else None].min())


def prominent_peaks(values: Array, least: float) -> Array:
    """The positions of the peaks from which values fall by `least` on both sides."""
    steps = np.flatnonzero(np.diff(values))
    rising = values[steps + 1] > values[steps]
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = (steps[turns] + 1 + steps[turns + 1]) // 2  # the middle of a level top
    return peaks[[min(_fall(values[k:]), _fall(values[k::-1])) >= least for k in peaks]]

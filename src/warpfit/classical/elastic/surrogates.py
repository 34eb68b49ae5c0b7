"""Curves that are like the data but do not vary in timing, to see what alignment does to those."""

import numpy as np

from warpfit.classical.aligned.gridded import Gridded
from warpfit.classical.elastic.matching import Freedom, Template, best_warps
from warpfit.numerics.jit import Array

_GOLDEN = 0.6180339887498949
_FEWEST_SURROGATES = 40


def scaled_means(curves: Gridded, mean: Array) -> Array:
    """The mean at each curve's own level and scale, by least squares over the curve's range."""
    seen = curves.seen / np.maximum(curves.seen.sum(axis=1, keepdims=True), 1)
    centred = mean - (seen @ mean)[:, None]
    scale = (seen * centred * curves.values).sum(axis=1) / np.maximum(
        (seen * centred**2).sum(axis=1), 1e-300
    )
    return (seen * curves.values).sum(axis=1, keepdims=True) + np.maximum(scale, 0.0)[
        :, None
    ] * centred


def without_timing(curves: Gridded, mean: Array) -> Gridded:
    """Each curve as its scaled mean, plus its residuals moved to another time.

    Whatever timing left in the residuals no longer sits where the mean rises or falls. Few curves
    are used several times, each with another lag.
    """
    repeats = -(-_FEWEST_SURROGATES // len(curves.values))
    curves = Gridded(*(np.tile(part, (repeats, 1)) for part in curves))
    base, columns = scaled_means(curves, mean), np.arange(mean.size)
    first, last = np.round(curves.ends.T[:, :, None] * (mean.size - 1)).astype(np.int64)
    length, inside = np.maximum(last - first, 1), np.clip(columns, first, last)
    lags = 0.15 + 0.7 * (np.arange(len(base))[:, None] * _GOLDEN % 1)
    # Turning back at the curve's end leaves no jump.
    source = last - np.abs(length - (inside - first + (lags * length).astype(np.int64)))
    moved = np.take_along_axis(curves.values - base, np.clip(source, 0, mean.size - 1), axis=1)
    return curves._replace(values=np.take_along_axis(base, inside, axis=1) + moved)


def invented_variance(aligned: list[Gridded], template: Template, freedom: Freedom) -> Array:
    """At each node, the mean square by which alignment moves curves that it should not move."""
    still = [without_timing(own, own.average) for own in aligned]
    squares = (best_warps(still, template, freedom) - still[0].grid) ** 2
    return np.where(still[0].seen.any(axis=0), still[0].mean(squares), squares.mean())

"""Curves that are like the data but do not vary in timing, to see what alignment does to those."""

import numpy as np

from warpfit.methods.elastic.matching import FINER, Freedom, Template, best_warps
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import blurred, interpolate, slopes
from warpfit.registration.gridded import Gridded

_GOLDEN = 0.6180339887498949
_LEAST_GAIN = 0.1  # in the log of the misfit; among many curves, less can be significant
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


def _misfits(curves: Gridded, mean: Array) -> Array:
    """In the slopes, where timing shows more than slow drifts of level do."""
    steep, wanted = curves._replace(values=slopes(curves.values)), slopes(mean)
    squares = (steep.values - scaled_means(steep, wanted)) ** 2 * curves.seen
    return (
        squares.sum(axis=1) / np.maximum(curves.seen.sum(axis=1), 1) + 1e-9 * wanted.var() + 1e-300
    )


def _gains(
    channels: list[Gridded], means: list[Array], template: Template, freedom: Freedom
) -> Array:
    """The log of how much closer to the mean alignment brings each curve, (channels, curves)."""
    paths, grid = blurred(best_warps(channels, template, freedom), FINER), channels[0].grid
    paths = interpolate(paths, np.tile(grid, (len(paths), 1)))
    pairs = zip(channels, means, strict=True)
    return np.log([_misfits(own, mean) / _misfits(own.warped(paths), mean) for own, mean in pairs])


def worth_aligning(
    channels: list[Gridded], means: list[Array], template: Template, freedom: Freedom
) -> bool:
    """Whether, in some channel, the median curve gains clearly more than its surrogates do.

    The median, since a few curves gain much by matching a peak with an absent one's neighbour.
    """
    real = _gains(channels, means, template, freedom)
    null = _gains(list(map(without_timing, channels, means)), means, template, freedom)
    error = 1.25 * null.std(axis=1) * np.sqrt(1 / real.shape[1] + 1 / null.shape[1])
    excess = np.median(real, axis=1) - np.median(null, axis=1)
    return bool((excess > np.maximum(2 * error, _LEAST_GAIN)).any())


def invented_variance(aligned: list[Gridded], template: Template, freedom: Freedom) -> Array:
    """At each node, the mean square by which alignment moves curves that it should not move."""
    still = [without_timing(own, own.average) for own in aligned]
    squares = (best_warps(still, template, freedom) - still[0].grid) ** 2
    return np.where(still[0].seen.any(axis=0), still[0].mean(squares), squares.mean())

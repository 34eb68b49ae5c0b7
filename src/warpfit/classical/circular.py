"""How far each periodic curve is turned as a whole, by least squares against a periodic mean.

A turn s has a von Mises prior about 0 with an estimated spread, which keeps noisy curves from
jumping to a lesser peak. All turns are tried at once, by the fast Fourier transform.
"""

from typing import NamedTuple

import numpy as np

from warpfit.core.smoothers import without_outliers
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample

NODES = 720
_CURVES_FOR_MEAN = 1000
_ROUNDS = 6
_GRID = np.arange(NODES) / NODES


class Circle(NamedTuple):
    """Where the mean is flattest, the mean, the variance about it, and the turns' spread."""

    seam: float
    mean: Array
    noise: float
    deviation: float


def _binned(sample: Sample, block: Block) -> tuple[Array, Array, Array]:
    """The spectra of each curve's counts and centred values by node, and its sum of squares."""
    counts, z = np.diff(block.offsets), sample.family.even(block.y)
    curve = np.repeat(np.arange(counts.size), counts)
    z = z - (np.bincount(curve, z) / counts)[curve]
    cell = curve * NODES + np.round(block.t * NODES).astype(np.int64) % NODES
    points, sums = (
        np.bincount(cell, weights, counts.size * NODES).reshape(-1, NODES) for weights in (None, z)
    )
    return np.fft.rfft(points), np.fft.rfft(sums), np.bincount(curve, z**2)


def _misfits(counts: Array, values: Array, squares: Array, mean: Array) -> Array:
    """Σ (z - level - mean(t - s))² for each curve and each turn s of the grid."""
    first, second = np.conj(np.fft.rfft([mean, mean**2]))
    cross, total, energy = (
        np.fft.irfft(part, NODES) for part in (values * first, counts * first, counts * second)
    )
    return squares[:, None] - 2 * cross + energy - total**2 / counts[:, :1].real


def _most_probable(misfits: Array, noise: float, deviation: float) -> Array:
    prior = np.cos(2 * np.pi * _GRID) / (2 * np.pi * deviation) ** 2
    return np.argmax(prior - misfits / (2 * noise), axis=1)


def _signed(nodes: Array) -> Array:
    return (nodes / NODES + 0.5) % 1.0 - 0.5


def best_turns(sample: Sample, circle: Circle) -> Array:
    """Each curve's most probable turn, between -½ and ½."""
    sample = without_outliers(sample)

    def work(block: Block) -> Array:
        misfits = _misfits(*_binned(sample, block), circle.mean)
        return _most_probable(misfits, circle.noise, circle.deviation)

    return _signed(np.concatenate(sample.map(work))) * sample.movable


def _average(counts: Array, values: Array, turns: Array, width: float) -> Array:
    """The mean of the curves once turned back, under a Gaussian kernel."""
    frequency = np.arange(counts.shape[1])
    back = np.exp(2j * np.pi * turns[:, None] * frequency - 2 * (np.pi * width * frequency) ** 2)
    total, weight = (np.fft.irfft((part * back).sum(axis=0), NODES) for part in (values, counts))
    return total / (weight + 1e-3 * weight.mean())


def _all_binned(sample: Sample) -> tuple[Array, ...]:
    sample = without_outliers(sample.at_most(_CURVES_FOR_MEAN))
    return tuple(
        map(np.concatenate, zip(*sample.map(lambda block: _binned(sample, block)), strict=True))
    )


def circle_of(sample: Sample, template: Sample | None) -> Circle:
    """Turn and average in turn. With a template, the curves are turned to match that."""
    counts, values, squares = _all_binned(sample)
    width, deviation = max(0.7 / np.median(counts[:, 0].real), 0.01), 0.5
    # One typical curve starts: a mean of curves that are spread around the clock would be flat.
    turns, typical = np.zeros(len(counts)), np.argsort(squares)[[len(counts) // 2]]
    mean = _average(counts[typical], values[typical], np.zeros(1), 2 * width)
    for _ in range(_ROUNDS):
        if template is not None:
            own = _all_binned(template)
            mean = _average(own[0], own[1], np.zeros(len(own[0])), width)
        misfits = _misfits(counts, values, squares, mean)
        noise = (
            max(misfits.min(axis=1).sum(), 1e-6 * squares.sum(), 1e-300) / counts[:, 0].real.sum()
        )
        turns = _signed(_most_probable(misfits, noise, deviation))
        if template is None:
            turns = _signed(
                NODES * (turns - np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi))
            )
        deviation = max(float(np.sqrt(np.mean(turns**2))), 1 / NODES)
        if template is None:
            mean = _average(counts, values, turns, width)
    return Circle(float(_GRID[steepness(mean, 0.08).argmin()]), mean, float(noise), deviation)


def steepness(mean: Array, width: float) -> Array:
    """The mean's squared slope around each node, under a Gaussian kernel."""
    squares = np.fft.rfft((np.roll(mean, -1) - np.roll(mean, 1)) ** 2)
    return np.fft.irfft(
        squares * np.exp(-2 * (np.pi * width * np.arange(squares.size)) ** 2), NODES
    )

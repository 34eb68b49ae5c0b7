"""Means and warps of many kinds, written as a user would write them."""

import numpy as np
from numpy.random import Generator

Array = np.ndarray


def _bump(t: Array, at: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def bumps(t: Array) -> Array:
    """Two broad peaks."""
    return _bump(t, 0.3, 0.08) + 0.7 * _bump(t, 0.7, 0.1)


def sigmoid(t: Array) -> Array:
    """One rise, whose timing is easily taken for height."""
    return 1 / (1 + np.exp(-(t - 0.5) / 0.07))


def pulse(t: Array) -> Array:
    """A quick rise and a slow fall."""
    return np.where(t < 0.35, _bump(t, 0.35, 0.07), np.exp(-((np.abs(t - 0.35) / 0.22) ** 1.5)))


def wave(t: Array) -> Array:
    """Three cycles, between which a warp can slip."""
    return 0.5 * np.sin(6 * np.pi * t) * _bump(t, 0.5, 0.3)


def spikes(t: Array) -> Array:
    """Three peaks that are narrower than the warps are large."""
    return _bump(t, 0.25, 0.02) + 0.6 * _bump(t, 0.5, 0.025) + 0.8 * _bump(t, 0.75, 0.02)


def log_bumps(t: Array) -> Array:
    """For a log link: two peaks that reach 20 times the base of 1."""
    return 3 * bumps(t)


def log_pulse(t: Array) -> Array:
    """For a log link: a pulse of the same height."""
    return 3 * pulse(t)


def logit_bumps(t: Array) -> Array:
    """For a logit link: two peaks, from a share of 0.12 to one of 0.73."""
    return 3 * bumps(t) - 2


def _sines(t: Array, rng: Generator, sizes: list[float]) -> Array:
    waves = np.sin(np.pi * np.outer(t, np.arange(1, len(sizes) + 1)))
    return np.maximum.accumulate(np.clip(t + waves @ rng.normal(0, sizes), 0, 1))


def smooth(t: Array, rng: Generator) -> Array:
    """A warp of two sines."""
    return _sines(t, rng, [0.05, 0.02])


def rough(t: Array, rng: Generator) -> Array:
    """A warp of six."""
    return _sines(t, rng, [0.025, 0.02, 0.012, 0.008, 0.006, 0.004])

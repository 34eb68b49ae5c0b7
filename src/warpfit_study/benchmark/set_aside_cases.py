"""Kinds of curves that played no part in the design of the default method.

Never tune a method on these cases: write new ones. Each returns the observed and the true times,
the mean's shape, the values, and the options that a fit is told.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.special import expit

Array = Any
Draw = tuple[Array, Array, Callable[..., Array], Array, dict[str, Any]]


def _bump(t: Array, at: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _red_noise(rng: Generator, shape: tuple[int, ...], correlation: float) -> Array:
    white = rng.normal(size=(shape[0], shape[1] + 100))
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 100:]


def daily_cycles(rng: Generator) -> Draw:
    """Skewed activity over a day, with a morning and an evening peak that move apart."""
    t = np.tile(np.arange(96) / 4, (30, 1))
    angle = t * np.pi / 12
    h = t + rng.normal(0, 1, (30, 1)) + rng.normal(0, 0.5, (30, 1)) * np.sin(angle)

    def shape(h: Array) -> Array:
        return sum(size * np.exp(9 * (np.cos((h - at) * np.pi / 12) - 1)) for at, size in peaks)

    peaks = ((8, 1.0), (19, 0.7))
    noise = np.exp(0.25 * _red_noise(rng, t.shape, 0.6) + rng.normal(0, 0.3, (30, 1)))
    options = {"periodic": True, "domain": (0, 24)}
    return t, h, shape, (0.2 + shape(h)) * noise, options


def spike_counts(rng: Generator) -> Draw:
    """One neuron's brief response to a stimulus, at a latency that varies between trials."""
    t = np.tile(np.arange(80.0), (50, 1))
    h = t + rng.laplace(0, 3, (50, 1))

    def shape(h: Array) -> Array:
        return 0.3 + 4 * expit((h - 25) / 1.2) * np.exp(-np.maximum(h - 25, 0) / 10)

    counts = rng.poisson(shape(h) * rng.gamma(6, 1 / 6, (50, 1)))
    return t, h, shape, counts, {"family": "poisson", "incomplete": "full"}


def evoked_potentials(rng: Generator) -> Draw:
    """Single trials of EEG: two waves under a background of red noise and an alpha rhythm."""
    t = np.tile(np.arange(0, 800, 5.0), (60, 1))
    h = t + rng.normal(0, 35, (60, 1)) * _bump(t, 380, 220)

    def shape(h: Array) -> Array:
        return 9 * _bump(h, 380, 55) - 5 * _bump(h, 220, 25)

    alpha = rng.rayleigh(1.2, (60, 1)) * np.sin(t * np.pi / 50 + rng.uniform(0, 7, (60, 1)))
    values = rng.gamma(8, 1 / 8, (60, 1)) * shape(h) + alpha + 2 * _red_noise(rng, t.shape, 0.9)
    return t, h, shape, values, {}


def dozen_children(rng: Generator) -> Draw:
    """Heights at twelve visits, from the first model of Preece and Baines (1978)."""
    t = np.linspace(8, 18, 12) + rng.uniform(-0.3, 0.3, (12, 12))
    h = 14 + (t - 14 + rng.normal(0, 0.9, (12, 1))) * rng.lognormal(0, 0.08, (12, 1))

    def shape(h: Array) -> Array:
        return 175 - 24 / (np.exp(0.11 * (h - 14.5)) + np.exp(1.2 * (h - 14.5)))

    values = shape(h) * rng.normal(1, 0.035, (12, 1)) + rng.normal(0, 0.4, t.shape)
    return t, h, shape, values, {"incomplete": "full"}


def planted_warps(rng: Generator) -> Draw:
    """Eight curves of three unequal waves, whose sizes vary on their own."""
    t = np.tile(np.linspace(0, 1, 120), (8, 1))
    bend = rng.normal(0, 0.5, (8, 1))
    h = np.expm1(bend * t) / np.expm1(bend)

    def shape(h: Array, sizes: Any = (1.0, 1.0, 1.0)) -> Array:
        waves = (_bump(h, 0.2, 0.05), -0.8 * _bump(h, 0.5, 0.09), 0.5 * _bump(h, 0.8, 0.03))
        return sum(size * wave for size, wave in zip(sizes, waves, strict=True))

    values = shape(h, rng.lognormal(0, 0.35, (3, 8, 1))) + 0.03 * rng.standard_t(4, t.shape)
    return t, h, shape, values, {}


def joint_angles(rng: Generator) -> Draw:
    """A knee's flexion over a stride: a small and a large wave, whose sizes vary apart."""
    t = np.tile(np.linspace(0, 100, 101), (25, 1))
    h = t + rng.normal(0, 2.5, (25, 1)) * np.sin(np.pi * t / 100) ** 2
    h += rng.normal(0, 1.2, (25, 1)) * np.sin(np.pi * t / 50)

    def shape(h: Array, sizes: Any = (18.0, 60.0)) -> Array:
        return sizes[0] * _bump(h, 15, 7) + sizes[1] * _bump(h, 72, 11)

    values = shape(h, rng.normal([[[18]], [[60]]], 4, (2, 25, 1))) + rng.normal(0, 3, (25, 1))
    return t, h, shape, values + 0.8 * _red_noise(rng, t.shape, 0.95), {}


def drug_levels(rng: Generator) -> Draw:
    """Nine blood samples after a pill that takes a varying time to dissolve."""
    t = np.tile([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8], (45, 1)) * rng.lognormal(0, 0.04, (45, 9))
    h = t - rng.normal(0, 0.25, (45, 1))

    def shape(h: Array) -> Array:
        return 0.05 + expit((h - 1.1) / 0.25) * np.exp(-0.3 * h)

    values = rng.gamma(60, rng.lognormal(0, 0.3, (45, 1)) * shape(h) / 60)
    return t, h, shape, values, {"family": "gamma", "incomplete": "full"}


def green_seasons(rng: Generator) -> Draw:
    """A satellite's weekly greenness, with a spring and an autumn that move apart, and clouds."""
    t = np.tile(np.arange(52.0), (70, 1))
    h = (
        t
        + rng.normal(0, 1.8, (70, 1)) * _bump(t, 15, 9)
        + rng.normal(0, 1.2, (70, 1)) * _bump(t, 40, 8)
    )

    def shape(h: Array) -> Array:
        return 0.2 + 0.6 * expit((h - 16) / 1.5) * expit((41 - h) / 2.5)

    clouds = (rng.random(t.shape) < 0.06) * rng.uniform(0, 0.4, t.shape)
    values = rng.normal(1, 0.1, (70, 1)) * shape(h) - clouds + rng.normal(0, 0.025, t.shape)
    return t, h, shape, values, {}


def chromatograms(rng: Generator) -> Draw:
    """Five narrow peaks of unrelated amounts on a sloping baseline, under a stretch of the axis."""
    t = np.tile(np.linspace(0, 20, 260), (16, 1))
    h = t + rng.normal(0, 0.12, (16, 1)) + rng.normal(0, 0.01, (16, 1)) * (t - 10)

    def shape(h: Array, sizes: Any = (1.0,) * 5) -> Array:
        return sum(
            size * _bump(h, at, 0.17) for size, at in zip(sizes, (3, 7, 8.2, 13, 17), strict=True)
        )

    values = shape(h, rng.lognormal(0, 0.5, (5, 16, 1))) + rng.normal(0, 0.004, (16, 1)) * t
    return t, h, shape, values + rng.normal(0, 0.015, t.shape), {"incomplete": "full"}


def commuters(rng: Generator) -> Draw:
    """Riders in each ten minutes of a morning: a rush that moves, and a bell that does not."""
    t = np.tile(np.arange(5, 13, 1 / 6), (36, 1))
    h = t - rng.normal(0, 0.4, (36, 1))

    def shape(h: Array) -> Array:
        return 6 + 50 * _bump(h, 8, 0.8)

    counts = rng.poisson(
        rng.lognormal(0, 0.25, (36, 1)) * shape(h) * (1 + 0.7 * _bump(t, 8.7, 0.15))
    )
    return t, h, shape, counts, {"family": "poisson", "incomplete": "full"}


def _smooth_warps(rng: Generator, t: Array, sizes: Any) -> Array:
    """Of a domain from 0 to 1: a sine of each order, with these standard deviations."""
    waves = np.sin(np.pi * np.arange(1, len(sizes) + 1)[:, None] * t[0])
    return t + rng.normal(0, sizes, (len(t), len(sizes))) @ waves


def pulse_waves(rng: Generator) -> Draw:
    """Filtered blood pressure over a beat: a peak, a notch and a second wave, without noise."""
    t = np.tile(np.linspace(0, 1, 150), (20, 1))
    h = _smooth_warps(rng, t, (0.03, 0.012, 0.006, 0.004))

    def shape(h: Array, sizes: Any = (40.0, 14.0)) -> Array:
        return sizes[0] * _bump(h, 0.22, 0.07) + sizes[1] * _bump(h, 0.52, 0.09)

    values = shape(h, rng.lognormal(0, 0.2, (2, 20, 1)) * [[[40]], [[14]]])
    drift = gaussian_filter1d(_red_noise(rng, t.shape, 0.95), 3)
    return t, h, shape, values + rng.normal(80, 6, (20, 1)) + drift, {}


def signatures(rng: Generator) -> Draw:
    """A pen's height through five loops, each of a size and a pace of its own."""
    t = np.tile(np.linspace(0, 1, 300), (15, 1))
    h = _smooth_warps(rng, t, 0.012 / np.arange(1, 13))

    def shape(h: Array) -> Array:
        return np.sin(10 * np.pi * h) * (1 + 0.5 * np.sin(3 * np.pi * h))

    sizes = 1 + 0.4 * gaussian_filter1d(rng.normal(size=t.shape), 12, axis=1)
    return t, h, shape, sizes * shape(h) + rng.normal(0, 0.004, t.shape), {}


def ground_forces(rng: Generator) -> Draw:
    """The force under a foot: two humps, smoothed by the instrument."""
    t = np.tile(np.linspace(0, 1, 101), (35, 1))
    h = _smooth_warps(rng, t, (0.02, 0.015, 0.005))

    def shape(h: Array, sizes: Any = (1.0, 1.0, 0.6)) -> Array:
        humps = (_bump(h, 0.24, 0.1), _bump(h, 0.76, 0.09), _bump(h, 0.5, 0.15))
        return sum(size * hump for size, hump in zip(sizes, humps, strict=True))

    values = shape(h, rng.normal([[[1.0]], [[1.0]], [[0.6]]], 0.08, (3, 35, 1)))
    return t, h, shape, values + gaussian_filter1d(rng.normal(0, 0.03, t.shape), 2), {}


def pollen_seasons(rng: Generator) -> Draw:
    """Daily pollen counts: a season that moves, and weather that lasts for days."""
    t = np.tile(np.arange(70.0), (40, 1))
    h = t - rng.normal(0, 5, (40, 1))

    def shape(h: Array) -> Array:
        return 0.3 + 60 * _bump(h, 33, 7)

    weather = np.exp(0.35 * _red_noise(rng, t.shape, 0.7) + rng.normal(0, 0.4, (40, 1)))
    return t, h, shape, rng.poisson(shape(h) * weather), {"family": "poisson", "incomplete": "full"}


def water_use(rng: Generator) -> Draw:
    """A town's use of water over a day. Mornings move, and a tank is filled at 3 o'clock."""
    t = np.tile(np.arange(72) / 3, (40, 1))
    h = t - rng.normal(0, 0.5, (40, 1)) * (0.6 + 0.4 * np.cos((t - 7) * np.pi / 12))

    def shape(h: Array) -> Array:
        return _bump(h, 7.5, 1.2) + 0.7 * _bump(h, 18, 1.8) + 0.4 * _bump(h, 12.5, 3)

    values = rng.normal(1, 0.1, (40, 1)) * shape(h) + 0.25 * _bump(t, 3, 0.3)
    options = {"periodic": True, "domain": (0, 24)}
    return t, h, shape, values + 0.02 * _red_noise(rng, t.shape, 0.85), options


# These were first scored on the finished version 0.5; the others also on earlier ones.
NEWEST = (pulse_waves, signatures, ground_forces, pollen_seasons, water_use)
EARLIER = (
    *(daily_cycles, spike_counts, evoked_potentials, dozen_children, planted_warps),
    *(joint_angles, drug_levels, green_seasons, chromatograms, commuters),
)
CASES = {case.__name__: case for case in (*NEWEST, *EARLIER)}

"""A mean, warps, noise and missing points of one's own."""

import numpy as np


def two_humps(t):
    """The mean at registered times, on the link's scale."""
    return 2 * np.exp(-(((t - 0.3) / 0.1) ** 2)) + np.exp(-(((t - 0.7) / 0.1) ** 2))


def power(t, rng):
    """One curve's true registered times, at observed times from 0 to 1."""
    return t ** rng.lognormal(0, 0.15)


def growing(t, mean, rng):
    """One curve's values about its true mean."""
    return mean + rng.normal(0, 0.02 + 0.1 * t)


def gap(t, value, rng, width=0.2):
    """Which of one curve's points are kept: all but a stretch of this width in its middle."""
    start = rng.uniform(0.1, 0.5)
    return (t < start) | (t >= start + width)


def drop_out(t, value, rng, hazard=0.1):
    """After each late value that is below a fifth of its peak, a curve stops with this chance."""
    is_low = (t > 0.5) & (value < 0.2 * np.maximum.accumulate(value))
    stops = is_low & (rng.uniform(size=t.size) < hazard)
    return np.cumsum(stops) - stops == 0

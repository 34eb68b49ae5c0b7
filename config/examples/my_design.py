"""A mean, warps and noise of one's own."""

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

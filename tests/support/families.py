"""Values of each family about a common signal, drawn without the library."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from tests.support.waves import bump

T = np.linspace(0, 1, 40)


def _tweedie(rng, mean, power=1.4, dispersion=1.5):
    amounts = rng.poisson(mean ** (2 - power) / (2 - power) / dispersion)
    scale = dispersion * (power - 1) * mean ** (power - 1)
    return rng.gamma(amounts * (2 - power) / (power - 1), scale)


def _shares(rng, mean):
    return rng.beta(25 * mean, 25 * (1 - mean))


def _scores(rng, signal):
    return 1 + np.searchsorted([1.5, 2.2, 3.5], 1 + 3 * signal + rng.logistic(0, 0.3, signal.shape))


# The values for a signal from 0 to 1, the options that fit them, and the true shape.
KINDS = {
    "negative_binomial": (
        lambda rng, s: rng.negative_binomial(4, 4 / (4 + np.exp(2 + 3 * s))),
        {"family": "negative_binomial"},
        {"theta": 4.0},
    ),
    "tweedie": (
        lambda rng, s: _tweedie(rng, np.exp(3 * s - 1)),
        {"family": "tweedie"},
        {"power": 1.4},
    ),
    "beta": (
        lambda rng, s: _shares(rng, expit(4 * s - 2.5)),
        {"family": "beta"},
        {"precision": 25.0},
    ),
    "ordinal": (_scores, {"family": "ordinal"}, {"scale": 0.3, "cut 2|3": 2.2}),
    "successes": (
        lambda rng, s: rng.binomial(9, expit(5 * s - 3)),
        {"family": "binomial", "trials": 9},
        {},
    ),
}


def signal(rng, count=30, spread=0.04, t=T):
    """Two bumps of varying level, gain and shift; and the shifts."""
    shifts = rng.normal(0, spread, (count, 1))
    h = t - shifts
    shape = bump(h, 0.3, 0.08) + 0.7 * bump(h, 0.7, 0.1)
    return rng.normal(1, 0.1, (count, 1)) * shape + rng.normal(0, 0.1, (count, 1)), shifts[:, 0]


def in_bouts(rng, shape, rho=0.8):
    """Standard normal noise whose neighbours have this correlation."""
    white = rng.normal(size=(shape[0], shape[1] + 50))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], white)[:, 50:]

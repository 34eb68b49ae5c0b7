"""Quantiles of a new value: the family's noise about an η that is itself uncertain.

The two are combined by their moments, within the family or its overdispersed form.
"""

import numpy as np

from warpfit.core.protocol import Forecast
from warpfit.families import GAMMA, POISSON, Family
from warpfit.numerics.jit import Array


def value_quantiles(family: Family, forecast: Forecast, share: float) -> Array:
    """The values that new ones stay below with the probability `share`."""
    from scipy import stats

    eta, variance, dispersion = forecast.eta, forecast.eta_error**2, forecast.dispersion
    if family.is_standardised:
        noise = stats.t.ppf(share, forecast.freedom) ** 2 * dispersion
        return eta + np.sign(share - 0.5) * np.sqrt(noise + stats.norm.ppf(share) ** 2 * variance)
    if family is GAMMA:
        middle = np.log(stats.gamma.median(1 / dispersion) * dispersion)
        noise = np.log(stats.gamma.ppf(share, 1 / dispersion) * dispersion) - middle
        noise *= stats.t.ppf(share, forecast.freedom) / stats.norm.ppf(share)
        spread = np.sqrt(noise**2 + stats.norm.ppf(share) ** 2 * variance)
        return family.response(eta + middle + np.sign(share - 0.5) * spread)
    if family is POISSON:  # a negative binomial
        mean = family.response(eta + variance / 2)
        ratio = np.maximum(dispersion + mean * np.expm1(variance), 1 + 1e-6)
        return stats.nbinom.ppf(share, mean / (ratio - 1), 1 / ratio)
    return 1.0 * (family.response(eta / np.sqrt(1 + np.pi * variance / 8)) > 1 - share)

"""A centre and a scale for curves' values that neither wild values nor large levels decide."""

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array

_WILD = 30.0  # times the range of a typical curve
_MOST_RANGES = 10.0  # of a single curve, that one unit of the scale may span


def _ranges(y: Array, offsets: Array) -> Array:
    starts = offsets[:-1]
    return np.nan_to_num(np.fmax.reduceat(y, starts) - np.fmin.reduceat(y, starts))


def curve_medians(y: Array, offsets: Array) -> Array:
    """At each point, the median of its curve."""
    curve = np.repeat(np.arange(offsets.size - 1), np.diff(offsets))
    return np.asarray(pd.Series(y).groupby(curve).transform("median"))


def centre_and_scale(y: Array, offsets: Array) -> tuple[float, float]:
    """The mean and the standard deviation of the values, of which some may be NaN.

    Wild values, such as a code of 999999, are first drawn in. And the scale stays near the size of
    single curves, however far apart their levels lie. Otherwise their shapes would be rounded away.
    """
    ranges = _ranges(y, offsets)
    if (varying := ranges[ranges > 0]).size and varying.max() > _WILD * np.median(varying):
        middles = curve_medians(y, offsets)
        reach = _WILD * max(np.median(varying), np.nanquantile(np.abs(y - middles), 0.9))
        y = y.clip(middles - reach, middles + reach)
        varying = np.minimum(varying, reach)
    seen = y[~np.isnan(y)] if np.isnan(y.min()) else y
    most = _MOST_RANGES * np.sqrt(np.mean(varying**2)) if varying.size else np.inf
    return float(seen.mean()), float(min(seen.std(), most)) or 1.0

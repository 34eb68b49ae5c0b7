"""Signs that values or times lie on a circle which the fit has taken for a line.

A flexible model absorbs both faults, so they are sought in the values and not in the residuals.
Simulations from the fit stand at 0, since it knows of no circle.
"""

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.results.checks.residuals import Channel

_TURNS = (360.0, 2 * np.pi, 24.0, 180.0, np.pi)  # of angles, hours and orientations
_JOINED = 3.0  # times the usual step near the ends
_HOLE = 0.15  # of the domain
_STANDS_OUT = 0.3  # of the values' spread
_FEWEST_POINTS = 12


def turn_of(values: Array) -> float | None:
    """The full turn that these values nearly fill, if there is one."""
    return next((turn for turn in _TURNS if 0.9 * turn < np.ptp(values) <= turn), None)


def wrapped_values(channel: Channel) -> float | None:
    """The share of curves that leap by about a full turn, where far fewer steps are of half one."""
    if channel.model.family.is_discrete or (turn := turn_of(channel.y * channel.scale)) is None:
        return None
    steps = np.abs(np.diff(channel.y)) * channel.scale / turn * (np.diff(channel.curve) == 0)
    leaps = steps > 0.75
    if 4 * ((steps > 0.3) & ~leaps).sum() >= leaps.sum():
        return None
    return np.unique(channel.curve[1:][leaps]).size / np.unique(channel.curve).size


def wrapped_times(channel: Channel) -> float | None:
    """How well the curves' last values predict their first, if their ends cut a peak in two.

    The same if all have a long hole in the middle, as a season has that runs over the new year.
    """
    firsts = np.flatnonzero(np.diff(channel.curve, prepend=-1))
    lasts = np.append(firsts[1:], channel.y.size) - 1
    t, y = channel.t, channel.model.family.even(channel.y)
    whole = (t[firsts] < t.min() + 0.05) & (t[lasts] > t.max() - 0.05)
    if channel.is_periodic or whole.sum() < 5 or np.median(lasts - firsts) < _FEWEST_POINTS:
        return None
    y = y - (np.add.reduceat(y, firsts) / (lasts - firsts + 1)).repeat(lasts - firsts + 1)
    first, last = y[firsts[whole]], y[lasts[whole]]
    usual = np.append(first - y[firsts[whole] + 1], last - y[lasts[whole] - 1])
    low, middle, high = np.quantile(y, [0.05, 0.5, 0.95])
    is_peak = (first + last).mean() / 2 - middle > _STANDS_OUT * (high - low)
    gaps = np.sort(np.diff(np.unique(t)))
    has_hole = gaps[-1] > max(_HOLE, 5 * gaps[-2])
    joins = np.mean((first - last) ** 2) < _JOINED**2 * np.mean(usual**2)
    if not (joins and (is_peak or has_hole) and first.std() > 0 < last.std()):
        return None
    return float(np.corrcoef(first, last)[0, 1])

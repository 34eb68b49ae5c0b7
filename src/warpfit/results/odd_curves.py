"""Curves that follow the model's mean shape far worse than the fitted ones usually do."""

from collections.abc import Iterator

import numpy as np

from warpfit.inputs.screening import FEWEST_TIMES
from warpfit.messages import name_curves
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import medians
from warpfit.running.blanks import squares
from warpfit.running.outcome import Outcome

_FAR_OUT = 3.5  # robust standard deviations, as Iglewicz and Hoaglin (1993) advise
_LEAST_RATIO = 5.0  # to the median: curves that are all alike have next to no spread
_NEGLIGIBLE = 0.02  # a misfit, as a share of the curve's variation
_MOST_CURVES = 2000


def _misfits(outcome: Outcome) -> Array:
    """Each curve's misfit at its own level and scale: for each point, and as a share; (2, N).

    A tall curve has much of the first, and a flat stretch of the second. Odd ones have both.
    """
    misfit, own, _ = squares(outcome.models, outcome.sample(), outcome.estimates.registered)
    return misfit / np.array([np.diff(outcome.curves.offsets), np.maximum(own, 1e-300)])


def shows_shapes(outcome: Outcome) -> bool:
    """Whether a typical curve has a shape left to compare, once its level and scale are taken."""
    return bool(medians(np.diff(outcome.curves.offsets)) > FEWEST_TIMES)


def far_above(logs: Array, least_ratio: float) -> Array:
    """For each row of logs, the value past which one is an outlier, and so far above the median."""
    usual = medians(logs)
    spread = 1.4826 * medians(np.abs(logs - usual[:, None]))
    return np.exp(usual + np.clip(_FAR_OUT * spread, np.log(least_ratio), 100.0))


def limits(outcome: Outcome) -> tuple[float, float] | None:
    """Where the two `_misfits` lie far above those of these curves, if that can be said."""
    # Student's spikes are expected, and swamp squares.
    if outcome.family.has_heavy_tails or len(outcome.curves) < 3:
        return None
    some = outcome.some(_MOST_CURVES)
    # Nor can squares weigh errors or bounds.
    if outcome.options.by_channel or not shows_shapes(some):
        return None
    size, share = far_above(np.log(np.maximum(_misfits(some), 1e-300)), _LEAST_RATIO)
    return float(size), max(float(share), _NEGLIGIBLE)


def faults(outcome: Outcome) -> Iterator[str]:
    """A warning that names the curves beyond the limits of the model's own, if there are any."""
    if outcome.misfit_limits is None:
        return
    odd = np.flatnonzero((outcome.misfit_limits < _misfits(outcome).T).all(axis=1))
    if odd.size:
        yield (
            f"The common shape does not fit {name_curves(outcome.curves.named(odd))}: the misfit "
            f"is over {_LEAST_RATIO:.0f} times the median curve's, so the timing may mean little. "
            "See `diagnostics`, and look for faulty values, another shape or another clock."
        )

"""When new curves began: the median and an interval of the posterior of each one's first time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from warpfit.core.protocol import MARGIN, Placed
from warpfit.inputs import screening
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import share
from warpfit.messages import FitWarning, name_curves, warn
from warpfit.model.population import MixedModel
from warpfit.numerics.jit import Array
from warpfit.running.estimate import like, numerical_work
from warpfit.running.outcome import Outcome

_HALVINGS = 40
_STRANGE = 8.0  # times the misfit of a typical curve


def _below(found: Placed, at: Array) -> Array:
    """The probability that each curve began before its time in `at`."""
    from scipy.special import ndtr

    return np.bincount(
        found.owners, found.weights * ndtr((at[found.owners] - found.means) / found.deviations)
    )


def quantiles(found: Placed, low: Array, high: Array, shares: list[float]) -> Array:
    """Of the posteriors, given that each curve began between its `low` and its `high`."""
    before, until, out = _below(found, low), _below(found, high), []
    for part in shares:
        left, right = low, high
        # Where next to nothing is left between the ends, the nearer end is taken.
        goal = np.where(until - before > 1e-12, before + part * (until - before), 0.5)
        for _ in range(_HALVINGS):
            is_late = _below(found, middle := (left + right) / 2) > goal
            left, right = np.where(is_late, left, middle), np.where(is_late, middle, right)
        out.append(left)
    return np.array(out)


def located(outcome: Outcome, curves: Curves, level: float, threads: int) -> pd.DataFrame:
    """The table that `Fit.locate` describes."""
    options, units, tail = outcome.options, outcome.units, (1 - share("level", level)) / 2
    if not isinstance(outcome.model, MixedModel) or units.rescale:
        raise ValueError(
            "`locate` needs a model that the default method has fitted, without `rescale`. One "
            "that was saved before version 0.4 must be fitted again."
        )
    curves = like(outcome.curves, curves.since_first(), options, outcome.families)
    from_start = units if units.origin is not None else replace(units, origin=units.start)
    sample = screening.to_sample(curves, options, from_start, threads)
    screening.warn_of_strangers(curves, sample, *outcome.extent)
    lengths = np.diff(sample.ends)[:, 0]
    if not options.periodic and (long := np.flatnonzero(lengths > 1.05)).size:
        warn(
            f"The model's domain, {units.describe()}, is shorter than "
            f"{name_curves(curves.named(long))}. Check the units of the times.",
            FitWarning,
        )
    with numerical_work():
        found: Placed = outcome.model.placed(sample)
    low = np.full(len(curves), found.bounds[0])
    high = np.maximum(found.bounds[1] - lengths, low)
    if options.periodic:  # the cycle is cut open opposite the likeliest start
        order = np.lexsort((-found.weights, found.owners))
        low = found.means[order[np.searchsorted(found.owners, np.arange(len(curves)))]] % 1 - 0.5
        means = (found.means - low[found.owners]) % 1 + low[found.owners]
        found, high = found._replace(means=means), low + 1
    # Many curves begin at the very first time, which an interval cut off there would never hold.
    margin = MARGIN * np.ptp(found.bounds) * (not options.periodic)
    times = quantiles(found, low - margin, high + margin, [0.5, tail, 1 - tail]).clip(low, high)
    times -= np.floor(times[0]) * options.periodic
    starts = np.repeat(times[0], np.diff(sample.offsets)) * (units.origin is None)
    with numerical_work():
        misfits = outcome.model.misfits(sample.at(sample.t + starts))
    if (strange := np.flatnonzero(misfits > _STRANGE)).size:
        warn(
            f"No stretch of the course fits {name_curves(curves.named(strange))}, so the start "
            "and its interval mean little. Check the values and their units.",
            FitWarning,
        )
    columns = (units.to_user(units.start + units.span * own[curves.by_id]) for own in times)
    table = pd.DataFrame(dict(zip(("start", "lower", "upper"), columns, strict=True)))
    return table.set_axis(curves.ids[curves.by_id].rename("id"))

"""Whether a registration can be trusted: a row for each curve, and a warning for each fault."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.messages import name_curves
from warpfit.methods.outcome import Outcome
from warpfit.numerics.agreement import misfits
from warpfit.numerics.families import FAMILIES, STUDENT
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.sample import Sample, gather
from warpfit.results import tables

_EXTREME_SLOPE = 5.0
_EXTREME_SHARE = 0.2  # of a curve's range, observed or registered
_MANY_AT_LIMIT = 0.25
_CLEARLY_WORSE = -0.1
_NEGLIGIBLE = 0.02  # a misfit as a share of the variation, or a shift as one of the domain
_OVERSHOOT = 0.3  # of the values' range
_CURVES_FOR_WARNINGS = 2000
_FAR_OUT = 3.5  # robust standard deviations, as Iglewicz and Hoaglin (1993) advise
_ODD_MISFIT = 5.0  # times the median's: curves that are all alike have next to no spread


@kernel
def _warp_profile(t: Array, h: Array, offsets: Array, period: float) -> tuple[Array, Array]:
    """Each curve's root mean squared shift, and the share of it that is extremely warped."""
    shifts, extreme = np.zeros(offsets.size - 1), np.zeros(offsets.size - 1)
    for i in range(offsets.size - 1):
        squeezed = stretched = observed = registered = 0.0
        for j in range(offsets[i], offsets[i + 1]):
            shifts[i] += (h[j] - t[j] - period * np.rint(h[j] - t[j])) ** 2
            if j > offsets[i]:
                passed, covered = t[j] - t[j - 1], h[j] - h[j - 1]
                covered += period if covered < -1e-9 else 0.0
                squeezed += passed if _EXTREME_SLOPE * covered < passed else 0.0
                stretched += covered if covered > _EXTREME_SLOPE * passed else 0.0
                observed, registered = observed + passed, registered + covered
        shifts[i] = np.sqrt(shifts[i] / (offsets[i + 1] - offsets[i]))
        extreme[i] = max(squeezed / max(observed, 1e-300), stretched / max(registered, 1e-300))
    return shifts, extreme


class Alignment(NamedTuple):
    """For each curve: sums of squares about the mean before and after, and about its own level."""

    before: Array
    after: Array
    total: Array
    shift: Array
    extreme: Array

    @staticmethod
    def of(sample: Sample, registered: Array, periodic: bool) -> "Alignment":
        """Measured on the scale where the family's noise is even."""
        even = sample.family.even(sample.y)
        (before, total), (after, _) = (
            misfits(t, even, sample.offsets) for t in (sample.t, registered)
        )
        return Alignment(
            before,
            after,
            total,
            *_warp_profile(sample.t, registered, sample.offsets, float(periodic)),
        )

    @property
    def gain(self) -> float:
        """The share of the curves' disagreement in shape that registration took away."""
        if self.before.size < 2:  # one curve has nobody to disagree with
            return 0.0
        return float(
            (self.before.sum() - self.after.sum())
            / max(self.before.sum(), 1e-9 * self.total.sum(), 1e-300)
        )


def some_alignment(outcome: Outcome) -> tuple[Alignment, Array]:
    """The alignment of up to a few thousand curves, and their positions."""
    count, registered = len(outcome.curves), outcome.estimates.registered
    chosen = np.linspace(0, count - 1, min(count, _CURVES_FOR_WARNINGS)).astype(np.int64)
    if chosen.size == count:
        return Alignment.of(outcome.sample(), registered, outcome.options.periodic), chosen
    points = gather(outcome.curves.offsets, chosen)[1]
    return Alignment.of(
        outcome.sample(chosen), registered[points], outcome.options.periodic
    ), chosen


def diagnostics_table(outcome: Outcome) -> pd.DataFrame:
    """The columns that `Fit.diagnostics` describes, by id."""
    curves, order = outcome.curves, outcome.curves.by_id
    found = Alignment.of(outcome.sample(), outcome.estimates.registered, outcome.options.periodic)
    table = tables.curves_table(outcome, np.arange(len(curves)))
    squares = np.add.reduceat(
        (table["value"] - table["fitted"]).to_numpy() ** 2, curves.offsets[:-1]
    )
    total, points = np.maximum(found.total, 1e-300), np.diff(curves.offsets)
    columns = {
        "points": points,
        "warped": outcome.movable & (outcome.model.warp_shape.functions is not None),
        "shift": found.shift * outcome.units.span,
        "misfit_before": found.before / total,
        "misfit_after": found.after / total,
        "at_limit": found.extreme > _EXTREME_SHARE,
        "rmse": np.sqrt(squares / points),
    }
    return pd.DataFrame(columns, curves.ids.rename("id")).iloc[order]


def _shape_groups(outcome: Outcome, chosen: Array) -> Array | None:
    """The smaller of two clearly separate groups of fitted shapes, if there are such."""
    model = outcome.model.components
    if chosen.size < 10 or not model.rank:
        return None
    basis = model.basis
    splines = model.splines(outcome.estimates.scores[chosen])
    shapes = (splines - (splines @ basis.gram.sum(axis=0))[:, None]) @ basis.gram_factors[0]
    shapes /= np.sqrt((shapes**2).sum(axis=1, keepdims=True)) + 1e-300
    centred = shapes - shapes.mean(axis=0)
    along = centred @ centred[(centred**2).sum(axis=1).argmax()]
    for _ in range(3):  # towards the first principal axis
        along = centred @ (along @ centred)
    order, sizes = np.argsort(along), np.arange(1, chosen.size)
    between = np.cumsum(along[order])[:-1] ** 2 * chosen.size / (sizes * (chosen.size - sizes))
    split = int(between.argmax()) + 1
    smaller, larger = sorted((order[:split], order[split:]), key=len)
    first, second = shapes[smaller].mean(axis=0), shapes[larger].mean(axis=0)
    unlike = first @ second < 0.8 * np.sqrt((first @ first) * (second @ second))
    apart = between.max() > 0.85 * (along @ along) and len(smaller) >= max(3, 0.1 * chosen.size)
    return chosen[smaller] if unlike and apart else None


def _far_above(values: Array) -> Array:
    """Which positive values lie far above the rest, on a log scale."""
    logs = np.log(np.maximum(values, 1e-300))
    excess = logs - np.median(logs)
    spread = 1.4826 * np.median(np.abs(excess))
    return excess > max(_FAR_OUT * spread, np.log(_ODD_MISFIT))


def _fit_nobody(outcome: Outcome, found: Alignment, chosen: Array) -> Array:
    """The chosen curves that follow the mean's shape far worse than the others do.

    A tall curve has large residuals, and a flat stretch a large share of them: odd ones have both.
    """
    if FAMILIES[outcome.options.family] is STUDENT:  # its spikes are expected, and swamp squares
        return chosen[:0]
    points = np.diff(outcome.curves.offsets)[chosen]
    share = found.after / np.maximum(found.total, 1e-300)
    return chosen[_far_above(found.after / points) & _far_above(share) & (share > _NEGLIGIBLE)]


def _beyond_the_data(outcome: Outcome, chosen: Array) -> float | None:
    """A value of the mean or of a fitted curve far outside the range of the values, if any."""
    model, units, values = outcome.model.components, outcome.units, outcome.curves.value
    eta = model.basis.at_nodes @ model.mean
    if model.rank:
        query, points = tables.observed(outcome, chosen)
        eta = np.append(
            eta, tables.link_values(outcome, query, outcome.estimates.registered[points])
        )
    low, high = FAMILIES[outcome.options.family].response(
        units.centre + units.scale * np.array([eta.min(), eta.max()])
    )
    least, most = values.min(), values.max()
    room = _OVERSHOOT * (most - least)
    return float(high) if high > most + room else float(low) if low < least - room else None


def faults(outcome: Outcome) -> Iterator[str]:
    """What is wrong with a fit, each with what to try."""
    (found, chosen), curves = some_alignment(outcome), outcome.curves
    if outcome.others:  # one channel alone may lose where all together gain
        each = [some_alignment(outcome.channel(k))[0] for k in range(len(outcome.others) + 1)]
        found = Alignment(*np.mean(each, axis=0))
    if found.gain < _CLEARLY_WORSE and found.after.sum() > _NEGLIGIBLE * found.total.sum():
        yield (
            "Registration made things worse: the curves' disagreement in shape rose by "
            f"{-found.gain:.0%}. Try the default method, fewer `components`, or another "
            "`incomplete`."
        )
    elif found.gain < 1 - _ODD_MISFIT and found.shift.max() > _NEGLIGIBLE:
        yield (
            "The curves agreed in shape until they were moved: differences in height have "
            "probably passed for timing. Try `fit` with the default method, which models both."
        )
    limited = chosen[found.extreme > _EXTREME_SHARE]
    if limited.size > _MANY_AT_LIMIT * chosen.size:
        yield (
            f"The warps sit at their limits for {name_curves(curves.named(limited))}: long "
            "stretches are squeezed or stretched over fivefold. If curves start or stop at "
            "different stages, set `incomplete`; if they are whole but differ in duration, set "
            "rescale=True."
        )
    if not outcome.others and (group := _shape_groups(outcome, chosen)) is not None:
        yield (
            f"The curves have several shapes: {name_curves(curves.named(group))} are unlike the "
            "rest. One mean cannot stand for both groups, so fit each on its own."
        )
    elif (odd := _fit_nobody(outcome, found, chosen)).size:
        yield (
            f"The common shape does not fit {name_curves(curves.named(odd))}: the misfit is over "
            f"{_ODD_MISFIT:.0f} times the median curve's, so the timing may mean little. See "
            "`diagnostics`, and look for faulty values or another shape."
        )
    if (value := _beyond_the_data(outcome, chosen)) is not None:
        yield (
            f"The fit leaves the data's range: it reaches {value:.4g}, and the values run from "
            f"{curves.value.min():.4g} to {curves.value.max():.4g}. Try a smaller `mean_basis`, a "
            "narrower `domain`, or another `family`."
        )

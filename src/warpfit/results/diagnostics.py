"""Whether a registration can be trusted: a row for each curve, and a warning for each fault."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.inputs.measurements import Measurements
from warpfit.messages import name_curves
from warpfit.numerics.agreement import misfit_in_pieces, misfits
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.sample import Sample, gather
from warpfit.results import odd_curves, tables
from warpfit.results.odd_curves import shows_shapes
from warpfit.running.outcome import Outcome

_EXTREME_SLOPE = 5.0
_EXTREME_SHARE = 0.2  # of a curve's range, observed or registered
_MANY_AT_LIMIT = 0.25
_FAR = 3.0  # times the median curve's shift or misfit
_CLEARLY_WORSE = -0.1
_NEGLIGIBLE = 0.02  # a misfit as a share of the variation, or a shift as one of the domain
_OVERSHOOT = 0.3  # of the values' range
_CURVES_FOR_WARNINGS = 2000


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
    gain: float  # the share of the curves' disagreement in shape that registration took away

    @staticmethod
    def of(sample: Sample, registered: Array, periodic: bool) -> "Alignment":
        """Measured on the scale where the family's noise is even."""
        sample, points = sample.measured()
        even, registered = sample.family.even(sample.y), registered[points]
        (before, total), (after, _) = (
            misfits(t, even, sample.offsets) for t in (sample.t, registered)
        )
        least = max(1e-9 * total.sum(), 1e-300)
        gain = (before.sum() - after.sum()) / max(before.sum(), least)
        if gain < 0:  # on a slope, a shift can imitate a drift in height: so look piece by piece
            was, now = (misfit_in_pieces(t, even, sample.offsets) for t in (sample.t, registered))
            gain = max(gain, (was - now) / max(was, least))
        profile = _warp_profile(sample.t, registered, sample.offsets, float(periodic))
        # One curve has nobody to disagree with.
        return Alignment(before, after, total, *profile, float(gain) if before.size > 1 else 0.0)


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
    squares = (table["value"] - table["fitted"]).to_numpy() ** 2
    points = np.add.reduceat(~np.isnan(squares), curves.offsets[:-1], dtype=np.int64)
    squares = np.add.reduceat(np.nan_to_num(squares), curves.offsets[:-1])
    total = np.maximum(found.total, 1e-300)
    columns = {
        "points": points,
        "warped": outcome.movable & (outcome.model.warp_shape.functions is not None),
        "shift": found.shift * outcome.units.span,
        "misfit_before": found.before / total,
        "misfit_after": found.after / total,
        "at_limit": found.extreme > _EXTREME_SHARE,
        "rmse": np.sqrt(squares / np.where(points, points, np.nan)),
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


def _beyond_the_data(outcome: Outcome, chosen: Array) -> float | None:
    """A value of the mean or of a fitted curve far outside the range of the values, if any."""
    model, values = outcome.model.components, outcome.curves.value
    eta = model.basis.at_nodes @ model.mean
    if model.rank:
        query, points = tables.observed(outcome, chosen)
        eta = np.append(eta, tables.fitted_values(outcome, query, points))
    low, high = outcome.response(np.array([eta.min(), eta.max()]))
    least, most = np.nanmin(values), np.nanmax(values)
    if (sides := Measurements.of(outcome.curves, outcome.options).sides) is not None:
        low, high = least if (sides[0] < 0).any() else low, most if (sides[0] > 0).any() else high
    room = _OVERSHOOT * (most - least)
    return float(high) if high > most + room else float(low) if low < least - room else None


def faults(outcome: Outcome) -> Iterator[str]:
    """What is wrong with a fit, each with what to try."""
    (found, chosen), curves = some_alignment(outcome), outcome.curves
    if outcome.others:  # one channel alone may lose where all together gain
        each = [some_alignment(outcome.channel(k))[0] for k in range(len(outcome.others) + 1)]
        found = Alignment._make(np.mean(part, axis=0) for part in zip(*each, strict=True))
    if not shows_shapes(outcome):
        found = found._replace(gain=0.0)
    if found.gain < _CLEARLY_WORSE and found.after.sum() > _NEGLIGIBLE * found.total.sum():
        yield (
            "Registration made things worse: the curves' disagreement in shape rose by "
            f"{-found.gain:.0%}. Try the default method, fewer `components`, or another "
            "`incomplete`."
        )
    elif found.gain < _CLEARLY_WORSE and found.shift.max() > _NEGLIGIBLE:
        yield (
            "The curves agreed in shape until they were moved: differences in height have "
            "probably passed for timing. Try `fit` with the default method, which models both."
        )
    is_limited = found.extreme > _EXTREME_SHARE
    limited = chosen[is_limited]
    # Smooth warps reach no limit, but can still go far to make another shape fit poorly.
    logs = np.log(np.maximum([found.after], 1e-300))
    is_poor = (found.after > odd_curves.far_above(logs, _FAR)) & (found.shift > _NEGLIGIBLE)
    torn = chosen[(is_limited | is_poor) & (found.shift > _FAR * np.median(found.shift))]
    if limited.size > _MANY_AT_LIMIT * chosen.size:
        yield (
            f"The warps sit at their limits for {name_curves(curves.named(limited))}: long "
            "stretches are squeezed or stretched over fivefold. If curves start or stop at "
            "different stages, set `incomplete`; if they are whole but differ in duration, set "
            "rescale=True."
        )
    elif torn.size and outcome.candidates:  # stiffer warps leave a misfit, which is named below
        yield (
            f"Only extreme warps make {name_curves(curves.named(torn))} fit, so the timing may "
            "mean little. See `diagnostics`, and look for another shape or another clock."
        )
    is_plain = not outcome.others and shows_shapes(outcome)
    if is_plain and (group := _shape_groups(outcome, chosen)) is not None:
        yield (
            f"The curves have several shapes: {name_curves(curves.named(group))} are unlike the "
            "rest. One mean cannot stand for both groups, so sort them with `cluster`."
        )
    else:
        yield from odd_curves.faults(outcome)
    # With free heights the mean is a template, which may lie anywhere.
    if not outcome.options.free_height and (value := _beyond_the_data(outcome, chosen)) is not None:
        yield (
            f"The fit leaves the data's range: it reaches {value:.4g}, and the values run from "
            f"{np.nanmin(curves.value):.4g} to {np.nanmax(curves.value):.4g}. Try a smaller "
            "`mean_basis`, a narrower `domain`, or another `family`."
        )

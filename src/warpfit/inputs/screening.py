"""From curves to a sample, with a word about every curve that needs one."""

from dataclasses import replace

import numpy as np

from warpfit.families import LOG, Family
from warpfit.inputs.curves import Curves
from warpfit.inputs.measurements import Measurements, interpolated
from warpfit.inputs.options import FREE_ENDS, Options
from warpfit.inputs.units import Units
from warpfit.messages import name_curves, warn
from warpfit.numerics.agreement import misfits
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import medians
from warpfit.numerics.sample import Sample

FEWEST_TIMES = 4
FEWEST_FOR_SHAPE = 7
_UNEQUAL_ENDS = 0.15  # of the domain, beyond the curve's own spacing
_OUTLYING = 30.0  # times the range of a typical curve
_EMPTY_DOMAIN = 0.05
_SMALLEST_SCALE = 1e-50


def check_variation(curves: Curves) -> None:
    """Refuse data in which nothing varies."""
    low, high = np.fmin.reduce(curves.value), np.fmax.reduce(curves.value)
    if not low < high:
        raise ValueError(
            f"Every value of {name_curves(curves.ids[curves.by_id])} is {low:g}: constant data "
            "have no shape to fit. Check that the right column is the value."
        )
    if high - low < _SMALLEST_SCALE:
        raise ValueError(f"Column 'value' varies by only {high - low:g}: rescale it.")


def _profile(t: Array, y: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """For each curve: its number of distinct times, its least value and its greatest."""
    starts, is_new = offsets[:-1], np.append(True, t[1:] > t[:-1] + 1e-12)
    is_new[starts] = True
    distinct = np.add.reduceat(is_new, starts, dtype=np.int64)
    return distinct, np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)


def in_units(curves: Curves, options: Options | Family, units: Units, movable: Array) -> Sample:
    """The curves in the estimators' units."""
    families, values, errors, sides, trials = Measurements.of(curves, options)
    if trials is not None:
        values, trials = values / trials, np.nan_to_num(trials, nan=1.0)
    t, offsets = units.observed(curves.time, curves.offsets, curves.ends), curves.offsets
    centres, scales = np.array([(units.centre, units.scale), *units.others]).T[:, :, None]
    if errors is not None:  # on the scale of the link
        is_relative = np.array([family.link is LOG for family in families])[:, None]
        errors = np.nan_to_num(errors / np.where(is_relative, values, scales)) ** 2
    if np.isnan(values.min(initial=0.0)):
        errors = np.where(np.isnan(values), np.inf, 0.0 if errors is None else errors)
        values = np.array([interpolated(own, t, offsets) for own in values])
    if centres.any() or (scales != 1).any():
        values = values - centres
        values /= scales
    channels = None if curves.channels is None else values
    rest = (channels, tuple(families), errors, sides, trials)
    return Sample(t, values[0], offsets, movable, families[0], 1, *rest)


def to_sample(
    curves: Curves,
    options: Options | Family,
    units: Units,
    threads: int,
    fewest: int = FEWEST_TIMES,
) -> Sample:
    """The same, where curves that cannot show their timing are not movable."""
    sample = in_units(curves, options, units, np.ones(len(curves), bool))
    if units.origin is not None:  # a flat curve belongs on a flat stretch of the course
        return replace(sample, threads=threads)
    profiles = (_profile(sample.t, channel.y, curves.offsets) for channel in sample.each())
    # A few equal values can still lie on a flat stretch, if the method takes so few.
    few = FEWEST_FOR_SHAPE * (fewest < FEWEST_TIMES)
    informative = [
        (times >= fewest) & ((high > low) | (times < few)) for times, low, high in profiles
    ]
    if sample.sides is not None:  # a curve that stays past a limit is early or late
        informative += list(np.logical_or.reduceat(sample.sides != 0, curves.offsets[:-1], axis=1))
    return replace(sample, movable=np.any(informative, axis=0), threads=threads)


def warn_of_unwarped(curves: Curves, sample: Sample) -> None:
    """Name the curves that keep their times, and why."""
    if sample.movable.all():
        return
    short = _profile(sample.t, sample.y, sample.offsets)[0] < FEWEST_TIMES
    short &= ~sample.movable
    reasons = {
        f"fewer than {FEWEST_TIMES} points at distinct times cannot show a warp": short,
        "a constant value cannot show a warp": ~sample.movable & ~short,
    }
    for reason, chosen in reasons.items():
        if chosen.any():
            warn(f"Kept {name_curves(curves.named(np.flatnonzero(chosen)))} unwarped: {reason}.")


def are_identical(sample: Sample) -> bool:
    """Whether there are several curves, and all are the same."""
    count, (first, second) = sample.n_curves, sample.offsets[:2]
    if count < 2 or sample.y[first] != sample.y[second] or np.ptp(np.diff(sample.offsets)):
        return False
    return all(
        not np.ptp(part.reshape(count, -1), axis=0).any()
        for part in (*(channel.y for channel in sample.each()), sample.t)
    )


def warn_of_outliers(curves: Curves, sample: Sample) -> None:
    """Name the curves with values so far out that they would decide the fit."""
    family = sample.family
    if family.value_range[1] < np.inf or family.has_heavy_tails or sample.n_curves < 3:
        return
    _, low, high = _profile(sample.t, sample.y, sample.offsets)
    is_skewed = family.link is LOG and not family.is_discrete
    if is_skewed:
        low, high = np.sqrt(low), np.sqrt(high)
    floor, ceiling = float(medians(low)), float(medians(high))
    room = _OUTLYING * max(ceiling - floor, 1.0 if family.is_discrete else 0.0)
    if is_skewed:
        room /= 3
    outlying = np.flatnonzero((high > ceiling + room) | (low < floor - room))
    if room > 0 and outlying.size:
        warn(
            f"Found an outlier in {name_curves(curves.named(outlying))}, far beyond the range of a "
            "typical curve. It can dominate the fit: check it, and remove it if it is an error."
        )


def has_short_curves(offsets: Array) -> bool:
    """Whether a typical curve has too few points to show a shape, as in most cohorts."""
    return bool(medians(np.diff(offsets)) < FEWEST_FOR_SHAPE)


def _look_whole(sample: Sample) -> bool:
    """Whether curves of unequal length would be much more alike if all had the same."""
    lengths = np.diff(sample.ends)[:, 0]
    if sample.n_curves < 3 or lengths.std() < 0.05 * lengths.mean() or lengths.min() == 0:
        return False
    some = sample.at_most(200)
    first, last = np.repeat(some.ends, np.diff(some.offsets), axis=0).T
    even = some.family.even(some.y)
    given, mapped = (
        misfits(t, even, some.offsets)[0].sum() for t in (some.t, (some.t - first) / (last - first))
    )
    return bool(mapped < 0.5 * given)


def warn_of_ranges(curves: Curves, sample: Sample, incomplete: str) -> None:
    """Suggest the mode of incompleteness that the curves' ranges call for."""
    first, last = sample.t[sample.offsets[:-1]], sample.t[sample.offsets[1:] - 1]
    is_cohort = incomplete == "full" and has_short_curves(sample.offsets)
    is_narrow = medians(last - first) < 0.1 * (last.max() - first.min())
    if sample.n_curves > 2 and is_narrow and not is_cohort:
        warn(
            "A typical curve covers under a tenth of the domain. If each has its own day or start, "
            "count its times from there (--relative-time on the command line), or use clock='own' "
            "if those starts are unknown."
        )
    if not is_cohort and _look_whole(sample):
        warn(
            "The curves differ in duration, but agree far better once each is mapped end to "
            "end. If they are whole trials, use rescale=True."
        )
        return
    # A sparse curve may miss an end by a few of its own steps without being cut short.
    room = _UNEQUAL_ENDS + 4 * (last - first) / np.maximum(np.diff(sample.offsets) - 1, 1)
    late = (first - first.min() > room) & sample.movable
    early = (last.max() - last > room) & sample.movable
    if incomplete == "none" and (late | early).any():
        needed = next(name for name, ends in FREE_ENDS.items() if ends == (late.any(), early.any()))
        warn(
            f"incomplete='none' treats every curve as whole, but the range is much shorter for "
            f"{name_curves(curves.named(np.flatnonzero(late | early)))}. If they were cut short, "
            f"use incomplete={needed!r}."
        )


def warn_of_domain(sample: Sample, periodic: bool) -> None:
    """Point out a domain that the data do not fill, or a period that looks one step short."""
    covered = sample.t.max() - sample.t.min()
    if not periodic and covered < 1 - _EMPTY_DOMAIN:
        warn(
            f"The data cover {covered:.0%} of `domain`. Elsewhere the mean and the components are "
            "extrapolated, which distorts the scores and their shares: use a narrower one."
        )
    if periodic and covered == 1:
        steps = np.diff(np.unique(sample.ordered_times))
        if steps.size < 50 and np.ptp(steps) < 1e-6:
            warn(
                "The first and the last time are taken for the same moment of the cycle. If "
                "they are "
                "not, give the period as `domain`, such as (1, 13) for the months 1 to 12."
            )


def warn_of_strangers(curves: Curves, sample: Sample, highest_mean: float, spread: float) -> None:
    """Name the new curves whose values are far beyond those of a model of such η."""
    if sample.family.value_range[1] < np.inf:
        return
    _, low, high = _profile(sample.t, sample.y, sample.offsets)
    limit = _OUTLYING * spread  # Gaussian values are standardised
    if sample.family.link is LOG:
        limit = 10 * _OUTLYING * max(np.exp(highest_mean), sample.family.is_discrete)
    if (strange := np.flatnonzero(np.maximum(high, -low) > limit)).size:
        warn(
            f"The values of {name_curves(curves.named(strange))} go far beyond those that the "
            "model was fitted to. Check them and their units."
        )

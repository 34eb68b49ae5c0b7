"""What is known of a value besides its size: its error, its trials, and whether it is a bound."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from warpfit.families import FAMILIES, Family, in_words, suited_to
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import Options
from warpfit.messages import listing, name_curves
from warpfit.numerics.jit import Array


class Measurements(NamedTuple):
    """Arrays (channels, points) in the user's units. A value past a limit has become that limit."""

    families: list[Family]
    values: Array  # NaN where a channel was not measured
    errors: Array | None  # standard errors
    sides: Array | None  # -1 if the true value is at most this, 1 if it is at least this
    trials: Array | None = None

    @staticmethod
    def of(curves: Curves, options: Options | Family) -> "Measurements":
        """The curves' values as the options describe them, or as plain ones of a family."""
        names, values = curves.channel_names, curves.values
        if isinstance(options, Family):
            return Measurements([options] * len(values), values, None, None)
        families = list(map(_with_first_shape, options.families(names), values))
        has_trials = [trials not in (None, 1) for trials in options.each("trials", names)]
        families = [
            one.with_trials() if has else one for one, has in zip(families, has_trials, strict=True)
        ]
        errors, sides = (_columns(curves, options, name) for name in ("errors", "censored"))
        sides = None if sides is None else np.nan_to_num(sides)
        if any(limits := options.each("limits", names)):
            low, high = np.array([own or (None, None) for own in limits], float).T[..., None]
            sides = np.where(
                values <= low, -1.0, np.where(values >= high, 1.0, 0.0 if sides is None else sides)
            )
            values = np.where(values <= low, low, np.where(values >= high, high, values))
        return Measurements(families, values, errors, sides, _columns(curves, options, "trials", 1))


def _with_first_shape(name: str, values: Array) -> Family:
    family = FAMILIES[name]
    if type(family).first_shape is Family.first_shape:
        return family
    seen = values[values >= family.link.mean_range[0]]  # the others are refused later, or missing
    return family.with_shape(family.first_shape(seen if seen.size else np.full(1, 0.5)))


def _columns(curves: Curves, options: Options, option: str, default: int = 0) -> Array | None:
    """The column that an option names for each channel, or its number; else the default."""
    if not any(wanted := options.each(option, curves.channel_names)):
        return None
    named = [name for name in wanted if isinstance(name, str)]
    if absent := [name for name in named if name not in curves.column_names]:
        raise ValueError(
            f"`{option}` names the column {absent[0]!r}, which the data lack. They must be a long "
            "table, with a row for each time of each curve."
        )
    columns = dict(
        zip(curves.column_names, () if curves.columns is None else curves.columns, strict=True)
    )
    ones = np.ones(curves.time.size)
    return np.array(
        [columns[name] if name in named else ones * (name or default) for name in wanted]
    )


def for_curves(options: Options, curves: Curves, value: Any = None) -> Options:
    """The options, once the channels that they name have been found among the curves'."""
    named = {channel: option for option, channel, _ in options.by_channel if channel is not None}
    names = list(curves.channel_names)
    names = names or (list(named)[:1] if value is None else list(map(str, np.atleast_1d(value))))
    if unknown := [name for name in named if name not in names]:
        raise ValueError(
            f"`{named[unknown[0]]}` has an entry for {unknown[0]!r}, but the values are "
            f"{listing(names, 12)}."
        )
    return options.for_channels(names)


class _Rule(NamedTuple):
    what: str
    entries: Array
    valid: Array
    need: str  # completes "..., but"


def _rules(found: Measurements, k: int, has_trials: bool) -> Iterator[_Rule]:
    """What the k-th channel's values, and what is known of them, must satisfy."""
    family, values = found.families[k], found.values[k]
    trials = np.ones(1) if found.trials is None else found.trials[k]
    if has_trials and not family.is_binary:
        raise ValueError(f"`trials` needs the family 'binomial', not {family.name!r}.")
    if has_trials:
        valid = (trials >= 1) & (trials == np.floor(trials))
        yield _Rule("number of trials", trials, valid, "`trials` needs whole numbers of 1 or more")
    valid = family.is_valid(values) & (values <= trials if family.is_binary else True)
    need = f"the family {family.name!r} needs {family.requirement}"
    if not (valid | np.isnan(values)).all():
        others = suited_to(values[~np.isnan(values)])
        others = {name: use for name, use in others.items() if name != family.name}
        need += f". Correct such values, or use the family {in_words(others)}"
    if found.sides is not None:
        usable = valid | (found.sides[k] == 0)
        yield _Rule(
            "bound", values, usable, f"`limits` must be values that {family.name!r} can have"
        )
    yield _Rule("value", values, valid, need)
    if found.errors is not None:
        errors, need = found.errors[k], "`errors` needs a number of 0 or more for each value"
        if not family.has_dispersion:
            need = (
                f"`errors` needs measurements, and the family {family.name!r} sets its own errors"
            )
        yield _Rule(
            "standard error", errors, errors >= 0 if family.has_dispersion else errors == 0, need
        )
    if found.sides is not None:
        valid = np.isin(found.sides[k], [-1, 0, 1] if family.takes_bounds else [0])
        need = "-1, 0 or 1" if family.takes_bounds else f"another family than {family.name!r}"
        yield _Rule("censoring", found.sides[k], valid, f"`censored` and `limits` need {need}")


def check_measurements(
    curves: Curves, options: Options, fitted: Sequence[Family] = ()
) -> Measurements:
    """Return them; but refuse values that their family, as `fitted` if it is, cannot have."""
    found = Measurements.of(curves, options)
    found = found._replace(families=list(fitted or found.families))
    for k, trials in enumerate(options.each("trials", curves.channel_names)):
        for what, entries, valid, need in _rules(found, k, trials is not None):
            if (points := np.flatnonzero(~valid & ~np.isnan(found.values[k]))).size:
                curve = name_curves(curves.ids[curves.curve_of(points[:1])])
                where = f" in {curves.channel_names[k]!r}" if curves.channel_names else ""
                raise ValueError(
                    f"C{curve[1:]} has the {what} {entries[points[0]]:g}{where} "
                    f"({points.size:,} such in all), but {need}."
                )
    return found


def interpolated(values: Array, time: Array, offsets: Array) -> Array:
    """One channel without NaN: on straight lines within a curve, or else the channel's median."""
    if not (missing := np.isnan(values)).any() or missing.all():
        return np.nan_to_num(values, nan=1.0)
    curve = np.repeat(np.arange(offsets.size - 1), np.diff(offsets))
    seen = np.flatnonzero(~missing)
    first, last = np.searchsorted(seen, [offsets[:-1], offsets[1:]])[:, curve] - [[0], [1]]
    keys = curve + (time - time.min()) / (2 * np.ptp(time) + 1e-300)
    within = keys.clip(*keys[seen[np.clip([first, last], 0, seen.size - 1)]])
    lines = np.interp(within, keys[seen], values[seen])
    return np.where(missing, np.where(first <= last, lines, np.median(values[seen])), values)

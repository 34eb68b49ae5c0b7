"""What is known of each value besides its size: its standard error, and whether it is a bound."""

from typing import Any, NamedTuple

import numpy as np

from warpfit.families import FAMILIES, Family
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

    @staticmethod
    def of(curves: Curves, options: Options | Family) -> "Measurements":
        """The curves' values as the options describe them, or as plain ones of a family."""
        names, values = curves.channel_names, curves.values
        if isinstance(options, Family):
            return Measurements([options] * len(values), values, None, None)
        families = [FAMILIES[name] for name in options.families(names)]
        errors, sides = (_columns(curves, options, name) for name in ("errors", "censored"))
        sides = None if sides is None else np.nan_to_num(sides)
        if any(limits := options.each("limits", names)):
            low, high = np.array([own or (None, None) for own in limits], float).T[..., None]
            sides = np.where(
                values <= low, -1.0, np.where(values >= high, 1.0, 0.0 if sides is None else sides)
            )
            values = np.where(values <= low, low, np.where(values >= high, high, values))
        return Measurements(families, values, errors, sides)


def _columns(curves: Curves, options: Options, option: str) -> Array | None:
    """The column that an option names for each channel, and 0 where it names none."""
    if not any(wanted := options.each(option, curves.channel_names)):
        return None
    if absent := [name for name in wanted if name and name not in curves.column_names]:
        raise ValueError(
            f"`{option}` names the column {absent[0]!r}, which the data lack. They must be a long "
            "table, with a row for each time of each curve."
        )
    assert curves.columns is not None
    columns = dict(zip(curves.column_names, curves.columns, strict=True))
    return np.array([columns.get(name, np.zeros(curves.time.size)) for name in wanted])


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


def check_measurements(curves: Curves, options: Options) -> Measurements:
    """Return them; but refuse values that their family cannot have, and impossible errors."""
    found = Measurements.of(curves, options)
    for k, (family, values) in enumerate(zip(found.families, found.values, strict=True)):
        rules = [("value", values, family.is_valid(values), f"the family {family.name!r} needs")]
        needs = [family.requirement]
        if found.errors is not None:
            valid = found.errors[k] >= 0 if family.has_dispersion else found.errors[k] == 0
            rules.append(("standard error", found.errors[k], valid, "`errors` needs"))
            needs.append(
                "a number of 0 or more for each value"
                if family.has_dispersion
                else f"measurements, and not the family {family.name!r}, which sets its own errors"
            )
        if found.sides is not None:
            valid = np.isin(found.sides[k], [0] if family.is_binary else [-1, 0, 1])
            rules.append(("censoring", found.sides[k], valid, "`censored` and `limits` need"))
            needs.append("values that are not binary" if family.is_binary else "-1, 0 or 1")
        for (what, entries, valid, rule), need in zip(rules, needs, strict=True):
            if (points := np.flatnonzero(~valid & ~np.isnan(values))).size:
                curve = name_curves(curves.ids[curves.curve_of(points[:1])])
                where = f" in {curves.channel_names[k]!r}" if curves.channel_names else ""
                raise ValueError(
                    f"C{curve[1:]} has the {what} {entries[points[0]]:g}{where} "
                    f"({points.size:,} such in all), but {rule} {need}."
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

"""An outcome as tables in the user's units, ordered by id and time."""

from itertools import pairwise
from statistics import NormalDist
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from warpfit.core.protocol import Forecast, ModelOfWarps
from warpfit.families.family import Uncertain
from warpfit.inputs.clock import are_timestamps
from warpfit.inputs.curves import column
from warpfit.inputs.measurements import Measurements
from warpfit.inputs.options import share
from warpfit.messages import listing
from warpfit.methods.choice import methods_that
from warpfit.methods.table import method_named
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample, gather, offsets_of
from warpfit.running.estimate import numerical_work
from warpfit.running.outcome import Outcome
from warpfit.running.overlap import unknown_shares, variances_of_any_curve

_DAY = np.timedelta64(1, "D")


class Query(NamedTuple):
    """Times of some curves: those at positions `curves`, with time[offsets[i]:offsets[i + 1]]."""

    curves: Array
    offsets: Array
    time: Array


def observed(outcome: Outcome, curves: Array | None = None) -> tuple[Query, Array]:
    """The observed times of these curves, by default of all; also the points' positions."""
    chosen = outcome.with_curves().curves.by_id if curves is None else curves
    offsets, points = gather(outcome.curves.offsets, chosen)
    return Query(chosen, offsets, outcome.curves.time[points]), points


def positions(outcome: Outcome, ids: Any) -> Array:
    """The positions of the curves with these ids, or of all."""
    outcome.with_curves()
    if ids is None:
        return outcome.curves.by_id
    wanted = pd.Index(list(ids) if pd.api.types.is_list_like(ids) else [ids])
    if wanted.empty:
        raise ValueError("No curve is asked for: give at least one id.")
    found = np.asarray(outcome.curves.ids.get_indexer(wanted))
    if (found < 0).any():
        raise ValueError(
            f"The result has no curve {listing(wanted[found < 0].unique())}. For new curves, call "
            "`transform` first."
        )
    return found


def _checked_times(outcome: Outcome, curves: Array, time: pd.Series) -> Array:
    """A time for each of these curves. On clocks of their own, timestamps count from its first."""
    if (origins := outcome.curves.origins) is not None and are_timestamps(time):
        time = (pd.DatetimeIndex(time).to_numpy("datetime64[us]") - origins[curves]) / _DAY
    return outcome.units.checked(time, observed=True)


def on_grid(outcome: Outcome, time: Any, ids: Any) -> Query:
    """The same times for every chosen curve."""
    chosen, grid = positions(outcome, ids), pd.Series([time] if np.ndim(time) == 0 else time)
    times = grid.iloc[np.tile(np.arange(grid.size), chosen.size)]
    offsets = np.arange(chosen.size + 1) * grid.size
    return Query(chosen, offsets, _checked_times(outcome, chosen.repeat(grid.size), times))


def from_rows(outcome: Outcome, rows: pd.DataFrame) -> tuple[Query, Array]:
    """The ids and times of a table; also the order that groups its rows by curve."""
    curves = positions(outcome, column(rows, "id"))
    order = np.argsort(curves, kind="stable")
    chosen, counts = np.unique(curves, return_counts=True)
    time = _checked_times(outcome, curves, column(rows, "time"))
    return Query(chosen, offsets_of(counts), time[order]), order


def _frame(outcome: Outcome, query: Query, **columns: Any) -> pd.DataFrame:
    labels = outcome.curves.ids[query.curves].repeat(np.diff(query.offsets))
    table = {"id": labels, "time": outcome.units.to_user(query.time), **columns}
    return pd.DataFrame(table, copy=False)


def link_values(outcome: Outcome, query: Query, registered: Array) -> Array:
    """η of the queried curves at these registered times, in the estimators' units."""
    components, family = outcome.model.components, outcome.family
    points = Sample(registered, registered, query.offsets, outcome.movable[query.curves], family)
    splines = components.splines(outcome.estimates.scores[query.curves])
    return points.evaluate(components.basis, splines)


def fitted_values(outcome: Outcome, query: Query, points: Array) -> Array:
    """η at the `observed` points."""
    if outcome.estimates.fitted is None:
        return link_values(outcome, query, outcome.estimates.registered[points])
    return outcome.estimates.fitted[0, points]


def _trials(outcome: Outcome, query: Query) -> Array | None:
    """At each queried time, the trials of that curve's nearest value."""
    if (trials := outcome.trials) is None:
        return None
    curves, found = outcome.curves, np.ones(query.time.size)
    for curve, (start, end) in zip(query.curves, pairwise(query.offsets), strict=True):
        own = np.arange(*curves.offsets[curve : curve + 2])
        if (own := own[~np.isnan(curves.value[own])]).size:
            places = np.interp(query.time[start:end], curves.time[own], np.arange(own.size))
            found[start:end] = trials[own[np.rint(places).astype(np.int64)]]
    return found


def _common(outcome: Outcome, query: Query) -> Array:
    return outcome.units.common(query.time, query.offsets, outcome.curves.ends[query.curves])


def _observed(outcome: Outcome, query: Query) -> Array:
    return outcome.units.observed(query.time, query.offsets, outcome.curves.ends[query.curves])


def _registered(outcome: Outcome, query: Query, unit: Array) -> Any:
    return outcome.units.to_user(outcome.units.registered(_common(outcome, query), unit))


def unit_registered(outcome: Outcome, query: Query) -> Array:
    """The queried times, registered, on [0, 1]."""
    t, warps = _observed(outcome, query), outcome.estimates.warps[query.curves]
    return outcome.model.warp_times(outcome.sample(query.curves), warps, t, query.offsets)


def curves_table(outcome: Outcome, curves: Array | None = None) -> pd.DataFrame:
    """id, time, value, registered_time, fitted; and censored, if any value can be."""
    query, points = observed(outcome, curves)
    unit = outcome.estimates.registered[points]
    sides = Measurements.of(outcome.curves, outcome.options).sides
    trials = None if outcome.trials is None else outcome.trials[points]
    return _frame(
        outcome,
        query,
        value=outcome.curves.value[points],
        registered_time=_registered(outcome, query, unit),
        fitted=outcome.response(fitted_values(outcome, query, points), trials),
        **({} if sides is None else {"censored": sides[0, points].astype(int)}),
    )


def scores_table(outcome: Outcome) -> pd.DataFrame:
    """pc1, pc2, ... by id, for eigenfunctions of unit norm in the user's time."""
    order, units = outcome.with_curves().curves.by_id, outcome.units
    scores = outcome.estimates.scores[order, : outcome.model.components.rank] * (
        units.scale * np.sqrt(units.span)
    )
    names = [f"pc{k + 1}" for k in range(scores.shape[1])]
    return pd.DataFrame(scores, index=outcome.curves.ids[order].rename("id"), columns=names)


def _widen(
    outcome: Outcome,
    unknown: Array,
    t: Array,
    times: tuple[Array, Array],
    etas: tuple[Array, Array],
) -> None:
    """Move the standard errors, each beside its estimate, towards those of an unknown curve."""
    rows = np.flatnonzero(unknown > 0.01)
    grid, position = np.unique(t[rows], return_inverse=True)
    phase = mixed_model(outcome).phase_modes(grid)
    in_time, in_eta, mean = variances_of_any_curve(outcome.model.components, phase, grid)
    for (estimate, error), centre, variance in ((times, grid, in_time), (etas, mean, in_eta)):
        unrelated = variance[position] + (estimate[rows] - centre[position]) ** 2
        error[rows] = np.sqrt(
            error[rows] ** 2 + unknown[rows] * np.maximum(unrelated - error[rows] ** 2, 0)
        )


def forecast(outcome: Outcome, query: Query) -> Forecast:
    """The model's forecast at a query, in the estimators' units."""
    sample = (outcome.whole or outcome).sample(query.curves)
    t = _observed(outcome, query)
    warps, scores = outcome.estimates.warps[query.curves], outcome.estimates.scores[query.curves]
    with numerical_work():
        found = mixed_model(outcome).forecast(sample, warps, scores, t, query.offsets)
    if outcome.overlaps is None:
        return found
    ends = np.repeat(sample.ends, np.diff(query.offsets), axis=0)
    found = found._replace(time_error=found.time_error.copy(), eta_error=found.eta_error.copy())
    times, etas = (unit_registered(outcome, query), found.time_error), (found.eta, found.eta_error)
    _widen(outcome, unknown_shares(outcome.overlaps, ends, t), t, times, etas)
    return found


def _past_limits(outcome: Outcome, found: Forecast) -> Array:
    """The standard error of η, where the values only say that a curve is past a limit of detection.

    It grows to the spread of the fitted curves as η passes the limit by the noise's deviation, and
    the band then reaches back to the limit.
    """
    error, units, family = found.eta_error, outcome.units, outcome.family
    limits = outcome.options.each("limits", outcome.curves.channel_names)[0] or (None, None)
    for sign, limit in zip((-1, 1), limits, strict=True):
        if limit is None or not family.value_range[0] < limit < family.value_range[1]:
            continue
        model, eta = outcome.model.components, (family.link(limit) - units.centre) / units.scale
        spread = np.sqrt(np.var(model.basis.at_nodes @ model.mean) + model.variances.sum())
        weight = family.deviance(np.full(1, float(limit)), np.full(1, eta)).weight
        past = sign * (found.eta - eta)
        share = np.clip(past * np.sqrt(weight / found.dispersion), 0.0, 1.0)
        error = np.hypot(error, share * np.maximum(spread, past / 1.5))
    return error


def prediction_table(outcome: Outcome, query: Query, level: float | None) -> pd.DataFrame:
    """id, time, registered_time and fitted; with a level also pointwise intervals."""
    unit = unit_registered(outcome, query)
    columns = {"registered_time": _registered(outcome, query, unit)}
    if level is None and outcome.estimates.fitted is None:
        fitted = outcome.response(link_values(outcome, query, unit))
        return _frame(outcome, query, **columns, fitted=fitted)
    level = None if level is None else share("level", level)
    found, trials = forecast(outcome, query), _trials(outcome, query)
    columns["fitted"] = outcome.response(found.eta, trials)
    if level is not None:
        z, units = NormalDist().inv_cdf(0.5 + level / 2), outcome.units
        error = _past_limits(outcome, found)
        for side, sign in (("lower", -z), ("upper", z)):
            bound = np.clip(unit + sign * found.time_error, 0.0, 1.0)
            columns[f"registered_{side}"] = _registered(outcome, query, bound)
            columns[f"fitted_{side}"] = outcome.response(found.eta + sign * error, trials)
        family = outcome.family.when_correlated() if found.is_serial else outcome.family
        count = 1.0 if trials is None else trials
        new = Uncertain(found.eta, error**2, found.dispersion, found.freedom, count)
        for side, below in (("lower", 0.5 - level / 2), ("upper", 0.5 + level / 2)):
            values = family.quantiles(below, new)
            values = values if trials is None else np.rint(values * trials)
            columns[f"value_{side}"] = units.centre + units.scale * values
    return _frame(outcome, query, **columns)


def mixed_model(outcome: Outcome) -> ModelOfWarps:
    """The outcome's model, if it has a distribution of warps."""
    if not method_named(outcome.options.method).has_intervals:
        raise ValueError(
            "Intervals, completion and phase modes need a model of the warps: fit with "
            + " or ".join(f"method={name!r}" for name in methods_that(lambda m: m.has_intervals))
            + "."
        )
    return cast(ModelOfWarps, outcome.model)

"""How covariates change timing and height: a regression at each time, and a test over all times."""

from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.options import share
from warpfit.messages import listing, warn
from warpfit.numerics.jit import Array
from warpfit.numerics.threads import serial_blas
from warpfit.results import timing
from warpfit.results.effects.design import design_of
from warpfit.results.effects.regression import Regression
from warpfit.results.effects.unshrinking import unshrunk
from warpfit.running.outcome import Outcome

_CURVES_FOR_ERRORS = 200


def effects_table(
    outcome: Outcome, formula: str, covariates: Any, time: Array, cluster: Any, level: float
) -> pd.DataFrame:
    """The table that `Fit.effects` describes, at the registered times `time`."""
    level = share("level", level)
    rows, design = design_of(outcome.curves, formula, covariates, cluster)
    outcome, units = outcome.take(rows), outcome.units
    at = np.append(timing.NODES, units.to_unit(time))  # the tests use the first, the table the rest
    with serial_blas(), np.errstate(all="ignore"):
        regression = Regression(design)
        reached, scores = unshrunk(outcome, regression, at)
        own_times = timing.own_times(outcome, reached)
        parts = [({"part": "timing"}, own_times, _timing_errors(outcome, at), 0.0)]
        for k, own in enumerate(scores):
            channel = outcome.channel(k)
            model = channel.model.components
            names = {"channel": outcome.curves.channel_names[k]} if outcome.others else {}
            if model.rank:
                height = channel.units.scale * own @ (model.basis.design(at) @ model.functions).T
                parts.append(
                    ({"part": "height", **names}, height, np.zeros(at.size), _noise(channel))
                )
        tables = [_rows(regression, *part, units.to_user(time), level) for part in parts]
    table = pd.concat(tables, ignore_index=True)
    if len(terms := table["term"][table["lower"].isna()].unique()):
        why = (
            "no curve was warped" if regression.estimable.all() else "it rests on too few clusters"
        )
        warn(f"An error of {listing(terms)} cannot be estimated, since {why}. Its band is NaN.")
    return table


def _timing_errors(outcome: Outcome, at: Array) -> Array:
    """The typical standard error of a curve's timing; 0 for a method that has none."""
    try:
        errors = timing.standard_errors(outcome.some(_CURVES_FOR_ERRORS), at)
    except ValueError:
        return np.zeros(at.size)
    return np.sqrt((np.nan_to_num(errors) ** 2).mean(axis=0))


def _noise(channel: Outcome) -> float:
    """The standard error of a curve's level, if its height varied in no other way."""
    if not channel.family.has_dispersion:
        return 0.0
    points = np.diff(channel.curves.offsets).max()
    return float(channel.units.scale * np.sqrt(channel.model.components.dispersion / points))


def _rows(
    regression: Regression,
    labels: dict[str, str],
    values: Array,
    curve_error: Array,
    noise: float,
    time: Any,
    level: float,
) -> pd.DataFrame:
    """Of one part, whose values are at `timing.NODES` and then at `time`."""
    nodes, names = timing.NODES.size, regression.design.names
    estimate, width, wider = (
        own[:, nodes:].ravel() for own in regression.bands(values, level, nodes, curve_error, noise)
    )
    columns = {
        "term": np.repeat(names, len(time)),
        "time": pd.Index(time)[np.tile(np.arange(len(time)), len(names))],
        "estimate": estimate,
        "lower": estimate - width,
        "upper": estimate + width,
        "p_value": np.repeat(regression.p_values(values[:, :nodes]), len(time)),
        "simultaneous_lower": estimate - wider,
        "simultaneous_upper": estimate + wider,
    }
    return pd.DataFrame(labels | columns)

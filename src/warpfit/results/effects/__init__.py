"""How covariates change timing and height: a regression at each time, and a test over all times."""

from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.options import number
from warpfit.methods.outcome import Outcome
from warpfit.numerics.jit import Array
from warpfit.numerics.threads import serial_blas
from warpfit.results import timing
from warpfit.results.effects.design import design_of
from warpfit.results.effects.regression import Regression
from warpfit.results.effects.unshrinking import unshrunk


def effects_table(
    outcome: Outcome, formula: str, covariates: Any, time: Array, cluster: Any, level: float
) -> pd.DataFrame:
    """The table that `Fit.effects` describes, at the registered times `time`."""
    if not 0 < number("level", level, 1) < 1:
        raise ValueError(f"`level` must be between 0 and 1, such as 0.95, not {level!r}.")
    rows, design = design_of(outcome.curves, formula, covariates, cluster)
    outcome, units = outcome.take(rows), outcome.units
    at = np.append(timing.NODES, units.to_unit(time))  # the tests use the first, the table the rest
    with serial_blas(), np.errstate(all="ignore"):
        regression = Regression(design)
        reached, scores = unshrunk(outcome, regression, at)
        parts = [({"part": "timing"}, timing.own_times(outcome, reached))]
        for k, own in enumerate(scores):
            channel = outcome.channel(k)
            model = channel.model.components
            names = {"channel": outcome.curves.channel_names[k]} if outcome.others else {}
            if model.rank:
                height = channel.units.scale * own @ (model.basis.design(at) @ model.functions).T
                parts.append(({"part": "height", **names}, height))
        tables = []
        for labels, values in parts:
            p_values = regression.p_values(values[:, : timing.NODES.size])
            estimates, widths = regression.bands(values[:, timing.NODES.size :], level)
            for term, estimate, width, p_value in zip(
                design.names, estimates, widths, p_values, strict=True
            ):
                columns = {
                    "estimate": estimate,
                    "lower": estimate - width,
                    "upper": estimate + width,
                }
                tables.append(
                    pd.DataFrame(
                        {
                            **labels,
                            "term": term,
                            "time": units.shown(time),
                            **columns,
                            "p_value": p_value,
                        }
                    )
                )
    return pd.concat(tables, ignore_index=True)

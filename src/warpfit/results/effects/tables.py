"""The tables of effects, with a part for the timing and one for each channel's height."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array
from warpfit.running.outcome import Outcome


class Effects(NamedTuple):
    """Of one part: estimates and the half-widths of their bands (columns, times), and tests."""

    estimate: Array
    width: Array
    simultaneous_width: Array
    p_value: Array
    factor_p_value: Array

    def columns(self, names: list[str], time: Any) -> dict[str, Any]:
        """As `Fit.effects` describes them."""
        estimate, width, wider = (part.ravel() for part in self[:3])
        return {
            "term": np.repeat(names, len(time)),
            "time": tiled(time, len(names)),
            "estimate": estimate,
            "lower": estimate - width,
            "upper": estimate + width,
            "p_value": np.repeat(self.p_value, len(time)),
            "simultaneous_lower": estimate - wider,
            "simultaneous_upper": estimate + wider,
            "factor_p_value": np.repeat(self.factor_p_value, len(time)),
        }


def tiled(time: Any, count: int) -> pd.Index:
    """The times, so many times over."""
    return pd.Index(time)[np.tile(np.arange(len(time)), count)]


def by_part(outcome: Outcome, parts: Mapping[int | None, dict[str, Any]]) -> pd.DataFrame:
    """One table from the columns of the timing, under None, and of the heights, by channel."""
    tables = []
    for channel, columns in parts.items():
        labels = {"part": "timing" if channel is None else "height"}
        if channel is not None and outcome.others:
            labels["channel"] = outcome.curves.channel_names[channel]
        tables.append(pd.DataFrame(labels | columns))
    return pd.concat(tables, ignore_index=True)

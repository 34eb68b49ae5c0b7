"""The figures of a study."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from warpfit import plot
from warpfit_study.figures.style import panels
from warpfit_study.methods.baselines import BASELINES
from warpfit_study.metrics.intervals import Interval

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B3F87", "#8C510A")
_MARKERS = "os^vDP<>"


def plain(text: object) -> str:
    """A user's name, which matplotlib must neither typeset as maths nor hide."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def styles(methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each; the baselines are grey."""
    others = [method for method in methods if method not in BASELINES]
    found: dict[str, dict[str, Any]] = {
        method: {"color": _COLOURS[k % 8], "marker": _MARKERS[(k + k // 8) % 8]}
        for k, method in enumerate(others)
    }
    return found | {
        "none": {"color": "0.6", "marker": "x"},
        "xcorr": {"color": "0.2", "marker": "+"},
    }


def _bars(intervals: Sequence[Interval]) -> tuple[Any, Any]:
    estimate, low, high = np.array(intervals, dtype=float).T
    return estimate, np.nan_to_num([estimate - low, high - estimate]).clip(min=0)


def _log_axis(axis: Any) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def rankings(measures: Mapping[str, Mapping[str, Interval]], log: bool = False) -> Figure:
    """A panel for each measure, with a row for each method."""
    methods = list(next(iter(measures.values())))
    figure, axes = panels(1, len(measures), 0.7 + 0.22 * len(methods), sharey=True)
    for ax, (label, scores) in zip(axes[0], measures.items(), strict=True):
        estimate, errors = _bars([scores[method] for method in methods])
        ax.errorbar(estimate, range(len(methods)), xerr=errors, fmt="o", ms=4, color=_COLOURS[0])
        ax.set(xlabel=label, xscale="log" if log else "linear", ylim=(len(methods) - 0.5, -0.5))
        ax.set_yticks(range(len(methods)), map(plain, methods))
        ax.grid(axis="x")
        if log:
            _log_axis(ax.xaxis)
    return figure


def against_key(key: str, errors: Mapping[str, Mapping[Any, Interval]], looks: Any) -> Figure:
    """Each method's error at each value of a key. Only numbers are joined by lines."""
    values = list(dict.fromkeys(value for own in errors.values() for value in own))
    numeric = all(isinstance(value, int | float) for value in values)
    values = sorted(values) if numeric else values
    figure, ((ax,),) = panels(1, 1, max(2.3, 0.5 + 0.17 * len(errors)))
    for number, (method, own) in enumerate(errors.items()):
        places = np.array([k for k, value in enumerate(values) if value in own])
        estimate, bars = _bars([own[values[k]] for k in places])
        aside = (number - (len(errors) - 1) / 2) * (0.12 if numeric else 0.6) / len(errors)
        line = {"linestyle": "-" if numeric else "", "markersize": 4, "elinewidth": 0.7}
        ax.errorbar(places + aside, estimate, bars, label=plain(method), **line, **looks[method])
    ax.set_xticks(range(len(values)), [plain(str(value).rpartition(":")[2]) for value in values])
    ax.set(xlabel=plain(key), ylabel="error in time (% of the domain)", yscale="log")
    _log_axis(ax.yaxis)
    ax.grid(axis="y")
    figure.legend(loc="outside right upper")
    return figure


def curves(tables: Mapping[str, pd.DataFrame], columns: int = 3) -> Figure:
    """A panel for each table, with up to 40 of its curves."""
    columns = min(columns, len(tables))
    rows = -(-len(tables) // columns)
    figure, axes = panels(rows, columns, 0.2 + (1.5 if rows > 1 else 2.2) * rows)
    for ax, (title, table) in zip(axes.flat, tables.items(), strict=False):
        ids = table["id"].unique()
        plot.curves(table[table["id"].isin(ids[:: -(-len(ids) // 40)])], ax)
        ax.set(title=plain(textwrap.fill(title, 40)), xlabel="", ylabel="")
    for ax in axes.flat[len(tables) :]:
        ax.set_axis_off()
    return figure

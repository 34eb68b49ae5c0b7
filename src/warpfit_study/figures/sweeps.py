"""A metric against a swept key, with medians and quartiles."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from warpfit_study.figures.simulation import log_axis
from warpfit_study.figures.studies import plain, styles
from warpfit_study.figures.style import METRICS, panels
from warpfit_study.names import value_text

_LABELS = METRICS | {
    "time_error": "error in time (% of the domain)",
    "time_bias": "bias in time (% of the domain)",
    "cover_time": "cover of the true times",
    "cover_mean": "cover of the true means",
    "penalty": "penalty λ",
}
_LOGARITHMIC = ("time_error", "mise_h", "mse_d", "mise_y", "one_minus_lv", "seconds")
_WIDE = 20  # a key whose values span such a factor gets a logarithmic axis


def _is_numeric(values: Sequence[Any]) -> bool:
    return all(isinstance(one, int | float) and not isinstance(one, bool) for one in values)


def _x_axis(ax: Axes, values: Sequence[Any]) -> None:
    if not _is_numeric(values):
        names = [plain(textwrap.fill(value_text(one), 14)) for one in values]
        ax.set_xticks(range(len(values)), names)
        ax.set_xlim(-0.5, len(values) - 0.5)
        return
    positive = [one for one in values if one > 0]
    if min(values) >= 0 and len(positive) > 1 and max(positive) >= _WIDE * min(positive):
        if min(values) > 0:
            ax.set_xscale("log")
        else:
            ax.set_xscale("symlog", linthresh=min(positive), linscale=0.6)
    ax.set_xticks(values, [value_text(one) for one in values])
    ax.set_xticks([], minor=True)


def _draw_line(
    ax: Axes, rows: pd.DataFrame, values: Sequence[Any], aside: float, look: Mapping[str, Any]
) -> None:
    """Numbers are joined by a line in a band. Names stand apart, moved `aside` from each other."""
    if rows["x"].isna().all():  # the key does not concern this method
        ax.axhline(rows["median"].iloc[0], color=look["color"], linestyle="--", linewidth=0.9)
        return
    rows = rows.dropna(subset="x").sort_values("x")
    low, median, high = (rows[name].to_numpy() for name in ("q25", "median", "q75"))
    if _is_numeric(values):
        x = np.array(values)[rows["x"].to_numpy(int)]
        ax.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)
        ax.plot(x, median, markersize=4, **look)
    else:
        bars = [median - low, high - median]
        ax.errorbar(rows["x"] + aside, median, bars, linestyle="", markersize=4, **look)


def against_key(table: pd.DataFrame, key: str, values: Sequence[Any], metric: str) -> Figure:
    """A line for each method, and a panel for each combination of the other keys.

    `table` has panel, line, x and the quartiles. x is a position in `values`, or NaN for a method
    that the key does not concern.
    """
    titles, lines = table["panel"].unique(), list(table["line"].cat.categories)
    looks, columns = styles(lines), min(len(titles), 2 if len(titles) == 4 else 3)
    rows = -(-len(titles) // columns)
    height = 0.9 + (1.6 if rows > 1 else 2.1) * rows
    figure, axes = panels(rows, columns, height, sharey=True)
    if columns == 1:
        figure.set_figwidth(4.6)
    for ax, title in zip(axes.flat, titles, strict=False):
        for line, own in table[table["panel"] == title].groupby("line", observed=True):
            aside = 0.6 * (lines.index(line) - (len(lines) - 1) / 2) / len(lines)
            _draw_line(ax, own, values, aside, looks[line])
        _x_axis(ax, values)
        ax.set(title=plain(textwrap.fill(title, 36)), xlabel=_LABELS.get(key, plain(key)))
        ax.grid(axis="y")
    for ax in axes.flat[len(titles) :]:
        ax.set_axis_off()
    for ax in axes[:, 0]:
        ax.set_ylabel(_LABELS.get(metric, plain(metric)))
    if metric in _LOGARITHMIC and (table["q25"] > 0).all():
        log_axis(axes[0, 0])
    handles = []
    for line, own in table.groupby("line", observed=True):
        level: dict[str, Any] = {"linestyle": "--", "marker": ""} if own["x"].isna().all() else {}
        handles.append(Line2D([], [], label=plain(line), markersize=4, **looks[line] | level))
    longest = max(len(line) for line in lines)
    across = max(int(figure.get_figwidth() / (0.55 + 0.06 * longest)), 1)
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), across))
    return figure

"""What the plots share: colours, new axes, time axes and bundles of lines."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection

from warpfit.io.objects import as_curves
from warpfit.numerics.jit import Array
from warpfit.results.result import Result

# From the colour-blind-safe palette of Okabe and Ito.
BLUE, RED, DARK = "#0072B2", "#D55E00", "#222222"
MOST_LINES = 500


def axes_or_new(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def as_text(name: Any) -> str:
    """A user's name as a label: matplotlib would take what lies between dollars for a formula."""
    return str(name).replace("$", r"\$")


def positions(values: Any, axis: Axis) -> Array:
    """Values as coordinates; timestamps make the axis show dates."""
    series = pd.Series(values)
    if series.dtype.kind != "M":
        return np.asarray(series, dtype=float)
    locator = dates.AutoDateLocator(minticks=3, maxticks=7, tz=series.dt.tz)
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=series.dt.tz))
    return np.asarray(dates.date2num(series.to_numpy("datetime64[us]")))


def table_of(source: Result | pd.DataFrame, needed: str, most: int) -> pd.DataFrame:
    """The curves of a result or of a table, grouped by id and in order of time."""
    if not isinstance(source, pd.DataFrame):
        return source.some_curves(most).dropna(subset="value")
    if needed in ("time", "value"):
        as_curves(source)  # for its messages
        source = source if "time" in source else source.rename(columns={"index": "time"})
    elif needed not in source:
        raise ValueError(f"The table has no column {needed!r}: pass a result, or its `curves`.")
    return source.dropna(subset=["time", "value"]).sort_values(["id", "time"], kind="stable")


def curve_starts(table: pd.DataFrame) -> Array:
    """The rows at which the second and later curves begin."""
    return np.flatnonzero(np.diff(pd.factorize(table["id"])[0])) + 1


def draw_lines(ax: Axes, table: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """One line for each curve, the fainter the more there are."""
    points = np.column_stack([positions(table[x], ax.xaxis), positions(table[y], ax.yaxis)])
    starts = curve_starts(table)
    if "registered_time" in (x, y):  # a periodic curve's line breaks where it wraps around
        backwards = np.diff(points[:, int(y == "registered_time")]) < 0
        starts = np.union1d(starts, np.flatnonzero(backwards) + 1)
    lines = np.split(points, starts)
    defaults: dict[str, Any] = {
        "color": DARK,
        "linewidth": 0.6,
        "alpha": float(np.clip(3 / len(lines) ** 0.5, 0.05, 1)),
    }
    style = defaults | style
    ax.add_collection(LineCollection(lines, **style))
    if alone := [line for line in lines if len(line) == 1]:
        ax.plot(*np.vstack(alone).T, ".", color=style["color"], alpha=style["alpha"], markersize=3)
    ax.autoscale_view()

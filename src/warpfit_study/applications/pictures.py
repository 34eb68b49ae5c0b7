"""The pictures that a job draws while it has a method's fit at hand."""

import pandas as pd
from matplotlib.figure import Figure

from warpfit import Fit, plot


def overview(table: pd.DataFrame, fit: Fit | None) -> Figure:
    """That of a `warpfit.Fit`; without one, the curves before and after, and their warps."""
    if fit is not None:
        return plot.overview(fit, Figure())
    figure = Figure((12, 3.5), layout="constrained")
    before, after, warps = figure.subplots(1, 3)
    plot.curves(table, before).set_title("Observed")
    plot.curves(table, after, which="registered").set_title("Registered")
    late = table.assign(value=table["time"] - table["registered_time"])
    plot.curves(late, warps, which="registered").set(title="Warps", ylabel="later by")
    return figure


def effects(table: pd.DataFrame) -> Figure:
    """The effects on timing and on height."""
    return plot.effects(table, Figure())

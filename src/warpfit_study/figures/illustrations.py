"""The opening figure and the subordinate components."""

import pandas as pd
from matplotlib.figure import Figure

import warpfit
from warpfit import plot
from warpfit.plot.axes import BLUE, DARK
from warpfit_study.figures.style import THREE_COLOURS, panels


def opening(opening: str) -> Figure:
    """Observed, registered and warps, by both methods."""
    table, (figure, axes) = pd.read_csv(opening), panels(2, 3, 3.8)
    style = {"color": THREE_COLOURS, "alpha": 1, "linewidth": 1.3}
    names = {"srvf": "SRVF, ends pinned", "trailing": "warpfit, end free"}
    for row, (method, name) in zip(axes, names.items(), strict=True):
        part = table[table["method"] == method]
        plot.curves(part, row[0], **style).set_title("observed")  # type: ignore[arg-type]
        plot.curves(part, row[1], which="registered", **style).set_title(f"registered: {name}")  # type: ignore[arg-type]
        plot.warps(part, row[2], **style).set_title("inverse warps")  # type: ignore[arg-type]
        row[2].lines[-1].set(color="0.5", linewidth=0.7)
    return figure


def subordinate_data(subordinate: str) -> Figure:
    """The curves."""
    figure, axes = panels(1, 1, 3)
    plot.lasagna(warpfit.load(subordinate), axes[0, 0])
    return figure


def subordinate_components(subordinate: str) -> Figure:
    """Twenty eigenfunctions."""
    fit, (figure, axes) = warpfit.load(subordinate), panels(4, 5, 5.2, sharex=True, sharey=True)
    grid = fit.grid(301)
    for k, (ax, function) in enumerate(zip(axes.flat, fit.eigenfunctions(grid).T, strict=True)):
        share = 100 * fit.explained[k]
        ax.axhline(0, color="0.8", linewidth=0.5)
        ax.plot(grid, function, color=BLUE if k < 3 else DARK, linewidth=0.9)
        ax.set_title(f"PC {k + 1} ({share:.2g}%)" if share >= 0.001 else f"PC {k + 1} (< 0.001%)")
    figure.supxlabel("time", fontsize=8)
    figure.supylabel("eigenfunction", fontsize=8)
    return figure

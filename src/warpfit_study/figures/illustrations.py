"""The opening figure and the subordinate components."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from warpfit import plot
from warpfit_study.figures.style import DARK, RED, THREE_COLOURS, legend_above, panels


def opening(opening: str) -> Figure:
    """Observed, registered and warps, by both methods."""
    table, (figure, axes) = pd.read_csv(opening), panels(2, 3, 3.1)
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
    figure, axes = panels(1, 1, 2.2)
    plot.lasagna(pd.read_csv(Path(subordinate, "curves.csv")), axes[0, 0])
    return figure


def subordinate_components(subordinate: str) -> Figure:
    """Twenty eigenvectors of both surfaces."""
    shares = pd.read_csv(Path(subordinate, "shares.csv")).query("replication == 1")
    shares = shares.pivot(index="component", columns="floor", values="share")
    vectors = pd.read_csv(Path(subordinate, "vectors.csv"), index_col="time")
    figure, axes = panels(4, 5, 3.9, sharex=True, sharey=True)
    surfaces = {True: ("with registr's floor", DARK), False: ("without it", RED)}
    for number, ax in enumerate(axes.flat, start=1):
        for floor, (name, colour) in surfaces.items():
            vector = vectors.loc[vectors["floor"] == floor, str(number)]
            if shares.loc[number, floor] > 1e-9:
                label = f"{name}: components 4 to 20 explain {shares.loc[4:, floor].sum():.1%}"
                style = {"linewidth": 0.9, "linestyle": "-" if floor else "--", "label": label}
                ax.plot(vector * np.sign(vector[vector.abs().idxmax()]), color=colour, **style)
        ax.set_title(f"{number}: {shares.loc[number, True]:.1%} | {shares.loc[number, False]:.1%}")
    legend_above(figure, axes[0, 0].lines)
    figure.supxlabel("time", fontsize=8)
    figure.supylabel("eigenvector", fontsize=8)
    return figure

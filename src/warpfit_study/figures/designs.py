"""What the simulated data look like."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warpfit import plot
from warpfit.plot.axes import BLUE, DARK, RED
from warpfit_study.figures.style import legend_above, panels
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.settings import PUBLISHED_EIGENVALUES, PUBLISHED_ENDS, Design

_RANK_THREE = Design(eigenvalues=PUBLISHED_EIGENVALUES[3])


def _table(design: Design) -> pd.DataFrame:
    data = draw(design, 1)
    return data.table.assign(registered_time=data.true_time, fitted=data.true_mean)


def distributions() -> Figure:
    """The mean with noise alone."""
    figure, axes = panels(2, 2, 4.2)
    for (left, right), name in zip(axes, ("Gaussian", "Gamma"), strict=True):
        table = _table(Design(name.lower(), (0.0,), warps="none"))
        plot.curves(table, left).set_title(f"{name}: curves and their mean")
        left.plot("time", "fitted", data=table[table["id"] == 0], color=RED)
        plot.lasagna(table, right).set_title(f"{name}: a row for each curve")
    return figure


def eigenfunctions() -> Figure:
    """The four polynomials."""
    design, grid = Design(eigenvalues=PUBLISHED_EIGENVALUES[4]), np.linspace(0, 1, 200)
    mean, (figure, axes) = shapes.latent_mean(design, grid), panels(1, 4, 2.2, sharey=True)
    for k, (ax, function) in enumerate(
        zip(axes[0], shapes.eigenfunctions(design, grid).T, strict=True)
    ):
        ax.plot(grid, mean, color=DARK, label="mean")
        ax.plot(grid, mean + function, "--", color=BLUE, label="plus the eigenfunction")
        ax.plot(grid, mean - function, ":", color=RED, label="minus the eigenfunction")
        ax.set(title=rf"$\psi_{k + 1}$", xlabel="internal time")
    axes[0, 0].set_ylabel("value")
    legend_above(figure, axes[0, 0].lines)
    return figure


def ranks() -> Figure:
    """A row for each rank."""
    figure, axes = panels(3, 3, 5.6, sharey="col")
    for row, (rank, eigenvalues) in zip(axes, PUBLISHED_EIGENVALUES.items(), strict=True):
        table = _table(Design(eigenvalues=eigenvalues))
        plot.curves(table, row[0], which="registered").set(
            title=f"rank {rank}: before warping", xlabel="internal time"
        )
        plot.warps(table, row[1]).set(
            title="inverse warps", xlabel="observed time", ylabel="internal time"
        )
        plot.curves(table, row[2]).set(title="after warping", xlabel="observed time")
    return figure


def incompleteness() -> Figure:
    """A row for each level."""
    figure, axes = panels(3, 2, 5.6, sharey="col")
    for (left, right), (level, end) in zip(axes, PUBLISHED_ENDS.items(), strict=True):
        table = _table(replace(_RANK_THREE, end=end))
        title = "complete curves" if level == "complete" else f"{level} incompleteness"
        plot.curves(table, left).set_title(title)
        plot.lasagna(table, right, vmin=-0.8, vmax=1.4).set_title(title)
    return figure


def _correlated(design: Design, y_label: str) -> tuple[Figure, Axes, pd.DataFrame]:
    table, (figure, axes) = _table(design), panels(1, 3, 2.4)
    plot.curves(table, axes[0, 0])
    plot.lasagna(table, axes[0, 1])
    axes[0, 2].set(xlabel="largest value", ylabel=y_label)
    return figure, axes[0, 2], table


def amplitude_phase() -> Figure:
    """Height against the time of the peak."""
    figure, ax, table = _correlated(
        replace(_RANK_THREE, correlation="amplitude_phase"), "time of the peak"
    )
    peaks = table.loc[table.groupby("id")["value"].idxmax()]
    ax.scatter(peaks["value"], peaks["time"], 8, BLUE, linewidths=0)
    return figure


def amplitude_incompleteness() -> Figure:
    """Height against the number of points kept."""
    design = replace(
        _RANK_THREE, correlation="amplitude_incompleteness", end=PUBLISHED_ENDS["strong"]
    )
    figure, ax, table = _correlated(design, "points kept")
    values = table.groupby("id")["value"]
    ax.scatter(values.max(), values.size(), 8, BLUE, linewidths=0)
    return figure

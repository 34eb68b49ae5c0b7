"""What the simulated data look like."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from warpfit import plot
from warpfit_study.figures.style import BLUE, DARK, RED, THREE_COLOURS, legend_above, panels
from warpfit_study.simulation import shapes
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, PUBLISHED_ENDS, Design
from warpfit_study.simulation.draw import draw

_RANK_THREE = Design(eigenvalues=PUBLISHED_EIGENVALUES[3])
_INTERNAL, _OBSERVED = "internal time", "observed time"
_GROUPS = ("low", "middle", "high")


def _table(design: Design) -> pd.DataFrame:
    data = draw(design, 1)
    return data.table.assign(registered_time=data.true_time, fitted=data.true_mean)


def _stages(axes: Sequence[Axes], table: pd.DataFrame, title: str, **style: Any) -> None:
    """The curves before and after warping, and the warps with their mean."""
    before, after, warps = axes
    plot.curves(table, before, which="registered", **style).set(
        title=f"{title}: before warping", xlabel=_INTERNAL
    )
    plot.curves(table, after, **style).set(title="after warping", xlabel=_OBSERVED)
    forward = table.assign(time=table["registered_time"], value=table["time"])
    plot.curves(forward, warps, **style).set(title="warps", xlabel=_INTERNAL, ylabel=_OBSERVED)
    # Only while most curves last: the mean of a last few need not even rise.
    steps = forward.groupby("time")["value"].agg(["mean", "size"])
    mean = steps["mean"][steps["size"] > steps["size"].max() / 2]
    warps.plot(mean, color=BLUE if not style else DARK, lw=1.6)


def distributions() -> Figure:
    """The mean with noise and warps alone."""
    figure, axes = panels(2, 3, 3.7)
    for row, name in zip(axes, ("Gaussian", "Gamma"), strict=True):
        _stages(row, _table(Design(name.lower(), (0.0,))), name)
    return figure


def eigenfunctions() -> Figure:
    """The four polynomials."""
    design, grid = Design(eigenvalues=PUBLISHED_EIGENVALUES[4]), np.linspace(0, 1, 200)
    mean, (figure, axes) = shapes.latent_mean(design, grid), panels(1, 4, 1.9, sharey=True)
    for k, (ax, function) in enumerate(
        zip(axes[0], shapes.eigenfunctions(design, grid).T, strict=True)
    ):
        ax.plot(grid, mean, color=DARK, label="mean")
        ax.plot(grid, mean + 2 * function, "--", color=BLUE, label="plus twice the eigenfunction")
        ax.plot(grid, mean - 2 * function, ":", color=RED, label="minus twice the eigenfunction")
        ax.set(title=rf"$\psi_{k + 1}$", xlabel=_INTERNAL)
    axes[0, 0].set_ylabel("value")
    legend_above(figure, axes[0, 0].lines)
    return figure


def ranks() -> Figure:
    """A row for each rank."""
    figure, axes = panels(3, 3, 4.5, sharey="col")
    for row, (rank, eigenvalues) in zip(axes, PUBLISHED_EIGENVALUES.items(), strict=True):
        _stages(row, _table(Design(eigenvalues=eigenvalues)), f"rank {rank}")
    return figure


def incompleteness() -> Figure:
    """A row for each level."""
    figure, axes = panels(3, 3, 4.5)
    for row, (level, end) in zip(axes, PUBLISHED_ENDS.items(), strict=True):
        table = _table(Design(eigenvalues=(0.0,), end=end))
        _stages(row, table, level)
        row[0].collections[0].remove()
        rows = table.pivot(index="id", columns="registered_time", values="value")
        rows = rows.iloc[np.argsort(rows.count(axis=1).to_numpy(), kind="stable")]
        extent = (0, 1, 0.5, len(rows) + 0.5)
        image = row[0].imshow(rows, aspect="auto", origin="lower", extent=extent, vmin=0, vmax=1)
        row[0].set(ylabel="curve, by its length", xlim=extent[:2], ylim=extent[2:])
    figure.colorbar(image, ax=axes[:, 0], label="value", location="left", shrink=0.4)
    return figure


def _by_amplitude(correlation: str) -> Figure:
    """The stages and the points kept, in thirds by the curves' peaks, without and with it."""
    figure, axes = panels(2, 4, 3.9, sharey="col")
    for row, name in zip(axes, ("none", correlation), strict=True):
        table = _table(replace(_RANK_THREE, correlation=name, end=PUBLISHED_ENDS["strong"]))
        values = table.groupby("id")["value"]
        group = pd.qcut(values.max(), 3, labels=False)
        for number, colour in enumerate(THREE_COLOURS):
            _stages(row[:3], table[table["id"].map(group) == number], "", color=colour, alpha=0.45)
            row[2].lines[-1].set(color=colour, linewidth=2, zorder=3)
            kept = values.size()[group == number]
            row[3].scatter(number + np.linspace(-0.25, 0.25, len(kept)), kept, 5, colour, lw=0)
        row[0].set_title("uncorrelated" if name == "none" else "correlated")
        row[3].set(title="length", xlabel="peak", ylabel="points kept")
        row[3].set_xticks(range(3), _GROUPS)
    keys = zip(THREE_COLOURS, _GROUPS, strict=True)
    legend_above(figure, [Line2D([], [], color=c, label=f"{name} peak") for c, name in keys])
    return figure


def amplitude_phase() -> Figure:
    """Higher curves peak earlier."""
    return _by_amplitude("amplitude_phase")


def amplitude_incompleteness() -> Figure:
    """Lower curves stop sooner."""
    return _by_amplitude("amplitude_incompleteness")

"""The five figures of the seismic application."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import warpfit
from warpfit import plot
from warpfit_study.figures.simulation import log_axis
from warpfit_study.figures.style import BLUE, THREE_COLOURS, WIDTH, legend_above, panels

VELOCITY = "ground velocity (m/s)"
TIME, REGISTERED = "time since arrival (s)", "registered time (s)"
_MEASURES = {
    "distortion_5": ("time distortion after 5 s", "mean distortion (s)"),
    "pc1": ("PC 1", "mean score"),
    "distortion_20": ("time distortion after 20 s", "mean distortion (s)"),
    "pc2": ("PC 2", "mean score"),
}


def examples(examples: str) -> Figure:
    """Three curves before and after the cut."""
    table, (figure, axes) = pd.read_csv(examples), panels(1, 2, 2.0, sharey=True, sharex=True)
    for ax, stage in zip(axes[0], ("raw", "cut"), strict=True):
        for colour, distance in zip(THREE_COLOURS, ("small", "medium", "large"), strict=True):
            curve = table[(table["stage"] == stage) & (table["distance"] == distance)]
            ax.plot(
                curve["time"],
                curve["value"],
                color=colour,
                label=f"{distance} hypocentral distance",
            )
    axes[0, 0].set(title="as recorded", xlabel="time since the rupture began (s)", ylabel=VELOCITY)
    axes[0, 1].set(title="without the leading zeros", xlabel=TIME)
    legend_above(figure, axes[0, 0].lines)
    return figure


def _draw_components(row: Sequence[Axes], fit: "warpfit.Fit", signs: Mapping[str, float]) -> None:
    for k, ax in enumerate(row, start=1):
        plot.components(fit, ax, component=k).set(xlabel=REGISTERED, ylabel=VELOCITY * (k == 1))
        if signs.get(f"pc{k}", 1) < 0:
            _, plus, minus = ax.lines
            raised, lowered = minus.get_ydata(), plus.get_ydata()
            plus.set_ydata(raised)
            minus.set_ydata(lowered)
    log_axis(row[0])


def text_components(seismic: str) -> Figure:
    """The components of the text's FGAMM."""
    fit = warpfit.load(Path(seismic, "fgamm.npz"))
    figure, axes = panels(1, min(fit.n_components, 4), 2.1, sharey=True)
    _draw_components(axes[0], fit, {})
    legend_above(figure, axes[0, 0].lines)
    return figure


def components(seismic: str) -> Figure:
    """Three lasagna plots above the components."""
    fit = warpfit.load(Path(seismic, "fgamm_registr.npz"))
    figure = Figure((WIDTH, 4.2), layout="constrained")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=(1.1, 1))[:, 0]
    axes, scale = (
        upper.subplots(1, 3, sharey=True),
        LogNorm(*fit.curves["value"].quantile([0.005, 0.995])),
    )
    for ax, which in zip(axes, ("observed", "registered", "fitted"), strict=True):
        plot.lasagna(fit, ax, which=which, colorbar=False, norm=scale)
        ax.set(title=which, xlabel=TIME if which == "observed" else REGISTERED)
        ax.label_outer()
    upper.colorbar(axes[0].images[0], ax=axes, label=VELOCITY, extend="both")
    row = lower.subplots(1, min(fit.n_components, 4), squeeze=False, sharey=True)[0]
    _draw_components(row, fit, json.loads(Path(seismic, "findings.json").read_text())["signs"])
    lower.legend(handles=list(row[0].lines), loc="outside lower center", ncols=3)
    return figure


def _hexagons(ax: Axes, table: pd.DataFrame, x: str, y: str, measure: str, size: Any) -> None:
    title, label = _MEASURES[measure]
    if measure not in table:
        ax.set_axis_off()
        return
    cells = ax.hexbin(
        table[x],
        table[y],
        table[measure],
        gridsize=size,
        cmap="RdBu" if measure.startswith("pc") else "PuOr",
        norm=CenteredNorm(0),
        edgecolors="0.75",
        linewidths=0.2,
    )
    ax.figure.colorbar(cells, ax=ax, label=label, shrink=0.85)
    ax.set_title(title)
    ax.margins(0.08)
    ax.autoscale_view()


def associations(seismic: str) -> Figure:
    """Means over distance and friction."""
    table, (figure, axes) = (
        pd.read_csv(Path(seismic, "curves.csv")),
        panels(2, 2, 3.8, sharex=True, sharey=True),
    )
    for ax, measure in zip(axes.flat, _MEASURES, strict=True):
        _hexagons(ax, table, "distance", "friction", measure, (13, 4))
        ax.set(xlabel="hypocentral distance (km)", ylabel="dynamic friction")
        ax.label_outer()
    return figure


def warps(seismic: str) -> Figure:
    """The warps in bands of distance and friction."""
    fit, table = (
        warpfit.load(Path(seismic, "fgamm_registr.npz")),
        pd.read_csv(Path(seismic, "curves.csv"), dtype={"id": str}),
    )
    distances, frictions = np.arange(15, 40, 5), np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    figure, axes = panels(4, 4, 4.6, sharex=True, sharey=True)
    for (row, column), ax in np.ndenumerate(axes):
        (near, far), (low, high) = distances[column : column + 2], frictions[row : row + 2]
        chosen = table["distance"].between(near, far, "left") & table["friction"].between(
            low, high, "both" if row == 0 else "right"
        )
        curves = fit.curves[fit.curves["id"].isin(table["id"][chosen])]
        if len(curves):
            plot.warps(curves, ax, rasterized=True)
            by_time = curves.groupby("time")["registered_time"]
            ax.plot(
                by_time.mean()[by_time.size() == by_time.size().max()], color=BLUE, linewidth=1.6
            )
        ax.set(
            xlabel=TIME,
            ylabel=f"friction {low:g}–{high:g}\nregistered (s)",
            title=f"{near} to {far} km" if row == 0 else "",
        )
        ax.label_outer()
    return figure


def region(seismic: str) -> Figure:
    """Means over the map, and the stations' heights."""
    table, (figure, axes) = (
        pd.read_csv(Path(seismic, "curves.csv")),
        panels(2, 3, 3.7, sharex=True, sharey=True),
    )
    for ax, measure in zip(axes[:, :2].flat, _MEASURES, strict=True):
        _hexagons(ax, table, "east", "north", measure, 8)
    stations, relief = table.groupby("station").first(), axes[0, 2]
    dots = relief.scatter(
        stations["east"], stations["north"], 14, stations["height"], cmap="cividis", linewidths=0
    )
    figure.colorbar(dots, ax=relief, label="height (m)", shrink=0.85)
    relief.set_title("stations")
    for ax in axes.flat[:-1]:
        for radius in range(5, 35, 5):
            ax.add_artist(
                Circle(
                    (0, 0),
                    radius,
                    fill=False,
                    color="0.45",
                    linestyle="--",
                    linewidth=0.4,
                    in_layout=False,
                )
            )
        ax.plot(0, 0, "o", color="red", markersize=4, markeredgecolor="white", markeredgewidth=0.5)
        ax.set(xlabel="east (km)", aspect="equal")
        ax.tick_params(labelbottom=True)
    for ax in axes[:, 0]:
        ax.set_ylabel("north (km)")
    axes[1, 2].set_axis_off()
    return figure

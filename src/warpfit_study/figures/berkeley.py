"""The five figures of the Berkeley application."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

import warpfit
from warpfit import plot
from warpfit_study.figures.style import BLUE, legend_above, method_style, panels

VELOCITY = "cm a year"
AGE, REGISTERED = "age (years)", "registered age (years)"
_FITS = ("fgamm_registr", "fgamm_registr_inc", "varem_inc", "varem")


def _load(folder: str, name: str) -> "warpfit.Fit":
    return warpfit.load(Path(folder, f"{name}.npz"))


def _numbered(folder: str, kind: str) -> list["warpfit.Fit"]:
    return [_load(folder, f"{kind}_{n}") for n in range(len(list(Path(folder).glob(f"{kind}_*"))))]


def _draw_fit(column: Sequence, fit: "warpfit.Fit", with_warps: bool, colour: str) -> None:
    """Registered curves, optionally the warps, and components in the axes that remain."""
    plot.curves(fit, column[0], which="registered", color=colour).set(
        xlabel=REGISTERED, ylabel=VELOCITY
    )
    if with_warps:
        plot.warps(fit, column[1], color=colour).set(xlabel=AGE, ylabel=REGISTERED)
        column[1].lines[-1].set(color="black", linewidth=0.7)
    for k, ax in enumerate(column[1 + with_warps :], start=1):
        if k <= fit.n_components:
            plot.components(fit, ax, component=k).set(xlabel=REGISTERED, ylabel=VELOCITY)
        else:
            ax.set_axis_off()


def _tidy(axes: np.ndarray) -> None:
    for (_, column), ax in np.ndenumerate(axes):
        ax.xaxis.set_major_locator(MultipleLocator(5))
        ax.xaxis.label.set_fontsize(7)
        ax.yaxis.label.set_fontsize(7)
        if column:
            ax.set_ylabel("")


def _label_once(axes: np.ndarray) -> None:
    """Rows that share their x axis need its label only at the bottom, which leaves them height."""
    for ax in axes[:-1].flat:
        ax.set_xlabel("")


def _four_fits(berkeley: str, axes: np.ndarray, with_warps: bool) -> None:
    for column, name in zip(axes.T, _FITS, strict=True):
        fit, (label, colour) = _load(berkeley, name), method_style(name)
        _draw_fit(column, fit, with_warps, colour)
        column[0].set_title(f"{label}\n{fit.n_components} components")


def main(berkeley: str) -> Figure:
    """A column for each fit, with two components, under the observed curves and the legend."""
    figure, axes = panels(4, 4, 7.0, sharey="row")
    observed = pd.read_csv(Path(berkeley, "incomplete.csv"))
    plot.curves(observed, axes[0, 0]).set(title="observed", xlabel=AGE, ylabel=VELOCITY)
    _four_fits(berkeley, axes[1:], with_warps=False)
    for empty in axes[0, 1:]:
        empty.set_axis_off()
    _tidy(axes)
    axes[0, 1].legend(handles=axes[2, 0].lines, loc="center").set_in_layout(False)
    return figure


def detailed(berkeley: str) -> Figure:
    """Also the warps, and four components. The observed curves are in `main`."""
    figure, axes = panels(6, 4, 9.7, sharey="row")
    _four_fits(berkeley, axes, with_warps=True)
    _tidy(axes)
    _label_once(axes[2:])
    legend_above(figure, axes[2, 0].lines)
    return figure


def lasagna(berkeley: str) -> Figure:
    """Whole and cut short, with the same child in a row of both, and the cut curves as lines."""
    figure, axes = panels(1, 3, 2.5)
    tables = {
        name: pd.read_csv(Path(berkeley, f"{name}.csv")) for name in ("complete", "incomplete")
    }
    order = tables["incomplete"].groupby("id")["time"].max().sort_values(kind="stable").index
    ages = np.unique(tables["complete"]["time"])
    for ax, (name, table) in zip(axes[0], tables.items(), strict=False):
        rows = table.pivot(index="id", columns="time", values="value").reindex(order, columns=ages)
        mesh = ax.pcolormesh(ages, np.arange(len(rows)) + 1, rows, vmin=0, vmax=15, rasterized=True)
        ax.set(title=name, xlabel=AGE, ylabel="child, by last age kept")
    _tidy(axes)
    figure.colorbar(mesh, ax=axes[0, 1], extend="both")
    plot.curves(tables["incomplete"], axes[0, 2]).set(
        title="incomplete", xlabel=AGE, ylabel=VELOCITY
    )
    return figure


def penalties(berkeley: str) -> Figure:
    """A column for each λ."""
    fits, colour = _numbered(berkeley, "penalty"), method_style("fgamm_registr_inc")[1]
    figure, axes = panels(3, len(fits), 4.5, sharey="row")
    for column, fit in zip(axes.T, fits, strict=True):
        _draw_fit(column[:2], fit, True, colour)
        column[0].set_title(f"λ = {fit.penalty:g}")
        times = fit.curves.groupby("id")[["time", "registered_time"]]
        lengths = times.last() - times.first()
        column[2].axline((10, 10), slope=1, color="0.6", linewidth=0.6)
        column[2].scatter(lengths["time"], lengths["registered_time"], 8, colour, linewidths=0)
        column[2].set(xlabel="observed length (years)", ylabel="registered length")
    _tidy(axes)
    return figure


def templates(berkeley: str) -> Figure:
    """A column for each first template."""
    names = pd.read_csv(Path(berkeley, "templates.csv"))["template"]
    figure, axes = panels(5, len(names), 8.4, sharey="row")
    fits = zip(names, _numbered(berkeley, "start"), _numbered(berkeley, "template"), strict=True)
    for column, (name, start, fit) in zip(axes.T, fits, strict=True):
        plot.curves(fit, column[0], color="0.5").set(title=name, xlabel=AGE, ylabel=VELOCITY)
        column[0].plot(start.grid(), start.mean(start.grid()), color=BLUE, linewidth=1.8)
        _draw_fit(column[1:], fit, True, method_style("fgamm_registr_inc")[1])
    _tidy(axes)
    legend_above(figure, axes[3, 0].lines)
    return figure

"""The simulation's results: box plots, the comparison with the paper, and run times."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from warpfit_study.experiments.published import (
    PUBLISHED,
    PUBLISHED_RUNTIME,
    TRUE_LEVEL,
    as_published,
    error_medians,
)
from warpfit_study.experiments.settings import LABELS
from warpfit_study.figures.style import METHODS, METRICS, legend_above, method_style, notice, panels

_LEVELS = ("complete", "weak", "strong")
_UNREGISTERED: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
_PUBLISHED: dict[str, Any] = {"color": "black", "marker": "_", "linestyle": "", "markersize": 6}


def ordered(found: Any, first: Sequence[str]) -> list[str]:
    """The names that occur, the familiar ones first."""
    names = set(found)
    return [name for name in first if name in names] + sorted(names - set(first))


def draw_box(ax: Axes, values: pd.Series, position: float, width: float, method: str) -> None:
    """Quartiles, with whiskers from 5 to 95%."""
    if values.notna().any():
        levels = dict(
            zip(
                ("whislo", "q1", "med", "q3", "whishi"),
                values.quantile([0.05, 0.25, 0.5, 0.75, 0.95]),
                strict=True,
            )
        )
        colour = method_style(method)[1]
        ax.bxp(
            [levels],
            [position],
            widths=0.8 * width,
            patch_artist=True,
            showfliers=False,
            showcaps=False,
            manage_ticks=False,
            boxprops={"facecolor": (colour, 0.35), "edgecolor": colour, "linewidth": 0.7},
            whiskerprops={"color": colour, "linewidth": 0.9},
            medianprops={"color": colour, "linewidth": 1.6, "solid_capstyle": "butt"},
        )


def log_axis(ax: Axes) -> None:
    """A log scale with readable ticks, however little it spans."""
    ax.set_yscale("log")
    ax.autoscale_view()
    low, high = ax.get_ylim()
    decades = np.log10(high / low)
    steps = (
        (1,)
        if decades > 2.5
        else (1, 3)
        if decades > 1.5
        else (1, 2, 5)
        if decades > 0.7
        else (1, 1.5, 2, 3, 5, 7)
    )
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(
        FuncFormatter(
            lambda value, _: np.format_float_positional(value, 2, fractional=False, trim="-")
        )
    )
    ax.yaxis.set_minor_formatter(NullFormatter())


def method_patches(methods: Sequence[str]) -> list[Any]:
    """Legend entries."""
    return [Patch(color=colour, label=label) for label, colour in map(method_style, methods)]


def _draw_cell(ax: Axes, cell: pd.DataFrame, metric: str, ranks: list[int]) -> None:
    boxes = cell.dropna(subset=metric)
    methods = ordered(boxes["method"], list(METHODS))
    width = 0.86 / max(len(methods), 4)
    for (rank, method), part in boxes.groupby(["rank", "method"]):
        position = ranks.index(rank) + (methods.index(method) - (len(methods) - 1) / 2) * width
        draw_box(ax, part[metric], position, width, method)
        if (median := part[f"published_{metric}"].iloc[0]) > 0:
            ax.plot(position, median, markeredgewidth=0.8, zorder=4, **_PUBLISHED)
    if metric == "mise_h":
        for rank, level in cell.groupby("rank")["mise_h_unregistered"].median().items():
            ax.plot(ranks.index(rank) + np.array([-0.45, 0.45]), [level] * 2, **_UNREGISTERED)


def _draw_metric(
    row: Sequence[Axes], cells: list[pd.DataFrame], metric: str, ranks: list[int]
) -> None:
    """One row. Complete curves have a scale of their own, since SRVF stretches it."""
    scales: dict[bool, Axes] = {}
    for ax, cell in zip(row, cells, strict=True):
        if not (cell[metric] > 0).any():
            ax.text(0.5, 0.5, "0 by design", ha="center", color="0.4", transform=ax.transAxes)
            ax.set_yticks([])
            continue
        first = scales.setdefault(cell["incompleteness"].iloc[0] == "complete", ax)
        if first is not ax:
            ax.sharey(first)
            ax.tick_params(labelleft=False)
        _draw_cell(ax, cell, metric, ranks)
        ax.grid(axis="y")
    for ax in scales.values():
        log_axis(ax)
    row[0].set_ylabel(METRICS[metric])


def _with_published(table: pd.DataFrame) -> pd.DataFrame:
    """With SRVF at the true level as a method, and the published medians beside each fit.

    Those belong to the methods that follow the authors' code.
    """
    medians = pd.read_csv(PUBLISHED).pivot_table("median", list(LABELS), "metric")
    medians = medians.reindex(columns=list(METRICS)).add_prefix("published_").reset_index()
    medians["method"] = medians["method"].str.replace("fgamm", "fgamm_registr")
    of_srvf = medians["method"] == "srvf"
    levelled = medians.loc[of_srvf, [*LABELS, "published_mise_y"]].assign(method="srvf_true_level")
    medians.loc[of_srvf, "published_mise_y"] = np.nan
    own = table.loc[table["method"] == "srvf", [*LABELS, TRUE_LEVEL]]
    own = own.rename(columns={TRUE_LEVEL: "mise_y"}).assign(method="srvf_true_level")
    return pd.concat([table, own]).merge(pd.concat([medians, levelled]), "left", on=list(LABELS))


def box_plots(
    fits: pd.DataFrame | None, group: Sequence[str], title: str, methods: Sequence[str]
) -> Figure:
    """A row per metric, a column per incompleteness, rank on the x axis, a colour per method."""
    if fits is None:
        return notice(f"{title}: this run has no such fit.")
    table = fits[(fits[["distribution", "correlation", "rank_mode"]] == list(group)).all(axis=1)]
    table = table[table["error"].isna() & table["method"].isin(methods)]
    is_varem = table["method"].str.startswith("varem")
    table = pd.concat([as_published(table[is_varem]), table[~is_varem]])
    if table.empty:
        return notice(f"{title}: this run has no such fit.")
    table = _with_published(table)
    levels, ranks = ordered(table["incompleteness"], _LEVELS), sorted(set(table["rank"]))
    metrics = [metric for metric in METRICS if (table[metric] > 0).any()]
    metrics = [metric for metric in metrics if metric != "n_components" or group[2] == "adaptive"]
    widths = [0.7 if level == "complete" else 1 for level in levels]
    figure, axes = panels(len(metrics), len(levels), 4.6, sharex=True, width_ratios=widths)
    cells = [table[table["incompleteness"] == level] for level in levels]
    for row, metric in zip(axes, metrics, strict=True):
        _draw_metric(row, cells, metric, ranks)
    for top, bottom, level in zip(axes[0], axes[-1], levels, strict=True):
        top.set_title("complete curves" if level == "complete" else f"{level} incompleteness")
        bottom.set(xlabel="true rank", xlim=(-0.5, len(ranks) - 0.5))
        bottom.set_xticks(range(len(ranks)), map(str, ranks))
    handles = [
        *method_patches(ordered(table["method"], list(METHODS))),
        Line2D([], [], label="no registration", **_UNREGISTERED),
    ]
    if table["published_mise_h"].notna().any():
        handles.append(Line2D([], [], label="published median", **_PUBLISHED))
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=-(-len(handles) // 2),
        columnspacing=1.2,
        handlelength=1,
        handletextpad=0.4,
        fontsize=7,
    )
    figure.suptitle(textwrap.fill(title, 100), fontsize=9)
    return figure


def comparison(comparison: str) -> Figure:
    """Ours against theirs, a column per metric and a row per rank mode."""
    table = pd.read_csv(comparison)
    if table.empty:
        return notice("No setting of this run was published.")
    table, (figure, axes) = error_medians(table[table["judged"]]), panels(2, 4, 4.0)
    plain = table["method"].str.replace("_registr", "")
    table = table.assign(method=plain.str.replace("fgamm", "fgamm_registr"))
    markers = {"gaussian": ("o", "Gaussian"), "gamma": ("^", "Gamma"), "t3": ("s", "t3")}
    for row, rank_mode in zip(axes, ("fixed", "adaptive"), strict=True):
        for ax, metric in zip(row, METRICS, strict=False):
            both = table[table["metric"] == metric]
            for (method, distribution), part in both[both["rank_mode"] == rank_mode].groupby(
                ["method", "distribution"]
            ):
                colour, marker = method_style(method)[1], markers[distribution][0]
                ax.scatter(
                    part["published"],
                    part["ours"],
                    7,
                    colour,
                    marker=marker,
                    linewidths=0,
                    alpha=0.85,
                )
            values = both[["published", "ours"]].to_numpy()
            ends = np.array([values.min() / 1.6, values.max() * 1.6] if values.size else [0.1, 1])
            ax.fill_between(ends, ends / 1.35, ends * 1.35, color="0.9", linewidth=0, zorder=0)
            ax.set(
                xscale="log",
                yscale="log",
                xlim=ends,
                ylim=ends,
                title=f"{METRICS[metric]}, {rank_mode} rank",
            )
            for axis in (ax.xaxis, ax.yaxis):
                axis.set_minor_formatter(NullFormatter())
        row[0].set_ylabel("our median")
    for ax in axes[-1]:
        ax.set_xlabel("published median")
    shapes = [
        Line2D(
            [],
            [],
            color="0.3",
            marker=markers[name][0],
            linestyle="",
            markersize=4,
            label=markers[name][1],
        )
        for name in ordered(table["distribution"], list(markers))
    ]
    handles = [*method_patches(ordered(table["method"], list(METHODS))), *shapes]
    figure.legend(
        handles=handles,
        loc="outside upper center",
        ncols=len(handles),
        columnspacing=0.9,
        handlelength=1,
    )
    return figure


def runtime(runtime: str) -> Figure:
    """Seconds by curves and by points, here and as published."""
    ours, theirs = pd.read_csv(runtime), pd.read_csv(PUBLISHED_RUNTIME)
    theirs["method"] = theirs["method"].replace({"fgamm": "fgamm_registr"})
    figure, axes = panels(2, 2, 4.2, sharey=True)
    titles = (
        f"here, {ours['cores'].iloc[0]} cores",
        f"published: another machine, {theirs['cores'].max()} cores",
    )
    handles = {}
    for (top, bottom), table, title in zip(axes.T, (ours, theirs), titles, strict=True):
        fewest, varied = table["n_points"].min(), table.groupby("n_curves")["n_points"].nunique()
        most = varied[varied == varied.max()].index.max()
        for (method, distribution), part in table.groupby(["method", "distribution"]):
            label, colour = method_style(method)
            label += " (Gamma)" if distribution == "gamma" else ""
            style = {
                "color": colour,
                "marker": "o",
                "markersize": 3,
                "linestyle": "--" if distribution == "gamma" else "-",
            }
            (handles[label],) = top.plot(
                "n_curves",
                "median_seconds",
                data=part[part["n_points"] == fewest],
                label=label,
                **style,
            )
            bottom.plot("n_points", "median_seconds", data=part[part["n_curves"] == most], **style)
        top.set(
            title=title,
            xlabel=f"curves, of {fewest} points each",
            xticks=sorted(set(table["n_curves"])),
        )
        bottom.set(
            xlabel=f"points in each of {most:,} curves", xticks=sorted(set(table["n_points"]))
        )
    for row in axes:
        row[0].set_ylabel("median time (s)")
        log_axis(row[0])
    for ax in axes.flat:
        ax.grid(axis="y")
    legend_above(figure, handles.values())
    return figure

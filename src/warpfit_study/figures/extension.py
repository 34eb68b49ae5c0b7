"""The figures of the extension, PAMM."""

import textwrap
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import warpfit
from warpfit import plot
from warpfit_study.experiments.extension import SETTING, added_label
from warpfit_study.figures import berkeley as growth
from warpfit_study.figures import seismic as motion
from warpfit_study.figures.simulation import draw_box, log_axis, method_patches, ordered
from warpfit_study.figures.style import METHODS, METRICS, legend_above, method_style, notice, panels


def added(fits: str, pamm_ratios: str) -> Figure:
    """MISE_y and MISE_h on the added settings, a column for each distribution."""
    ratios = pd.read_csv(pamm_ratios)
    if not (chosen := ratios["reference"] == "fgamm").any():
        return notice("This run has no added setting with PAMM.")
    table = pd.read_csv(fits, low_memory=False).merge(ratios.loc[chosen, SETTING])
    table = table[table["method"].str.match("varem|fgamm|pamm") & (table["rank_mode"] == "fixed")]
    table["label"] = list(map(added_label, table["distribution"], table["incompleteness"]))
    families, methods = (
        table["distribution"].str.split().str[0],
        ordered(table["method"], list(METHODS)),
    )
    names, labels = (
        ordered(families, ("gaussian", "gamma")),
        sorted(set(table["label"]), key=lambda text: text.split()[::-1]),
    )
    figure, axes = panels(2, len(names), 4.0, sharex=True)
    width = 0.7 / len(methods)
    for column, name in zip(axes.T, names, strict=True):
        for ax, metric in zip(column, ("mise_y", "mise_h"), strict=True):
            for (label, method), part in table[families == name].groupby(["label", "method"]):
                offset = (methods.index(method) - (len(methods) - 1) / 2) * width
                draw_box(ax, part[metric], labels.index(label) + offset, width, method)
            log_axis(ax)
            ax.grid(axis="y")
            ax.set(ylabel=METRICS[metric], xlim=(-0.6, len(labels) - 0.4))
        column[0].set_title(f"{name.capitalize()} data")
        column[1].set_xticks(
            range(len(labels)), [textwrap.fill(label, 16) for label in labels], rotation=90
        )
    legend_above(figure, method_patches(methods))
    return figure


def _application(folder: str, time: str, registered: str, value: str, unit: str) -> Figure:
    fit, (figure, axes) = warpfit.load(Path(folder, "pamm.npz")), panels(2, 3, 4.0)
    lengths = (
        fit.curves.groupby("id")["time"]
        .agg(lambda times: times.max() - times.min())
        .sort_values(kind="stable")
    )
    short, typical = lengths.index[len(lengths) // 10], lengths.index[len(lengths) // 2]
    ax = plot.curves(
        fit, axes[0, 0], which="registered", color=method_style("pamm")[1], rasterized=True
    )
    ax.set(title="registered curves", xlabel=registered, ylabel=value)
    plot.components(fit, axes[0, 1]).set(xlabel=registered, ylabel=value)
    plot.phase_modes(fit, axes[0, 2]).set(
        title="phase", xlabel=registered, ylabel=f"delay at 1 sd ({unit})"
    )
    ax = plot.intervals(fit, axes[1, 0], curve=short, which="registered")
    ax.set(title=f"{short}: inverse warp", xlabel=time, ylabel=registered)
    for ax, curve in zip(axes[1, 1:], (short, typical), strict=True):
        plot.completion(fit, ax, curve=curve).set(
            title=f"{curve}: completed", xlabel=time, ylabel=value
        )
    legend_above(figure, axes[0, 1].lines)
    figure.legend(*axes[1, 1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def berkeley(berkeley_pamm: str) -> Figure:
    """PAMM on the growth curves."""
    return _application(berkeley_pamm, growth.AGE, growth.REGISTERED, growth.VELOCITY, "years")


def seismic(seismic_pamm: str) -> Figure:
    """PAMM on the ground velocities."""
    return _application(seismic_pamm, motion.TIME, motion.REGISTERED, motion.VELOCITY, "s")

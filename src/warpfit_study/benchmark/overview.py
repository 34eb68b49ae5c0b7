"""The report's first page: a summary, and one figure of every method on every case."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from warpfit_study.benchmark import prose
from warpfit_study.benchmark.leads import (
    BEST_RIVAL,
    DEFAULT,
    SET_ASIDE,
    SHARES,
    WARPED,
    is_ablation,
    is_outside,
    truth_table,
)
from warpfit_study.benchmark.results import Results
from warpfit_study.experiments.results import FLOOR
from warpfit_study.figures.style import WIDTH
from warpfit_study.metrics.intervals import Interval
from warpfit_study.reports.document import Document, shown

_PACKAGES = ("warpfit", "fdasrsf", "fdars", "tslearn", "affinewarp", "scikit-fda", "scikit-learn")
_WHERE = {
    WARPED: "simulated cases with warps",
    SET_ASIDE: "kinds of curves that were set aside from the default's design",
    SHARES: "real sets whose timing is known in units of time",
}


def _headline(results: Results, part: str) -> Iterator[str]:
    own = results.leads_in(part).set_index("rival")
    if not (outside := list(filter(is_outside, own.index))):
        return

    def size(rival: str) -> str:
        return shown(Interval(*own.loc[rival, ["lead", "lower", "upper"]]))

    closest = outside[0]
    yield f"In {own.loc[closest, 'cases']} {_WHERE[part]}, the closest outside method is"
    if part == WARPED:
        yield f"{results.name(closest)}, with {size(closest)} times the default's error."
    else:
        yield f"{results.name(closest)}, and the default's lead in score is {size(closest)}."
    if BEST_RIVAL in own.index:
        what = "ratio" if part == WARPED else "lead"
        yield f"Against the best outside method of each case, the {what} is {size(BEST_RIVAL)}."


def _origin(results: Results) -> str:
    made, machine = results.made_with, results.made_with["machine"]
    commit = f"commit {made['commit'][:7]}" if made["commit"] else "an unknown commit"
    commit += ", with uncommitted changes" * made["uncommitted_changes"]
    versions = ", ".join(f"{name} {made['versions'][name]}" for name in _PACKAGES)
    return (
        f"This report was made from {commit}, on {machine['processor']} with {machine['cores']} "
        f"cores, under {machine['system']} and Python {made['versions']['python']}. The versions "
        f"are {versions} and statsmodels {made['versions']['statsmodels']}."
    )


def _error_map(ax: Axes, errors: pd.DataFrame, samples: pd.Series) -> None:
    """`errors` has a row for each method, and a column for each case."""
    ax.set_facecolor("0.7")  # where a method did not run
    image = ax.pcolormesh(errors, cmap="YlOrBr", norm=LogNorm(FLOOR, 100 * FLOOR))
    sizes = samples.value_counts(sort=False)
    ax.vlines(sizes.cumsum()[:-1], 0, len(errors), color="white", linewidth=1.5)
    names = [name.replace("_", " ") for name in sizes.index]
    ax.set_xticks(sizes.cumsum() - sizes / 2, names, rotation=90)
    ax.set_title("Simulated cases: the error in time, in percent of the domain")
    ax.figure.colorbar(image, ax=ax, pad=0.01, extend="max", format="%g")


def _score_map(ax: Axes, scores: pd.DataFrame, title: str) -> None:
    ax.pcolormesh(scores, cmap="YlOrBr_r", vmin=0, vmax=1)
    for (row, column), score in np.ndenumerate(scores):
        if np.isfinite(score):
            text = f"{round(score, 2) + 0.0:.2f}".replace("-", "−")
            colour = "white" if score < 0.35 else "black"
            ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=6, color=colour)
    names = [name.replace("_", " ") for name in scores]
    ax.set_xticks(np.arange(len(names)) + 0.5, names, rotation=30, ha="right")
    ax.set_title(title)


def _maps(results: Results) -> list[tuple[pd.DataFrame, partial[None]]]:
    """Each panel's table by method and case, and what draws it."""
    found = []
    if results.grids:
        samples = results.cases()["sample"]
        errors = np.exp(results.first_errors().reindex(samples.index)).T
        found.append((errors, partial(_error_map, samples=samples)))
    scored = {
        "Set-aside cases: the share of the timing that is removed": results.set_aside_scores(),
        "Real sets: the score against the truth": truth_table(results.sets),
    }
    for title, table in scored.items():
        if len(table):
            table = table[[method for method in table if not is_ablation(method)]]
            found.append((table.T, partial(_score_map, title=title)))
    return found


def _figure(results: Results) -> Figure:
    maps = _maps(results)
    heights = [len(table) for table, _ in maps]
    figure = Figure(figsize=(WIDTH, 0.115 * sum(heights) + 0.85 * len(maps)), layout="constrained")
    axes = figure.subplots(len(maps), squeeze=False, height_ratios=heights)
    for ax, (table, draw) in zip(axes.flat, maps, strict=True):
        table = table.sort_index(key=lambda names: names != DEFAULT, kind="stable")
        draw(ax, table)
        ax.set_yticks(np.arange(len(table)) + 0.5, map(results.name, table.index))
        ax.invert_yaxis()
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
    return figure


def summarise(results: Results, document: Document) -> None:
    """Add the summary and the figure."""
    missing = ", ".join(results.missing)
    document.text(
        "Summary. Registration lines curves up in time. We compare warpfit's default method, auto,",
        "with other packages and with naive baselines. Brackets hold 95% intervals.",
        *(sentence for part in _WHERE for sentence in _headline(results, part)),
        prose.DEVELOPED,
    )
    document.text(
        _origin(results),
        missing and f"These data sets could not be had, and are left out: {missing}.",
    )
    if _maps(results):
        document.figure(
            "overview",
            "Every method on every case. Lighter is better in all panels, and grey marks a family "
            "that a method does not take. A score is 1 at best, and 0 for doing nothing. Errors "
            f"are of each case's first data set, plus {FLOOR}.",
            partial(_figure, results),
        )

"""The report's appendix: the data, the rivals' settings, and the long tables."""

import numpy as np
import pandas as pd

from warpfit_study.benchmark import prose
from warpfit_study.benchmark.leads import RANKS, SHARES, SIMULATED, is_ablation
from warpfit_study.benchmark.results import Results, stem
from warpfit_study.benchmark.sections import lead_table
from warpfit_study.benchmark.sets import SETS
from warpfit_study.experiments.results import FLOOR, TRIALS, log_errors
from warpfit_study.reports import sections
from warpfit_study.reports.document import Document
from warpfit_study.reports.study import PLANTED


def _data(results: Results, document: Document) -> None:
    rows = []
    for one in results.sets:
        keys, sizes = one.study.settings, results.curves[one.name].groupby("id").size()
        about, credit = prose.SETS.get(keys.get("dataset", ""), ("", ""))
        cut = SETS[keys["dataset"]].__doc__ if "dataset" in keys else ""
        window = " to ".join(map(str, keys.get("truth", {}).get("window", ())))
        options = sections.in_words(keys.get("fit", {}))
        parts = (about and f"{about} ({credit}).", cut, options and f"Options: {options}.")
        size = f"{len(sizes)} × {int(sizes.median())}"
        rows.append([one.name, " ".join(filter(None, parts)), window, size])
    if rows:
        document.table(
            "sets",
            "The real sets: how the curves and their truth were cut from the files, who made the "
            "data, what our methods are told, the window of registered time over which lateness "
            "is averaged, and the curves with their median number of points.",
            ["Set", "Curves; truth", "Window", "Size"],
            rows,
            words=2,
        )
    if results.records:
        document.table(
            "cohorts",
            "The cohorts.",
            ["Cohort", "Records of", "By", "People", "Visits"],
            [
                [name, *prose.COHORTS[name], table["id"].nunique(), len(table)]
                for name, table in results.records.items()
            ],
            words=3,
        )


def _sweep(results: Results, document: Document) -> None:
    if results.sweep is None:
        return
    errors = np.exp(log_errors(results.sweep.fits).mean())
    used = {method for grid in results.grids for method in grid.fits["method"]}
    used_first = errors.round(6).sort_index(key=lambda names: ~names.isin(used), kind="stable")
    best = set(used_first.groupby(stem).idxmin())  # a tie goes to the setting that is used

    def described(method: str) -> str:
        setting = method.partition("[")[2].rstrip("]")
        return f"{setting}: {errors[method]:.2f}".lstrip(": ") + " (best)" * (
            method in best and bool(setting)
        )

    document.table(
        "sweep",
        f"Every setting that was tried, with its error in time plus {FLOOR}, on "
        f"{len(results.sweep.cases)} simulated data sets that count for nothing else. The first "
        "of each package is its default, and the best is called tuned. All other arguments are "
        "the package's defaults.",
        ["Method", "Settings and errors"],
        [
            [results.name(name), "; ".join(map(described, own.index))]
            for name, own in errors.groupby(stem, sort=False)
        ],
        words=2,
    )
    document.text(prose.SWEEP)
    if unused := ", ".join(sorted(best - used)):
        document.text(f"These are best in the sweep, but were not run on the rest: {unused}.")


def _errors(results: Results, document: Document) -> None:
    cases, errors = results.cases(), results.first_errors().rename(columns=results.name)
    for key in ("mean", "warps"):
        if key in cases and cases[key].nunique() > 1:
            logs = errors.groupby(cases[key].str.rpartition(":")[2], sort=False).mean()
            document.table(
                f"errors_by_{key}",
                f"The error in time plus {FLOOR} in the simulated cases, by the design's {key}.",
                ["Method", *(name.replace("_", " ") for name in logs.index)],
                [[name, *row] for name, row in np.exp(logs).T.iterrows()],
            )


def _trials(results: Results, document: Document) -> None:
    document.text(PLANTED, "Each has one draw, and the slowest rivals sat out.")
    for metric in TRIALS:
        table = results.trial(metric)
        table = table[[method for method in table if not is_ablation(method)]]
        table = table.rename(columns=results.name)
        table = pd.concat([table, table.mean().to_frame("Mean").T])
        rows = [[name.replace("_", " "), *row] for name, row in table.iterrows()]
        caption = f"The trial called {metric}: lower is better."
        document.table(metric, caption, ["Set", *table], rows)


def append(results: Results, document: Document) -> None:
    """Add the section."""
    document.heading("Appendix")
    _data(results, document)
    _sweep(results, document)
    if results.grids:
        _errors(results, document)
    if results.sets:
        _trials(results, document)
    lead_table(
        results,
        document,
        "ablation",
        "The default with one part barred at a time: the reduced model's error over the "
        "default's in the simulated samples on which it ran, and the default's lead in score on "
        "the real sets. Without heavy tails, curves also lose their own scales.",
        {SIMULATED: "Simulated", SHARES: "Real, by a share", RANKS: "Real, by rank"},
        of_ablations=True,
    )
    document.text(prose.CHANGED)
    fits = pd.concat([one.fits for one in results.found])
    sections.failures(document, fits)
    document.text(f"{fits['error'].notna().sum()} of {len(fits):,} fits failed.")

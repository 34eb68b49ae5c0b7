"""One report of all studies of a config, with every case in which the default loses."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import write_table
from warpfit_study.intervals import Interval
from warpfit_study.studies import sections
from warpfit_study.studies.document import Document
from warpfit_study.studies.report import PLANTED, TRUTHS
from warpfit_study.studies.summary import (
    SCORE_COLUMNS,
    ApplicationResults,
    GridResults,
    log_errors,
    mean_of,
    ratio,
    results_of,
)

DEFAULT = "auto"
_LOSS_COLUMNS = [
    "study",
    "case",
    "metric",
    "winner",
    "default",
    "winners",
    "lead",
    "lower",
    "upper",
]
_TIE = 0.005  # a smaller lead shows as none in two decimals


def _simulated(document: Document, grids: list[GridResults]) -> None:
    fits = pd.concat([grid.fits for grid in grids], ignore_index=True)
    cases = pd.concat([grid.cases.assign(sample=grid.name) for grid in grids])
    document.heading("Simulated curves")
    document.text(
        f"There are {len(cases)} cases, with {sections.replications([g.study for g in grids])}.",
        sections.ERROR,
    )
    document.table(
        "The samples. Each crosses the means and warps that are named in the figures.",
        ["Sample", "Keys"],
        [[grid.name, sections.in_words(grid.study["settings"])] for grid in grids],
        words=2,
    )
    sections.ranking(document, fits)
    for key, values in cases.items():
        if values.nunique() > 1:
            sections.error_against(document, key, fits, values.dropna())


def _by_set(document: Document, caption: str, table: pd.DataFrame) -> None:
    """With the mean over sets, where a failure counts as doing nothing."""
    means = table.apply(lambda column: column.fillna(table["none"])).mean()
    rows = [[name, *row] for name, row in pd.concat([table, means.to_frame("Mean").T]).iterrows()]
    document.table(f"{caption} In the mean, a failure counts as none.", ["Set", *table], rows)


def _real(document: Document, sets: list[ApplicationResults]) -> None:
    document.heading("Real curves")
    document.text(
        "Each set has a truth that no method sees. A score is 0 for doing nothing, and at most 1.",
        *(
            f"For {', '.join(names)} it is {words}."
            for kind, words in TRUTHS.items()
            if (names := [one.name for one in sets if one.truth_name == kind])
        ),
    )
    document.text(PLANTED, f"They have {sections.replications([one.study for one in sets])}.")
    draws = [one.truth.reindex(columns=list(one.folders)) for one in sets if one.truth_name]
    if draws:
        # The sets are independent, so their resamples may be added in any pairing.
        mean = pd.concat(draws).fillna(0.0).groupby(level=0).mean()
        order, fits = (
            mean.iloc[0].sort_values(ascending=False).index,
            pd.concat(s.fits for s in sets),
        )
        document.table(
            "The methods by their mean score against the truth. Brackets hold 95% intervals from "
            "resampled curves, and the difference from the best is paired.",
            ["Method", "Score", f"Less {order[0]}'s", "Seconds", "Failed"],
            [
                [m, *(Interval.of(x.to_numpy()) for x in scores), *sections.costs(fits, m)]
                for m in order
                for scores in [(mean[m], mean[m] - mean[order[0]])]
            ],
        )
        names = [one.name for one in sets if one.truth_name]
        _by_set(document, "Against the truth.", pd.DataFrame([d.iloc[0] for d in draws], names))
    for metric in ("planted", "hidden"):
        table = pd.DataFrame({one.name: one.values(metric).mean() for one in sets}).T
        _by_set(document, f"{metric.capitalize()}: lower is better.", table)


def _simulated_losses(grid: GridResults) -> Iterator[list[Any]]:
    for case, logs in log_errors(grid.fits).groupby(level=0):
        if DEFAULT not in logs:
            return
        leads = logs.rsub(logs[DEFAULT], axis=0)
        if leads.mean()[winner := leads.mean().idxmax()] > _TIE:
            paired = np.exp(logs[[DEFAULT, winner]].dropna().mean())
            label = " ".join(str(x).rpartition(":")[2] for x in grid.study["cases"][case].values())
            yield [grid.name, label, "time_error", winner, *paired, *ratio(mean_of(leads[winner]))]


def _real_losses(one: ApplicationResults) -> Iterator[list[Any]]:
    if DEFAULT in one.truth:
        scores = one.truth.iloc[0]
        if scores[winner := scores.idxmax()] > scores[DEFAULT] + _TIE:
            lead = one.truth_score(winner, less=DEFAULT)
            yield [one.name, "", one.truth_name, winner, *scores[[DEFAULT, winner]], *lead]
    for metric in ("planted", "hidden") if DEFAULT in one.folders else ():
        values = one.values(metric)
        leads = values.rsub(values[DEFAULT], axis=0).dropna(axis=1, how="all")
        if not leads.empty and leads.mean()[winner := leads.mean().idxmax()] > _TIE:
            paired = values[[DEFAULT, winner]].dropna().mean()
            yield [one.name, "", metric, winner, *paired, *mean_of(leads[winner])]


def _losses(document: Document, simulated: list[list[Any]], real: list[list[Any]]) -> None:
    document.heading("Where the default loses")
    document.text(
        f"These are all cases in which some method beats {DEFAULT} by more than rounding:",
        f"{len(simulated)} simulated ones, and {len(real)} scores on real curves. The winner is",
        "picked from many methods after the fact, so some of its leads are chance.",
    )
    if simulated:
        document.table(
            "Simulated cases, by the ratio of the errors in time, with its paired 95% interval.",
            ["Sample", "Case", "Winner", DEFAULT, "Winner's", "Ratio"],
            [
                [study, case, winner, ours, theirs, Interval(*lead)]
                for study, case, _, winner, ours, theirs, *lead in sorted(
                    simulated, key=lambda r: -r[6]
                )
            ],
            words=3,
        )
    if real:
        document.table(
            "Real curves, with the winner's lead and its paired 95% interval.",
            ["Set", "Score", "Winner", DEFAULT, "Winner's", "Lead"],
            [[row[0], *row[2:6], Interval(*row[6:])] for row in real],
            words=3,
        )


def write_benchmark(studies: Sequence[Mapping[str, Any]], jobs: Path, folder: Path) -> None:
    """report.pdf, scores.csv, losses.csv and fits.csv."""
    every = [results_of(study, jobs) for study in studies]
    found = [one for one in every if not one.fits.empty]
    grids = [one for one in found if isinstance(one, GridResults)]
    sets = [one for one in found if isinstance(one, ApplicationResults)]
    missing = ", ".join(one.name for one in every if one.fits.empty)
    document = Document("Benchmark of warpfit's default method")
    document.text(
        f"The default is called {DEFAULT}. It was developed with these real sets and with",
        "simulated cases like these in view, so expect less on other data.",
        sections.BASELINES,
        missing and f"These data sets could not be had, and are left out: {missing}.",
    )
    if grids:
        _simulated(document, grids)
    if sets:
        _real(document, sets)
    simulated = [row for grid in grids for row in _simulated_losses(grid)]
    real = [row for one in sets for row in _real_losses(one)]
    _losses(document, simulated, real)
    sections.failures(document, pd.concat([one.fits for one in found]))
    sections.made_with(document)
    document.write(folder / "report.pdf")
    scores = pd.concat([one.scores().assign(study=one.name) for one in found])
    keys = ["study", *(key for key in scores if key not in ("study", *SCORE_COLUMNS))]
    scores[[*keys, *SCORE_COLUMNS]].to_csv(folder / "scores.csv", index=False, float_format="%.4g")
    losses = pd.DataFrame(simulated + real, columns=_LOSS_COLUMNS)
    losses.to_csv(folder / "losses.csv", index=False, float_format="%.4g")
    write_table(
        [pd.concat([one.table().assign(study=one.name) for one in found])], folder / "fits.csv"
    )

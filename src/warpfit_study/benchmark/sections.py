"""The sections of the report's main text."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from warpfit_study.benchmark import leads, prose
from warpfit_study.benchmark.leads import (
    BEST_RIVAL,
    RANKS,
    SET_ASIDE,
    SHARES,
    SIMULATED,
    WARPED,
    is_outside,
)
from warpfit_study.benchmark.results import Results, stem
from warpfit_study.benchmark.set_aside_cases import NEWEST
from warpfit_study.experiments.results import FLOOR
from warpfit_study.figures import studies as figures
from warpfit_study.metrics.intervals import Interval, mean_of, ratio
from warpfit_study.reports import sections
from warpfit_study.reports.document import Document
from warpfit_study.reports.study import TRUTHS


def lead_table(
    results: Results,
    document: Document,
    name: str,
    caption: str,
    parts: Mapping[str, str],
    of_ablations: bool = False,
) -> None:
    """A row for each method. `parts` gives each part of the benchmark its column's title."""
    tables = {part: results.leads_in(part, of_ablations).set_index("rival") for part in parts}
    tables = {part: table for part, table in tables.items() if len(table)}

    def cells(table: pd.DataFrame, rival: str) -> list[Interval | str]:
        if rival not in table.index:
            return ["–", "–"]
        row = table.loc[rival]
        return [Interval(*row[["lead", "lower", "upper"]]), f"{row['won']}–{row['lost']}"]

    rivals = dict.fromkeys(rival for table in tables.values() for rival in table.index)
    header = [title for part in tables for title in (parts[part], "Won–lost")]
    rows = [
        [results.name(rival), *(cell for table in tables.values() for cell in cells(table, rival))]
        for rival in rivals
    ]
    if rows:
        document.table(name, caption, ["Without" if of_ablations else "Rival", *header], rows)


def rivals(results: Results, document: Document) -> None:
    """What each is, and what a fit takes."""
    ran = pd.concat(one.fits["method"] for one in results.found).map(stem).unique()
    fits = results.simulated_fits() if results.grids else results.found[0].fits
    firsts = fits[fits["replication"] == 1]
    seconds = firsts.groupby(firsts["method"].map(stem))["seconds"].median()
    document.heading("The methods")
    document.text(prose.RIVALS)
    document.table(
        "rivals",
        "The methods, with the median seconds of a fit on the first data set of each case. All "
        "seconds are from the one run that made this report, in which each fit had one core.",
        ["Name", "Is", "Seconds"],
        [
            [results.name(name), text, seconds.get(name, np.nan)]
            for name, text in prose.METHODS.items()
            if name in ran
        ],
        words=2,
    )


def _share(covers: pd.Series) -> Interval:
    return Interval(*np.clip(mean_of(covers), 0, 1))


def _by_sample(results: Results, document: Document) -> None:
    cases, ahead = results.cases(), leads.simulated_leads(results.grids)
    if BEST_RIVAL not in ahead or not cases["has_warps"].any():
        return
    closest = next(filter(is_outside, results.leads_in(WARPED)["rival"]))
    covers, warped = results.covers(), cases[cases["has_warps"]]
    rows = [
        [
            name.replace("_", " "),
            *(ratio(mean_of(ahead.loc[own.index, rival])) for rival in (closest, BEST_RIVAL)),
            *(_share(part) for _, part in covers.loc[name].items()),
        ]
        for name, own in warped.groupby("sample", sort=False)
    ]
    document.table(
        "by_sample",
        "By sample: two rivals' errors over the default's, in the cases with warps; and the share "
        "of true values within the default's 95% intervals. Times count by the mean's slope. No "
        "outside package gives intervals. In the sample drifting, the model takes the smooth "
        "noise for part of each curve, so its bands miss the curve without that noise.",
        ["Sample", results.name(closest), "Best of each case", "Times covered", "Curves covered"],
        rows,
    )


def simulated(results: Results, document: Document) -> None:
    """The designs, the errors and the cover of intervals."""
    document.heading("Simulated curves")
    document.text(
        f"There are {len(results.cases())} cases, with up to",
        f"{results.simulated_fits()['replication'].max()} data sets of each. The slower methods",
        "get only the first, and ratios are always of the same data sets.",
        sections.ERROR,
        f"Means over cases are geometric, after adding {FLOOR}. A failed fit counts as doing",
        "nothing.",
    )
    designs = {
        grid.name: [case.setting.design for case in grid.study.cases.values()]
        for grid in results.grids
    }
    document.text(prose.DESIGNS, *(prose.SAMPLES.get(name, "") for name in designs))
    examples = {name: own[(7 * k + 2) % len(own)] for k, (name, own) in enumerate(designs.items())}
    document.figure("samples", "One data set of each sample.", sections.pictures_of(examples))
    lead_table(
        results,
        document,
        "leads_simulated",
        "Each rival's error over the default's, with Student's 95% interval over the cases; and "
        "the cases that the default wins and loses. The best rival of a case is picked after the "
        "fact, which favours it. A lead of under 0.005 is a tie.",
        {WARPED: "Cases with warps", SIMULATED: "All cases"},
    )
    _by_sample(results, document)


def set_aside(results: Results, document: Document) -> None:
    """The only test on new data."""
    scores, newest = results.set_aside_scores(), [case.__name__ for case in NEWEST]
    document.heading("Cases that were set aside")
    document.text(
        prose.SET_ASIDE,
        f"Each has {results.set_aside['draw'].nunique()} draws, and the first figure has every",
        f"score. A failed fit scores 0; there were {results.set_aside['error'].notna().sum()}.",
    )
    ahead = results.leads_in(SET_ASIDE).set_index("rival")[["lead", "lower", "upper"]]
    document.table(
        "set_aside",
        "Mean scores on the set-aside cases, with Student's 95% interval of the default's lead.",
        ["Method", "The newest five", "All", "The default's lead"],
        [
            [
                *(results.name(method), own[newest].mean(), own.mean()),
                Interval(*ahead.loc[method]) if method in ahead.index else np.nan,
            ]
            for method, own in scores.items()
        ],
    )


def real(results: Results, document: Document) -> None:
    """The sets, and the leads in their scores against the truth."""
    document.heading("Real curves")
    document.text(
        "Each set has a truth that no method sees, and the first figure has every score. Scatter",
        "is the mean distance from the median, and a curve's lateness is its observed less its",
        "registered time.",
        *(
            f"For {', '.join(names)} the score is {words}."
            for kind, words in TRUTHS.items()
            if (names := [one.name for one in results.sets if one.truth_name == kind])
        ),
    )
    caption = "Up to 40 curves of each set, as observed. The appendix describes the sets."
    document.figure("sets", caption, partial(figures.curves, results.curves, 5))
    lead_table(
        results,
        document,
        "leads_real",
        "The default's score less each rival's. For shares, brackets hold Student's 95% interval "
        "over the sets. For rank correlations they come from resampled curves, and hold for "
        "those sets alone.",
        {SHARES: "Sets scored by a share", RANKS: "By a rank correlation"},
    )


def cohorts(results: Results, document: Document) -> None:
    """Short records of people."""
    document.heading("Cohorts")
    document.text(prose.TASKS)
    measures = {
        ("stage", "auto"): "Stage: rank correlation",
        ("stage", "difference"): "Stage: lead over the rival",
    }
    for task in ("locate", "forecast"):
        measures[task, "error over rival's"] = f"{task.title()}: error over the rival's"
        measures[task, "error over naive"] = f"{task.title()}: error over the naive one"
        measures[task, "cover"] = f"{task.title()}: cover of 90% intervals"
    scores = results.cohorts.set_index(["task", "metric", "study"]).sort_index()
    document.table(
        "cohort_trials",
        "The default in the three tasks. Errors are mean absolute ones, so a ratio under 1 wins. "
        "Brackets hold 95% intervals from resampled people.",
        ["", *results.records],
        [
            [title, *(Interval(*scores.loc[(*key, name)]) for name in results.records)]
            for key, title in measures.items()
        ],
    )

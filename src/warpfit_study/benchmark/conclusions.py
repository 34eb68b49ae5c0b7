"""The benchmark's conclusions, as sentences that follow from its tables."""

from collections.abc import Iterator

import numpy as np

from warpfit_study.benchmark import prose
from warpfit_study.benchmark.leads import DEFAULT, RANKS, SHARES, SIMULATED, WARPED, is_ablation
from warpfit_study.benchmark.results import Results
from warpfit_study.experiments.results import FLOOR, TRIALS, log_errors
from warpfit_study.metrics.intervals import Interval
from warpfit_study.reports.document import Document, shown

_OURS = ("pamm", "elastic", "FGAMM")
_WHERE = {
    WARPED: "simulated cases with warps",
    SIMULATED: "simulated cases of every kind",
    SHARES: "real sets that are scored by a share",
    RANKS: "real sets that are scored by a rank correlation",
}


def _ranking(results: Results, part: str) -> Iterator[str]:
    if (own := results.leads_in(part)).empty:
        return
    tie, row = float(part == WARPED), next(own[~own["rival"].isin(_OURS)].itertuples())
    size = shown(Interval(row.lead, row.lower, row.upper))
    yield (
        f"In the {row.cases} {_WHERE[part]}, the closest outside method is "
        f"{results.name(row.rival)}."
    )
    yield (
        f"That has {size} times the default's error," if tie else f"The default leads it by {size},"
    )
    yield f"with a median of {shown(row.median)}. The default wins {row.won} and loses {row.lost}."
    verdicts = {
        "is clearly ahead of": own["lower"] > tie,
        "cannot be told apart from": ~(own["lower"] > tie) & ~(own["upper"] < tie),
        "is clearly behind": own["upper"] < tie,
    }
    for words, chosen in verdicts.items():
        if chosen.any():
            yield f"The default {words} {', '.join(own['rival'][chosen].map(results.name))}."
    if tie:
        every = results.leads_in(SIMULATED).set_index("rival").loc[row.rival]
        errors = np.exp(log_errors(results.simulated_fits())[[row.rival, DEFAULT]]) - FLOOR
        coarse = np.log1p(errors).diff(-1, axis=1)[row.rival].groupby(level=0).mean().mean()
        yield (
            f"With the cases that have no warps, the ratio for {results.name(row.rival)} is "
            f"{every['lead']:.2f}. It falls to {np.exp(coarse):.2f} if 1 is added to each error "
            f"in place of {FLOOR}, so that small errors count less. The intervals are over "
            "designs that we chose."
        )


def _simulated_faults(results: Results) -> Iterator[str]:
    if not results.grids or (covers := results.covers())["cover_time"].isna().all():
        return
    times, curves = covers["cover_time"], covers["cover_mean"].groupby(level=0).mean()
    yield (
        f"The default's 95% intervals for time cover {times.mean():.0%} of the true times. They "
        f"cover under 80% in {(times < 0.8).sum()} of {times.count()} cases, and "
        f"{times.min():.0%} in the worst. Its intervals for the curves cover "
        f"{covers['cover_mean'].mean():.0%}, and {curves.min():.0%} in the sample "
        f"{curves.idxmin()}."
    )
    losses = results.losses[results.losses["metric"] == "time_error"]
    if len(losses):
        sizes = {grid.name: len(grid.cases) for grid in results.grids}
        counts, worst = losses["study"].value_counts(), losses.loc[losses["lead"].idxmax()]
        each = ", ".join(f"{count} of {sizes[name]} in {name}" for name, count in counts.items())
        yield (
            f"Some other method is more accurate in these numbers of cases: {each}. In "
            f"{(losses['lead'] > 2).sum()} cases the default's error is over twice the winner's. "
            f"The worst is {worst['case']} in {worst['study']}, with {worst['default']:.1f} "
            f"against {worst['winners']:.1f} for {results.name(worst['winner'])}."
        )
    still = [
        key
        for grid in results.grids
        for key, case in grid.study.cases.items()
        if case.setting.design.warps == "none"
    ]
    fits = results.simulated_fits()
    if len(errors := fits["time_error"][fits["case"].isin(still) & (fits["method"] == DEFAULT)]):
        yield (
            f"It invents warps in {(errors > 0.01).sum()} of {len(errors)} data sets that have "
            "none."
        )


def _real_faults(results: Results) -> Iterator[str]:
    if not results.sets or DEFAULT not in results.trial(TRIALS[0]):
        return
    counts = results.losses["metric"].value_counts().drop("time_error", errors="ignore")
    yield (
        "Some rival beats the default against the truth in "
        f"{counts.drop(list(TRIALS), errors='ignore').sum()} of {len(results.sets)} real sets."
    )
    for metric in TRIALS:
        table = results.trial(metric)
        harmed = ", ".join(table.index[table[DEFAULT] > table["none"]])
        yield f"In the trial called {metric}, one does in {counts.get(metric, 0)}" + (
            f", and the default is worse than no registration on {harmed}." if harmed else "."
        )


def _cohorts(results: Results) -> Iterator[str]:
    scores = results.cohorts
    contests = scores[scores["metric"].isin(["difference", "error over rival's"])]
    for task, own in contests.groupby("task", sort=False):
        tie = float(task != "stage")
        above, below = own["study"][own["lower"] > tie], own["study"][own["upper"] < tie]
        won, lost = (
            ", ".join(names) or "no cohort" for names in ((below, above) if tie else (above, below))
        )
        yield (
            f"In the task to {task}, the default clearly beats its rival on {won}, and clearly "
            f"loses on {lost}."
        )
    if len(covers := scores[scores["metric"] == "cover"]):
        worst = covers.loc[covers["estimate"].idxmin()]
        yield (
            f"Its 90% intervals cover least in the task to {worst['task']} on {worst['study']}: "
            f"{worst['estimate']:.0%}."
        )
        yield "On cohorts with two channels it forecasts from both, and the rival from one."


def _parts(results: Results) -> Iterator[str]:
    if not (
        count := results.leads["rival"][results.leads["part"] != WARPED].map(is_ablation).sum()
    ):
        return
    helps = [
        f"{results.name(row.rival)} in {_WHERE[part]}"
        for part in (SIMULATED, SHARES, RANKS)
        for row in results.leads_in(part, of_ablations=True).itertuples()
        if row.lower > (part == SIMULATED)
    ]
    yield f"Of the model's parts, these clearly help: {'; '.join(helps) or 'not one'}."
    yield (
        f"There are {count} such comparisons, so a narrow result may be chance. The rest show no "
        "clear gain."
    )


def conclude(results: Results, document: Document) -> None:
    """Add the section."""
    document.heading("Conclusions")
    document.text("Here, clearly means that the 95% interval leaves out a tie.")
    rankings = (_ranking(results, part) for part in (WARPED, SHARES))
    others = (write(results) for write in (_simulated_faults, _real_faults, _cohorts, _parts))
    for sentences in map(list, (*rankings, *others)):
        if sentences:
            document.text(*sentences)
    document.text("No outside rival fits a mixed model.", prose.DEVELOPED)

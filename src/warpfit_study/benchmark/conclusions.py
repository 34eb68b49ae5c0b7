"""The benchmark's conclusions, as sentences that follow from its tables."""

from collections.abc import Iterator

import numpy as np

from warpfit_study.benchmark.leads import (
    BEST_RIVAL,
    DEFAULT,
    RANKS,
    SET_ASIDE,
    SHARES,
    SIMULATED,
    WARPED,
    is_ablation,
    is_outside,
)
from warpfit_study.benchmark.results import Results
from warpfit_study.experiments.results import FLOOR, TRIALS, log_errors
from warpfit_study.reports.document import Document

_WHERE = {
    WARPED: "simulated cases with warps",
    SIMULATED: "simulated cases of every kind",
    SET_ASIDE: "set-aside cases",
    SHARES: "real sets that are scored by a share",
    RANKS: "real sets that are scored by a rank correlation",
}


def _ranking(results: Results, part: str) -> Iterator[str]:
    own, tie = results.leads_in(part), float(part == WARPED)
    own = own[own["rival"] != BEST_RIVAL]
    verdicts = {
        "is clearly ahead of": own["lower"] > tie,
        "cannot be told apart from": ~(own["lower"] > tie) & ~(own["upper"] < tie),
        "is clearly behind": own["upper"] < tie,
    }
    for words, chosen in verdicts.items():
        if chosen.any():
            names = ", ".join(own["rival"][chosen].map(results.name))
            yield f"In the {_WHERE[part]}, the default {words} {names}."
    if tie and (rival := next(filter(is_outside, own["rival"]), None)):
        every = results.leads_in(SIMULATED).set_index("rival").loc[rival]
        errors = np.exp(log_errors(results.simulated_fits())[[rival, DEFAULT]]) - FLOOR
        coarse = np.log1p(errors).diff(-1, axis=1)[rival].groupby(level=0).mean().mean()
        yield (
            f"Over all cases, the ratio for {results.name(rival)} is "
            f"{every['lead']:.2f}. It becomes {np.exp(coarse):.2f} if 1 is added to each error "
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
        most = counts.idxmax()
        yield (
            f"Some other method, ours included, is more accurate in {len(losses)} of "
            f"{sum(sizes.values())} cases, of which {counts[most]} are in the sample {most}. In "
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
    rankings = (_ranking(results, part) for part in (WARPED, SET_ASIDE, SHARES))
    others = (write(results) for write in (_simulated_faults, _real_faults, _cohorts, _parts))
    for sentences in map(list, (*rankings, *others)):
        if sentences:
            document.text(*sentences)
    document.text("losses.csv lists every case that a rival wins, with the winner's lead.")

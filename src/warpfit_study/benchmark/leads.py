"""By how much the default leads each rival, and every case in which it loses."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.experiments.results import TRIALS, ApplicationResults, GridResults, log_errors
from warpfit_study.metrics.intervals import Interval, bootstrap, mean_of, ratio

DEFAULT = "auto"
LOSS_COLUMNS = ["study", "case", "metric", "winner", "default", "winners", "lead", "lower", "upper"]
SIMULATED, WARPED = RATIOS = "simulated", "simulated with warps"
SHARES, RANKS, SET_ASIDE = "shares", "rank correlations", "set aside"
BEST_RIVAL = "best outside rival of each case"
_OURS = (DEFAULT, "pamm", "elastic", "FGAMM")
_TIE = 0.005  # a smaller lead shows as none in two decimals


def is_ablation(method: str) -> bool:
    """Whether it is the default without one of its parts."""
    return method == "mixed" or method.startswith("without[")


def is_outside(method: str) -> bool:
    """Whether it is a baseline or another package."""
    return not (method in (*_OURS, BEST_RIVAL) or is_ablation(method))


def have_warps(grids: Sequence[GridResults]) -> pd.Series:
    """By case."""
    cases = {key: case for grid in grids for key, case in grid.study.cases.items()}
    return pd.Series({key: case.setting.design.warps != "none" for key, case in cases.items()})


def _with_best(leads: pd.DataFrame) -> pd.DataFrame:
    """With a column for the outside method that the default leads by least in each case."""
    outside = leads[list(filter(is_outside, leads))]
    return leads.assign(**{BEST_RIVAL: outside.min(axis=1)}) if outside.shape[1] > 1 else leads


def _lead(part: str, rival: str, leads: pd.Series) -> dict[str, Any]:
    """The mean of a lead for each case or set, with Student's interval over those."""
    leads = leads.dropna()
    sizes = dict(zip(("lead", "lower", "upper"), mean_of(leads), strict=True))
    sizes["median"] = leads.median()
    if part in RATIOS:
        sizes = {name: np.exp(value) for name, value in sizes.items()}
    counts = {"cases": len(leads), "won": (leads > _TIE).sum(), "lost": (leads < -_TIE).sum()}
    return {"part": part, "rival": rival} | sizes | counts


def truth_table(sets: Sequence[ApplicationResults]) -> pd.DataFrame:
    """The scores, by set and method. A failure counts as doing nothing, which scores 0."""
    rows = {
        one.name: one.truth.reindex(index=[0], columns=list(one.folders)).iloc[0].fillna(0.0)
        for one in sets
        if one.truth_name
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def simulated_leads(grids: Sequence[GridResults]) -> pd.DataFrame:
    """The mean log of each method's error over the default's, by case."""
    if not grids or DEFAULT not in (logs := log_errors(pd.concat(grid.fits for grid in grids))):
        return pd.DataFrame()
    return _with_best(logs.sub(logs.pop(DEFAULT), axis=0).groupby(level=0).mean())


def _score_leads(scores: pd.DataFrame) -> pd.DataFrame:
    if DEFAULT not in scores:
        return pd.DataFrame()
    return _with_best(scores.drop(columns=DEFAULT).rsub(scores[DEFAULT], axis=0))


def leads(
    grids: Sequence[GridResults],
    sets: Sequence[ApplicationResults],
    set_aside: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for each part and method: a ratio of errors if simulated, else a difference."""
    by_case = simulated_leads(grids)
    parts = {SIMULATED: by_case}
    if len(by_case) and (warped := have_warps(grids)[by_case.index]).any():
        parts[WARPED] = by_case[warped]
    if set_aside is not None:
        parts[SET_ASIDE] = _score_leads(set_aside)
    rows = [_lead(part, rival, own[rival]) for part, own in parts.items() for rival in own]
    for part in (SHARES, RANKS):
        chosen = [
            one for one in sets if one.truth_name and (one.truth_name == "later") == (part == RANKS)
        ]
        for rival, own in _score_leads(truth_table(chosen)).items():
            if part == RANKS and rival == BEST_RIVAL:
                continue
            rows.append(_lead(part, rival, own))
            if part == RANKS:  # there are too few such sets for an interval over sets
                pairs = [one.truth.reindex(columns=[DEFAULT, rival]).fillna(0.0) for one in chosen]
                draws = np.mean([pair[DEFAULT] - pair[rival] for pair in pairs], axis=0)
                rows[-1] |= dict(zip(("lower", "upper"), Interval.of(draws)[1:], strict=True))
    columns = ["part", "rival", "lead", "lower", "upper", "median", "cases", "won", "lost"]
    return pd.DataFrame(rows, columns=columns)


def _rank_correlation(left: np.ndarray, right: np.ndarray) -> float:
    return float(np.corrcoef(pd.Series(left).rank(), pd.Series(right).rank())[0, 1])


def _cohort_scores(task: str, rows: pd.DataFrame) -> dict[str, Interval]:
    """Intervals come from resampled people."""
    true, ours, rival, naive = (rows[name] for name in ("true", DEFAULT, "rival", "naive"))
    if task == "stage":

        def lead(true: np.ndarray, ours: np.ndarray, rival: np.ndarray) -> float:
            return _rank_correlation(true, ours) - _rank_correlation(true, rival)

        each = {name: bootstrap(_rank_correlation, true, rows[name]) for name in (DEFAULT, "rival")}
        return each | {"difference": bootstrap(lead, true, ours, rival)}

    def over(other: pd.Series) -> Interval:
        misses = ((ours - true).abs(), (other - true).abs())
        return bootstrap(lambda a, b: a.mean() / b.mean(), *misses, clusters=rows["id"])

    holds = true.between(rows["lower"], rows["upper"])
    cover = bootstrap(np.mean, holds, clusters=rows["id"])
    return {"error over rival's": over(rival), "error over naive": over(naive), "cover": cover}


def cohort_scores(trials: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each cohort, task and measure."""
    rows = [
        (name, task, measure, *score)
        for name, table in trials.items()
        for task, own in table.groupby("task", sort=False)
        for measure, score in _cohort_scores(task, own).items()
    ]
    return pd.DataFrame(rows, columns=["study", "task", "metric", "estimate", "lower", "upper"])


def _rivals(table: pd.DataFrame) -> pd.DataFrame:
    return table[[method for method in table if not is_ablation(method)]]


def simulated_losses(grid: GridResults) -> Iterator[list[Any]]:
    """The cases that a rival wins, with the ratio of the errors."""
    for case, logs in _rivals(log_errors(grid.fits)).groupby(level=0):
        if DEFAULT not in logs:
            return
        ahead = logs.rsub(logs[DEFAULT], axis=0)
        if ahead.mean()[winner := ahead.mean().idxmax()] > _TIE:
            paired = np.exp(logs[[DEFAULT, winner]].dropna().mean())
            label = " ".join(str(x).rpartition(":")[2] for x in grid.cases.loc[case])
            yield [grid.name, label, "time_error", winner, *paired, *ratio(mean_of(ahead[winner]))]


def real_losses(one: ApplicationResults) -> Iterator[list[Any]]:
    """The scores that a rival wins, with its lead."""
    if DEFAULT in one.truth:
        scores = _rivals(one.truth).iloc[0]
        if scores[winner := scores.idxmax()] > scores[DEFAULT] + _TIE:
            lead = one.truth_score(winner, less=DEFAULT)
            yield [one.name, "", one.truth_name, winner, *scores[[DEFAULT, winner]], *lead]
    for metric in TRIALS if DEFAULT in one.folders else ():
        values = _rivals(one.values(metric))
        ahead = values.rsub(values[DEFAULT], axis=0).dropna(axis=1, how="all")
        if not ahead.empty and ahead.mean()[winner := ahead.mean().idxmax()] > _TIE:
            paired = values[[DEFAULT, winner]].dropna().mean()
            yield [one.name, "", metric, winner, *paired, *mean_of(ahead[winner])]

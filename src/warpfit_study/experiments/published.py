"""The paper's table of fits, its quartiles, and their comparison with the published ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.experiments.plan import Job
from warpfit_study.experiments.settings import LABELS
from warpfit_study.experiments.summary import collect, quartiles
from warpfit_study.plumbing.sources import ROOT

PUBLISHED = ROOT / "data/published_simulation.csv"
PUBLISHED_RUNTIME = ROOT / "data/published_runtime.csv"
KEYS = [*LABELS, "metric"]
ERRORS = ["mise_y", "one_minus_lv", "mise_h", "mse_d"]
_OTHER_METHOD = {"fgamm": "varem", "fgamm_inc": "varem_inc"}
_OTHER_METHOD |= {second: first for first, second in _OTHER_METHOD.items()}
TRUE_LEVEL = "mise_y_true_level"
_METRICS = [*ERRORS, TRUE_LEVEL, "mise_h_unregistered", "n_components", "iterations", "seconds"]


def paper_table(jobs: Mapping[str, Job], folder: Path) -> pd.DataFrame:
    """These jobs' fits under the published labels, in an order that the jobs do not change."""
    labels = {task.case.key: task.case.labels for job in jobs.values() for task in job.tasks}
    fits = collect(folder / "grids" / name for name in jobs)
    fits = fits.join(pd.DataFrame.from_dict(labels, orient="index"), on="case")
    # Curves at the code's cut-offs get a label of their own, where others have the text's.
    alike = fits.groupby([name for name in LABELS if name != "method"])["text_cut"]
    fits.loc[~fits["text_cut"] & alike.transform("any"), "distribution"] += " [text_cuts=false]"
    first = ["setting", *LABELS, "text_cut", "replication"]
    fits = fits[[*first, *fits.columns.drop([*first, "case"]), "case"]]
    return fits.sort_values([*LABELS, "setting", "replication"], ignore_index=True)


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """Quartiles in the published table's form; `n` counts the fits that succeeded.

    Where some failed, a row with the metric "failed" has their number as `n`.
    """
    summary = quartiles(fits, LABELS, _METRICS)
    metric = summary["metric"]
    unwanted = (
        ((metric == "mse_d") & (summary["incompleteness"] == "complete"))
        | ((metric == "n_components") & (summary["rank_mode"] == "fixed"))
        | ((metric == "mise_h_unregistered") & (summary["method"] != "srvf"))
    )
    summary = summary[~unwanted]
    failed = fits[fits["error"].notna()].assign(metric="failed").groupby(KEYS).size()
    if len(failed):
        summary = pd.concat([summary, failed.rename("n").reset_index()])
    return summary.sort_values(KEYS, ignore_index=True)


def as_published(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the paper's own methods, under the published names.

    registr's FGAMM and varEM take the place of the library's wherever they were run.
    """
    method = table["method"].str.replace("_registr", "")
    renamed, theirs = table.assign(method=method), method != table["method"]
    covered = pd.MultiIndex.from_frame(renamed.loc[theirs, list(LABELS)])
    return renamed[theirs | ~pd.MultiIndex.from_frame(renamed[list(LABELS)]).isin(covered)]


def _log_error(rows: pd.DataFrame) -> pd.Series:
    """The standard error of a median's log, as for log-normal values."""
    positive = rows[["q25", "q75"]].where(rows["q25"] > 0)
    deviation = np.log(positive["q75"] / positive["q25"]) / 1.349
    return deviation * np.sqrt(np.pi / 2 / rows["n"])


def _swapped(rows: pd.DataFrame) -> pd.Series:
    """Each median of FGAMM over the published one of varEM, and the reverse; NaN for the others."""
    plain = rows["method"].str.replace("_registr", "")
    other = plain.map(_OTHER_METHOD)
    published = rows.assign(method=plain).groupby(KEYS)["published"].first()
    wanted = pd.MultiIndex.from_frame(rows.assign(method=other)[KEYS])
    return rows["ours"] / published.reindex(wanted).to_numpy()


def compare(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our medians beside the published ones; `judged` marks those of `as_published`.

    `error` is the Monte Carlo error of the log of their ratio, from both sets of quartiles.
    SRVF's published MISE_h is the error of no registration, and is compared with ours of that.
    Its published MISE_y takes each curve's level from the truth, and is judged by ours that does.
    """
    theirs = published[published["metric"] != "seconds"].copy()
    theirs.loc[(theirs["method"] == "srvf") & (theirs["metric"] == "mise_h"), "metric"] = (
        "mise_h_unregistered"
    )
    models = theirs[theirs["method"] != "srvf"]
    in_registr = models["method"].str.replace("^(fgamm|varem)", r"\1_registr", regex=True)
    levelled = theirs.query("method == 'srvf' and metric == 'mise_y'").assign(metric=TRUE_LEVEL)
    theirs = pd.concat([theirs, models.assign(method=in_registr), levelled])
    ours = summary[[*KEYS, "n"]].assign(ours=summary["median"], error=_log_error(summary))
    both = ours.merge(theirs[KEYS].assign(published=theirs["median"], other=_log_error(theirs)))
    both["error"] = np.hypot(both["error"], both.pop("other"))
    has_level = (both["metric"] == TRUE_LEVEL).groupby([both[name] for name in LABELS])
    is_replaced = (both["metric"] == "mise_y") & has_level.transform("any")
    judged = both.index.isin(as_published(both).index) & ~is_replaced
    return both.assign(ratio=both["ours"] / both["published"], judged=judged)


def error_medians(comparison: pd.DataFrame) -> pd.DataFrame:
    """The rows of the four errors. `of_text` marks those that follow the text, not the code."""
    follows_code = comparison["method"].str.contains("_registr") | (
        comparison["metric"] == TRUE_LEVEL
    )
    metric = comparison["metric"].replace(TRUE_LEVEL, "mise_y")
    rows = comparison.assign(metric=metric, of_text=~follows_code)[metric.isin(ERRORS)]
    return rows.assign(missed=~(np.abs(np.log(rows["ratio"])) <= 1.96 * rows["error"]))


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """The share of error medians that meet each rule: `share` as judged, on our copy of registr.

    `text_share` is that of the library's own methods, which follow the paper's text.
    `swapped` is the share that still does if FGAMM is taken for varEM and varEM for FGAMM, so a
    rule with a high one tells little. The rules marked `earlier` leave groups out or look to one
    side, and so flatter the result. A `goal` is what was aimed for before the first run.
    """
    rows = error_medians(comparison)
    fixed, student = rows["rank_mode"] == "fixed", rows["distribution"] == "t3"
    paper, models = ~student, rows["method"] != "srvf"
    gamma_fgamm = rows["method"].str.startswith("fgamm") & (rows["distribution"] == "gamma")
    main, chance = rows["metric"].isin(["mise_y", "mise_h"]), np.exp(1.96 * rows["error"])
    close, within = (1 / 1.35, 1.35), "within a factor of 1.35"
    present = [
        (f"All error medians: {within}", paper, close, 0.9),
        (f"Gamma FGAMM at fixed rank: {within}", fixed & gamma_fgamm, close, 0.9),
        (f"t3 noise, fixed rank: {within}", fixed & student & models, close, 0.9),
    ]
    earlier = [
        (
            f"Fixed rank, varEM and Gaussian FGAMM: {within}",
            fixed & paper & models & ~gamma_fgamm,
            close,
            0.9,
        ),
        (
            "Fixed rank, all FGAMM and varEM: at most 1.35 times",
            fixed & paper & models,
            (0, 1.35),
            0.97,
        ),
        (
            "Adaptive rank, MISE_y and MISE_h: at most 1.5 times",
            ~fixed & paper & models & main,
            (0, 1.5),
            0.9,
        ),
    ]
    strict = [
        ("All error medians: within Monte Carlo error", paper, (1 / chance, chance), np.nan),
        ("All error medians: within a factor of 1.1", paper, (1 / 1.1, 1.1), np.nan),
    ]
    judged, text, swapped = rows["judged"], rows["of_text"], _swapped(rows)
    rules: list[tuple[Any, bool]] = [(rule, False) for rule in (*strict, *present)]
    return pd.DataFrame(
        {
            "rule": rule,
            "medians": (among & judged).sum(),
            "share": rows["ratio"].between(*bounds)[among & judged].mean(),
            "goal": goal,
            "text_share": rows["ratio"].between(*bounds)[among & text].mean(),
            "earlier": is_earlier,
            "swapped": swapped.between(*bounds)[among & judged & swapped.notna()].mean(),
        }
        for (rule, among, bounds, goal), is_earlier in rules + [(rule, True) for rule in earlier]
        if among.any()
    ).reindex(columns=["rule", "medians", "share", "goal", "text_share", "earlier", "swapped"])

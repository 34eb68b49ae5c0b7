"""The table of all fits, its quartiles, and their comparison with the published ones."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from warpfit_study.simulation.settings import LABELS

KEYS = [*LABELS, "metric"]
ERRORS = ["mise_y", "one_minus_lv", "mise_h", "mse_d"]
_METRICS = [*ERRORS, "mise_h_unregistered", "n_components", "iterations", "seconds"]


def read_table(path: str | Path) -> pd.DataFrame:
    """A stored table, digit for digit."""
    return pd.read_csv(path, float_precision="round_trip", low_memory=False)


def collect(blocks: Iterable[str]) -> pd.DataFrame:
    """All blocks in an order that does not depend on how they were cut."""
    fits = pd.concat(map(read_table, blocks), ignore_index=True)
    fits = fits.astype({"n_components": "Int64", "iterations": "Int64", "converged": "boolean"})
    return fits.sort_values([*LABELS, "setting", "replication"], ignore_index=True)


def summarise(fits: pd.DataFrame) -> pd.DataFrame:
    """Quartiles in the published table's form; `n` counts the fits that succeeded.

    Where some failed, a row with the metric "failed" has their number as `n`.
    """
    long = fits.melt(list(LABELS), _METRICS, "metric").dropna().astype({"value": float})
    metric = long["metric"]
    unwanted = (
        ((metric == "mse_d") & (long["incompleteness"] == "complete"))
        | ((metric == "n_components") & (long["rank_mode"] == "fixed"))
        | ((metric == "mise_h_unregistered") & (long["method"] != "srvf"))
    )
    groups = long[~unwanted].groupby(KEYS)["value"]
    quartiles = {
        name: groups.quantile(level)
        for name, level in (("q25", 0.25), ("median", 0.5), ("q75", 0.75))
    }
    summary = pd.DataFrame({"n": groups.size(), **quartiles}).reset_index()
    failed = fits[fits["error"].notna()].assign(metric="failed").groupby(KEYS).size()
    if len(failed):
        summary = pd.concat([summary, failed.rename("n").reset_index()])
    return summary.sort_values(KEYS, ignore_index=True)


def as_published(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the paper's own methods, under the published names.

    The authors' FGAMM takes the place of the text's wherever it was run.
    """
    method = table["method"].str.replace("_registr", "")
    renamed, theirs = table.assign(method=method), method != table["method"]
    covered = pd.MultiIndex.from_frame(renamed.loc[theirs, list(LABELS)])
    return renamed[theirs | ~pd.MultiIndex.from_frame(renamed[list(LABELS)]).isin(covered)]


def compare(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our medians beside the published ones; `judged` marks those of `as_published`.

    SRVF's published MISE_h is the error of no registration, and is compared with ours of that.
    """
    theirs = published[published["metric"] != "seconds"].copy()
    theirs.loc[(theirs["method"] == "srvf") & (theirs["metric"] == "mise_h"), "metric"] = (
        "mise_h_unregistered"
    )
    fgamm = theirs[theirs["method"].str.startswith("fgamm")]
    theirs = pd.concat(
        [theirs, fgamm.assign(method=fgamm["method"].str.replace("fgamm", "fgamm_registr"))]
    )
    ours = summary[[*KEYS, "n", "median"]].rename(columns={"median": "ours"})
    both = ours.merge(theirs[[*KEYS, "median"]].rename(columns={"median": "published"}))
    return both.assign(
        ratio=both["ours"] / both["published"], judged=both.index.isin(as_published(both).index)
    )


def agreement(comparison: pd.DataFrame) -> pd.DataFrame:
    """The share of error medians that meet each rule: `share` as judged, and with the text's FGAMM.

    The rules marked `earlier` leave groups out or look to one side, and so flatter the result.
    """
    rows = comparison[comparison["metric"].isin(ERRORS)]
    ratio, fixed, student = (
        rows["ratio"],
        rows["rank_mode"] == "fixed",
        rows["distribution"] == "t3",
    )
    fgamm, paper = rows["method"].str.startswith("fgamm"), ~student
    gamma_fgamm, models = fgamm & (rows["distribution"] == "gamma"), rows["method"] != "srvf"
    close, main = ratio.between(1 / 1.35, 1.35), rows["metric"].isin(["mise_y", "mise_h"])
    within = "within a factor of 1.35"
    rules = (
        (f"All error medians: {within}", paper, close, 0.9, False),
        (f"Gamma FGAMM at fixed rank: {within}", fixed & gamma_fgamm, close, 0.9, False),
        (f"t3 noise, fixed rank: {within}", fixed & student & models, close, 0.9, False),
        (
            f"Fixed rank, varEM and Gaussian FGAMM: {within}",
            fixed & paper & models & ~gamma_fgamm,
            close,
            0.9,
            True,
        ),
        (
            "Fixed rank, all FGAMM and varEM: at most 1.35 times",
            fixed & paper & models,
            ratio <= 1.35,
            0.97,
            True,
        ),
        (
            "Adaptive rank, MISE_y and MISE_h: at most 1.5 times",
            ~fixed & paper & models & main,
            ratio <= 1.5,
            0.9,
            True,
        ),
    )
    judged, text = rows["judged"], ~rows["method"].str.contains("_registr")
    table = [
        (
            rule,
            (among & judged).sum(),
            met[among & judged].mean(),
            goal,
            met[among & text].mean(),
            earlier,
        )
        for rule, among, met, goal, earlier in rules
        if among.any()
    ]
    return pd.DataFrame(
        table, columns=["rule", "medians", "share", "goal", "text_share", "earlier"]
    )

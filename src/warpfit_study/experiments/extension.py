"""How PAMM compares with the paper's methods on the same data sets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.experiments.published import ERRORS
from warpfit_study.experiments.summary import Medians
from warpfit_study.metrics.errors import CENTRED
from warpfit_study.metrics.intervals import Interval
from warpfit_study.metrics.timing import COVERAGES

SETTING = ["distribution", "rank", "incompleteness", "correlation"]
RIVALS = ("varem", "varem_inc", "fgamm", "fgamm_inc", "fgamm_registr", "fgamm_registr_inc")


def _shared_with(fits: pd.DataFrame, method: str) -> pd.DataFrame:
    """The fits to the replications that a method has also seen."""
    own = fits.loc[fits["method"] == method, "replication"]
    return fits[fits["replication"] <= own.max()] if len(own) else fits


def pamm_ratios(fits: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """For each fixed-rank setting: PAMM's medians over the reference's, its coverage and its time.

    The reference is the best published FGAMM or varEM median, metric by metric, or, where nothing
    was published, our own best FGAMM median.
    """
    fixed = fits[fits["rank_mode"] == "fixed"]
    pamm = fixed[fixed["method"] == "pamm"].groupby(SETTING)
    theirs = published[(published["rank_mode"] == "fixed") & (published["method"] != "srvf")]
    best = theirs.pivot_table("median", SETTING, "metric", aggfunc="min")[ERRORS]
    fgamm = fixed[fixed["method"].str.startswith("fgamm")].groupby([*SETTING, "method"])[ERRORS]
    medians = pamm[ERRORS].median()
    is_published = pd.Series(medians.index.isin(best.index), medians.index)
    own = fgamm.median().groupby(SETTING).min().reindex(medians.index)
    reference = best.reindex(medians.index).where(is_published, own, axis=0)
    table = (medians / reference.where(reference > 0)).join(pamm[list(COVERAGES)].mean())
    table = table.assign(
        seconds=pamm["seconds"].median(),
        converged=pamm["converged"].apply(lambda flags: flags.eq(True).mean()),
    )
    table.insert(0, "reference", is_published.map({True: "published", False: "fgamm"}))
    return table.reset_index()


def _references(
    medians: Medians, metric: str, labels: dict[str, Any]
) -> Iterator[tuple[str, Array]]:
    """The strongest rival as it is, the strongest if it may be centred, and doing nothing."""
    columns = {"as fitted": [metric], "centred": [metric, CENTRED.get(metric, metric)]}
    for name, choices in columns.items():
        found = [medians(column, method=rival, **labels) for column in choices for rival in RIVALS]
        if present := [draws for draws in found if draws is not None]:
            yield name, min(present, key=lambda draws: draws[0])
    if metric == "mise_h":
        nothing = medians("mise_h_unregistered", method="pamm", **labels)
        if nothing is not None:
            yield "no registration", nothing


def against_rivals(fits: pd.DataFrame, ratios: pd.DataFrame) -> pd.DataFrame:
    """By group of settings, metric and reference: the geometric mean of PAMM's ratio of medians.

    `wins` and `losses` count the settings whose paired interval excludes 1.
    """
    medians, found = Medians(_shared_with(fits, "pamm")), dict[tuple[str, str, str], list[Array]]()
    for row in ratios.to_dict("records"):
        labels = {name: row[name] for name in SETTING} | {"rank_mode": "fixed"}
        group = row["correlation"] if row["reference"] == "published" else "added"
        for metric in ERRORS:
            if (ours := medians(metric, method="pamm", **labels)) is not None:
                for name, theirs in _references(medians, metric, labels):
                    found.setdefault((group, name, metric), []).append(ours / theirs)
    rows = []
    for key, each in found.items():
        estimate, low, high = np.array([Interval.of(draws) for draws in each]).T
        mean = Interval.of(np.exp(np.log(each).mean(axis=0)))
        rows.append((*key, len(each), *mean, estimate.max(), (high < 1).sum(), (low > 1).sum()))
    columns = ["settings", "ratio", "low", "high", "largest", "wins", "losses"]
    return pd.DataFrame(rows, columns=["group", "reference", "metric", *columns])


def added_label(distribution: str, incompleteness: str) -> str:
    """A short name for an added setting."""
    extras = dict(part.split("=") for part in distribution.partition("[")[2].rstrip("]").split())
    if "warps" in extras:
        return f"{extras['warps']} warps".replace("_", " ")
    if "fewest_points" in extras:
        return f"{extras['fewest_points']} to {extras.get('n_points', 50)} points"
    if "mean" in extras:
        return extras["mean"].replace("_", " ")
    rest = [
        f"{name}={value}" for name, value in extras.items() if name not in ("start", "end", "times")
    ]
    return " ".join([f"{incompleteness} incompleteness", *rest])

"""How PAMM compares with the published methods, and with our FGAMM on the added settings."""

import pandas as pd

from warpfit_study.simulation.metrics import COVERAGES
from warpfit_study.simulation.summary import ERRORS

SETTING = ["distribution", "rank", "incompleteness", "correlation"]


def pamm_ratios(fits: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """For each fixed-rank setting: PAMM's medians over the reference's, its coverage and its time.

    The reference is the best published FGAMM or varEM median, metric by metric, or, where nothing
    was published, our own best FGAMM median.
    """
    fixed = fits[fits["rank_mode"] == "fixed"]
    pamm = fixed[fixed["method"] == "pamm"].groupby(SETTING)
    theirs = published[(published["rank_mode"] == "fixed") & (published["method"] != "srvf")]
    best = theirs.pivot_table("median", SETTING, "metric", aggfunc="min")[ERRORS]
    fgamm = (
        fixed[fixed["method"].str.startswith("fgamm")]
        .groupby([*SETTING, "method"])[ERRORS]
        .median()
    )
    medians = pamm[ERRORS].median()
    is_published = pd.Series(medians.index.isin(best.index), medians.index)
    own = fgamm.groupby(SETTING).min().reindex(medians.index)
    reference = best.reindex(medians.index).where(is_published, own, axis=0)
    table = (medians / reference.where(reference > 0)).join(pamm[list(COVERAGES)].mean())
    table = table.assign(
        seconds=pamm["seconds"].median(),
        converged=pamm["converged"].apply(lambda flags: flags.eq(True).mean()),
    )
    table.insert(0, "reference", is_published.map({True: "published", False: "fgamm"}))
    return table.reset_index()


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

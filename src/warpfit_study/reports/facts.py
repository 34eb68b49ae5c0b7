"""Every number that the report prints, gathered from the stored results."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.applications.berkeley import PUBLISHED_COMPONENTS
from warpfit_study.experiments.extension import SETTING, added_label
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.published import ERRORS, PUBLISHED, TRUE_LEVEL, error_medians
from warpfit_study.experiments.summary import Medians, read_table
from warpfit_study.metrics.intervals import Interval
from warpfit_study.names import METHOD_NAMES, NAMES
from warpfit_study.reports.claims.berkeley import subordinate_shares
from warpfit_study.reports.claims.simulation import Sources, free_ends
from warpfit_study.reports.results import read_json
from warpfit_study.reports.sections import left_out_rows

_GROUPS = ("none", "amplitude_incompleteness", "amplitude_phase", "added")


def _records(table: pd.DataFrame) -> Any:
    return json.loads(table.to_json(orient="records", double_precision=15))


def _agreement_rows(comparison: pd.DataFrame) -> pd.DataFrame:
    """By group: the median of our median over the published one, and the settings that miss."""
    rows = error_medians(comparison[comparison["distribution"] != "t3"])
    cells = rows.groupby(["rank_mode", "distribution", "method", "judged", "metric"]).agg(
        ratio=("ratio", "median"), missed=("missed", "sum"), settings=("missed", "size")
    )
    table = pd.Series(cells.to_dict("records"), cells.index, object).unstack()
    table = table.reindex(columns=ERRORS).reset_index()
    table = table.sort_values(
        ["rank_mode", "distribution", "judged"], ascending=False, kind="stable"
    )
    names = table["method"].str.replace("varem_registr", "varem").map(METHOD_NAMES)
    replaced = ~table["judged"] & table["method"].str.startswith("varem")
    names = names.mask(replaced, "library's " + names)
    is_honest = ~table["judged"] & (table["method"] == "srvf")
    return table.assign(
        method=names.mask(is_honest, "SRVF at its own level"),
        distribution=table["distribution"].map(NAMES),
    )


def _text_over_registr(fits: pd.DataFrame) -> list[dict[str, Any]]:
    """The text's FGAMM over the authors', as geometric means over the published settings."""
    medians, rows = Medians(fits), []
    theirs = fits[
        fits["method"].str.contains("fgamm_registr") & fits["distribution"].isin(list(NAMES))
    ]
    labels = theirs[[*SETTING, "rank_mode", "method"]].drop_duplicates()
    for (rank_mode, distribution), part in labels.groupby(["rank_mode", "distribution"]):
        row: dict[str, Any] = {"rank_mode": rank_mode, "distribution": NAMES[distribution]}
        for metric in ERRORS:
            logs = []
            for setting in part.to_dict("records"):
                own = setting | {"method": setting["method"].replace("_registr", "")}
                ours, published = medians(metric, **own), medians(metric, **setting)
                if ours is not None and published is not None:
                    logs.append(np.log(ours / published))
            row[metric] = Interval.of(np.exp(np.mean(logs, axis=0))) if logs else None
        rows.append(row)
    return rows[::-1]


def _srvf(fits: pd.DataFrame, published: pd.DataFrame) -> dict[str, Any]:
    """Warp errors in the Gaussian setting for which the paper states its gains over SRVF."""

    def chosen(table: pd.DataFrame, method: str) -> pd.DataFrame:
        wanted = ["gaussian", 3, "complete", "none", "fixed", method]
        return table[(table[[*SETTING, "rank_mode", "method"]] == wanted).all(axis=1)]

    ours, theirs = chosen(fits, "srvf"), chosen(published, "srvf").set_index("metric")["median"]
    both = ours.dropna(subset="mise_h_shifted")
    fgamm = chosen(fits, "fgamm").set_index("replication")["mise_h"].reindex(both["replication"])
    medians = {
        **ours[["mise_h", "mise_h_unregistered", "mise_y", TRUE_LEVEL]].median(),
        "published_mise_y": theirs.get("mise_y"),
        "published": theirs.get("mise_h"),
        "shifted": both["mise_h_shifted"].median(),
        "beside_shifted": both["mise_h"].median(),
        "fgamm": fgamm.median(),
        "shifted_replications": len(both),
    }
    return _records(pd.DataFrame([medians]))[0]


def _rounds(comparison: pd.DataFrame) -> dict[str, Any] | None:
    """The range of Gamma FGAMM's median rounds, with free ends and strong incompleteness."""
    wanted = ["gamma", "strong", "fgamm_registr_inc", "iterations"]
    keys = comparison[["distribution", "incompleteness", "method", "metric"]]
    rows = comparison.loc[(keys == wanted).all(axis=1), ["ours", "published"]]
    return rows.agg(["min", "max"]).to_dict("list") if len(rows) else None


def _extension(ratios: pd.DataFrame, rivals: pd.DataFrame, replications: int) -> dict[str, Any]:
    added = ratios["reference"] == "fgamm"
    kept = zip(ratios["distribution"], ratios["incompleteness"], ratios["rank"], added, strict=True)
    table = ratios.assign(
        family=ratios["distribution"].str.split().str[0].replace(NAMES),
        group=ratios["correlation"].mask(added, "added"),
        label=[
            added_label(d, level) if new else f"rank {rank}, {level}"
            for d, level, rank, new in kept
        ],
    )
    published = np.exp(np.log(table.loc[~added, ERRORS]).groupby(table["group"]).mean())
    return {
        "groups": [group for group in _GROUPS if group in set(table["group"])],
        "published": {group: _records(published.loc[[group]])[0] for group in published.index},
        "rivals": _records(rivals),
        "settings": _records(table),
        "seconds": ratios["seconds"].median() if len(ratios) else None,
        "replications": replications,
    }


def _holdout(folders: Mapping[str, str]) -> pd.DataFrame:
    tables = {name: pd.read_csv(Path(folder, "holdout.csv")) for name, folder in folders.items()}
    rows = pd.concat(tables, names=["data"]).reset_index()
    errors = rows.pivot_table(["rmse", "se", "tied"], ["data", "hidden"], "method", sort=False)
    errors.columns = [f"{method}_{name}".removesuffix("_rmse") for name, method in errors.columns]
    return errors.join(rows.groupby(["data", "hidden"])["beyond"].mean()).reset_index()


def _berkeley(shown: str, own: str) -> dict[str, Any]:
    counts = [pd.read_csv(Path(folder, "fits.csv"), index_col="method") for folder in (shown, own)]
    return read_json(shown, "findings.json") | {
        "fits": [
            {
                "method": METHOD_NAMES[method],
                "published": PUBLISHED_COMPONENTS.get(method),
                "shown": int(counts[0].loc[method, "n_components"]),
                "own": int(counts[1].loc[method, "n_components"]),
                "rounds": int(counts[0].loc[method, "iterations"]),
            }
            for method in counts[0].index
        ]
    }


def facts(
    files: Mapping[str, str], captions: Mapping[str, str], real: Mapping[str, bool], plan: Plan
) -> dict[str, Any]:
    """Everything that paper/ reads."""

    def table(name: str, *inner: str) -> pd.DataFrame:
        return read_table(Path(files[name], *inner))

    applications = {"Berkeley": files["berkeley_pamm"], "Seismic": files["seismic_pamm"]}
    comparison = pd.read_csv(files["comparison"])
    subordinate = subordinate_shares(table("subordinate", "shares.csv"))
    return {
        "run": read_json(files["provenance"]),
        "real": real,
        "captions": captions,
        "claims": _records(pd.read_csv(files["claims"], dtype=str, keep_default_na=False)),
        "agreement": _records(table("agreement")),
        "ratios": _records(_agreement_rows(comparison)),
        "text_fgamm": _text_over_registr(table("fits")),
        "srvf": _srvf(table("fits"), read_table(PUBLISHED)),
        "runtime_processor": table("runtime")["processor"].iloc[0],
        "rounds": _rounds(comparison),
        "left_out": left_out_rows(grid for grid in plan.grids.values() if grid.is_in_paper),
        "free_ends": free_ends(Sources.of(table("fits"), read_table(PUBLISHED))),
        "subordinate": {"floor": subordinate[True], "without": subordinate[False]},
        "berkeley": _berkeley(files["berkeley"], files["berkeley_own"]),
        "seismic": read_json(files["seismic"], "findings.json"),
        "regressions": _records(table("seismic", "regressions.csv")),
        "extension": _extension(
            table("pamm_ratios"),
            table("pamm_rivals"),
            table("fits").query("method == 'pamm'")["replication"].nunique(),
        ),
        "pamm": {name: read_json(folder, "pamm.json") for name, folder in applications.items()},
        "holdout": _records(_holdout(applications)),
    }

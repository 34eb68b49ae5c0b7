"""Gathers every number of the report into one JSON file, and typesets the PDF."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.figures.style import method_style
from warpfit_study.report.claims import NAMES
from warpfit_study.report.results import read_json
from warpfit_study.simulation.extension import added_label
from warpfit_study.simulation.metrics import COVERAGES
from warpfit_study.simulation.summary import ERRORS


def _records(table: pd.DataFrame) -> Any:
    return json.loads(table.to_json(orient="records", double_precision=15))


def _ratio_rows(comparison: pd.DataFrame) -> pd.DataFrame:
    """The median over settings of our median over the published one."""
    rows = comparison[comparison["distribution"] != "t3"]
    table = (
        rows.groupby(["rank_mode", "distribution", "method", "metric"])["ratio"].median().unstack()
    )
    table = table.reindex(columns=[*ERRORS, "n_components"]).reset_index()
    table = table.sort_values(["rank_mode", "distribution"], ascending=False, kind="stable")
    return table.assign(
        method=[method_style(name)[0] for name in table["method"]],
        distribution=table["distribution"].map(NAMES),
    )


def _extension(ratios: pd.DataFrame) -> dict[str, Any]:
    published, added = (ratios[ratios["reference"] == name] for name in ("published", "fgamm"))
    by_correlation = [
        {
            "correlation": name.replace("_", " and "),
            "settings": len(part),
            **np.exp(np.log(part[ERRORS]).mean()),
            "worst_y": part["mise_y"].max(),
            "worst_h": part["mise_h"].max(),
        }
        for name, part in sorted(
            published.groupby("correlation"), key=lambda item: item[0] != "none"
        )
    ]
    family = ratios["distribution"].map(lambda label: NAMES.get(label.split()[0], label.split()[0]))
    group = np.where(
        ratios["reference"] == "fgamm",
        "added",
        np.where(ratios["correlation"] == "none", "uncorrelated", "correlated"),
    )
    coverage = (
        ratios.assign(family=family, group=group)
        .groupby(["group", "family"])[list(COVERAGES)]
        .mean()
    )
    labels = list(map(added_label, added["distribution"], added["incompleteness"]))
    return {
        "published": _records(pd.DataFrame(by_correlation)),
        "added": _records(
            added.assign(label=labels, family=family[added.index]).sort_values(
                ["family", "label"], ascending=[False, True]
            )
        ),
        "coverage": _records(coverage.sort_index(ascending=False).reset_index()),
        "seconds": ratios["seconds"].median() if len(ratios) else None,
    }


def _holdout(folders: Mapping[str, str]) -> pd.DataFrame:
    tables = {name: pd.read_csv(Path(folder, "holdout.csv")) for name, folder in folders.items()}
    errors = (
        pd.concat(tables, names=["data"])
        .groupby(["data", "hidden", "method"], sort=False)["rmse"]
        .mean()
    )
    return errors.unstack().reset_index()


def facts(
    files: Mapping[str, str], captions: Mapping[str, str], real: Mapping[str, bool]
) -> dict[str, Any]:
    """Everything that paper/ reads."""
    summary, seismic = pd.read_csv(files["summary"]), files["seismic"]
    srvf = summary[
        (summary[["method", "rank_mode", "correlation"]] == ["srvf", "fixed", "none"]).all(axis=1)
    ]
    srvf = (
        srvf[srvf["distribution"].isin(["gaussian", "gamma"])].groupby("metric")["median"].median()
    )
    applications = {"Berkeley": files["berkeley_pamm"], "Seismic": files["seismic_pamm"]}
    return {
        "run": read_json(files["provenance"]),
        "real": real,
        "captions": captions,
        "claims": _records(pd.read_csv(files["claims"], dtype=str, keep_default_na=False)),
        "agreement": _records(pd.read_csv(files["agreement"])),
        "ratios": _records(_ratio_rows(pd.read_csv(files["comparison"]))),
        "srvf": {name: srvf.get(name) for name in ("mise_h", "mise_h_unregistered")},
        "seismic": read_json(seismic, "findings.json"),
        "regressions": _records(pd.read_csv(Path(seismic, "regressions.csv"))),
        "extension": _extension(pd.read_csv(files["pamm_ratios"])),
        "pamm": {name: read_json(folder, "pamm.json") for name, folder in applications.items()},
        "holdout": _records(_holdout(applications)),
    }


def typeset(
    source: str, figures: Mapping[str, str], numbers: Mapping[str, Any], output: str
) -> None:
    """Compile in a scratch folder, since Typst reads only below one root."""
    import typst

    with tempfile.TemporaryDirectory() as scratch:
        root = Path(shutil.copytree(Path(source).parent, Path(scratch, "paper")))
        for name, path in figures.items():
            target = root / "figures" / f"{name}.pdf"
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        (root / "facts.json").write_text(json.dumps(numbers, allow_nan=False))
        typst.compile(str(root / Path(source).name), output, ignore_system_fonts=True)

"""FGAMM on the seismic curves, and regressions for what the paper judges by eye."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit

DISTORTION_TIMES = (5, 20)
_BANDS = np.arange(15, 40, 5)  # of hypocentral distance, km
_COVARIATES = {
    "distance": "I((distance - 25) / 5)",
    "distance squared": "I(((distance - 25) / 5) ** 2)",
    "friction": "I(friction / 0.1)",
    "height": "I(height / 100)",
}


def per_curve(fit: "warpfit.Fit", data: pd.DataFrame) -> pd.DataFrame:
    """Each curve's covariates, scores, and time distortions h⁻¹(t) - t."""
    table = data.drop(columns=["time", "value"]).groupby("id").first().join(fit.scores)
    for moment in DISTORTION_TIMES:
        warped = fit.predict([moment]).set_index("id")
        table[f"distortion_{moment}"] = warped["registered_time"] - moment
    return table


def regressions(table: pd.DataFrame) -> pd.DataFrame:
    """Least squares per 5 km from 25 km, 0.1 of friction and 100 m, errors clustered by station."""
    from statsmodels.formula.api import ols

    stations, rows = pd.factorize(table["station"])[0], []
    for outcome in table.filter(regex=r"^(pc[12]$|distortion_)"):
        model = ols(f"{outcome} ~ {' + '.join(_COVARIATES.values())}", table)
        found = model.fit(cov_type="cluster", cov_kwds={"groups": stations}, use_t=True)
        columns = {"estimate": found.params, "standard_error": found.bse, "p_value": found.pvalues}
        part = pd.DataFrame(columns).iloc[1:].set_axis(pd.Index(_COVARIATES, name="term"))
        rows.append(part.reset_index().assign(outcome=outcome, r_squared=found.rsquared))
    return pd.concat(rows).set_index(["outcome", "term"]).reset_index()


def findings(fit: "warpfit.Fit", table: pd.DataFrame, data: pd.DataFrame) -> dict[str, Any]:
    """The numbers behind the paper's statements."""

    def bands(measure: str, ascending: bool) -> list[dict[str, float]]:
        means = table[measure].groupby(pd.cut(table["distance"], _BANDS), observed=True).mean()
        ranked = means.sort_values(ascending=ascending).items()
        return [
            {"from": int(band.left), "to": int(band.right), "mean": mean} for band, mean in ranked
        ]

    level = np.log(data["value"]).groupby(data["id"]).mean()
    return {
        "n_curves": len(table),
        "n_stations": table["station"].nunique(),
        "shares": fit.explained.tolist(),
        "iterations": fit.n_iter,
        "converged": fit.converged,
        "pc1_and_level": table["pc1"].corr(level, method="spearman"),
        "pc1_and_friction": table["pc1"].corr(table["friction"], method="spearman"),
        "pc1_and_distance": table["pc1"].corr(table["distance"], method="spearman"),
        "bands_by_pc1": bands("pc1", ascending=False),
        "bands_by_compression": bands("distortion_5", ascending=True),
    }


def run(data: pd.DataFrame, settings: Mapping[str, Any], threads: int, folder: Path) -> None:
    """Write the fit, the table by curve, the regressions and the findings."""
    folder.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    fit = warpfit.fit(data, "gamma", "trailing", "fgamm", threads=threads, **settings)
    seconds = time.perf_counter() - started
    table = per_curve(fit, data)
    fit.save(folder / "fgamm.npz")
    table.to_csv(folder / "curves.csv")
    regressions(table).to_csv(folder / "regressions.csv", index=False)
    facts = findings(fit, table, data) | {"seconds": seconds, "threads": threads, **settings}
    (folder / "findings.json").write_text(json.dumps(facts, indent=2))

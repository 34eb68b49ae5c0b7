"""FGAMM on the seismic curves, and regressions for what the paper judges by eye."""

import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit
from warpfit_study.methods import registr

DISTORTION_TIMES = (5, 20)
BANDS = np.arange(15, 40, 5)  # of hypocentral distance, km
_COVARIATES = {
    "distance": "I((distance - 25) / 5)",
    "distance squared": "I(((distance - 25) / 5) ** 2)",
    "friction": "I(friction / 0.1)",
    "height": "I(height / 100)",
}
_PLACES = {  # ever more flexible accounts of where a station lies, beside its height
    "a quadratic in distance": "distance + I(distance ** 2)",
    "a spline in distance": "bs(distance, df=6)",
    "splines in distance and azimuth": "bs(distance, df=6) + bs(azimuth, df=4)",
}
# The paper's Figure 7 has the initial peak near 5 s, and then a trough.
_PEAK, _TROUGH = (3, 6), (6, 10)


def per_curve(fit: "warpfit.Fit", data: pd.DataFrame) -> pd.DataFrame:
    """Each curve's covariates, scores, time distortions h⁻¹(t) - t, and plain features."""
    table = data.drop(columns=["time", "value"]).groupby("id").first().join(fit.scores)
    for moment in DISTORTION_TIMES:
        warped = fit.predict([moment]).set_index("id")
        table[f"distortion_{moment}"] = warped["registered_time"] - moment
    curves = fit.curves.set_index("id")
    logs, registered = np.log(curves["value"]), curves["registered_time"]
    peak, trough = (
        logs[registered.between(*ends)].groupby("id").mean() for ends in (_PEAK, _TROUGH)
    )
    return table.assign(
        level=logs.groupby("id").mean(),
        initial_peak=(peak - trough).reindex(table.index).fillna(0.0),
        warp_size=(registered - curves["time"]).abs().groupby("id").mean(),
        azimuth=np.degrees(np.arctan2(-table["east"], table["north"])),
    )


def signs(table: pd.DataFrame) -> dict[str, float]:
    """As in the paper, the first score rises with the level and the second with the first peak."""
    features = {"pc1": "level", "pc2": "initial_peak"}
    return {
        pc: -1.0 if table[pc].corr(table[name]) < 0 else 1.0
        for pc, name in features.items()
        if pc in table
    }


def _clustered(formula: str, table: pd.DataFrame) -> Any:
    from statsmodels.formula.api import ols

    stations = pd.factorize(table["station"])[0]
    return ols(formula, table).fit(cov_type="cluster", cov_kwds={"groups": stations}, use_t=True)


def _outcomes(table: pd.DataFrame) -> list[str]:
    return list(table.filter(regex=r"^(pc[12]$|distortion_)"))


def regressions(table: pd.DataFrame) -> pd.DataFrame:
    """Least squares per 5 km from 25 km, 0.1 of friction and 100 m, errors clustered by station."""
    rows = []
    for outcome in _outcomes(table):
        found = _clustered(f"{outcome} ~ {' + '.join(_COVARIATES.values())}", table)
        columns = {"estimate": found.params, "standard_error": found.bse, "p_value": found.pvalues}
        part = pd.DataFrame(columns).iloc[1:].set_axis(pd.Index(_COVARIATES, name="term"))
        rows.append(part.reset_index().assign(outcome=outcome, r_squared=found.rsquared))
    return pd.concat(rows).set_index(["outcome", "term"]).reset_index()


def findings(fit: "warpfit.Fit", table: pd.DataFrame) -> dict[str, Any]:
    """The numbers behind the paper's statements."""
    from scipy.signal import find_peaks

    grid = fit.grid(541)
    first = fit.eigenfunctions(grid)[:, 0]
    return {
        "n_curves": len(table),
        "n_stations": table["station"].nunique(),
        "shares": fit.explained.tolist(),
        "iterations": fit.n_iter,
        "converged": fit.converged,
        "pc1_peaks": grid[find_peaks(first, prominence=np.ptp(first) / 10)[0]].tolist(),
        "height_tests": {
            name: [
                _clustered(f"{outcome} ~ {place} + friction + height", table).pvalues["height"]
                for outcome in _outcomes(table)
            ]
            for name, place in _PLACES.items()
        },
    }


def run(data: pd.DataFrame, settings: Mapping[str, Any], threads: int, folder: Path) -> None:
    """Write the authors' fit with its table by curve, regressions and findings, and the text's."""
    folder.mkdir(parents=True, exist_ok=True)
    options = {"family": "gamma", "incomplete": "trailing", "threads": threads, **settings}
    text = registr.fit(data, "fgamm", **options)
    started = time.perf_counter()
    fit = registr.fit(data, "fgamm_registr", **options)
    seconds = time.perf_counter() - started
    table = per_curve(fit, data)
    turned = signs(table)
    table = table.assign(**{pc: sign * table[pc] for pc, sign in turned.items()})
    fit.save(folder / "fgamm_registr.npz")
    text.save(folder / "fgamm.npz")
    table.to_csv(folder / "curves.csv")
    regressions(table).to_csv(folder / "regressions.csv", index=False)
    more = {"signs": turned, "text_shares": text.explained.tolist(), "seconds": seconds}
    facts = findings(fit, table) | more | {"threads": threads, **settings}
    (folder / "findings.json").write_text(json.dumps(facts, indent=2))

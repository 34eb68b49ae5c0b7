"""From the jobs' rows to a study's scores, and to comparisons of methods on the same data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from warpfit_study.intervals import Interval

SCORE_COLUMNS = ["method", "metric", "estimate", "lower", "upper", "failed", "mc_error"]
GRID_METRICS = (
    *("time_error", "time_bias", "mise_h", "mse_d", "mise_y", "one_minus_lv"),
    *("cover_time", "cover_mean", "seconds"),
)
TRIALS = ("planted", "hidden")
FLOOR = 0.1  # added to an error before its log: a thousandth of the domain matters to nobody
NOTHING = Interval(np.nan, np.nan, np.nan)


def _around(estimate: float, variance: float, freedom: float) -> Interval:
    half = stats.t.ppf(0.975, freedom) * np.sqrt(variance) if freedom > 0 else np.nan
    return Interval(estimate, estimate - half, estimate + half)


def mean_of(values: pd.Series) -> Interval:
    """With its 95% interval by Student's t, which one value does not have."""
    values = values.dropna()
    return _around(values.mean(), values.var() / max(len(values), 1), len(values) - 1)


def mean_over_cases(values: pd.Series) -> Interval:
    """The mean of the cases' means, for values by case and replication.

    Where a case has one replication, the differences between cases count as noise too.
    """
    cases = values.dropna().groupby(level=0).agg(["mean", "var", "count"])
    if cases.empty or cases["count"].min() < 2:
        return mean_of(cases["mean"])
    parts = cases["var"] / cases["count"]
    freedom = parts.sum() ** 2 / max((parts**2 / (cases["count"] - 1)).sum(), 1e-300)
    return _around(cases["mean"].mean(), parts.sum() / len(cases) ** 2, max(freedom, 1.0))


def ratio(logs: Interval) -> Interval:
    """From a difference of logs."""
    return Interval(*np.exp(logs).tolist())


def _score_row(values: pd.Series, least: float = 0.0) -> dict[str, float]:
    """A mean with its interval, which stops at the least value that there can be."""
    estimate, lower, upper = mean_of(values)
    bounds = {"lower": np.maximum(lower, least), "upper": upper}
    return {"estimate": estimate, **bounds, "mc_error": values.sem()}


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, float_precision="round_trip", dtype={"error": object, "case": str})


class GridResults:
    """A row for each fit of a grid, with the values of the keys that vary."""

    def __init__(self, study: Mapping[str, Any], folder: Path) -> None:
        self.name, self.study = study["name"], study
        self.cases = pd.DataFrame(list(study["cases"].values()), list(study["cases"]), dtype=object)
        self.jobs = {folder / "grids" / job: method for job, (method, _) in study["jobs"].items()}
        parts = [
            _read(path / "fits.csv").assign(method=method) for path, method in self.jobs.items()
        ]
        keys, fits = ["case", "method", "replication"], pd.concat(parts, ignore_index=True)
        for name, job in study["metrics"].items():
            own = _read(folder / "metrics" / f"{job}.csv").rename(columns={"value": name})
            fits = fits.merge(own[[*keys, name]], how="left", on=keys)
        self.metrics = [*GRID_METRICS[:-1], *study["metrics"], GRID_METRICS[-1]]
        self.fits = fits.reindex(columns=[*keys, *self.metrics, "error"])

    def table(self) -> pd.DataFrame:
        """The fits, under the keys that vary."""
        return self.labelled(self.fits)

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows with the keys that vary in place of their case."""
        return self.cases.merge(rows, left_index=True, right_on="case").drop(columns="case")

    def scores(self) -> pd.DataFrame:
        """Means over the fits that succeeded. A method that never did keeps one empty row."""
        rows = []
        for (case, method), own in self.fits.groupby(["case", "method"], sort=False):
            labels = self.study["cases"][case] | {"method": method}
            labels["failed"] = int(own["error"].notna().sum())
            shown = [name for name in self.metrics if own[name].notna().any()]
            for name in shown or self.metrics[:1]:
                is_signed = name == "time_bias" or name not in GRID_METRICS
                rows += [
                    labels | {"metric": name} | _score_row(own[name], -np.inf if is_signed else 0)
                ]
        return pd.DataFrame(rows, columns=[*self.cases, *SCORE_COLUMNS])


def log_errors(fits: pd.DataFrame) -> pd.DataFrame:
    """log(`time_error` + `FLOOR`), by case and replication, with a column for each method.

    A failed fit counts as doing nothing, so that no method gains by failing on hard data.
    """
    fits = fits.set_index(["case", "replication"])
    columns, still = {}, fits.loc[fits["method"] == "none", "time_error"]
    for method, own in fits.groupby("method", sort=False):
        if own["error"].isna().any():
            columns[method] = np.log(own["time_error"].fillna(still.reindex(own.index)) + FLOOR)
    return pd.DataFrame(columns)


class ApplicationResults:
    """A row for each fit of an application, and each method's resampled score against the truth."""

    def __init__(self, study: Mapping[str, Any], folder: Path) -> None:
        self.name, self.study = study["name"], study
        self.folders = {method: folder / job for job, (method, _) in study["jobs"].items()}
        present = {m: path for m, path in self.folders.items() if (path / "fits.csv").exists()}
        parts = [_read(path / "fits.csv").assign(method=method) for method, path in present.items()]
        self.fits = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
        known = {m: path / "truth.csv" for m, path in present.items()}
        self.truth = pd.DataFrame({m: _read(p)["score"] for m, p in known.items() if p.exists()})
        kinds = set(study["settings"].get("truth", ())) - {"window"}
        self.truth_name = next(iter(kinds), None)

    def table(self) -> pd.DataFrame:
        """The fits."""
        return self.fits[["method", "metric", "replication", "value", "seconds", "error"]]

    def values(self, metric: str) -> pd.DataFrame:
        """By replication, with a column for each method."""
        own = self.fits[self.fits["metric"] == metric]
        table = own.pivot(index="replication", columns="method", values="value")
        return table.reindex(columns=list(self.folders))

    def truth_score(self, method: str, less: str | None = None) -> Interval:
        """A method's score, or its lead over another on the same resampled curves."""
        if method not in self.truth:
            return NOTHING
        return Interval.of((self.truth[method] - (self.truth[less] if less else 0)).to_numpy())

    def scores(self) -> pd.DataFrame:
        """`failed` counts the fits that a score needed and lacks."""
        rows = []
        for method, own in self.fits.groupby("method", sort=False):
            failed = own["error"].notna().groupby(own["metric"]).sum()
            found = {name: _score_row(own["value"][own["metric"] == name]) for name in TRIALS}
            found["seconds"], failed["seconds"] = _score_row(own["seconds"]), failed.sum()
            if self.truth_name is not None:
                found = {
                    self.truth_name: dict(
                        zip(SCORE_COLUMNS[2:5], self.truth_score(method), strict=True)
                    )
                } | found
            for metric, score in found.items():
                count = failed.get(metric, failed["whole"])
                rows.append({"method": method, "metric": metric, **score, "failed": count})
        return pd.DataFrame(rows, columns=SCORE_COLUMNS)


def results_of(study: Mapping[str, Any], folder: Path) -> GridResults | ApplicationResults:
    """What the study's jobs have written below the folder of all jobs."""
    if study["is_application"]:
        return ApplicationResults(study, folder / "applications")
    return GridResults(study, folder)


def hopeless(results: GridResults | ApplicationResults) -> list[str]:
    """A line for each method whose fits all failed."""
    if results.fits.empty:
        return []
    return [
        f"Every fit of {method} failed in {results.name}. The first error: {errors.iloc[0]}"
        for method, errors in results.fits.groupby("method", sort=False)["error"]
        if errors.notna().all()
    ]

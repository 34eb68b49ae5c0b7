"""What one study has found: a grid's fits or an application's, with their scores."""

from pathlib import Path

import numpy as np
import pandas as pd

from warpfit_study.experiments.plan import Application, Grid, Study
from warpfit_study.experiments.run import KEYS
from warpfit_study.experiments.summary import QUARTILES, collect, quartiles, read_table
from warpfit_study.metrics.intervals import NOTHING, SCORE_COLUMNS, Interval, score_row

GRID_METRICS = (
    *("time_error", "time_bias", "mise_h", "mse_d", "mise_y", "one_minus_lv"),
    *("cover_time", "cover_mean", "seconds"),
)
FACTS = ("n_components", "iterations", "converged", "unused", "warnings")
TRIALS = ("planted", "hidden")
FLOOR = 0.1  # added to an error before its log: a thousandth of the domain matters to nobody


class GridResults:
    """A row for each fit of a grid, with the values of the keys that vary."""

    def __init__(self, study: Grid, folder: Path) -> None:
        """`folder` is that of all jobs."""
        self.name, self.study = study.name, study
        chosen = [[case.chosen.get(key) for key in study.varying] for case in study.cases.values()]
        self.cases = pd.DataFrame(chosen, list(study.cases), study.varying, dtype=object)
        self.folders = [folder / "grids" / job for job in study.jobs]
        fits = collect(self.folders).rename(columns={"coverage_mean": "cover_mean"})
        fits[list(GRID_METRICS)] = fits[list(GRID_METRICS)].round(20)  # less is rounding error
        if not (fits["mse_d"] > 0).any():  # the curves are complete, and no method moves an end
            fits["mse_d"] = np.nan
        for name, job in study.metrics.items():
            own = read_table(folder / "metrics" / f"{job}.csv").set_index(list(KEYS))["value"]
            fits[name] = own.reindex(pd.MultiIndex.from_frame(fits[list(KEYS)])).to_numpy(float)
        self.metrics = [*GRID_METRICS[:-1], *study.metrics, GRID_METRICS[-1]]
        order = {name: k for k, name in enumerate(study.method_order)}
        fits = fits.sort_values("method", key=lambda names: names.map(order), kind="stable")
        self.fits = fits[[*KEYS, *self.metrics, "error", *FACTS]].reset_index(drop=True)

    def table(self) -> pd.DataFrame:
        """The fits, under the keys that vary."""
        return self.labelled(self.fits)

    def labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows that begin with the keys that vary, and end with their case."""
        table = self.cases.merge(rows, left_index=True, right_on="case")
        return table[[*table.columns.drop("case"), "case"]]

    def scores(self) -> pd.DataFrame:
        """Means and quartiles of the fits that succeeded. A method without any has an empty row."""
        spreads = quartiles(self.fits, ["case", "method"], self.metrics)
        spread_of = spreads.set_index(["case", "method", "metric"]).to_dict("index")
        rows = []
        for (case, method), own in self.fits.groupby(["case", "method"], sort=False):
            labels = self.cases.loc[case].to_dict() | {"method": method}
            labels["failed"] = int(own["error"].notna().sum())
            shown = [name for name in self.metrics if own[name].notna().any()]
            for name in shown or self.metrics[:1]:
                is_signed = name == "time_bias" or name not in GRID_METRICS
                mean = score_row(own[name], -np.inf if is_signed else 0)
                rows.append(
                    labels | {"metric": name} | mean | spread_of.get((case, method, name), {})
                )
        return pd.DataFrame(rows, columns=[*self.cases, *SCORE_COLUMNS, *QUARTILES])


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

    def __init__(self, study: Application, folder: Path) -> None:
        """`folder` is that of all jobs."""
        self.name, self.study = study.name, study
        jobs = study.jobs.items()
        self.folders = {job.methods[0].name: folder / "applications" / key for key, job in jobs}
        present = {m: path for m, path in self.folders.items() if (path / "fits.csv").exists()}
        parts = [
            read_table(path / "fits.csv").assign(method=method) for method, path in present.items()
        ]
        self.fits = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
        known = {m: path / "truth.csv" for m, path in present.items()}
        self.truth = pd.DataFrame(
            {m: read_table(p)["score"] for m, p in known.items() if p.exists()}
        )
        kinds = set(study.settings.get("truth", ())) - {"window"}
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
            found = {name: score_row(own["value"][own["metric"] == name]) for name in TRIALS}
            found["seconds"], failed["seconds"] = score_row(own["seconds"]), failed.sum()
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


def results_of(study: Study, folder: Path) -> GridResults | ApplicationResults:
    """What the study's jobs have written below the folder of all jobs."""
    if isinstance(study, Grid):
        return GridResults(study, folder)
    assert isinstance(study, Application)
    return ApplicationResults(study, folder)


def hopeless(results: GridResults | ApplicationResults) -> list[str]:
    """A line for each method whose fits all failed."""
    if results.fits.empty:
        return []
    return [
        f"Every fit of {method} failed in {results.name}. The first error: {errors.iloc[0]}"
        for method, errors in results.fits.groupby("method", sort=False)["error"]
        if errors.notna().all()
    ]

"""The report and the tables of one study."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import parquet

from warpfit.toolkit import write_table
from warpfit_study.applications import pictures
from warpfit_study.experiments.plan import Application, Grid, Study
from warpfit_study.experiments.results import ApplicationResults, GridResults, results_of
from warpfit_study.figures import studies as figures
from warpfit_study.metrics.intervals import Interval, mean_of
from warpfit_study.plumbing.functions import identity_of
from warpfit_study.plumbing.provenance import made_with
from warpfit_study.reports import sections
from warpfit_study.reports.document import Document
from warpfit_study.reports.grid import grid_report

TRUTHS = {
    "event": "the share of the scatter in the event's time that registration removes",
    "shift": "the share of the scatter in the known shift that registration removes",
    "later": "the rank correlation of lateness with a covariate that delays curves",
}
PLANTED = (
    "Planted is the share of a smooth distortion of time that a second registration fails to undo; "
    "doing nothing gives 1. Hidden is the error on a fifth of the points that the method never "
    "saw, in percent of the values' standard deviation. Those are predicted by the registered "
    "curves' mean, at each curve's own level and gain. Lower is better for both."
)
_DETAILS = ("curves.csv", "timing.csv", "overview.png", "effects.csv", "effects.png")


def _application_ranking(document: Document, results: ApplicationResults) -> list[str]:
    """From the rows of scores.csv. Returns the methods in its order."""
    truth, scores = results.truth_name, results.scores()
    measures = {
        f"{metric} ({'higher' if metric == truth else 'lower'} is better)": {
            row.method: Interval(row.estimate, row.lower, row.upper) for row in own.itertuples()
        }
        for metric, own in scores[scores["metric"] != "seconds"].groupby("metric", sort=False)
    }
    first = pd.Series({m: score.estimate for m, score in next(iter(measures.values())).items()})
    order = list(first.sort_values(ascending=not truth, kind="stable").index)

    def behind(method: str) -> Interval:
        if truth:
            return results.truth_score(method, less=order[0])
        planted = results.values("planted")
        return mean_of(planted[method] - planted[order[0]])

    names = [label.split()[0].capitalize() for label in measures]
    document.table(
        "ranking",
        "The methods, best first. Brackets hold 95% intervals, from the replications"
        + (", and for the truth from resampled curves" if truth else "")
        + ". The difference from the best method is paired. Seconds are the mean for a fit.",
        ["Method", names[0], "Difference from the best", *names[1:], "Seconds", "Failed"],
        [
            [method, found[0], behind(method), *found[1:], *sections.costs(results.fits, method)]
            for method in order
            for found in [[own[method] for own in measures.values()]]
        ],
    )
    ran = first[order].dropna().index
    ordered = {label: {method: own[method] for method in ran} for label, own in measures.items()}
    drawn = {k: own for k, own in ordered.items() if any(pd.notna(x[0]) for x in own.values())}
    if drawn:
        document.figure(
            "ranking", "The same scores, with their intervals.", partial(figures.rankings, drawn)
        )
    return order


def _effects(document: Document, results: ApplicationResults, order: list[str]) -> None:
    paths = {method: results.folders[method] / "effects.csv" for method in order}
    tables = {method: pd.read_csv(path) for method, path in paths.items() if path.exists()}
    if not tables:
        return
    document.heading("Effects")
    rows = []
    for method, table in tables.items():
        for (part, term), own in table.groupby(["part", "term"], sort=False):
            top = own.loc[own["estimate"].abs().idxmax()]
            size = "{:.3g} ({:.3g} to {:.3g})".format(*top[["estimate", "lower", "upper"]])
            name = re.sub(r"\[T\.(.*?)\]", r" = \1", term)
            rows.append([method, part, name, size, f"{top['time']:.3g}", f"{top['p_value']:.4f}"])
    document.table(
        "effects",
        f"The effects of {results.study.settings['effects']} where each is largest, with the "
        "pointwise 95% interval there, and a test over the whole domain. A level is compared with "
        "the first one. A method from outside has no model: its timing is taken as it stands, and "
        "it has no effect on height.",
        ["Method", "Part", "Term", "Largest effect", "At time", "p"],
        rows,
        words=3,
    )
    for method in tables:
        caption = (
            f"The effects under {method}, with 95% bands: pointwise, and dashed for all times."
        )
        draw = partial(pictures.effects, tables[method])
        document.figure(
            f"effects_{method}", caption, draw, min(45 * tables[method]["term"].nunique(), 100)
        )


def _application(results: ApplicationResults) -> Document:
    document, settings = Document(f"Application: {results.name}"), results.study.settings
    source = settings.get("dataset") or Path(settings["file"]).name
    if results.fits.empty:
        document.text(f"The data set {source} could not be had, so no method was run.")
        return document
    truth = results.truth_name
    document.text(
        f"The curves of {source} were registered by every method, whole and in",
        f"{sections.replications([results.study])} of two trials.",
        f"The options are {sections.in_words(settings['fit'])}." if settings.get("fit") else "",
        sections.BASELINES,
    )
    if truth:
        document.text(
            f"No method saw the truth, which is the column {settings['truth'][truth]}. The score",
            f"is {TRUTHS[truth]}. Doing nothing gives 0, and 1 is perfect.",
        )
    document.text(PLANTED)
    document.heading("Ranking")
    order = _application_ranking(document, results)
    _effects(document, results, order)
    overviews = {m: results.folders[m] / "overview.png" for m in order if m != "none"}
    if overviews := {method: path for method, path in overviews.items() if path.exists()}:
        document.heading("Overviews")
    for method, path in overviews.items():
        document.figure(f"overview_{method}", f"The curves under {method}.", path)
    return document


def _record(study: Study, metrics: Mapping[str, str]) -> dict[str, Any]:
    """A study's settings, and what its methods, metrics and data depend on."""
    record: dict[str, Any] = {
        "settings": study.settings,
        "replications": study.replications,
        "methods": {name: method.identity() for name, method in study.methods.items()},
        "cases": [],
    }
    if isinstance(study, Application):
        record["data"] = {key: study.settings.get(key) for key in ("dataset", "read", "truth")}
        record["data"]["file"] = study.depends_on() or None
    if isinstance(study, Grid):
        for key, case in study.cases.items():
            seed = str(case.setting.design.seed(1)[0])
            record["cases"].append(case.setting.as_plain() | {"case": key, "seed": seed})
        functions = dict.fromkeys(one for job in study.jobs.values() for one in job.functions)
        record["design"] = [identity_of(one) for one in functions]
        record["metrics"] = {name: identity_of(metrics[name]) for name in study.metrics}
    return record


def write_provenance(
    studies: Sequence[Study], metrics: Mapping[str, str], jobs: Path, folder: Path
) -> None:
    """provenance.json: what the studies were made with. `metrics` are the user's functions."""
    ran = (
        jobs / ("grids" if isinstance(study, Grid) else "applications") / job
        for study in studies
        for job in study.jobs
    )
    record = made_with(ran) | {
        "seeds": "A data set is drawn by NumPy's default_rng from its case's seed, followed by "
        "the number of its replication. A method's seed is half the CRC-32 of the values it gets.",
        "studies": {study.name: _record(study, metrics) for study in studies},
    }
    (folder / "provenance.json").write_text(json.dumps(record, indent=2, default=str) + "\n")


def write_kept_fits(results: GridResults, path: Path) -> None:
    """All jobs' curves in one file. They pass one job at a time, since a grid can have millions."""
    keys = results.cases.convert_dtypes()
    keys = keys.astype({key: str for key in keys if keys[key].dtype == object})
    columns = ["id", "time", "value", "registered_time", "fitted", "true_time", "true_mean"]
    with ExitStack() as stack:
        writer = None
        for job in results.folders:
            curves = pd.read_parquet(job / "curves.parquet")
            if curves.empty:
                continue
            curves = curves.reindex(columns=[*columns, "replication", "method", "case"])
            table = keys.merge(curves, left_index=True, right_on="case")
            rows = pyarrow.Table.from_pandas(table, preserve_index=False)
            writer = writer or stack.enter_context(parquet.ParquetWriter(path, rows.schema))
            writer.write_table(rows)


def write_study(study: Study, jobs: Path, folder: Path) -> None:
    """The report with its tables; and the kept fits, or each method's own files."""
    results = results_of(study, jobs)
    document = grid_report(results) if isinstance(results, GridResults) else _application(results)
    ran = not results.fits.empty
    if ran:
        sections.failures(document, results.fits)
        sections.made_with(document)
    document.write(folder)
    (folder / "curves.parquet").unlink(missing_ok=True)
    if isinstance(results, GridResults) and results.study.values.get("keep_fits"):
        write_kept_fits(results, folder / "curves.parquet")
    write_table([results.scores() if ran else pd.DataFrame()], folder / "scores.csv")
    write_table([results.table() if ran else pd.DataFrame()], folder / "fits.csv")
    shutil.rmtree(folder / "methods", ignore_errors=True)
    sources = results.folders if isinstance(results, ApplicationResults) else {}
    for method, source in sources.items():
        for path in filter(Path.exists, map(source.joinpath, _DETAILS)):
            (target := folder / "methods" / method.replace("/", "_")).mkdir(
                parents=True, exist_ok=True
            )
            shutil.copyfile(path, target / path.name)

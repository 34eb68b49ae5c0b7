"""The report and the tables of one study."""

import json
import re
import shutil
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit.toolkit import write_table
from warpfit_study.intervals import Interval
from warpfit_study.provenance import made_with
from warpfit_study.simulation.settings import Setting
from warpfit_study.studies import figures, sections
from warpfit_study.studies.document import Document
from warpfit_study.studies.summary import ApplicationResults, GridResults, mean_of, results_of

_METRICS = {
    "time_error": "The error in time",
    "time_bias": "The bias, or mean of registered less true time, in percent of the domain",
    "mise_h": "MISE_h, the warps' integrated squared error, which counts a drift that all share",
    "mse_d": "MSE_d, the squared error of the registered lengths",
    "mise_y": "MISE_y, the fitted curves' integrated squared error",
    "one_minus_lv": "1 − LV, the share of the true components' span that is missed",
    "cover_time": "The share of true times within the 95% intervals",
    "cover_mean": "The share of true means within the 95% intervals",
}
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


def _label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {str(value).rpartition(':')[2]}" for key, value in values.items())


def _by_case(document: Document, results: GridResults) -> None:
    """The rows of scores.csv, as a table for each metric."""
    scores, keys = results.scores(), list(results.cases)
    for metric in results.metrics[:-1]:
        if len(own := scores[scores["metric"] == metric].dropna(subset="estimate")):
            document.table(
                metric,
                f"{_METRICS.get(metric, f'The metric {metric}')}. These are means over the fits "
                "that succeeded, with their Monte Carlo standard errors.",
                [*keys, "Method", "Mean", "Standard error"],
                [
                    [str(row[key]).rpartition(":")[2] for key in keys]
                    + [
                        row["method"],
                        f"{row['estimate']:.3g}",
                        f"{row['mc_error']:.2g}".replace("nan", "–"),
                    ]
                    for row in own.to_dict("records")
                ],
                words=len(keys) + 1,
            )


def _grid(results: GridResults) -> Document:
    document, fits, study = Document(f"Study: {results.name}"), results.fits, results.study
    count, varying = len(results.cases), ", ".join(results.cases)
    document.text(
        f"This simulation has {count} case{'s' * (count > 1)}, with",
        f"{sections.replications([study])}.",
        varying and f"The cases differ in {varying}.",
        "Every method gets the same data sets, and never their truth.",
        sections.BASELINES,
        sections.ERROR,
    )
    document.heading("Design")
    rows = sections.design_of(list(study["designs"].values()))
    document.table("design", "How the data sets are drawn.", ["Part", "Values"], rows, words=2)
    titled = {_label(study["cases"][key]): own for key, own in study["designs"].items()}
    which = "each case" if count <= sections.MOST_DESIGNS else "some cases"
    caption = f"The first data set of {which}: values against time."
    document.figure("design", caption, sections.pictures_of(titled))
    document.heading("Ranking")
    sections.ranking(document, fits)
    for key, values in results.cases.items():
        sections.error_against(document, key, fits, values)
    document.heading("Each case")
    _by_case(document, results)
    return document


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
        f"The effects of {results.study['settings']['effects']} where each is largest, with the "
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
        draw = partial(figures.effects, tables[method])
        document.figure(
            f"effects_{method}", caption, draw, min(45 * tables[method]["term"].nunique(), 100)
        )


def _application(results: ApplicationResults) -> Document:
    document, settings = Document(f"Application: {results.name}"), results.study["settings"]
    source = settings.get("dataset") or Path(settings["file"]).name
    if results.fits.empty:
        document.text(f"The data set {source} could not be had, so no method was run.")
        return document
    truth = results.truth_name
    document.text(
        f"The curves of {source} were registered by every method, whole and in",
        f"{sections.replications([results.study])} of two trials.",
        settings.get("fit") and f"The options are {sections.in_words(settings['fit'])}.",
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
    pictures = {m: results.folders[m] / "overview.png" for m in order if m != "none"}
    if pictures := {method: path for method, path in pictures.items() if path.exists()}:
        document.heading("Overviews")
    for method, path in pictures.items():
        document.figure(f"overview_{method}", f"The curves under {method}.", path)
    return document


def write_provenance(studies: Sequence[Mapping[str, Any]], folder: Path) -> None:
    """provenance.json: what the studies were made with."""
    record = made_with() | {
        "seeds": "A data set is drawn by NumPy's default_rng from its case's seed, followed by "
        "the number of its replication. A method's seed is half the CRC-32 of the values it gets.",
        "studies": {
            study["name"]: {
                "settings": study["settings"],
                "replications": dict(study["jobs"].values()),
                "cases": [
                    own | {"seed": str(Setting.from_plain(own).design.seed(1)[0])}
                    for own in study["designs"].values()
                ],
                **study["sources"],
            }
            for study in studies
        },
    }
    (folder / "provenance.json").write_text(json.dumps(record, indent=2, default=str) + "\n")


def write_study(study: Mapping[str, Any], jobs: Path, folder: Path) -> None:
    """The report with its tables; and the kept fits, or each method's own files."""
    results = results_of(study, jobs)
    document = _grid(results) if isinstance(results, GridResults) else _application(results)
    ran = not results.fits.empty
    if ran:
        sections.failures(document, results.fits)
        sections.made_with(document)
    document.write(folder)
    write_provenance([study], folder)
    (folder / "curves.parquet").unlink(missing_ok=True)
    if isinstance(results, GridResults) and study["keep_fits"]:
        kept = (
            pd.read_parquet(job / "curves.parquet").assign(method=m)
            for job, m in results.jobs.items()
        )
        results.labelled(pd.concat(kept)).to_parquet(folder / "curves.parquet", index=False)
    write_table([results.scores() if ran else pd.DataFrame()], folder / "scores.csv")
    write_table([results.table() if ran else pd.DataFrame()], folder / "fits.csv")
    shutil.rmtree(folder / "methods", ignore_errors=True)
    for method, source in getattr(results, "folders", {}).items():
        for path in filter(Path.exists, map(source.joinpath, _DETAILS)):
            (target := folder / "methods" / method.replace("/", "_")).mkdir(
                parents=True, exist_ok=True
            )
            shutil.copyfile(path, target / path.name)

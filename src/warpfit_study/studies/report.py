"""The report and the tables of one study."""

import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit.toolkit import write_table
from warpfit_study.intervals import Interval
from warpfit_study.studies import figures, sections
from warpfit_study.studies.document import Document
from warpfit_study.studies.summary import ApplicationResults, GridResults, mean_of, results_of

_PAPER_METRICS = {
    "mise_h": "MISE_h",
    "mse_d": "MSE_d",
    "mise_y": "MISE_y",
    "one_minus_lv": "1 − LV",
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


def _grid(results: GridResults) -> Document:
    document, fits, study = Document(f"Study: {results.name}"), results.fits, results.study
    count, varying = len(results.cases), ", ".join(results.cases)
    document.text(
        f"This simulation has {count} case{'s' * (count > 1)}, with",
        f"{sections.replications([study])}.",
        varying and f"The cases differ in {varying}.",
        f"They share {sections.in_words(study['settings'])}.",
        "Every method gets the same data sets, and never their truth.",
        sections.BASELINES,
        sections.ERROR,
    )
    document.heading("Ranking")
    sections.ranking(document, fits)
    names = [name for name in _PAPER_METRICS if fits[name].notna().any()]
    medians = fits.groupby("method", sort=False)[names].median()
    document.table(
        "The metrics of Bauer et al. (2021), as medians over all fits, where a method's output "
        "allows them. Unlike the error in time, they count a drift that all warps share.",
        ["Method", *(_PAPER_METRICS[name] for name in names)],
        [[m, *("–" if pd.isna(x) else f"{x:.2e}" for x in row)] for m, row in medians.iterrows()],
    )
    if varying:
        document.heading("Error against each key")
    for key, values in results.cases.items():
        sections.error_against(document, key, fits, values)
    return document


def _application_ranking(document: Document, results: ApplicationResults) -> list[str]:
    """Returns the methods in its order."""
    methods, truth = list(results.folders), results.truth_name
    values = {metric: results.values(metric) for metric in ("planted", "hidden")}
    measures = {
        f"{metric} (lower is better)": {method: mean_of(table[method]) for method in methods}
        for metric, table in values.items()
    }
    if truth:
        scores = {method: results.truth_score(method) for method in methods}
        measures = {f"{truth} (higher is better)": scores, **measures}
    first = pd.Series({m: score.estimate for m, score in next(iter(measures.values())).items()})
    order = list(first.sort_values(ascending=not truth, kind="stable").index)

    def behind(method: str) -> Interval:
        if truth:
            return results.truth_score(method, less=order[0])
        return mean_of(values["planted"][method] - values["planted"][order[0]])

    names = [label.split()[0].capitalize() for label in measures]
    document.table(
        "The methods, best first. Brackets hold 95% intervals, from the replications"
        + (", and for the truth from resampled curves" if truth else "")
        + ". The difference from the best is paired. Seconds are for one fit.",
        ["Method", names[0], f"Less {order[0]}'s", *names[1:], "Seconds", "Failed"],
        [
            [method, scores[0], behind(method), *scores[1:], *sections.costs(results.fits, method)]
            for method in order
            for scores in [[own[method] for own in measures.values()]]
        ],
    )
    ran = first[order].dropna().index
    ordered = {label: {method: own[method] for method in ran} for label, own in measures.items()}
    drawn = {k: own for k, own in ordered.items() if any(pd.notna(x[0]) for x in own.values())}
    if drawn:
        document.figure("The same scores, with their intervals.", partial(figures.rankings, drawn))
    return order


def _effects(document: Document, results: ApplicationResults, order: list[str]) -> None:
    paths = {method: results.folders[method] / "effects.csv" for method in order}
    tables = {method: pd.read_csv(path) for method, path in paths.items() if path.exists()}
    if not tables:
        return
    document.heading("Effects")
    document.table(
        f"Tests of {results.study['settings']['effects']} over the whole domain. A method from "
        "outside has no model: its timing is taken as it stands, and it has no test of height.",
        ["Method", "Part", "Term", "p"],
        [
            [method, row.part, row.term, f"{row.p_value:.4f}"]
            for method, table in tables.items()
            for row in table.drop_duplicates(["part", "term"]).itertuples()
        ],
        words=3,
    )
    for method in tables:
        caption = (
            f"The effects under {method}, with 95% bands: pointwise, and dashed for all times."
        )
        document.figure(caption, paths[method].with_suffix(".png"), 45)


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
        document.figure(f"The curves under {method}.", path)
    return document


def write_study(study: Mapping[str, Any], jobs: Path, folder: Path) -> None:
    """report.pdf, scores.csv and fits.csv; for an application also each method's own files."""
    results = results_of(study, jobs)
    document = _grid(results) if isinstance(results, GridResults) else _application(results)
    ran = not results.fits.empty
    if ran:
        sections.failures(document, results.fits)
        sections.made_with(document)
    document.write(folder / "report.pdf")
    write_table([results.scores() if ran else pd.DataFrame()], folder / "scores.csv")
    write_table([results.table() if ran else pd.DataFrame()], folder / "fits.csv")
    shutil.rmtree(folder / "methods", ignore_errors=True)
    for method, source in getattr(results, "folders", {}).items():
        for path in filter(Path.exists, map(source.joinpath, _DETAILS)):
            (folder / "methods" / method).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / "methods" / method / path.name)

"""The report of one grid."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.experiments.results import GridResults
from warpfit_study.experiments.summary import quartiles
from warpfit_study.figures import sweeps
from warpfit_study.names import NAMES, in_a_row, value_text
from warpfit_study.reports import sections
from warpfit_study.reports.document import Document

_METRICS = {
    "time_error": "The error in time",
    "time_bias": "The bias, or mean of registered less true time, in percent of the domain",
    "mise_h": "MISE_h, the warps' integrated squared error, which counts a drift that all share",
    "mse_d": "MSE_d, the squared error of the registered lengths",
    "mise_y": "MISE_y, the fitted curves' integrated squared error",
    "one_minus_lv": "1 − LV, the share of the true components' span that is missed",
    "cover_time": "The share of true times within the 95% intervals",
    "cover_mean": "The share of true means within the 95% intervals",
    "seconds": "The seconds of a fit",
}
_RANKED = ("time_error", "mise_h", "mse_d", "mise_y", "one_minus_lv")
_SHOWN = ("mise_h", "mise_y")  # with the user's own; the other figures are files only
_MOST_PANELS = 9


def _label(values: pd.Series) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in values.dropna().items())


def _meaning(metric: str) -> str:
    return _METRICS.get(metric, f"The metric {metric}")


def _left_out(document: Document, results: GridResults) -> None:
    """The combinations that were not run, and the keys that some fits did not use."""
    rows = sections.left_out_rows([results.study])
    if rows:
        caption = "The combinations that were left out."
        document.table("left_out", caption, ["Method", "Cases", "Reason"], rows, words=3)
    fits = results.fits[results.fits["method"].isin(results.study.listed_methods)]
    for key, is_unused in _unused(fits).items():
        shares = is_unused.groupby(fits["method"], sort=False).mean()
        names = [
            method if share == 1 else f"some fits of {method}"
            for method, share in shares[shares > 0].items()
        ]
        why = " λ acts only on the free ends of incomplete curves." if key == "penalty" else ""
        document.text(f"The key {key} has no effect on {in_a_row(names)}.{why}")
    idle = [case.setting.design.idle_fields() for case in results.study.cases.values()]
    for key in results.study.varying:
        if count := sum(key in fields for fields in idle):
            document.text(f"The key {key} has no effect on {count} of the cases, which lack it.")


def _mean_ranks(document: Document, results: GridResults) -> None:
    """The order of the methods under each of the errors."""
    fits = results.fits
    metrics = [name for name in _RANKED if fits[name].notna().any()]
    medians = fits.groupby(["case", "method"], sort=False)[metrics].median()
    ranks = medians.groupby("case").rank().groupby("method", sort=False).mean()
    document.table(
        "ranks",
        "The methods' order under each error: the rank of a method's median among the methods "
        "that have one, averaged over its cases. 1 is best.",
        ["Method", *(NAMES.get(name, "Error in time") for name in metrics)],
        [[method, *row] for method, row in ranks.iterrows()],
    )


def _unused(fits: pd.DataFrame) -> pd.DataFrame:
    """A column for each key of the tuning that some fit did not use, which is True for those."""
    keys = fits["unused"].fillna("").astype(str).str.get_dummies(" ")
    return keys.drop(columns="", errors="ignore").astype(bool)


def _swept(results: GridResults) -> dict[str, pd.DataFrame]:
    """For each key of the grid and each swept option of a method: the fits with line and value.

    The value is missing for a method that the key does not concern.
    """
    fits, found = results.fits, {}
    never_used = _unused(fits).groupby(fits["method"]).transform("all")
    for key in results.cases:
        rows = fits.assign(line=fits["method"], value=results.cases[key][fits["case"]].to_numpy())
        rows = rows.dropna(subset="value")
        found[key] = (
            rows.assign(value=rows["value"].mask(never_used[key])) if key in never_used else rows
        )
    methods = results.study.methods
    for key in dict.fromkeys(key for method in methods.values() for key in method.swept):
        lines = {name: method.name_without(key) for name, method in methods.items()}
        values = pd.Series(
            {name: one.swept.get(key) for name, one in methods.items()}, dtype=object
        )
        rows = fits.assign(line=fits["method"].map(lines), value=values[fits["method"]].to_numpy())
        found[f"method.{key}" if key in found else key] = rows
    return found


def _ordered(values: pd.Series) -> list[Any]:
    """Each value once: numbers rising, and names as they come."""
    distinct = list({value_text(one): one for one in values.dropna()}.values())
    return sorted(distinct) if all(isinstance(one, int | float) for one in distinct) else distinct


def _against_key(document: Document, results: GridResults, key: str, rows: pd.DataFrame) -> None:
    """A figure of each metric, from that key's rows of `_swept`."""
    others = [name for name in results.cases if key not in (name, name.partition(".")[0])]
    titles = rows["case"].map({k: _label(own) for k, own in results.cases[others].iterrows()})
    is_pooled = titles.nunique() > _MOST_PANELS
    values = _ordered(rows["value"])
    position = {value_text(one): k for k, one in enumerate(values)}
    groups = {
        "panel": pd.Series("", rows.index) if is_pooled else titles,
        "line": rows["line"],
        "x": rows["value"].map(value_text, na_action="ignore").map(position).astype(float),
    }
    over = f"the replications and {in_a_row(others)}" if is_pooled else "the replications"
    for metric in results.metrics:
        table = quartiles(pd.DataFrame(groups | {"y": rows[metric]}), list(groups), ["y"])
        if table["x"].isna().all():
            continue
        for name in ("panel", "line"):
            table[name] = pd.Categorical(table[name], groups[name].unique())
        draw = partial(sweeps.against_key, table.sort_values("panel"), key, values, metric)
        if metric in _SHOWN or metric in results.study.metrics:
            caption = f"{_meaning(metric)}, against {key}: medians and quartiles over {over}."
            width = 100 if table["panel"].nunique() > 1 else 64
            document.figure(f"{metric}_by_{key}", caption, draw, width)
        else:
            document.attach(f"{metric}_by_{key}", draw)


def _three_digits(value: float) -> str:
    return f"{value:.3g}".replace("-", "−", value < 0) if np.isfinite(value) else "–"


def _by_case(document: Document, results: GridResults, scores: pd.DataFrame) -> None:
    """The rows of scores.csv, as a table for each metric."""
    keys = list(results.cases)
    for metric in results.metrics[:-1]:
        if len(own := scores[scores["metric"] == metric].dropna(subset="estimate")):
            document.table(
                metric,
                f"{_meaning(metric)}. The figures are of the fits that succeeded, and the standard "
                "error is the mean's Monte Carlo error.",
                [*keys, "Method", "Median", "Quartiles", "Mean", "Standard error"],
                [
                    [
                        *(value_text(row[key]) for key in keys),
                        row["method"],
                        _three_digits(row["median"]),
                        f"{_three_digits(row['q25'])} to {_three_digits(row['q75'])}",
                        _three_digits(row["estimate"]),
                        f"{row['mc_error']:.2g}".replace("nan", "–"),
                    ]
                    for row in own.to_dict("records")
                ],
                words=len(keys) + 1,
            )


def grid_report(results: GridResults) -> Document:
    """The design, the ranking, the sweeps and each case."""
    document, fits, study = Document(f"Study: {results.name}"), results.fits, results.study
    count, scores = len(results.cases), results.scores()
    document.text(
        f"This simulation has {count} case{'s' if count > 1 else ''}, with",
        f"{sections.replications([study])}.",
        f"The cases differ in {in_a_row(study.varying)}." if study.varying else "",
        "Every method gets the same data sets, and never their truth.",
        sections.BASELINES,
        sections.ERROR,
    )
    document.heading("Design")
    designs = [case.setting.design for case in study.cases.values()]
    rows = sections.design_of(designs)
    document.table("design", "How the data sets are drawn.", ["Part", "Values"], rows, words=2)
    of_data = results.cases.drop(columns=[*sections.OF_METHODS], errors="ignore")
    titled = {_label(of_data.loc[key]): case.setting.design for key, case in study.cases.items()}
    which = "each design" if len(titled) <= sections.MOST_DESIGNS else "some designs"
    caption = f"The first data set of {which}: values against time."
    document.figure("design", caption, sections.pictures_of(titled))
    _left_out(document, results)
    document.heading("Ranking")
    sections.ranking(document, fits)
    _mean_ranks(document, results)
    for key, values in results.cases.items():
        sections.error_against(document, key, fits, values.dropna())
    if swept := _swept(results):
        document.heading("Sweeps")
        document.text(
            "The folder figures/ has every metric against every swept key, as METRIC_by_KEY.pdf.",
            "A dashed level line is the median of a method that the key does not concern.",
        )
    for key, own in swept.items():
        _against_key(document, results, key, own)
    document.heading("Each case")
    _by_case(document, results, scores)
    return document

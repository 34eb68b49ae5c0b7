"""The Berkeley application: growth velocities, cut short at random, and their fits."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit
from warpfit.datasets import growth_velocities

# The paper's four fits, with the numbers of components that it reports.
PUBLISHED_COMPONENTS = {"varem": 7, "varem_inc": 6, "fgamm": 5, "fgamm_inc": 4}
_SPURT_FROM = 9.0  # years
_SPURT_END = 3.0  # cm a year


def cut_short(curves: pd.DataFrame, settings: Mapping[str, Any]) -> pd.DataFrame:
    """Keep each child's ages between a random first and a random last one."""
    rng, ages, children = (
        np.random.default_rng(settings["seed"]),
        np.unique(curves["time"]),
        np.unique(curves["id"]),
    )
    first = pd.Series(rng.choice(ages[ages < settings["first_age_below"]], children.size), children)
    last = pd.Series(rng.choice(ages[ages > settings["last_age_above"]], children.size), children)
    inside = curves["time"].between(curves["id"].map(first), curves["id"].map(last))
    return curves[inside | curves["id"].isin(settings["kept_whole"])].reset_index(drop=True)


def fit_named(
    name: str, curves: pd.DataFrame, settings: Mapping[str, Any], **changes: Any
) -> "warpfit.Fit":
    """One of the paper's fits; a name that ends in _inc allows for full incompleteness."""
    method, _, incomplete = name.partition("_")
    options = {"penalty": settings["penalty"], "max_iter": settings["max_iter"], **changes}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", warpfit.DataWarning)  # assuming completeness is the point
        return warpfit.fit(
            curves, method=method, incomplete="full" if incomplete else "none", threads=1, **options
        )


def spurt_spread(curves: pd.DataFrame, time: str) -> float:
    """The standard deviation, in years, of the time at which the growth spurt ends.

    That is where a child's velocity last falls through 3 cm a year. Unlike the spurt's peak, it is
    not confused with a ripple in a child whose record stops before the spurt.
    """
    following = curves.groupby("id", observed=True)[[time, "value"]].shift(-1)
    falls = (curves["value"] >= _SPURT_END) & (following["value"] < _SPURT_END)
    share = (curves["value"] - _SPURT_END) / (curves["value"] - following["value"])
    crossing = (curves[time] + share * (following[time] - curves[time]))[
        falls & (curves["time"] >= _SPURT_FROM)
    ]
    return float(crossing.groupby(curves["id"], observed=True).last().std())


def describe(fits: Mapping[str, "warpfit.Fit"]) -> pd.DataFrame:
    """A row of facts for each fit."""
    rows = [
        {
            "method": name,
            "n_components": fit.n_components,
            "iterations": fit.n_iter,
            "converged": fit.converged,
            "spurt_sd_observed": spurt_spread(fit.curves, "time"),
            "spurt_sd_registered": spurt_spread(fit.curves, "registered_time"),
        }
        for name, fit in fits.items()
    ]
    return pd.DataFrame(rows)


def run(heights: str, settings: Mapping[str, Any], folder: Path) -> None:
    """Write the data, every fit of the paper, and a table of the main four."""
    folder.mkdir(parents=True, exist_ok=True)
    whole = growth_velocities(pd.read_csv(heights, index_col="id"))
    curves = cut_short(whole, settings)
    whole.to_csv(folder / "complete.csv", index=False)
    curves.to_csv(folder / "incomplete.csv", index=False)
    fits = {name: fit_named(name, curves, settings) for name in PUBLISHED_COMPONENTS}
    describe(fits).to_csv(folder / "fits.csv", index=False)
    for number, penalty in enumerate(settings["penalties"]):
        fits[f"penalty_{number}"] = fit_named("fgamm_inc", curves, settings, penalty=penalty)
    for number, ids in enumerate(settings["templates"].values()):
        # Chosen children stand for a known shape, so their whole curves are used.
        template = whole[whole["id"].isin(ids)] if ids else None
        fits[f"template_{number}"] = fit_named("fgamm_inc", curves, settings, template=template)
        fits[f"start_{number}"] = warpfit.register(
            curves, incomplete="full", template=template, threads=1
        )
    pd.Series(list(settings["templates"]), name="template").to_csv(
        folder / "templates.csv", index=False
    )
    for name, fit in fits.items():
        fit.save(folder / f"{name}.npz")


def on_authors_draw(path: str | None, settings: Mapping[str, Any]) -> pd.DataFrame:
    """The same table for the authors' own incomplete curves; empty without their file."""
    if path is None:
        return pd.DataFrame(columns=["method"])
    curves = warpfit.read_curves(path)
    return describe({name: fit_named(name, curves, settings) for name in PUBLISHED_COMPONENTS})

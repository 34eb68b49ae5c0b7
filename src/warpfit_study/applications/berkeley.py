"""The Berkeley application: growth velocities, cut short at random, and their fits."""

import json
import warnings
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit
from warpfit.datasets import growth_velocities
from warpfit_study.methods import registr

# The paper's four fits, with the numbers of components that it reports.
PUBLISHED_COMPONENTS = {"fgamm_registr": 5, "fgamm_registr_inc": 4, "varem_inc": 6, "varem": 7}
_FITS = (*PUBLISHED_COMPONENTS, "fgamm", "fgamm_inc")
_MAIN = "fgamm_registr_inc"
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
    options = {"penalty": settings["penalty"], "max_iter": settings["max_iter"], **changes}
    method, incomplete = name.removesuffix("_inc"), "full" if name.endswith("_inc") else "none"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", warpfit.DataWarning)  # assuming completeness is the point
        return registr.fit(curves, method, incomplete=incomplete, threads=1, **options)


def spurts(curves: pd.DataFrame) -> pd.DataFrame:
    """The registered ages of each child's spurt, where its record shows them.

    The `peak` is the highest local maximum after the age of nine, which may be a ripple if the
    record stops early. The `end` is where the velocity last falls through 3 cm a year.
    """
    children, age = curves.groupby("id", observed=True), curves["registered_time"]
    value, late = curves["value"], curves["time"] >= _SPURT_FROM
    before, after = children["value"].shift(1), children["value"].shift(-1)
    peaks = curves[(value > before) & (value > after) & late]
    highest = peaks.loc[peaks.groupby("id", observed=True)["value"].idxmax()].set_index("id")
    share = (value - _SPURT_END) / (value - after)
    crossing = age + share * (children["registered_time"].shift(-1) - age)
    falls = crossing[(value >= _SPURT_END) & (after < _SPURT_END) & late]
    ends = falls.groupby(curves["id"], observed=True).last()
    return pd.DataFrame({"peak": highest["registered_time"], "end": ends})


def _component_effects(fit: "warpfit.Fit") -> list[dict[str, float]]:
    """How the spurt's peak differs at ±2 sd of a component, signed to raise the earliest growth."""
    ages = fit.grid(600)
    swings = 2 * np.sqrt(fit.variances) * fit.eigenfunctions(ages)
    spurt, effects = (ages >= _SPURT_FROM) & (ages <= 16), []
    for swing, share in zip(swings.T[:2], fit.explained, strict=False):
        faster, slower = (
            (fit.mean(ages) + side * np.sign(swing[0]) * swing)[spurt] for side in (1, -1)
        )
        later = ages[spurt][faster.argmax()] - ages[spurt][slower.argmax()]
        effects.append(
            {"share": share, "peak_age": later, "peak_height": faster.max() - slower.max()}
        )
    return effects


def _root_mean_square(values: Any) -> float:
    return float(np.sqrt(np.mean(values**2)))


def findings(fits: Mapping[str, "warpfit.Fit"]) -> dict[str, Any]:
    """The numbers behind what the paper says of the components, λ and the templates."""

    def length_change(fit: "warpfit.Fit") -> float:
        shifts = fit.curves.eval("registered_time - time").groupby(fit.curves["id"])
        return _root_mean_square(shifts.last() - shifts.first())

    main = fits[_MAIN].curves
    ages = [fit.curves["registered_time"] for name, fit in fits.items() if "template" in name]
    return {
        "components": {name: _component_effects(fits[name]) for name in (_MAIN, "varem_inc")},
        "length_changes": [
            (fit.penalty, length_change(fit)) for name, fit in fits.items() if "penalty" in name
        ],
        "templates_apart": max(
            (_root_mean_square(a - b) for a, b in combinations(ages, 2)), default=0.0
        ),
        "warp_size": _root_mean_square(main["registered_time"] - main["time"]),
        "span": float(np.ptp(main["time"])),
        "n_points": len(main),
    }


def run(heights: str, draw: str | None, settings: Mapping[str, Any], folder: Path) -> None:
    """Write the data, every fit of the paper and their findings, for a file's draw or our own."""
    folder.mkdir(parents=True, exist_ok=True)
    whole = growth_velocities(pd.read_csv(heights, index_col="id"))
    curves = cut_short(whole, settings) if draw is None else warpfit.read_curves(draw)
    whole.to_csv(folder / "complete.csv", index=False)
    curves.to_csv(folder / "incomplete.csv", index=False)
    fits = {name: fit_named(name, curves, settings) for name in _FITS}
    rows = [(name, fit.n_components, fit.n_iter, fit.converged) for name, fit in fits.items()]
    columns = ["method", "n_components", "iterations", "converged"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "fits.csv", index=False)
    moments = {name: spurts(fit.curves) for name, fit in fits.items()}
    pd.concat(moments, names=["method", "id"]).to_csv(folder / "spurts.csv")
    for number, penalty in enumerate(settings["penalties"]):
        fits[f"penalty_{number}"] = fit_named(_MAIN, curves, settings, penalty=penalty)
    for number, ids in enumerate(settings["templates"].values()):
        # Chosen children stand for a known shape, so their whole curves are used.
        template = whole[whole["id"].isin(ids)] if ids else None
        fits[f"template_{number}"] = fit_named(
            _MAIN, curves, settings, template=template, mean_basis=8
        )
        fits[f"start_{number}"] = warpfit.register(
            curves, incomplete="full", template=template, mean_basis=8, threads=1
        )
    names = pd.Series(list(settings["templates"]), name="template")
    names.to_csv(folder / "templates.csv", index=False)
    (folder / "findings.json").write_text(json.dumps(findings(fits), indent=2))
    for name, fit in fits.items():
        fit.save(folder / f"{name}.npz")

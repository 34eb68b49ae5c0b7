"""How well `Fit.effects` finds known effects: its bias, its coverage and its false alarms."""

import itertools
import os
import warnings

import numpy as np
import pandas as pd

import warpfit
from benchmarks.measure import show

GRID = np.linspace(0, 1, 101)
AT = [0.35, 0.5, 0.65]
LATER, HIGHER = 0.2, 0.25  # the second group is LATER·t(1 - t) later, or that share higher


def simulate(seed: int, family: str, cut: bool, clustered: bool, effect: str) -> pd.DataFrame:
    """80 curves of two peaks in two groups; if clustered, 4 from each of 20 people."""
    rng, fine = np.random.default_rng(seed), np.linspace(0, 1, 201)
    person = np.arange(80) // (4 if clustered else 1)
    group, rows = person % 2, []
    bend, size = rng.normal(size=(2, 80))[:, person] * 0.8 + rng.normal(size=(2, 80)) * 0.6
    bend = 0.15 * bend + LATER * (group - 0.5) * (effect == "timing")
    size = 1 + 0.12 * size + HIGHER * (group - 0.5) * (effect == "height")
    for i in range(80):
        time = np.linspace(0, 1, 50)[: rng.integers(35, 51) if cut and i else 50]
        h = np.interp(time, fine + bend[i] * fine * (1 - fine), fine)
        eta = size[i] * (
            np.exp(-(((h - 0.35) / 0.12) ** 2)) + 0.7 * np.exp(-(((h - 0.68) / 0.12) ** 2))
        )
        value = rng.poisson(np.exp(1 + 2 * eta)) if family == "poisson" else rng.normal(eta, 0.08)
        rows.append(
            pd.DataFrame(
                {"id": i, "time": time, "value": value, "group": group[i], "person": person[i]}
            )
        )
    return pd.concat(rows, ignore_index=True)


def trial(seed: int, family: str, cut: bool, clustered: bool, effect: str, method: str) -> dict:
    """One data set's estimate over the truth, coverage, and rejections at 5%."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        data = simulate(seed, family, cut, clustered, effect)
        fit = warpfit.fit(data, family, "trailing" if cut else "none", method, threads=1)
        table = fit.effects("group", at=GRID, cluster="person" if clustered else None)
    whole = table[table["part"] == "timing"]
    wanted = LATER * whole["time"] * (1 - whole["time"]) * (effect == "timing")
    throughout = (wanted - whole["estimate"]).abs() <= (
        whole["simultaneous_upper"] - whole["estimate"] + 1e-9
    )
    table = table[table["time"].round(9).isin(AT)]
    timing, height = (table[table["part"] == part] for part in ("timing", "height"))
    truth = LATER * timing["time"] * (1 - timing["time"]) * (effect == "timing")
    plain = fit.timing(AT).groupby(fit.covariates["group"]).mean().diff().iloc[1]
    row = {"covered": ((timing["lower"] <= truth) & (truth <= timing["upper"])).mean()}
    row["at all times"] = float(throughout.all())
    if effect == "timing":
        return row | {
            "share found": timing["estimate"].sum() / truth.sum(),
            "by plain means": plain.sum() / truth.sum(),
            "false height": height["p_value"].iloc[0] < 0.05,
        }
    return row | {"false timing": timing["p_value"].iloc[0] < 0.05}


def measure(repeats: int, method: str = "auto") -> pd.DataFrame:
    """A row for each data set."""
    names = ["family", "cut", "clustered", "effect", "repeat"]
    cases = itertools.product(
        ["gaussian", "poisson"],
        [False, True],
        [False, True],
        ["timing", "height", "none"],
        range(repeats),
    )
    return pd.DataFrame(
        dict(zip(names, case, strict=True)) | trial(seed, *case[:4], method)
        for seed, case in enumerate(cases)
    ).astype({"false height": float, "false timing": float})


def run():
    """8 times REPEATS data sets for each kind of effect."""
    results = measure(int(os.getenv("REPEATS", "10"))).drop(columns="repeat")
    for by in (["effect", "family", "cut"], ["effect", "clustered"], ["effect"]):
        means = results.groupby(by).mean(numeric_only=True)
        show(
            "Effects under the default method",
            means.drop(columns=["cut", "clustered"], errors="ignore").reset_index(),
        )

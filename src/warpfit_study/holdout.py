"""The extension on real data: PAMM's fit, and each method's error on hidden points."""

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit

_HIDDEN = 0.2


def method_options(application: str, settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The paper's settings for its methods, and the defaults for PAMM."""
    if application == "berkeley":
        paper = {
            "incomplete": "full",
            "penalty": settings["penalty"],
            "max_iter": settings["max_iter"],
        }
        return {"varem": paper, "fgamm": paper, "pamm": {"incomplete": "full"}}
    gamma = {"family": "gamma", "incomplete": "trailing"}
    return {"varem": {"incomplete": "trailing"}, "fgamm": {**gamma, **settings}, "pamm": gamma}


def splits(data: pd.DataFrame, repeats: int) -> Iterator[tuple[str, int, pd.Series]]:
    """Which points are hidden: a random fifth of each curve, several times, then its last fifth."""
    for repeat in range(1, repeats + 1):
        draws = pd.Series(np.random.default_rng(repeat).uniform(size=len(data)), data.index)
        ranks = draws.groupby(data["id"])
        yield "random", repeat, ranks.rank() <= (_HIDDEN * ranks.transform("size")).round()
    yield "last", 1, data.groupby("id")["time"].rank(pct=True) > 1 - _HIDDEN + 1e-9


def errors(
    data: pd.DataFrame, methods: Mapping[str, Mapping[str, Any]], repeats: int
) -> pd.DataFrame:
    """Each method's error on the hidden points. Past the last time seen, predictions are level."""
    rows = []
    for scheme, repeat, hidden in splits(data, repeats):
        seen, unseen = data[~hidden], data[hidden]
        asked = unseen.assign(time=unseen["time"].clip(seen["time"].min(), seen["time"].max()))
        for method, options in methods.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # convergence is recorded
                fit = warpfit.fit(seen, method=method, threads=1, **options)
            miss = fit.predict(asked)["fitted"] - unseen["value"]
            sizes = {"rmse": np.sqrt((miss**2).mean()), "mae": miss.abs().mean()}
            rows.append(
                {
                    "hidden": scheme,
                    "repeat": repeat,
                    "method": method,
                    **sizes,
                    "converged": fit.converged,
                }
            )
    return pd.DataFrame(rows)


def run(
    data: pd.DataFrame, methods: Mapping[str, Mapping[str, Any]], repeats: int, folder: Path
) -> None:
    """Write PAMM's fit to all points, its summary, and the table of errors."""
    folder.mkdir(parents=True, exist_ok=True)
    fit = warpfit.fit(data, method="pamm", threads=1, **methods["pamm"])
    fit.save(folder / "pamm.npz")
    (folder / "pamm.json").write_text(json.dumps(fit.summary(), indent=2))
    errors(data, methods, repeats).to_csv(folder / "holdout.csv", index=False)

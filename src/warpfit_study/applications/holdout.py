"""The extension on real data: PAMM's fit, and each method's error on hidden points."""

import json
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import warpfit
from warpfit_study.methods import registr
from warpfit_study.metrics.intervals import resamples

_HIDDEN = 0.2


def method_options(application: str, settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The paper's settings for its methods, and the defaults for PAMM."""
    if application == "berkeley":
        paper = {
            "incomplete": "full",
            "penalty": settings["penalty"],
            "max_iter": settings["max_iter"],
        }
        return {
            "varem": paper,
            "fgamm_registr": paper,
            "fgamm": paper,
            "pamm": {"incomplete": "full"},
        }
    gamma = {"family": "gamma", "incomplete": "trailing"}
    paper = {**gamma, **settings}
    return {
        "varem": {"incomplete": "trailing"},
        "fgamm_registr": paper,
        "fgamm": paper,
        "pamm": gamma,
    }


def splits(data: pd.DataFrame, repeats: int) -> Iterator[tuple[str, int, pd.Series]]:
    """Which points are hidden: a random fifth of each curve, or the last fifth of some or all.

    If all curves lose their end, most hidden points lie past the last time that any curve shows.
    """
    last = data.groupby("id")["time"].rank(pct=True) > 1 - _HIDDEN + 1e-9
    curve, ids = pd.factorize(data["id"])
    for repeat in range(1, repeats + 1):
        rng = np.random.default_rng(repeat)
        ranks = pd.Series(rng.uniform(size=len(data)), data.index).groupby(data["id"])
        yield "random", repeat, ranks.rank() <= (_HIDDEN * ranks.transform("size")).round()
    yield "last_of_half", 1, last & (np.random.default_rng(0).permutation(len(ids))[curve] % 2 == 0)
    yield "last", 1, last


def naive_guesses(seen: pd.DataFrame, unseen: pd.DataFrame) -> dict[str, pd.Series]:
    """Each curve's own mean, and straight lines between its points that stay level at the ends."""
    curves = {
        name: (own["time"].to_numpy(), own["value"].to_numpy())
        for name, own in seen.sort_values("time").groupby("id")
    }
    lines = [
        np.interp(time, *curves[name])
        for name, time in zip(unseen["id"], unseen["time"], strict=True)
    ]
    means = seen.groupby("id")["value"].mean()
    return {
        "own_mean": unseen["id"].map(means).astype(float),
        "lines": pd.Series(lines, unseen.index),
    }


def _resampled(squares: pd.DataFrame) -> pd.DataFrame:
    """By resampling curves: each method's standard error, and whether it ties with the best."""
    curves = squares.groupby(level=0, observed=True)
    sums, counts = curves.sum().to_numpy(), curves.size().to_numpy()
    draws = np.array(
        [np.sqrt(sums[own].sum(axis=0) / counts[own].sum()) for own in resamples(len(sums))]
    )
    behind = np.quantile(draws - draws[:, [draws[0].argmin()]], 0.025, axis=0)
    return pd.DataFrame({"se": draws[1:].std(axis=0), "tied": behind <= 0}, squares.columns)


def errors(
    data: pd.DataFrame, methods: Mapping[str, Mapping[str, Any]], repeats: int
) -> pd.DataFrame:
    """The error of each method and naive guess on the hidden points.

    Past the last time seen, predictions are level; `beyond` is the share of such points. `se` and
    `tied` are those of `_resampled`, over all repeats of a scheme.
    """
    rows, squares = [], dict[str, list[pd.DataFrame]]()
    for scheme, repeat, hidden in splits(data, repeats):
        seen, unseen = data[~hidden], data[hidden]
        asked = unseen.assign(time=unseen["time"].clip(seen["time"].min(), seen["time"].max()))
        guesses, converged = naive_guesses(seen, unseen), {}
        for method, options in methods.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # convergence is recorded
                fit = registr.fit(seen, method, threads=1, **options)
            guesses[method], converged[method] = fit.predict(asked)["fitted"], fit.converged
        beyond = (asked["time"] != unseen["time"]).mean()
        misses = pd.DataFrame(guesses).sub(unseen["value"], axis=0) ** 2
        squares.setdefault(scheme, []).append(misses.set_index(unseen["id"]))
        for method, guess in guesses.items():
            miss = (guess - unseen["value"]).abs()
            sizes = (np.sqrt((miss**2).mean()), miss.mean())
            rows.append((scheme, repeat, method, *sizes, converged.get(method, True), beyond))
    columns = ["hidden", "repeat", "method", "rmse", "mae", "converged", "beyond"]
    spread = {scheme: _resampled(pd.concat(parts)) for scheme, parts in squares.items()}
    table = pd.DataFrame(rows, columns=columns)
    return table.join(pd.concat(spread), on=["hidden", "method"])


def run(
    data: pd.DataFrame, methods: Mapping[str, Mapping[str, Any]], repeats: int, folder: Path
) -> None:
    """Write PAMM's fit to all points, its summary, and the table of errors."""
    folder.mkdir(parents=True, exist_ok=True)
    fit = warpfit.fit(data, method="pamm", threads=1, **methods["pamm"])
    fit.save(folder / "pamm.npz")
    (folder / "pamm.json").write_text(json.dumps(fit.summary(), indent=2))
    errors(data, methods, repeats).to_csv(folder / "holdout.csv", index=False)

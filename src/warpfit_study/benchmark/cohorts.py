"""Four public cohorts whose true clock is known, and three trials that hide it.

Each trial has a naive baseline and a rival that is made for that one task.
"""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import warpfit
from warpfit.toolkit import serial_blas

LEVEL, FOLDS, MOST_VISITS = 0.9, 3, 4
_FOREST_DRAWS = 20


class Cohort(NamedTuple):
    """Its file's columns: the person, the time, and the channels, of which one is forecast."""

    columns: tuple[str, ...]
    limits: Mapping[str, tuple[float | None, float | None]] = {}
    keep: Callable[[pd.DataFrame], Any] | None = None  # which rows


COHORTS = {
    "smocc": Cohort(("id", "age", "hgt")),
    "actg315": Cohort(("Patid", "Day", "log10.RNA.", "CD4"), {"log10.RNA.": (1.7, None)}),
    "penguin": Cohort(("bandid", "ckage", "weight")),
    "berkeley_cohort": Cohort(
        ("id", "age", "height", "weight"), keep=lambda rows: rows["time"].isin(range(8, 19))
    ),
}


def records(cohort: Cohort, path: Path) -> pd.DataFrame:
    """id, time and the channels. Repeats are averaged, and people with one visit left out."""
    person, time, *channels = cohort.columns
    source = warpfit.read_curves(path, id=person, time=time, value=channels)
    table = source.set_axis(["id", "time", *channels], axis=1)
    table["id"] = pd.factorize(table["id"])[0]
    table = table[cohort.keep(table)] if cohort.keep else table
    table = table.dropna(subset=channels, how="all").groupby(["id", "time"], as_index=False).mean()
    return table[table.groupby("id")["time"].transform("size") > 1].reset_index(drop=True)


def fragments(table: pd.DataFrame, rng: Generator) -> tuple[pd.DataFrame, pd.Series]:
    """A few visits in a row of each person, timed from the first; and that one's true time."""
    people = table.groupby("id")
    sizes, who = people.size(), people.ngroup().to_numpy()
    place = people.cumcount() - rng.integers(sizes)[who]
    seen = table[place.between(0, rng.integers(MOST_VISITS, size=len(sizes))[who])]
    starts = seen.groupby("id")["time"].min()
    return seen.assign(time=seen["time"] - seen["id"].map(starts)), starts


def _summaries(seen: pd.DataFrame) -> pd.DataFrame:
    """Each channel's first value, mean and slope."""
    people = seen.set_index("id").groupby(level=0)
    change = people.last() - people.first()
    slopes = change.div(change["time"].replace(0, np.nan), axis=0)
    return pd.concat([people.first(), people.mean(), slopes], axis=1).drop(columns="time")


def _first_component(seen: pd.DataFrame, starts: pd.Series) -> pd.Series:
    """Of the first visit. It is told its direction, which favours it."""
    first = seen.drop(columns="time").groupby("id").first()
    standard = ((first - first.mean()) / first.std()).fillna(0.0)
    scores = standard @ np.linalg.svd(standard, full_matrices=False)[2][0]
    return scores * np.sign(scores.corr(starts, method="spearman"))


def _forest(known: pd.DataFrame, new: pd.DataFrame, rng: Generator) -> np.ndarray:
    from sklearn.ensemble import RandomForestRegressor

    pieces, starts = zip(*(fragments(known, rng) for _ in range(_FOREST_DRAWS)), strict=True)
    forest = RandomForestRegressor(min_samples_leaf=10, random_state=0)
    forest.fit(np.vstack([_summaries(piece) for piece in pieces]), np.concatenate(starts))
    return np.asarray(forest.predict(_summaries(new).to_numpy()))


def _linear_mixed(known: pd.DataFrame, past: pd.DataFrame, next_: pd.DataFrame) -> np.ndarray:
    """The best linear prediction, under a spline mean with a random level and slope."""
    from scipy.interpolate import BSpline
    from statsmodels.regression.mixed_linear_model import MixedLM

    known = known.dropna(subset=(name := known.columns[2]))
    low, middle, high = known["time"].quantile([0, 1 / 2, 1])
    knots = np.r_[[low] * 4, known["time"].quantile([1 / 3, 2 / 3]), [high] * 4]
    scale = known[name].std()

    def designs(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        t = rows["time"].to_numpy()
        fixed = BSpline.design_matrix(t, knots, 3, extrapolate=True).toarray()
        return fixed, np.column_stack([t**0, (t - middle) / (high - low)])

    fixed, random = designs(known)
    fit = MixedLM(known[name].to_numpy() / scale, fixed, known["id"], random).fit(method="powell")
    found = []
    for (_, seen), (_, asked) in zip(past.groupby("id"), next_.groupby("id"), strict=True):
        (x, z), (new_x, new_z) = designs(seen), designs(asked)
        covariance = z @ fit.cov_re @ z.T + fit.scale * np.eye(len(z))
        weights = np.linalg.solve(covariance, seen[name] / scale - x @ fit.fe_params)
        found.append(new_x @ fit.fe_params + new_z @ fit.cov_re @ z.T @ weights)
    return scale * np.concatenate(found)


def _past_and_next(table: pd.DataFrame, rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One to three visits before a random one; and that visit with the next."""
    table = table.dropna(subset=table.columns[2])
    people = table[table.duplicated("id", keep=False)].groupby("id")
    sizes, who = people.size(), people.ngroup().to_numpy()
    place = people.cumcount() - rng.integers(1, sizes)[who]
    before = place.between(-rng.integers(1, MOST_VISITS, size=len(sizes))[who], -1)
    return table.loc[place.index[before]], table.loc[place.index[place.between(0, 1)]]


def _fold(
    known: pd.DataFrame, others: pd.DataFrame, options: Mapping[str, Any], rng: Generator
) -> list[pd.DataFrame]:
    """Locate and forecast some people, from the whole records of the rest."""
    fit, name = warpfit.fit(known, **options), known.columns[2]
    columns = {key: options[key] for key in ("id", "time", "value")}
    others = others[others["time"].between(known["time"].min(), known["time"].max())]

    new, starts = fragments(others, rng)
    located = fit.locate(new, level=LEVEL, **columns).rename(columns={"start": "auto"})
    located = located.loc[starts.index, ["auto", "lower", "upper"]].assign(
        true=starts, rival=_forest(known, new, rng), naive=known["time"].median()
    )

    past, next_ = _past_and_next(others, rng)
    ours = fit.transform(past, **columns).predict(next_[["id", "time"]], level=LEVEL)
    ours = ours[ours["channel"] == name] if "channel" in ours else ours
    names = {name: "true", "fitted": "auto", "value_lower": "lower", "value_upper": "upper"}
    both = next_[["id", "time", name]].merge(ours, on=["id", "time"]).set_index("id")
    forecast = both[list(names)].rename(columns=names)
    forecast["rival"] = _linear_mixed(known, past, next_)
    forecast["naive"] = past.groupby("id")[name].last()
    forecast = forecast.clip(*(options["limits"] or {}).get(name, (None, None)))
    return [located.assign(task="locate"), forecast.assign(task="forecast")]


@serial_blas()
def trials(table: pd.DataFrame, limits: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each answer: its `task`, the `true` value, and those of auto, rival and naive."""
    rng, channels = np.random.default_rng(0), list(table.columns[2:])
    options: dict[str, Any] = {"id": "id", "time": "time", "incomplete": "full", "threads": 1}
    options |= {"value": channels if channels[1:] else channels[0], "limits": limits or None}
    with warnings.catch_warnings(action="ignore"):
        seen, starts = fragments(table, rng)
        stages = warpfit.fit(seen, clock="own", **options).curves.groupby("id")["registered_time"]
        found = {"true": starts, "auto": stages.min(), "rival": _first_component(seen, starts)}
        parts = [pd.DataFrame(found).assign(naive=0.0, task="stage")]
        folds = table["id"].map(pd.Series(rng.permutation(len(starts)) % FOLDS, starts.index))
        for number in range(FOLDS):
            parts += _fold(table[folds != number], table[folds == number], options, rng)
    return pd.concat(parts).rename_axis("id").reset_index()

"""An application's file as plain curves, with the truth and the covariates kept apart."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import warpfit

TRUTHS = ("event", "shift", "later")
COLUMNS = ["id", "time", "value"]
FIT_KEYS = set(inspect.signature(warpfit.fit).parameters) - {
    *("data", "method", "id", "time", "value", "progress", "unknown")
}


class KeyedError(ValueError):
    """A fault of one key of an application."""

    def __init__(self, key: str, problem: object) -> None:
        super().__init__(str(problem).rstrip("."))
        self.key = key


class Data(NamedTuple):
    """Methods see `curves` alone. Its ids are the row numbers of `people`."""

    curves: pd.DataFrame
    people: pd.DataFrame  # the columns that are constant in a curve, indexed by the user's ids
    truth: Any  # by row of `people`, NaN where it is unknown; or None


def _in_days(times: pd.Series, origin: Any) -> pd.Series:
    return (pd.to_datetime(times) - origin) / pd.Timedelta(days=1)


def _truth(people: pd.DataFrame, table: pd.DataFrame, truth: Mapping[str, Any]) -> np.ndarray:
    kind = next(kind for kind in TRUTHS if kind in truth)
    key, name = f"truth.{kind}", str(truth[kind])
    if name not in people:
        cause = "varies within a curve" if name in table else "is missing"
        raise KeyedError(key, f"the column {name!r} {cause}; the file has {list(people)}")
    try:
        dated = kind == "event" and table["time"].dtype.kind == "M"
        values = _in_days(people[name], table["time"].min()) if dated else people[name]
        values = values.astype(float)
    except (ValueError, TypeError):
        raise KeyedError(key, f"the column {name!r} must hold numbers, or times") from None
    if values.nunique() < 2:
        raise KeyedError(key, f"the column {name!r} needs two distinct values or more")
    return values.to_numpy()


def prepared(table: pd.DataFrame, settings: Mapping[str, Any]) -> Data:
    """From a long table. Dates become days since the first."""
    if "value" not in table:
        raise KeyedError("read.value", "an application has one channel: name one column")
    table = table.dropna(subset=["time", "value"])
    others = table.drop(columns=["time", "value"]).groupby("id", observed=True)
    people = others.first().loc[:, others.nunique().max() <= 1]
    time = table["time"]
    columns = {
        "id": people.index.get_indexer(table["id"]),
        "time": _in_days(time, time.min()) if time.dtype.kind == "M" else time.astype(float),
        "value": table["value"].astype(float),
    }
    curves = pd.DataFrame(columns).sort_values(["id", "time"], kind="stable", ignore_index=True)
    truth = _truth(people, table, settings["truth"]) if "truth" in settings else None
    return Data(curves, people, truth)


def read(settings: Mapping[str, Any]) -> Data:
    """From the application's `file`."""
    try:
        table = warpfit.read_curves(
            settings["file"], **{"covariates": True, **settings.get("read", {})}
        )
    except OSError as error:
        raise KeyedError("file", f"{settings['file']!r}: {error.strerror}") from None
    except (ValueError, TypeError) as error:
        raise KeyedError("read" if "read" in settings else "file", error) from None
    return prepared(table, settings)

"""The jobs' rows as one table of fits, and its quartiles."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.experiments.settings import LABELS
from warpfit_study.metrics.intervals import resamples

QUARTILES = {"q25": 0.25, "median": 0.5, "q75": 0.75}
_TEXT = dict.fromkeys(("case", "method", "error", "warnings", "unused"), object)


def read_table(path: str | Path) -> pd.DataFrame:
    """A stored table, digit for digit. Only an empty cell is missing, so any name stays a name."""
    exact: dict[str, Any] = {"float_precision": "round_trip", "low_memory": False}
    return pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values="", **exact)


def collect(folders: Iterable[Path]) -> pd.DataFrame:
    """The fits of these jobs. A fit that several grids hold is there once."""
    fits = pd.concat([read_table(folder / "fits.csv") for folder in folders], ignore_index=True)
    fits = fits.astype({"n_components": "Int64", "iterations": "Int64", "converged": "boolean"})
    return fits.drop_duplicates(["case", "method", "replication"], ignore_index=True)


def quartiles(fits: pd.DataFrame, by: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """A row for each group and metric, with `n`, the number of fits that have a value."""
    long = fits.melt(list(by), list(metrics), "metric", "_value").dropna(subset="_value")
    groups = long.astype({"_value": float}).groupby([*by, "metric"], dropna=False)["_value"]
    found = {name: groups.quantile(level) for name, level in QUARTILES.items()}
    return pd.DataFrame({"n": groups.size(), **found}).reset_index()


class Medians:
    """The simulation's medians with their resamples.

    Every median resamples the same replications, so a ratio of two is paired.
    """

    def __init__(self, fits: pd.DataFrame) -> None:
        self._count = int(fits["replication"].max()) if len(fits) else 1
        self._groups = dict(list(fits.groupby(list(LABELS))))
        self._rows = resamples(self._count)

    def __call__(self, metric: str, **labels: Any) -> Array | None:
        """The median and its resamples, or None if this run has no such values."""
        fits = self._groups.get(tuple(labels[name] for name in LABELS))
        if fits is None or not (fits[metric] > 0).any():
            return None
        values = fits.groupby("replication")[metric].first().reindex(range(1, self._count + 1))
        drawn = values.to_numpy(float)[self._rows]
        return (np.nanmedian if values.hasnans else np.median)(drawn, axis=1)

"""95% intervals by the percentile bootstrap, seeded so that a report never changes by chance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.simulation.settings import LABELS

RESAMPLES = 1000


class Interval(NamedTuple):
    """An estimate between its bounds. It formats as "1.0 (0.9 to 1.1)"."""

    estimate: float
    low: float
    high: float

    @staticmethod
    def of(draws: Array) -> "Interval":
        """From the estimate followed by its resamples."""
        return Interval(float(draws[0]), *np.nanquantile(draws, [0.025, 0.975]).tolist())

    def __format__(self, form: str) -> str:
        return "{} ({} to {})".format(*(format(value, form).replace("-", "−") for value in self))


def resamples(count: int) -> Array:
    """Rows of positions: all of them in order, and then random draws."""
    draws = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    return np.vstack([np.arange(count), draws])


def bootstrap(statistic: Callable[..., float], *columns: Any, clusters: Any = None) -> Interval:
    """The statistic of the columns, with rows or whole clusters of rows resampled."""
    arrays = [np.asarray(column) for column in columns]
    codes = np.arange(len(arrays[0])) if clusters is None else pd.factorize(clusters)[0]
    draws = []
    for chosen in resamples(codes.max() + 1):
        rows = np.repeat(np.arange(codes.size), np.bincount(chosen, minlength=chosen.size)[codes])
        draws.append(statistic(*(array[rows] for array in arrays)))
    return Interval.of(np.array(draws))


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

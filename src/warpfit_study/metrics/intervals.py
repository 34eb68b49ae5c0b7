"""95% intervals: Student's for means, and otherwise by the percentile bootstrap.

The bootstrap is seeded, so that a report never changes by chance.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from warpfit.toolkit import Array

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


NOTHING = Interval(np.nan, np.nan, np.nan)
SCORE_COLUMNS = ["method", "metric", "estimate", "lower", "upper", "failed", "mc_error"]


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


def _around(estimate: float, variance: float, freedom: float) -> Interval:
    half = stdtrit(freedom, 0.975) * np.sqrt(variance) if freedom > 0 else np.nan
    return Interval(estimate, estimate - half, estimate + half)


def mean_of(values: pd.Series) -> Interval:
    """With its 95% interval by Student's t, which one value does not have."""
    values = values.dropna()
    return _around(values.mean(), values.var() / max(len(values), 1), len(values) - 1)


def mean_over_cases(values: pd.Series) -> Interval:
    """The mean of the cases' means, for values by case and replication.

    Where a case has one replication, the differences between cases count as noise too.
    """
    cases = values.dropna().groupby(level=0).agg(["mean", "var", "count"])
    if cases.empty or cases["count"].min() < 2:
        return mean_of(cases["mean"])
    parts = cases["var"] / cases["count"]
    freedom = parts.sum() ** 2 / max((parts**2 / (cases["count"] - 1)).sum(), 1e-300)
    return _around(cases["mean"].mean(), parts.sum() / len(cases) ** 2, max(freedom, 1.0))


def ratio(logs: Interval) -> Interval:
    """From a difference of logs."""
    return Interval(*np.exp(logs).tolist())


def score_row(values: pd.Series, least: float = 0.0) -> dict[str, float]:
    """A mean with its interval, which stops at the least value that there can be."""
    estimate, lower, upper = mean_of(values)
    bounds = {"lower": np.maximum(lower, least), "upper": upper}
    return {"estimate": estimate, **bounds, "mc_error": values.sem()}

"""The naive rivals that every study has."""

from typing import Any

import numpy as np
import pandas as pd

_LAGS, _NODES, _ROUNDS = 201, 200, 5
_FURTHEST = 0.25  # of the domain


def none(curves: pd.DataFrame, period: Any = None) -> np.ndarray:
    """Leave every curve as it is."""
    return curves["time"].to_numpy()


def _correlations(rows: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Of each row with the mean, where both are seen; -1 if that is under half of the most."""
    known, seen = np.isfinite(mean), np.isfinite(rows)
    mean = np.where(known, mean, 0.0)
    powers, rows = np.column_stack([known, mean, mean**2]), np.where(seen, rows, 0.0)
    counts, right, right_squares = (seen @ powers).T
    (left, products, _), left_squares, n = (rows @ powers).T, rows**2 @ powers[:, 0], counts.clip(1)
    spreads = (left_squares - left**2 / n).clip(0) * (right_squares - right**2 / n).clip(0)
    # A level stretch correlates with nothing, whatever rounding leaves of its spread.
    norms = np.sqrt(spreads + 1e-18 * left_squares * right_squares + 1e-300)
    return np.where(counts >= counts.max() / 2, (products - left * right / n) / norms, -1.0)


def xcorr(curves: pd.DataFrame, period: tuple[float, float] | None = None) -> np.ndarray:
    """Shift each curve to where it correlates best with the mean, in a few rounds."""
    low, high = period or (curves["time"].min(), curves["time"].max())
    reach = 0.5 if period else _FURTHEST
    grid, lags = np.linspace(low, high, _NODES), (high - low) * np.linspace(-reach, reach, _LAGS)
    ends: Any = {"period": high - low} if period else {"left": np.nan, "right": np.nan}
    time, value = (curves[name].to_numpy(float) for name in ("time", "value"))
    positions = curves.groupby(pd.factorize(curves["id"])[0]).indices.values()
    each = [(time[own], value[own] - value[own].mean()) for own in positions]
    best = np.full(len(each), _LAGS // 2)
    for _ in range(_ROUNDS):
        rows = [np.interp(grid + lags[k], *own, **ends) for own, k in zip(each, best, strict=True)]
        moved = np.ma.masked_invalid(rows)
        mean = (moved - moved.mean(axis=1, keepdims=True)).mean(axis=0).filled(np.nan)
        tries = (np.interp(grid + lags[:, None], *own, **ends) for own in each)
        before, best = best, np.array([_correlations(rows, mean).argmax() for rows in tries])
        if np.array_equal(before, best):
            break
    return curves["time"].to_numpy() - lags[best[pd.factorize(curves["id"])[0]]]


BASELINES = {"none": none, "xcorr": xcorr}

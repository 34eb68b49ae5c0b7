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
    seen = np.isfinite(rows + mean)
    counts = seen.sum(axis=1, keepdims=True)
    left, right = (np.where(seen, part, 0.0) for part in (rows, mean))
    left, right = (
        seen * (part - part.sum(axis=1, keepdims=True) / counts.clip(1)) for part in (left, right)
    )
    norms = np.sqrt((left**2).sum(axis=1) * (right**2).sum(axis=1) + 1e-300)
    return np.where(counts[:, 0] >= counts.max() / 2, (left * right).sum(axis=1) / norms, -1.0)


def xcorr(curves: pd.DataFrame, period: tuple[float, float] | None = None) -> np.ndarray:
    """Shift each curve to where it correlates best with the mean, in a few rounds."""
    low, high = period or (curves["time"].min(), curves["time"].max())
    reach = 0.5 if period else _FURTHEST
    grid, lags = np.linspace(low, high, _NODES), (high - low) * np.linspace(-reach, reach, _LAGS)
    ends: Any = {"period": high - low} if period else {"left": np.nan, "right": np.nan}
    each = [own[["time", "value"]].to_numpy().T for _, own in curves.groupby("id", sort=False)]
    best = np.full(len(each), _LAGS // 2)
    for _ in range(_ROUNDS):
        moved = [np.interp(grid + lags[k], *own, **ends) for own, k in zip(each, best, strict=True)]
        table = pd.DataFrame(moved)
        mean = table.sub(table.mean(axis=1), axis=0).mean().to_numpy()
        tries = (np.interp(grid + lags[:, None], *own, **ends) for own in each)
        best = np.array([_correlations(rows, mean).argmax() for rows in tries])
    return curves["time"].to_numpy() - lags[best[pd.factorize(curves["id"])[0]]]


BASELINES = {"none": none, "xcorr": xcorr}

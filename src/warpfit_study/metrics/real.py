"""Scores on real curves: against a truth, against planted distortions, and on hidden points.

All three use nothing but the registered times, so every method is judged alike.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.metrics.intervals import resamples

_HIDDEN_SHARE = 0.2
_PLANTED = (0.045, 0.02)  # the largest sizes of a half and a whole sine, as shares of the domain
_NODES = 501


def each_curve(curves: pd.DataFrame, column: Any) -> list[Array]:
    """A column, cut into the curves."""
    return np.split(np.asarray(column), np.flatnonzero(np.diff(curves["id"])) + 1)


def _warps(curves: pd.DataFrame, registered: Array) -> list[tuple[Array, Array]]:
    return list(
        zip(*(each_curve(curves, part) for part in (curves["time"], registered)), strict=True)
    )


def lateness(curves: pd.DataFrame, registered: Array, at: Array) -> Array:
    """How much later than the registered times `at` each curve reaches them: (curves, times)."""
    return np.array([np.interp(at, h, t - h) for t, h in _warps(curves, registered)])


def centred(curves: pd.DataFrame, registered: Array) -> Array:
    """The registered times on the axis where the mean warp is the identity."""
    grid = np.linspace(registered.min(), registered.max(), _NODES)
    return registered + np.interp(registered, grid, lateness(curves, registered, grid).mean(axis=0))


def _scatter(rows: Array) -> Array:
    return np.abs(rows - np.median(rows, axis=1, keepdims=True)).mean(axis=1)


def _share_removed(before: Array, after: Array) -> Array:
    return 1 - _scatter(after) / np.where(_scatter(before) > 0, _scatter(before), np.nan)


def _rank_correlation(left: Array, right: Array) -> Array:
    ranks = [
        pd.DataFrame(rows).rank(axis=1).to_numpy() - (rows.shape[1] + 1) / 2
        for rows in (left, right)
    ]
    norms = np.sqrt((ranks[0] ** 2).sum(axis=1) * (ranks[1] ** 2).sum(axis=1))
    return (ranks[0] * ranks[1]).sum(axis=1) / np.maximum(norms, 1e-300)


def truth_scores(
    curves: pd.DataFrame, registered: Array, truth: Array, settings: Mapping[str, Any]
) -> Array:
    """The score, 0 for doing nothing and 1 at best, followed by those of resampled curves.

    For an `event` or a `shift` it is the share of the scatter that registration removes. For
    `later` it is the rank correlation with lateness, over the `window` of registered time.
    """
    registered = centred(curves, registered)
    window = settings.get("window") or np.quantile(curves["time"], [0.1, 0.9])
    late = lateness(curves, registered, np.linspace(window[0], window[1], 25)).mean(axis=1)
    if "event" in settings:
        pairs = zip(truth, _warps(curves, registered), strict=True)
        found = truth + [np.interp(event, t, h - t) for event, (t, h) in pairs]
    else:
        found = truth - late if "shift" in settings else late.round(9)
    known = np.flatnonzero(np.isfinite(truth))
    rows = known[resamples(known.size)]
    return (_rank_correlation if "later" in settings else _share_removed)(truth[rows], found[rows])


def planted(curves: pd.DataFrame, replication: int) -> pd.DataFrame:
    """The same values at smoothly distorted times."""
    start, span = curves["time"].min(), np.ptp(curves["time"])
    sizes = np.random.default_rng([1, replication]).uniform(-1, 1, (curves["id"].max() + 1, 2))
    sizes = (_PLANTED * (sizes - sizes.mean(axis=0)))[curves["id"]]
    waves = np.sin(np.pi * np.outer((curves["time"] - start) / span, [1, 2]))
    return curves.assign(time=curves["time"] + span * (sizes * waves).sum(axis=1))


def planted_left(curves: pd.DataFrame, first: Array, moved: pd.DataFrame, again: Array) -> float:
    """The share of the distortion that a second registration fails to undo, where curves change."""
    weights = np.concatenate(
        [
            np.abs(np.gradient(pd.Series(y).rolling(1 + y.size // 100, 1, True).mean()))
            if y.size > 1
            else [0.0]
            for y in each_curve(curves, curves["value"])
        ]
    )
    left = np.abs(centred(moved, again) - centred(curves, first))
    return float(weights @ left / (weights @ np.abs(moved["time"] - curves["time"])))


def hidden_rows(curves: pd.DataFrame, replication: int) -> Array:
    """A random fifth of the points between their curves' ends."""
    times = curves.groupby("id")["time"]
    inner = curves["time"].between(times.transform("min"), times.transform("max"), "neither")
    draws = np.random.default_rng([2, replication]).random(len(curves))
    return inner.to_numpy() & (draws < _HIDDEN_SHARE)


def hidden_error(seen: pd.DataFrame, registered: Array, hidden: pd.DataFrame) -> float:
    """The root mean square error at the hidden points, in percent of the values' spread.

    A point is predicted by the registered curves' mean, at its own curve's level and gain.
    """
    points = seen.assign(h=registered)
    size = max(int(min(2 * len(points) / points["id"].nunique(), len(points) / 10)), 2)
    mean = points.groupby(pd.cut(points["h"], size), observed=True)[["h", "value"]].mean()
    misses, wanted = [], dict(list(hidden.groupby("id")))
    for number, own in points[points["id"].isin(wanted)].groupby("id"):
        at = np.interp(wanted[number]["time"], own["time"], own["h"])
        usual, there = (np.interp(h, mean["h"], mean["value"]) for h in (own["h"], at))
        shape, rest = usual - usual.mean(), own["value"].to_numpy() - usual
        gain = shape @ rest / (shape @ shape + mean["value"].var(ddof=0) + 1e-300)  # drawn to 1
        misses.append(wanted[number]["value"] - there - rest.mean() - gain * (there - usual.mean()))
    return float(100 * np.sqrt(np.mean(np.concatenate(misses) ** 2)) / seen["value"].std())

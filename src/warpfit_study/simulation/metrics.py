"""The paper's measures of error. Integrals are trapezoids over each curve's own points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warpfit.toolkit import Array
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet

ERRORS = ("mise_y", "one_minus_lv", "mise_h", "mse_d")
CENTRED = {name: f"{name}_centred" for name in ERRORS[1:]}
COVERAGES = ("coverage_mean", "coverage_time", "coverage_completion")


class Estimate(NamedTuple):
    """What a method returns; the arrays follow the data set's points."""

    registered_time: Array
    fitted: Array
    n_components: int
    eigenfunctions: Callable[[Array], Array] | None = None
    iterations: int | None = None
    converged: bool | None = None
    more: Callable[[], dict[str, float]] = dict  # further measures, taken after the clock stops


def mise(curve: np.ndarray, error: Array, over: Array) -> float:
    """The mean over curves of ∫ error²."""
    same, squares = curve[1:] == curve[:-1], error**2
    areas = (squares[1:] + squares[:-1]) / 2 * np.diff(over)
    return float(areas[same].sum() / (np.count_nonzero(~same) + 1))


def span_mismatch(true: Array, estimated: Array) -> float:
    """1 - LV (Larsson and Villani 2001): the share of the true span that the estimate misses."""
    overlap = np.linalg.qr(true)[0].T @ np.linalg.qr(estimated)[0]
    return float(1 - (overlap**2).sum() / true.shape[1])


def mean_warp(data: DataSet, registered: Array, grid: Array) -> Array:
    """The curves' mean observed time at each registered time of the grid.

    It is built from the mean speed of the curves that reach a time, so that a curve which stops
    leaves no jump.
    """
    firsts = np.flatnonzero(np.diff(data.curve, prepend=-1))
    start, end = registered[firsts, None], registered[np.append(firsts[1:], 0) - 1, None]
    inside = np.clip(grid, start, end)
    # Set side by side, all curves are one rising function.
    times = np.interp(inside + 2 * data.curve[firsts, None], registered + 2 * data.curve, data.time)
    observed, passed = np.diff(times).sum(axis=0), np.diff(inside).sum(axis=0)
    speed = np.where(passed > 0, observed / np.maximum(passed, 1e-300), 1.0)
    warp = np.append(0.0, np.cumsum(speed * np.diff(grid)))
    if data.design.start[1] > 0:
        return warp + np.mean(data.time - np.interp(registered, grid, warp))
    return warp


def _axis_errors(data: DataSet, estimate: Estimate, grid: Array, axis: Array) -> dict[str, float]:
    """The errors that depend on the registered axis, once its times `grid` are renamed `axis`."""
    error = np.interp(estimate.registered_time, grid, axis) - data.true_time
    firsts = np.flatnonzero(np.diff(data.curve, prepend=-1))
    lasts = np.append(firsts[1:], error.size) - 1
    result = {
        "mise_h": mise(data.curve, error, data.true_time),
        "mse_d": float(np.mean((error[lasts] - error[firsts]) ** 2)),
    }
    if estimate.eigenfunctions is not None:
        # If no curve happens to reach an end, the estimate is held constant from where they stop.
        at = np.clip(np.interp(grid, axis, grid), data.time.min(), data.time.max())
        true = shapes.eigenfunctions(data.design, grid)
        result["one_minus_lv"] = span_mismatch(true, estimate.eigenfunctions(at))
    return result


def measure(data: DataSet, estimate: Estimate) -> dict[str, float]:
    """The errors of an estimate: as it is, with its mean warp taken out, and of not registering."""
    grid = np.linspace(0, 1, data.design.n_points)
    centred = _axis_errors(data, estimate, grid, mean_warp(data, estimate.registered_time, grid))
    result = {
        "mise_y": mise(data.curve, estimate.fitted - data.true_mean, data.time),
        "mise_h_unregistered": mise(data.curve, data.time - data.true_time, data.true_time),
        **_axis_errors(data, estimate, grid, grid),
        **{CENTRED[name]: value for name, value in centred.items()},
    }
    if not np.isfinite(list(result.values())).all():
        raise FloatingPointError(f"the estimate is not finite: {result}")
    return result

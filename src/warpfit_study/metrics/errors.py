"""The paper's measures of error (its Section 4.1).

For curve i, h_i takes observed time t to registered time, μ_i is its mean, and L_i is the length of
its registered domain. A hat marks an estimate.

    MISE_y = mean_i ∫ (μ̂_i − μ_i)² dt          the fitted curves, over observed time
    MISE_h = mean_i ∫ (ĥ_i − h_i)² dh_i        the warps, over true registered time
    MSE_d  = mean_i (L̂_i − L_i)²               the lengths
    1 − LV = 1 − ‖UᵀÛ‖² / K                    the K true components' span, U being orthonormal

Integrals are trapezoids over each curve's own points.
"""

import numpy as np

from warpfit.toolkit import Array
from warpfit_study.methods.answer import Answer
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet

ERRORS = ("mise_y", "one_minus_lv", "mise_h", "mse_d")
CENTRED = {name: f"{name}_centred" for name in ERRORS[1:]}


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


def _axis_errors(data: DataSet, answer: Answer, grid: Array, axis: Array) -> dict[str, float]:
    """The errors that depend on the registered axis, once its times `grid` are renamed `axis`."""
    beyond = answer.registered - np.clip(answer.registered, grid[0], grid[-1])
    error = np.interp(answer.registered, grid, axis) + beyond - data.true_time
    firsts = np.flatnonzero(np.diff(data.curve, prepend=-1))
    lasts = np.append(firsts[1:], error.size) - 1
    result = {
        "mise_h": mise(data.curve, error, data.true_time),
        "mse_d": float(np.mean((error[lasts] - error[firsts]) ** 2)),
    }
    if answer.components is not None:
        # If no curve happens to reach an end, the estimate is held constant from where they stop.
        at = np.clip(np.interp(grid, axis, grid), data.time.min(), data.time.max())
        true = shapes.eigenfunctions(data.design, grid)
        result["one_minus_lv"] = span_mismatch(true, answer.components(at))
    return result


def _at_true_level(data: DataSet, fitted: Array, at_true_times: Array) -> Array:
    """Each fitted curve, moved so that its mean over the true times is the true one.

    No user could do this. The authors do it for SRVF (IncRegHelpers/R/simStudy_evalPerformance.R,
    151 to 161), so it is needed to meet their numbers.
    """
    curve = np.unique(data.curve, return_inverse=True)[1]
    return fitted + (np.bincount(curve, data.true_mean - at_true_times) / np.bincount(curve))[curve]


def paper_errors(data: DataSet, answer: Answer) -> dict[str, float]:
    """The errors that an answer allows: as it is, without its mean warp, and of not registering."""
    grid = np.linspace(0, 1, data.design.n_points)
    centred = _axis_errors(data, answer, grid, mean_warp(data, answer.registered, grid))
    result = {
        "mise_h_unregistered": mise(data.curve, data.time - data.true_time, data.true_time),
        **_axis_errors(data, answer, grid, grid),
        **{CENTRED[name]: value for name, value in centred.items()},
    }
    if answer.fitted is not None:
        result["mise_y"] = mise(data.curve, answer.fitted - data.true_mean, data.time)
    if answer.fitted_at is not None:
        moved = _at_true_level(data, answer.fitted, answer.fitted_at(data.true_time))
        result["mise_y_true_level"] = mise(data.curve, moved - data.true_mean, data.time)
    return result

"""The paper's measures of error. Integrals are trapezoids over each curve's own points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet

ERRORS = ("mise_y", "one_minus_lv", "mise_h", "mse_d")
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


def measure(data: DataSet, estimate: Estimate) -> dict[str, float]:
    """The errors of an estimate, and MISE_h of leaving the curves as they are."""
    error = estimate.registered_time - data.true_time
    firsts = np.flatnonzero(np.diff(data.curve, prepend=-1))
    lasts = np.append(firsts[1:], error.size) - 1
    result = {
        "mise_y": mise(data.curve, estimate.fitted - data.true_mean, data.time),
        "mise_h": mise(data.curve, error, data.true_time),
        "mise_h_unregistered": mise(data.curve, data.time - data.true_time, data.true_time),
        "mse_d": float(np.mean((error[lasts] - error[firsts]) ** 2)),
    }
    if estimate.eigenfunctions is not None:
        grid = np.linspace(0, 1, data.design.n_points)
        # If no curve happens to reach an end, the estimate is held constant from where they stop.
        estimated = estimate.eigenfunctions(np.clip(grid, data.time.min(), data.time.max()))
        result["one_minus_lv"] = span_mismatch(shapes.eigenfunctions(data.design, grid), estimated)
    if not np.isfinite(list(result.values())).all():
        raise FloatingPointError(f"the estimate is not finite: {result}")
    return result

"""Our own measures of a simulated fit: its error in time, and how often its intervals hold."""

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.methods.answer import Answer
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet

COVERAGES = ("coverage_mean", "coverage_time", "coverage_completion")
_COMMON_DEGREE = 5


def _misses(data: DataSet, registered: Array) -> tuple[Array, Array]:
    """True less registered time, apart from a re-timing that all curves share; and the weights."""
    after, before = (shapes.latent_mean(data.design, data.true_time + d) for d in (1e-4, -1e-4))
    root = np.sqrt(np.abs(after - before) + 1e-300)
    scaled = (registered - registered.mean()) / (np.ptp(registered) or 1.0)
    common = np.vander(scaled, _COMMON_DEGREE + 1)
    shared = np.linalg.lstsq(common * root[:, None], data.true_time * root)[0]
    return data.true_time - common @ shared, root**2


def time_error(data: DataSet, registered: Array) -> float:
    """The root mean square error of registered time, in percent of the domain.

    A point counts by the mean's slope, since a flat stretch has no timing. A re-timing that all
    curves share does not count, since every method sets its own axis.
    """
    misses, weights = _misses(data, registered)
    return round(100 * float(np.sqrt(np.average(misses**2, weights=weights))), 10)


def timing_errors(data: DataSet, answer: Answer) -> dict[str, float]:
    """`time_error`, and the mean of registered less true time, both in percent of the domain."""
    bias = 100 * float((answer.registered - data.true_time).mean())
    return {"time_error": time_error(data, answer.registered), "time_bias": bias}


def _holds(truth: Array, bands: pd.DataFrame, part: str) -> Array:
    return np.asarray((bands[f"{part}_lower"] <= truth) & (truth <= bands[f"{part}_upper"]))


def coverages(data: DataSet, answer: Answer) -> dict[str, float]:
    """How often the 95% intervals hold the truth, if the method has any.

    `coverage_time` takes registered time as it is. `cover_time` weights it, and allows for a
    re-timing that all curves share, as `time_error` does. `coverage_completion` is of the mean
    where a curve was not seen.
    """
    try:
        bands = answer.fit.intervals().sort_values(["id", "time"], kind="stable")
    except (AttributeError, ValueError):
        return {}
    moving = (data.time > 0) & (data.time < 1)  # a pinned end is covered by definition
    found = {
        "coverage_mean": _holds(data.true_mean, bands, "fitted").mean(),
        "coverage_time": _holds(data.true_time, bands, "registered")[moving].mean(),
    }
    if not np.allclose(data.time, data.true_time):  # without timing, a band of no width is right
        misses, weights = _misses(data, answer.registered)
        holds = _holds(answer.registered + misses, bands, "registered")
        found["cover_time"] = np.average(holds, weights=weights)
    grid = answer.fit.grid(21)
    whole = answer.fit.complete(grid)
    if data.design.incomplete != "none" and not whole["observed"].all():
        truth = data.mean_at(np.tile(grid, (data.design.n_curves, 1)))[np.unique(data.curve)]
        unseen = ~whole["observed"].to_numpy()
        found["coverage_completion"] = _holds(truth.ravel(), whole, "fitted")[unseen].mean()
    return found

"""One method on simulated data sets, with a row for every fit."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import Array, serial_blas
from warpfit_study.functions import load
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet, draw
from warpfit_study.simulation.methods import METHODS, Request
from warpfit_study.simulation.metrics import mise, span_mismatch
from warpfit_study.simulation.settings import Setting
from warpfit_study.studies.methods import Answer, Method, Runner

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


def _covered(data: DataSet, answer: Answer) -> dict[str, float]:
    """How often the 95% intervals hold the truth, if the method has any."""
    try:
        bands = answer.fit.intervals().sort_values(["id", "time"], kind="stable")
    except (AttributeError, ValueError):
        return {}

    def holds(truth: Array, part: str) -> Array:
        return np.asarray((bands[f"{part}_lower"] <= truth) & (truth <= bands[f"{part}_upper"]))

    misses, weights = _misses(data, answer.registered)
    found = {"cover_mean": float(holds(data.true_mean, "fitted").mean())}
    if not np.allclose(data.time, data.true_time):  # without timing, a band of no width is right
        found["cover_time"] = np.average(
            holds(answer.registered + misses, "registered"), weights=weights
        )
    return found


def measured(data: DataSet, answer: Answer) -> dict[str, float]:
    """`time_error`, and those of the paper's metrics that the answer allows."""
    miss, design = answer.registered - data.true_time, data.design
    metrics = {
        "time_error": time_error(data, answer.registered),
        "time_bias": 100 * float(miss.mean()),
        "mise_h": mise(data.curve, miss, data.true_time),
        **_covered(data, answer),
    }
    if design.incomplete != "none":
        ends = pd.Series(miss).groupby(data.curve).agg(["first", "last"])
        metrics["mse_d"] = float(((ends["last"] - ends["first"]) ** 2).mean())
    if answer.fitted is not None:
        metrics["mise_y"] = mise(data.curve, answer.fitted - data.true_mean, data.time)
    if (functions := getattr(answer.fit, "eigenfunctions", None)) is not None:
        grid = np.linspace(0, 1, design.n_points)
        found = functions(np.clip(grid, data.time.min(), data.time.max()))
        metrics["one_minus_lv"] = span_mismatch(shapes.eigenfunctions(design, grid), found)
    return {name: round(value, 20) for name, value in metrics.items()}  # less is rounding error


def _answer(runner: Runner, data: DataSet, request: Request) -> Answer:
    def as_in_the_paper() -> Answer:
        estimate = METHODS[name].run(data, request)
        return Answer(estimate.registered_time, estimate.fitted, estimate)

    name, tuning = runner.method.name, request.tuning
    options = {
        "family": shapes.NOISES[data.design.distribution].family,
        "incomplete": data.design.incomplete,
        "components": request.rank or "auto",
    }
    if name in METHODS and METHODS[name].engine not in ("pamm", "default"):
        return runner(data.table, options, as_in_the_paper)
    sizes = {"mean_basis": tuning.mean_basis, "warp_basis": tuning.warp_basis}
    return runner(data.table, options | (sizes if name in METHODS else {}))


@serial_blas()
def run_cases(
    method: Method, cases: Iterable[Mapping[str, Any]], replications: range, keeps: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each fit; and if it `keeps` them, the curves with their truth and their estimates.

    A case has its `key`, its `setting`, its `rank_mode` and the engine's `options`.
    """
    rows, kept = [], [pd.DataFrame(columns=["case", "replication"])]
    with closing(Runner(method)) as runner:
        for case, replication in product(cases, replications):
            setting = Setting.from_plain(case["setting"])
            rank = len(setting.design.eigenvalues) if case["rank_mode"] == "fixed" else None
            data, which = (
                draw(setting.design, replication),
                {"case": case["key"], "replication": replication},
            )
            answer = _answer(runner, data, Request(rank, setting.tuning, case["options"]))
            metrics = {} if answer.error else measured(data, answer)
            rows.append(which | metrics | {"seconds": answer.seconds, "error": answer.error})
            if keeps and not answer.error:
                found = {"registered_time": answer.registered, "fitted": answer.fitted}
                truth = {"true_time": data.true_time, "true_mean": data.true_mean}
                found = {name: column for name, column in found.items() if column is not None}
                kept.append(data.table.assign(**found, **truth, **which))
    return pd.DataFrame(rows), pd.concat(kept[1:] or kept, ignore_index=True)


def own_metric(reference: str, curves: pd.DataFrame) -> pd.DataFrame:
    """A user's function of each fit's table. Where it raises, the value is NaN beside the cause."""
    rows = []
    for which, own in curves.groupby(["case", "replication"]):
        table = own.drop(columns=["case", "replication"]).reset_index(drop=True)
        try:
            rows.append((*which, float(load(reference)(table)), None))
        except Exception as error:  # such as a metric of `fitted`, for a method without it
            rows.append((*which, np.nan, f"{type(error).__name__}: {error}"))
    return pd.DataFrame(rows, columns=["case", "replication", "value", "error"])

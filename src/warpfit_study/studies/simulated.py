"""One method on simulated data sets, with a row for every fit."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from warpfit.toolkit import Array, serial_blas
from warpfit_study.simulation import shapes
from warpfit_study.simulation.draw import DataSet, draw
from warpfit_study.simulation.methods import METHODS, Request
from warpfit_study.simulation.metrics import mise, span_mismatch
from warpfit_study.simulation.settings import Setting
from warpfit_study.studies.methods import Answer, Method, Runner

_COMMON_DEGREE = 5


def time_error(data: DataSet, registered: Array) -> float:
    """The root mean square error of registered time, in percent of the domain.

    A point counts by the mean's slope, since a flat stretch has no timing. A re-timing that all
    curves share does not count, since every method sets its own axis.
    """
    after, before = (shapes.latent_mean(data.design, data.true_time + d) for d in (1e-4, -1e-4))
    root = np.sqrt(np.abs(after - before) + 1e-300)
    scaled = (registered - registered.mean()) / (np.ptp(registered) or 1.0)
    common, wanted = np.vander(scaled, _COMMON_DEGREE + 1) * root[:, None], data.true_time * root
    miss = wanted - common @ np.linalg.lstsq(common, wanted)[0]
    return round(100 * float(np.sqrt(miss @ miss / (root @ root))), 10)


def measured(data: DataSet, answer: Answer) -> dict[str, float]:
    """`time_error`, and those of the paper's metrics that the answer allows."""
    miss, design = answer.registered - data.true_time, data.design
    metrics = {
        "time_error": time_error(data, answer.registered),
        "mise_h": mise(data.curve, miss, data.true_time),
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


def _fit(runner: Runner, data: DataSet, request: Request) -> dict[str, Any]:
    def as_in_the_paper() -> Answer:
        estimate = METHODS[runner.method.name].run(data, request)
        return Answer(estimate.registered_time, estimate.fitted, estimate)

    options = {
        "family": shapes.NOISES[data.design.distribution].family,
        "incomplete": data.design.incomplete,
        "components": request.rank or "auto",
    }
    answer = runner(data.table, options, as_in_the_paper if runner.method.name in METHODS else None)
    metrics = {} if answer.error else measured(data, answer)
    return {**metrics, "seconds": answer.seconds, "error": answer.error}


@serial_blas()
def run_cases(
    method: Method, cases: Iterable[Mapping[str, Any]], replications: range
) -> pd.DataFrame:
    """A case has its `key`, its `setting`, its `rank_mode` and the engine's `options`."""
    rows = []
    with closing(Runner(method)) as runner:
        for case in cases:
            setting = Setting.from_plain(case["setting"])
            rank = len(setting.design.eigenvalues) if case["rank_mode"] == "fixed" else None
            request = Request(rank, setting.tuning, case["options"])
            for replication in replications:
                row = _fit(runner, draw(setting.design, replication), request)
                rows.append({"case": case["key"], "replication": replication, **row})
    return pd.DataFrame(rows)

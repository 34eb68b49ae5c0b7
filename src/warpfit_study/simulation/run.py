"""Runs a block of one setting's replications, with a row for every fit."""

import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from warpfit.toolkit import serial_blas
from warpfit_study.simulation.draw import DataSet, draw
from warpfit_study.simulation.methods import METHODS, Request
from warpfit_study.simulation.metrics import CENTRED, COVERAGES, ERRORS, measure, mise
from warpfit_study.simulation.settings import LABELS, Setting
from warpfit_study.studies.baselines import xcorr

NAIVE_REPLICATIONS = 20  # in which a plain shift is scored beside SRVF
COLUMNS = (
    *(
        "setting",
        *LABELS,
        "text_cut",
        "replication",
        *ERRORS,
        "mise_h_unregistered",
        "mise_h_shifted",
        *COVERAGES,
    ),
    *CENTRED.values(),
    *("n_components", "iterations", "converged", "seconds", "error"),
)


def run_fit(data: DataSet, method: str, request: Request) -> dict[str, Any]:
    """The measures of one fit, or its error."""
    try:
        with warnings.catch_warnings():
            # Convergence is recorded, and assuming completeness is part of the design.
            warnings.simplefilter("ignore", UserWarning)
            started = time.perf_counter()
            estimate = METHODS[method].run(data, request)
            seconds = time.perf_counter() - started
            facts = {
                name: getattr(estimate, name)
                for name in ("n_components", "iterations", "converged")
            }
            return {**measure(data, estimate), **estimate.more(), **facts, "seconds": seconds}
    except Exception as error:  # one failure must neither stop a block nor vanish
        return {"error": f"{type(error).__name__}: {error}"}


@serial_blas()
def run_block(
    setting: Setting,
    fits: Sequence[Sequence[str]],
    replications: Iterable[int],
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """Fit every (method, rank mode) of `fits` to the same data sets."""
    rows = []
    for replication in replications:
        data = draw(setting.design, replication)
        for method, rank_mode in fits:
            labels = {"setting": setting.key, **setting.labels_at(rank_mode)}
            request = Request(
                labels["rank"] if rank_mode == "fixed" else None, setting.tuning, options
            )
            which = {"method": method, "rank_mode": rank_mode, "replication": replication}
            rows.append({**labels, **which, **run_fit(data, method, request)})
            if (method, rank_mode) == ("srvf", "fixed") and replication <= NAIVE_REPLICATIONS:
                errors = xcorr(data.table) - data.true_time
                rows[-1]["mise_h_shifted"] = mise(data.curve, errors, data.true_time)
    return pd.DataFrame(rows, columns=COLUMNS)

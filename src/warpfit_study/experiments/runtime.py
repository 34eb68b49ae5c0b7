"""The runtime study: complete curves of rank 3, by number of curves and of points."""

import time
from collections.abc import Mapping
from typing import Any

import pandas as pd

from warpfit.toolkit import serial_blas
from warpfit_study.methods.built_in import run_ours
from warpfit_study.plumbing.provenance import machine
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.draw import draw

_SERIES = (("varem", "gaussian"), ("fgamm", "gaussian"), ("fgamm", "gamma"), ("srvf", "gaussian"))


@serial_blas()
def measure(settings: Mapping[str, Any], srvf_backend: str, threads: int) -> pd.DataFrame:
    """Median seconds of warm fits, each on a new data set, in the published table's form."""
    rows = []
    for method, distribution in _SERIES:
        options = {"components": 3, "family": distribution, "threads": threads}
        options |= {"backend": srvf_backend} if method == "srvf" else {}
        first = draw(Design(distribution, PUBLISHED_EIGENVALUES[3], n_curves=10), 0)
        run_ours(method, first.table, options)
        for n_curves, n_points in settings["sizes"]:
            design = Design(
                distribution, PUBLISHED_EIGENVALUES[3], n_curves=n_curves, n_points=n_points
            )
            seconds: list[float] = []
            while len(seconds) < settings["runs"] and (
                len(seconds) < settings["fewest_runs"] or sum(seconds) < settings["budget_seconds"]
            ):
                data = draw(design, len(seconds) + 1)
                started = time.perf_counter()
                run_ours(method, data.table, options)
                seconds.append(time.perf_counter() - started)
            point = (method, distribution, n_curves, n_points, threads)
            rows.append((*point, pd.Series(seconds).median(), len(seconds)))
    columns = ["method", "distribution", "n_curves", "n_points", "cores", "median_seconds", "runs"]
    return pd.DataFrame(rows, columns=columns).assign(processor=machine()["processor"])

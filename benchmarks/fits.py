"""Warm fits by method and family."""

from functools import partial
from pathlib import Path

import pandas as pd

import warpfit
from benchmarks.measure import PENALTIES, peak_megabytes, show, study_data, timed, warm_seconds
from tests.support import activity, simulate
from warpfit_study.applications.seismic import data as seismic

DATA = Path(__file__).parent.parent / "data"
_DATA_SETS = 21


def _recorded(method, family):
    times = pd.read_csv(DATA / "registr_fits.csv").query("method == @method and family == @family")[
        "seconds"
    ]
    return f"{times.min():g} to {times.max():g}" if len(times) else ""


def _small(method, family):
    row = {"method": method, "family": family}
    for incomplete, level in (("none", "complete"), ("trailing", "weak")):
        tables = [
            study_data(family, level=level, number=n).table
            if family in PENALTIES
            else simulate(family, 100, 50, incomplete, n)
            for n in range(_DATA_SETS)
        ]
        options = (family, incomplete, method, 3, PENALTIES.get(family, "auto"))
        calls = [partial(warpfit.fit, table, *options, threads=1) for table in tables]
        row[f"{level} (ms)"] = 1000 * warm_seconds(calls)
    adaptive = [
        partial(warpfit.fit, table, family, "trailing", method, threads=1) for table in tables
    ]
    row["weak, all automatic (ms)"] = 1000 * warm_seconds(adaptive)
    return row | {
        "peak (MB)": peak_megabytes(calls[0]),
        "registr, recorded (s)": _recorded(method, family),
    }


def run():
    """The paper's two methods, beside registr."""
    families = ("gaussian", "gamma", "poisson", "binomial")
    pairs = [("varem", "gaussian"), ("varem", "binomial"), *(("fgamm", f) for f in families)]
    show(
        f"100 curves of 50 points, rank 3, one core: median of {_DATA_SETS} data sets",
        [_small(*pair) for pair in pairs],
    )


def run_larger():
    """Processor time on two cores."""
    cases = {
        "3,000 × 50, Gaussian, fgamm": (
            study_data(n_curves=3000).table,
            {"method": "fgamm", "components": 3},
        )
    }
    for method in ("varem", "fgamm", "pamm"):
        cases[f"50 × 1,440, binary, periodic, {method}"] = (
            activity(),
            {"family": "binomial", "method": method, "periodic": True},
        )
    if (DATA / "dat_seismic.rds").exists():
        curves, gamma = (
            seismic.curves(str(DATA / "dat_seismic.rds")),
            {"family": "gamma", "incomplete": "trailing"},
        )
        paper = {"method": "fgamm", "penalty": 0.004, "mean_basis": 10, "explained": 0.95}
        cases["real seismic curves, fgamm"] = (curves, gamma | paper)
        cases["real seismic curves, pamm"] = (curves, gamma | {"method": "pamm"})
    else:
        print("\nThe real seismic fit is left out: data/dat_seismic.rds is missing.")
    rows = []
    for name, (table, options) in cases.items():
        call = partial(warpfit.fit, table, threads=2, **options)
        rows.append(
            {
                "case": name,
                "seconds": warm_seconds([call] * 3),
                "rounds": timed(call)[1].n_iter,
                "peak (MB)": peak_megabytes(call),
            }
        )
    show("Larger fits, two cores: median of 3 runs", rows)

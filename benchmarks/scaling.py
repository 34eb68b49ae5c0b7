"""Sweeps over curves, points and threads."""

import time
from functools import partial
from statistics import median

import warpfit
from benchmarks.measure import (
    TIMES,
    many_channels,
    peak_megabytes,
    show,
    study_data,
    timed,
    warm_seconds,
)

_SIZES = ((1000, 50), (10_000, 50), (100_000, 50), (1000, 500), (1000, 5000))


def _fit(table, family, threads):
    # tol=0 makes every fit take the same number of rounds.
    return warpfit.fit(
        table, family, method="fgamm", components=3, max_iter=2, tol=0, threads=threads
    )


def run_default():
    """The default with all its choices, and shifts over channels."""
    warpfit.fit(study_data().table, threads=1)
    rows = []
    for n_curves, n_points in ((100, 50), (1000, 50), (10_000, 50), (100, 500), (100, 5000)):
        table = study_data(n_curves=n_curves, n_points=n_points).table
        rows.append({"curves": n_curves, "points": n_points})
        for method in ("auto", "elastic"):
            call = partial(warpfit.fit, table, method=method, threads=1)
            rows[-1][f"{method} (s)"] = timed(call)[0]
        if len(rows) == 1:  # the first elastic fit has loaded its kernels
            rows[0]["elastic (s)"] = timed(call)[0]
    show("The paper's Gaussian design, one core", rows)

    rows = []
    for count in (3, 30):
        calls = {
            kind: partial(warpfit.fit, many_channels(count), time=TIMES, warps=kind, threads=1)
            for kind in ("spline", "shift")
        }
        rows.append(
            {"channels": count} | {f"{kind} (s)": timed(call)[0] for kind, call in calls.items()}
        )
    show("40 curves of 60 points, one core", rows)


def run():
    """FGAMM at a fixed two rounds."""
    rows = []
    for n_curves, n_points in _SIZES:
        call = partial(_fit, study_data(n_curves=n_curves, n_points=n_points).table, "gaussian", 1)
        rows.append(
            {
                "curves": n_curves,
                "points": n_points,
                "a round (ms)": 500 * warm_seconds([call] * 3),
                "peak (MB)": peak_megabytes(call),
            }
        )
    show("Gaussian FGAMM, one core: half the time of two rounds, median of 3 runs", rows)

    rows = []
    for family in ("gaussian", "gamma"):
        table = study_data(family, 20_000).table
        runs = [
            [timed(partial(_fit, table, family, threads), time.perf_counter) for threads in (1, 2)]
            for _ in range(5)
        ]
        one, two = (median(pair[side][0] for pair in runs) for side in (0, 1))
        same = runs[0][0][1].curves.equals(runs[0][1][1].curves)
        rows.append(
            {
                "family": family,
                "one thread (s)": one,
                "two (s)": two,
                "ratio": one / two,
                "same digits": "yes" if same else "NO",
            }
        )
    show("FGAMM on 20,000 curves of 50 points, two rounds: median of 5 runs", rows)

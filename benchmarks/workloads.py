"""python -m benchmarks.workloads NAME prints the seconds of some work, as JSON.

It uses only what every release has, so `PYTHONPATH` can choose the version that is timed.
"""

import json
import os
import runpy
import sys
import warnings
from functools import partial

import warpfit
from benchmarks.measure import TIMES, many_channels, study_data, timed, warm_seconds


def small():
    """Warm fits of 100 curves of 50 points: the median of 21 data sets."""
    tables = [study_data(number=number).table for number in range(21)]
    fixed = {"components": 3, "penalty": 0.025}
    return {
        f"warm `{method}`": warm_seconds(
            [partial(warpfit.fit, table, method=method, threads=1, **options) for table in tables]
        )
        for method, options in (("fgamm", fixed), ("varem", fixed), ("elastic", {}))
    }


def default():
    """Warm fits of the default: on the paper's design, and on 30 channels."""
    calls = [partial(warpfit.fit, study_data(number=k).table, threads=1) for k in range(3)]
    seconds = {"the default, 100 curves of the paper's design": warm_seconds(calls)}
    channels = partial(warpfit.fit, many_channels(30), time=TIMES, threads=1)
    return seconds | {"the default, 30 channels": timed(channels)[0]}


def simulated():
    """The default over 50 simulated cases of many kinds, once the kernels are loaded."""
    table = runpy.run_path(f"{os.environ['WARPFIT_SHARED']}/timing/simulated.py")["table"]
    small_case = study_data(n_curves=20).table
    for family in ("gaussian", "student"):
        warpfit.fit(small_case, family, "full")
    return {"the default, 50 simulated cases": table(0).seconds.sum()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work = {"small": small, "default": default, "simulated": simulated}[sys.argv[1]]
    print(json.dumps(work()))

"""python -m benchmarks.workloads NAME prints the seconds of some work, as JSON.

It uses only what every release has, so `PYTHONPATH` can choose the version that is timed.
"""

import json
import os
import runpy
import sys
import warnings
from functools import partial
from pathlib import Path

import warpfit
from benchmarks.measure import study_data, timed, warm_seconds
from warpfit_study.seismic import data as seismic_data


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


def simulated():
    """The default over 50 simulated cases of many kinds, after a pass that loads the kernels."""
    table = runpy.run_path(f"{os.environ['WARPFIT_SHARED']}/timing/simulated.py")["table"]
    table(1)
    return {"the default, 50 simulated cases": table(0).seconds.sum()}


def seismic():
    """The default on the real seismic curves, on two threads."""
    curves = seismic_data.curves(str(Path(os.environ["WARPFIT_SHARED"], "data/dat_seismic.rds")))
    call = partial(warpfit.fit, curves, "gamma", "trailing", threads=2)
    call()
    return {"the default, seismic curves": timed(call)[0]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work = {"small": small, "simulated": simulated, "seismic": seismic}[sys.argv[1]]
    print(json.dumps(work()))

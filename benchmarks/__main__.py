"""python -m benchmarks [fits scaling default peers elastic effects shapes process large].

By default it runs all but large.
"""

import os
import sys
import warnings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # the peers get one core, as we do

from benchmarks import effects, fits, peers, process, scaling, shapes  # noqa: E402
from warpfit_study.provenance import machine  # noqa: E402

PARTS = {
    "fits": fits.run,
    "scaling": scaling.run,
    "default": scaling.run_default,
    "peers": peers.run,
    "elastic": peers.run_elastic,
    "effects": effects.run,
    "shapes": shapes.run,
    "process": process.run,
    "large": process.run_large,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or [name for name in PARTS if name != "large"]
    if not set(chosen) <= set(PARTS):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    print("{processor}, {cores} cores, {system}".format(**machine()))
    for name in chosen:
        PARTS[name]()

"""python -m benchmarks [PART ...]

The parts are fits, larger-fits, scaling, default, cohorts, peers, elastic, effects, formulas,
formula-times, shapes and process, which run by default, and held-out, large, release and
release-quick.
"""

import os
import sys
import warnings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # the peers get one core, as we do

from benchmarks import (  # noqa: E402
    cohorts,
    effects,
    fits,
    formulas,
    held_out,
    peers,
    process,
    release,
    scaling,
    shapes,
)
from warpfit_study.plumbing.provenance import machine  # noqa: E402

PARTS = {
    "fits": fits.run,
    "larger-fits": fits.run_larger,
    "scaling": scaling.run,
    "default": scaling.run_default,
    "cohorts": cohorts.run,
    "peers": peers.run,
    "elastic": peers.run_elastic,
    "effects": effects.run,
    "formulas": formulas.run,
    "formula-times": formulas.run_times,
    "shapes": shapes.run,
    "process": process.run,
}
ON_REQUEST = {
    "held-out": held_out.held_out,
    "large": process.run_large,
    "release": release.run,
    "release-quick": release.run_quick,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(PARTS)
    parts = PARTS | ON_REQUEST
    if not set(chosen) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    print("{processor}, {cores} cores, {system}".format(**machine()))
    for name in chosen:
        parts[name]()

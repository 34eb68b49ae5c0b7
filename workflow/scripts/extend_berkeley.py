from pathlib import Path

import pandas as pd

from warpfit_study.applications import holdout
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
curves = pd.read_csv(Path(snakemake.input.berkeley, "incomplete.csv"))
methods = holdout.method_options("berkeley", snakemake.params.settings)
holdout.run(curves, methods, snakemake.params.repeats, Path(snakemake.output[0]))

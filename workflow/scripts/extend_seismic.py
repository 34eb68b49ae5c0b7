from pathlib import Path

from warpfit_study import holdout
from warpfit_study.jobs import log_to
from warpfit_study.seismic import data

log_to(snakemake.log[0])
curves = data.curves(snakemake.params.path)
methods = holdout.method_options("seismic", snakemake.params.settings)
holdout.run(curves, methods, snakemake.params.repeats, Path(snakemake.output[0]))

from pathlib import Path

from warpfit_study.jobs import log_to
from warpfit_study.seismic import analysis, data

log_to(snakemake.log[0])
curves = data.curves(snakemake.params.path)
analysis.run(curves, snakemake.params.settings, snakemake.threads, Path(snakemake.output[0]))

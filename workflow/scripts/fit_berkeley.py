from pathlib import Path

from warpfit_study import berkeley
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
params = snakemake.params
berkeley.run(snakemake.input.heights, params.path, params.settings, Path(snakemake.output[0]))

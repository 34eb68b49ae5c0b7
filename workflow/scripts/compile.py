from pathlib import Path

from warpfit_study.experiments.warmup import warm_up
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
warm_up(snakemake.wildcards.engine)
Path(snakemake.output[0]).write_text(snakemake.params.code)

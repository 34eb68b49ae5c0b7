from warpfit_study.jobs import log_to
from warpfit_study.warmup import warm_up

log_to(snakemake.log[0])
warm_up(snakemake.wildcards.engine)

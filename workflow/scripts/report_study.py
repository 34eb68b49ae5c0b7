from pathlib import Path

from warpfit_study.jobs import log_to
from warpfit_study.studies.report import write_study

log_to(snakemake.log[0])
write_study(snakemake.params.study, Path(snakemake.params.jobs), Path(snakemake.output[0]).parent)

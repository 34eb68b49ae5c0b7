from pathlib import Path

from warpfit_study.applications.seismic import analysis, data
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import SEISMIC, Project

log_to(snakemake.log[0])
is_real = snakemake.wildcards.origin == "real"
path = Project(snakemake.config).outside_file(SEISMIC) if is_real else None
settings, folder = snakemake.params.settings, Path(snakemake.output[0])
analysis.run(data.curves(path), settings, snakemake.threads, folder)

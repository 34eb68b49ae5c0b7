from pathlib import Path

from warpfit_study.applications import holdout
from warpfit_study.applications.seismic import data
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import SEISMIC, Project

log_to(snakemake.log[0])
is_real = snakemake.wildcards.origin == "real"
path = Project(snakemake.config).outside_file(SEISMIC) if is_real else None
methods = holdout.method_options("seismic", snakemake.params.settings)
holdout.run(data.curves(path), methods, snakemake.params.repeats, Path(snakemake.output[0]))

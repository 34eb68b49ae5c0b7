from warpfit_study.applications.seismic import data
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import EXAMPLES, Project

log_to(snakemake.log[0])
is_real = snakemake.wildcards.origin == "real"
path = Project(snakemake.config).outside_file(EXAMPLES) if is_real else None
data.examples(path).to_csv(snakemake.output[0], index=False)

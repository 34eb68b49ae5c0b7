import json
from pathlib import Path

from warpfit_study.experiments.summary import read_table
from warpfit_study.plumbing import provenance
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import SEISMIC, Project

log_to(snakemake.log[0])
project, params = Project(snakemake.config), snakemake.params
config = params.config | ({"external_data": project.origin(SEISMIC)} if params.whole_paper else {})
fits, jobs = read_table(snakemake.input.fits), project.grid_folders(project.plan.paper_jobs)
record = provenance.describe(config, fits, jobs, project.costs(params.whole_paper))
Path(snakemake.output[0]).write_text(json.dumps(record, indent=2) + "\n")

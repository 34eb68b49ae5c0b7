from pathlib import Path

from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project
from warpfit_study.reports.study import write_provenance, write_study

log_to(snakemake.log[0])
project, folder = Project(snakemake.config), Path(snakemake.output[0]).parent
study = project.study(snakemake.wildcards.name)
write_study(study, project.jobs, folder)
write_provenance([study], project.plan.metrics, project.jobs, folder)

from pathlib import Path

from warpfit_study.experiments.run import run_job
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.plumbing.provenance import note_machine
from warpfit_study.project import Project

log_to(snakemake.log[0])
project, folder = Project(snakemake.config), Path(snakemake.output[0])
job = project.plan.jobs[snakemake.wildcards.job]
imported = run_job(job.tasks, job.replications, job.keeps_fits, folder)
project.note_imports(snakemake.wildcards.job, imported)
note_machine(folder)

from pathlib import Path

import pandas as pd

from warpfit_study.applications.own import run_application
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.plumbing.provenance import note_machine
from warpfit_study.project import Project

log_to(snakemake.log[0])
project, name = Project(snakemake.config), snakemake.wildcards.job
job, data, folder = project.plan.jobs[name], Path(snakemake.input.data), Path(snakemake.output[0])
folder.mkdir(parents=True, exist_ok=True)
if data.stat().st_size:
    curves, settings = pd.read_pickle(data), project.application_of(name).settings
    imported = run_application(job.methods[0], curves, settings, job.replications, folder)
    project.note_imports(name, imported)
    note_machine(folder)

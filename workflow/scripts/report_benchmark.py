from pathlib import Path

from warpfit_study.benchmark.report import write_benchmark
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project
from warpfit_study.reports.study import write_provenance

log_to(snakemake.log[0])
project, folder = Project(snakemake.config), Path(snakemake.output[0]).parent
studies, cohorts = project.studies_or_error(), [Path(path) for path in snakemake.input.cohorts]
set_aside = [Path(path) for path in snakemake.input.set_aside]
write_benchmark(studies, project.jobs, folder, cohorts, set_aside)
write_provenance(studies, project.plan.metrics, project.jobs, folder)

from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import SEISMIC, Project
from warpfit_study.reports.results import claims_table

log_to(snakemake.log[0])
is_real = Project(snakemake.config).is_found(SEISMIC)
claims_table(snakemake.input, is_real).to_csv(snakemake.output[0], index=False)

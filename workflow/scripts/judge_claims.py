from warpfit_study.jobs import log_to
from warpfit_study.report.results import claims_table

log_to(snakemake.log[0])
claims_table(snakemake.input, snakemake.params.real).to_csv(snakemake.output[0], index=False)

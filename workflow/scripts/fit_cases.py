from warpfit_study.jobs import log_to
from warpfit_study.studies.methods import Method
from warpfit_study.studies.simulated import run_cases

log_to(snakemake.log[0])
job = snakemake.params.job
fits = run_cases(Method(*job["method"]), job["cases"], range(*job["replications"]))
fits.to_csv(snakemake.output[0], index=False)

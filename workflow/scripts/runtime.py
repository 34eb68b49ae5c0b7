from warpfit_study.experiments import runtime
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
times = runtime.measure(snakemake.params.settings, snakemake.params.srvf_backend, snakemake.threads)
times.to_csv(snakemake.output[0], index=False, float_format="%.4g")

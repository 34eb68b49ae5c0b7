from warpfit_study.benchmark.set_aside import scores
from warpfit_study.methods.method import Method
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
method = Method.named(snakemake.params.method, snakemake.config)
scores(method, snakemake.params.draws).to_csv(snakemake.output[0], index=False)

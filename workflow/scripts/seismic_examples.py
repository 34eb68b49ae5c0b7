from warpfit_study.jobs import log_to
from warpfit_study.seismic import data

log_to(snakemake.log[0])
data.examples(snakemake.params.path).to_csv(snakemake.output[0], index=False)

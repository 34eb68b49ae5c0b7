from warpfit_study import berkeley
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
table = berkeley.on_authors_draw(snakemake.params.path, snakemake.params.settings)
table.to_csv(snakemake.output[0], index=False)

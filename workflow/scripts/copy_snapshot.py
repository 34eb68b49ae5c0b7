import shutil

from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
for source, target in zip(snakemake.input, snakemake.output, strict=True):
    shutil.copyfile(source, target)

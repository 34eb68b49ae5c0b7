from warpfit_study.jobs import log_to
from warpfit_study.report.facts import facts
from warpfit_study.report.typeset import typeset

log_to(snakemake.log[0])
captions = snakemake.params.captions
figures = dict(zip(captions, snakemake.input.figures, strict=True))
numbers = facts(snakemake.input, captions, snakemake.params.real)
typeset(snakemake.input.source, figures, numbers, snakemake.output[0])

from warpfit_study.figures.style import render
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
entry = snakemake.params.entry
arguments = {name: snakemake.input[name] for name in entry["reads"]} | entry["arguments"]
render(entry["drawer"], arguments, snakemake.params.synthetic, snakemake.output)

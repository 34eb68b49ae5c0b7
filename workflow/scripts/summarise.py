import pandas as pd

from warpfit_study.jobs import log_to
from warpfit_study.simulation import extension, summary

log_to(snakemake.log[0])
every_fit = summary.collect(snakemake.input.blocks)
fits = summary.as_the_authors_cut(every_fit)
published = summary.read_table(snakemake.input.published)
tables = {"fits": fits, "summary": summary.summarise(fits)}
tables["comparison"] = summary.compare(tables["summary"], published)
tables["agreement"] = summary.agreement(tables["comparison"])
if fits["text_cut"].any() and len(fits) < len(every_fit):
    steps = summary.steps_of_agreement(every_fit, published)
    tables["agreement"] = pd.concat([tables["agreement"], steps])
tables["pamm_ratios"] = extension.pamm_ratios(fits, published)
tables["pamm_rivals"] = extension.against_rivals(fits, tables["pamm_ratios"])
for name, table in tables.items():
    digits = None if name == "fits" else "%.6g"
    table.to_csv(snakemake.output[name], index=False, float_format=digits)

from warpfit_study.experiments import extension, published
from warpfit_study.experiments.summary import read_table
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project

log_to(snakemake.log[0])
project, theirs = Project(snakemake.config), read_table(published.PUBLISHED)
fits = published.paper_table(project.plan.paper_jobs, project.jobs)
tables = {"fits": fits, "summary": published.summarise(fits)}
tables["comparison"] = published.compare(tables["summary"], theirs)
tables["agreement"] = published.agreement(tables["comparison"])
tables["pamm_ratios"] = extension.pamm_ratios(fits, theirs)
tables["pamm_rivals"] = extension.against_rivals(fits, tables["pamm_ratios"])
for name, table in tables.items():
    digits = None if name == "fits" else "%.6g"
    table.to_csv(snakemake.output[name], index=False, float_format=digits)

from pathlib import Path

from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.replication import take_out
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
tasks = Plan(snakemake.config).tasks_on(snakemake.wildcards.case)
take_out(tasks, int(snakemake.wildcards.replication), Path(snakemake.output[0]))

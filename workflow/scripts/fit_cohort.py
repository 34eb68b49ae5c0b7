from pathlib import Path

import pandas as pd

from warpfit_study.benchmark import cohorts, sets
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
name = snakemake.wildcards.name
if files := sets.fetched(name, snakemake.config):
    cohort = cohorts.COHORTS[name]
    table = cohorts.records(cohort, *files.values())
    pd.to_pickle((table, cohorts.trials(table, cohort.limits)), snakemake.output[0])
else:
    Path(snakemake.output[0]).touch()  # an empty file marks a set that cannot be had

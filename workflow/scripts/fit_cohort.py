from pathlib import Path

import pandas as pd

from warpfit_study.benchmark import cohorts
from warpfit_study.plumbing.downloads import at_hand
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
name = snakemake.wildcards.name
if snakemake.params.is_found:
    cohort = cohorts.COHORTS[name]
    table = cohorts.records(cohort, *at_hand(name, snakemake.config).values())
    pd.to_pickle((table, cohorts.trials(table, cohort.limits)), snakemake.output[0])
else:
    Path(snakemake.output[0]).touch()  # an empty file marks a set that cannot be had

from pathlib import Path

import pandas as pd

from warpfit_study.benchmark import sets
from warpfit_study.jobs import log_to
from warpfit_study.studies import reading

log_to(snakemake.log[0])
settings, target = snakemake.params.settings.value, snakemake.output[0]
if "file" in settings:
    pd.to_pickle(reading.read(settings), target)
elif files := sets.fetched(settings["dataset"], snakemake.config):
    table = sets.as_table(sets.SETS[settings["dataset"]](files))
    pd.to_pickle(reading.prepared(table, settings), target)
else:
    Path(target).touch()  # an empty file marks a set that cannot be had

from pathlib import Path

import pandas as pd

from warpfit_study.applications import reading
from warpfit_study.benchmark import sets
from warpfit_study.plumbing.downloads import at_hand
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project

log_to(snakemake.log[0])
project, target = Project(snakemake.config), snakemake.output[0]
settings = project.application_of(snakemake.wildcards.job).settings
if "file" in settings:
    pd.to_pickle(reading.read(settings), target)
elif project.is_found(name := settings["dataset"]):
    table = sets.as_table(sets.SETS[name](at_hand(name, snakemake.config)))
    pd.to_pickle(reading.prepared(table, settings), target)
else:
    Path(target).touch()  # an empty file marks a set that cannot be had

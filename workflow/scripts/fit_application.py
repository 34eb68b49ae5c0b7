from pathlib import Path

import pandas as pd

from warpfit_study.jobs import log_to
from warpfit_study.studies.application import run_application

log_to(snakemake.log[0])
job, data, folder = (
    snakemake.params.job.value,
    Path(snakemake.input.data),
    Path(snakemake.output[0]),
)
folder.mkdir(parents=True, exist_ok=True)
if data.stat().st_size:
    settings, replications = snakemake.params.settings.value, range(*job.replications)
    run_application(job.method, pd.read_pickle(data), settings, replications, folder)

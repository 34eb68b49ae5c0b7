from pathlib import Path

import pandas as pd

from warpfit_study.jobs import log_to
from warpfit_study.studies.application import run_application
from warpfit_study.studies.methods import Method

log_to(snakemake.log[0])
job, data, folder = snakemake.params.job, Path(snakemake.input.data), Path(snakemake.output[0])
folder.mkdir(parents=True, exist_ok=True)
if data.stat().st_size:
    method, replications = Method(*job["method"]), range(*job["replications"])
    run_application(method, pd.read_pickle(data), snakemake.params.settings, replications, folder)

from pathlib import Path

import pandas as pd

from warpfit_study.jobs import log_to
from warpfit_study.studies.simulated import own_metric

log_to(snakemake.log[0])
reference, methods = snakemake.params.metric.value
parts = [
    own_metric(reference, pd.read_parquet(Path(folder, "curves.parquet"))).assign(method=method)
    for folder, method in zip(snakemake.input.fits, methods, strict=True)
]
pd.concat(parts).to_csv(snakemake.output[0], index=False)

import pandas as pd

from warpfit_study.metrics.own import own_metric
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project

log_to(snakemake.log[0])
project = Project(snakemake.config)
reference, folders = project.metric_of(snakemake.wildcards.job)
parts = [own_metric(reference, pd.read_parquet(folder / "curves.parquet")) for folder in folders]
pd.concat(parts).to_csv(snakemake.output[0], index=False)
project.note_imports(snakemake.wildcards.job)

from pathlib import Path

from warpfit_study.jobs import log_to
from warpfit_study.studies.simulated import run_cases

log_to(snakemake.log[0])
job, folder = snakemake.params.job.value, Path(snakemake.output[0])
fits, curves = run_cases(job.method, job.cases, range(*job.replications), job.keeps_fits)
folder.mkdir(parents=True, exist_ok=True)
fits.to_csv(folder / "fits.csv", index=False)
if job.keeps_fits:
    curves.to_parquet(folder / "curves.parquet")

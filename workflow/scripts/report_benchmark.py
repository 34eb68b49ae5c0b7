from pathlib import Path

from warpfit_study.benchmark.report import write_benchmark
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
folder = Path(snakemake.output[0]).parent
cohorts = [Path(path) for path in snakemake.input.cohorts]
write_benchmark(snakemake.params.studies, Path(snakemake.params.jobs), folder, cohorts)

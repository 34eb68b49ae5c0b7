from pathlib import Path

from warpfit_study.applications import illustrations
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
illustrations.opening().to_csv(snakemake.output.opening, index=False)
illustrations.subordinate(Path(snakemake.output.subordinate))

import json
from pathlib import Path

from warpfit_study.plumbing import downloads
from warpfit_study.plumbing.jobs import log_to

log_to(snakemake.log[0])
files = downloads.fetched(snakemake.wildcards.file, snakemake.config)
Path(snakemake.output[0]).write_text(json.dumps({"found": files is not None}))

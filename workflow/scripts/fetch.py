import json
from pathlib import Path

from warpfit_study import external
from warpfit_study.jobs import log_to

log_to(snakemake.log[0])
config = snakemake.config
source = external.configured_sources(config)[snakemake.wildcards.file]
found = external.fetch(source, config["external_data"], config["download_timeout"])
Path(snakemake.output[0]).write_text(json.dumps({"found": found}))

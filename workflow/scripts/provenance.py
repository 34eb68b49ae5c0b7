import json
from pathlib import Path

from warpfit_study import provenance
from warpfit_study.jobs import log_to
from warpfit_study.simulation.summary import read_table

log_to(snakemake.log[0])
fits, params = read_table(snakemake.input.fits), snakemake.params
record = provenance.describe(params.config, fits, params.benchmarks)
Path(snakemake.output[0]).write_text(json.dumps(record, indent=2) + "\n")

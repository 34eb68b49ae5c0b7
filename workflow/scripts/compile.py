import hashlib
from pathlib import Path

from warpfit_study.jobs import log_to
from warpfit_study.warmup import warm_up

log_to(snakemake.log[0])
warm_up(snakemake.wildcards.engine)
sources = b"".join(Path(path).read_bytes() for path in snakemake.input)
sources += str(snakemake.params.versions).encode()
Path(snakemake.output[0]).write_text(hashlib.sha256(sources).hexdigest())

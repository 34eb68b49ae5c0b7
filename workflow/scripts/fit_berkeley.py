from pathlib import Path

from warpfit_study.applications import berkeley
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.plumbing.sources import ROOT
from warpfit_study.project import GROWTH, Project

log_to(snakemake.log[0])
is_authors = snakemake.wildcards.draw == "authors"
draw = Project(snakemake.config).outside_file(GROWTH) if is_authors else None
heights = str(ROOT / "data/berkeley_heights.csv")
berkeley.run(heights, draw, snakemake.params.settings, Path(snakemake.output[0]))

from warpfit_study.plumbing.jobs import log_to
from warpfit_study.plumbing.sources import ROOT
from warpfit_study.project import Project
from warpfit_study.reports.facts import facts
from warpfit_study.reports.typeset import typeset

log_to(snakemake.log[0])
project = Project(snakemake.config)
captions = {name: entry.caption for name, entry in project.figures.items()}
figures = dict(zip(captions, snakemake.input.figures, strict=True))
numbers = facts(snakemake.input, captions, project.real_data(), project.plan)
typeset(str(ROOT / "paper/main.typ"), figures, numbers, snakemake.output[0])

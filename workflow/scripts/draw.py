from warpfit_study.experiments.published import paper_table
from warpfit_study.figures.style import render
from warpfit_study.plumbing.jobs import log_to
from warpfit_study.project import Project

log_to(snakemake.log[0])
project = Project(snakemake.config)
entry = project.figure(snakemake.wildcards.figure)
arguments = {name: snakemake.input[name] for name in entry.reads} | dict(entry.arguments)
if entry.jobs is not None:
    jobs = {name: project.plan.jobs[name] for name in entry.jobs}
    arguments["fits"] = paper_table(jobs, project.jobs) if jobs else None
render(entry.drawer, arguments, project.has_stand_in(entry.reads), snakemake.output)

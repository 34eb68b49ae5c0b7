import os

from snakemake.utils import min_version

min_version("9.0")


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/retrieve.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/berkeley.smk"
include: "workflow/rules/seismic.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/benchmark.smk"


onstart:
    show_progress(logger)
    drop_idle_rate_limit(workflow.scheduler)


onsuccess:
    say_what_was_made()


rule all:
    """Reproduce the whole paper, and report on what the config adds to it."""
    default_target: True
    input:
        rules.paper.input,
        project.figure_files(project.figures),
        project.study_targets(project.added_studies),

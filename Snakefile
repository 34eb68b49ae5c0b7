import os

from snakemake.utils import min_version

min_version("9.0")


configfile: os.path.join(workflow.basedir, "config", "config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/applications.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/study_plan.smk"
include: "workflow/rules/studies.smk"


onstart:
    lock(RESULTS)
    show_progress(logger)


onsuccess:
    say_what_was_made()


rule all:
    """Reproduce the whole paper."""
    default_target: True
    input:
        STATUSES,
        rules.typeset.output,
        figure_files(),
        study_reports(only_beside_the_paper=True),


rule studies:
    """Make the report of every grid and application that is not the paper's."""
    input:
        study_reports(),


rule benchmark:
    """Compare the default with its rivals; config/benchmark.yaml has the cases."""
    input:
        rules.report_benchmark.output,


rule berkeley:
    """Fit the growth curves and draw their five figures."""
    input:
        STATUSES,
        figure_files("berkeley"),


rule seismic:
    """Fit the ground velocities and draw their five figures."""
    input:
        STATUSES,
        figure_files("seismic", "examples"),


rule simulation:
    """Run the grids, summarise them and compare them with the published results."""
    input:
        rules.summarise.output,
        rules.provenance_of_simulation.output,
        figure_files("fits", "comparison"),


rule figures:
    """Draw every figure."""
    input:
        STATUSES,
        figure_files(),


rule paper:
    """Typeset the report."""
    input:
        STATUSES,
        rules.typeset.output,


rule snapshot:
    """Copy the main results to the folder that is committed."""
    input:
        STATUSES,
        rules.copy_snapshot.input,
        rules.copy_snapshot.output,

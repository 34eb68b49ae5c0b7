rule measure:
    """Apply one of the user's metrics to the kept fits of a grid."""
    input:
        lambda wildcards: project.metric_of(wildcards.job)[1],
    output:
        JOBS / "metrics" / "{job}.csv",
    log:
        LOGS / "measure/{job}.log",
    conda:
        ENVIRONMENT
    params:
        code=code(*study("metrics/own.py")),
        users_code=lambda wildcards: project.users_code(wildcards.job),
    script:
        "../scripts/measure.py"


rule read_application:
    """Read an application's file, or cut a data set of the benchmark."""
    input:
        lambda wildcards: after_fetching(project.application_of(wildcards.job).datasets),
    output:
        JOBS / "data" / "{job}.pickle",
    log:
        LOGS / "read_application/{job}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.READING),
        data=lambda wildcards: project.data_behind(project.application_of(wildcards.job)),
    script:
        "../scripts/read_application.py"


rule fit_application:
    """Run one method on an application: whole, with planted distortions and with hidden points."""
    input:
        lambda wildcards: project.compiled(project.plan.jobs[wildcards.job].engine),
        data=lambda wildcards: project.data_file(project.application_of(wildcards.job)),
    output:
        directory(JOBS / "applications" / "{job}"),
    log:
        LOGS / "fit_application/{job}.log",
    benchmark:
        BENCHMARKS / "fit_application/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.APPLICATION),
        users_code=lambda wildcards: project.users_code(wildcards.job),
    script:
        "../scripts/fit_application.py"


rule report_study:
    """Score and rank the methods of one study, and typeset its report."""
    input:
        lambda wildcards: project.files_of(project.study(wildcards.name)),
    output:
        RESULTS / "studies" / "{name}" / "report.pdf",
        RESULTS / "studies" / "{name}" / "scores.csv",
        RESULTS / "studies" / "{name}" / "fits.csv",
        RESULTS / "studies" / "{name}" / "provenance.json",
    log:
        LOGS / "report_study/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.STUDY_REPORT),
        study=lambda wildcards: project.study(wildcards.name).outline,
    script:
        "../scripts/report_study.py"


rule studies:
    """Make the report of every grid and application that the config adds or changes."""
    input:
        lambda wildcards: project.study_targets(one.name for one in some_studies()),

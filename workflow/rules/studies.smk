rule fit_cases:
    """Run one method on a block of a grid's cases and replications."""
    input:
        STUDY_HARNESS,
        study("studies/simulated.py"),
        kernels_of,
    output:
        directory(STUDY_JOBS / "grids" / "{job}"),
    log:
        LOGS / "fit_cases/{job}.log",
    benchmark:
        BENCHMARKS / "fit_cases/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        job=job_of,
    script:
        "../scripts/fit_cases.py"


rule measure:
    """Apply one of the user's metrics to the kept fits of a grid."""
    input:
        study("studies/simulated.py"),
        fits=lambda wildcards: fit_folders(STUDY_OF[wildcards.job]),
    output:
        STUDY_JOBS / "metrics" / "{job}.csv",
    log:
        LOGS / "measure/{job}.log",
    conda:
        ENVIRONMENT
    params:
        metric=metric_of,
    script:
        "../scripts/measure.py"


rule read_application:
    """Read an application's file, or fetch and cut a data set of the benchmark."""
    input:
        study("studies/reading.py"),
        reader_of,
    output:
        STUDY_JOBS / "data" / "{job}.pickle",
    log:
        LOGS / "read_application/{job}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=settings_of,
    script:
        "../scripts/read_application.py"


rule fit_application:
    """Run one method on an application: whole, with planted distortions and with hidden points."""
    input:
        STUDY_HARNESS,
        study("studies/application.py", "studies/scores.py"),
        kernels_of,
        data=lambda wildcards: data_file(STUDY_OF[wildcards.job]),
    output:
        directory(STUDY_JOBS / "applications" / "{job}"),
    log:
        LOGS / "fit_application/{job}.log",
    benchmark:
        BENCHMARKS / "fit_application/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        job=job_of,
        settings=settings_of,
    script:
        "../scripts/fit_application.py"


rule fit_cohort:
    """Stage, locate and forecast the people of one of the benchmark's cohorts."""
    input:
        study("benchmark/cohorts.py"),
        compiled("default"),
    output:
        STUDY_JOBS / "cohorts" / "{name}.pickle",
    log:
        LOGS / "fit_cohort/{name}.log",
    benchmark:
        BENCHMARKS / "fit_cohort/{name}.tsv"
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_cohort.py"


rule report_study:
    """Score and rank the methods of one study, and typeset its report."""
    input:
        STUDY_REPORTING,
        lambda wildcards: job_files(STUDIES[wildcards.name]),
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
        study=lambda wildcards: STUDIES[wildcards.name].as_plain(),
        jobs=lambda wildcards: str(STUDY_JOBS),
    script:
        "../scripts/report_study.py"


rule report_benchmark:
    """Put all studies of the config into one report, with the default's losses."""
    input:
        STUDY_REPORTING,
        study(*(f"benchmark/{name}.py" for name in BENCHMARK_REPORTING)),
        all_job_files,
        cohorts=COHORT_FILES,
    output:
        expand(RESULTS / "benchmark" / "{file}", file=[*BENCHMARK_SNAPSHOT, "fits.csv"]),
    log:
        LOGS / "report_benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        studies=lambda wildcards: [own.as_plain() for own in STUDIES.values()],
        jobs=lambda wildcards: str(STUDY_JOBS),
    script:
        "../scripts/report_benchmark.py"


rule snapshot_benchmark:
    """Copy the benchmark's report and tables to the folder that is committed."""
    input:
        expand(RESULTS / "benchmark" / "{file}", file=BENCHMARK_SNAPSHOT),
    output:
        expand(RESULTS / "snapshot" / "benchmark_{file}", file=BENCHMARK_SNAPSHOT),
    log:
        LOGS / "snapshot_benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/copy_snapshot.py"

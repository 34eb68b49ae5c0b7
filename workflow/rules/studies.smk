rule fit_cases:
    """Run one method on a block of a grid's cases and replications."""
    input:
        STUDY_HARNESS,
        study("studies/simulated.py"),
        lambda wildcards: needed_by(GRID_JOBS[wildcards.job]),
    output:
        STUDY_JOBS / "grids" / "{job}.csv",
    log:
        LOGS / "fit_cases/{job}.log",
    benchmark:
        BENCHMARKS / "fit_cases/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: plain(GRID_JOBS[wildcards.job]),
    script:
        "../scripts/fit_cases.py"


rule read_application:
    """Read an application's file, or fetch and cut a data set of the benchmark."""
    input:
        study("studies/reading.py"),
        lambda wildcards: source_of_application(config["applications"][wildcards.name]),
    output:
        STUDY_JOBS / "data" / "{name}.pickle",
    log:
        LOGS / "read_application/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=application_keys("file", "dataset", "read", "truth"),
    script:
        "../scripts/read_application.py"


rule fit_application:
    """Run one method on an application: whole, with planted distortions and with hidden points."""
    input:
        STUDY_HARNESS,
        study("studies/application.py", "studies/scores.py"),
        lambda wildcards: needed_by(APPLICATION_JOBS[wildcards.job][1]),
        data=lambda wildcards: STUDY_JOBS / "data" / f"{APPLICATION_JOBS[wildcards.job][0]}.pickle",
    output:
        directory(STUDY_JOBS / "applications" / "{job}"),
    log:
        LOGS / "fit_application/{job}.log",
    benchmark:
        BENCHMARKS / "fit_application/{job}.tsv"
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: plain(APPLICATION_JOBS[wildcards.job][1]),
        settings=application_keys("fit", "truth", "effects", "cluster"),
    script:
        "../scripts/fit_application.py"


rule report_study:
    """Score and rank the methods of one study, and typeset its report."""
    input:
        STUDY_REPORTING,
        lambda wildcards: job_files(STUDIES[wildcards.name]),
    output:
        RESULTS / "studies" / "{name}" / "report.pdf",
        RESULTS / "studies" / "{name}" / "scores.csv",
        RESULTS / "studies" / "{name}" / "fits.csv",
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
        study("benchmark/report.py"),
        all_job_files,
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

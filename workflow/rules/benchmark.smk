BENCHMARK_SNAPSHOT = ["report.pdf", "scores.csv", "leads.csv", "losses.csv"]
SET_ASIDE = config["set_aside"]["methods"]


rule fit_cohort:
    """Stage, locate and forecast the people of one of the benchmark's cohorts."""
    input:
        project.compiled("default"),
        lambda wildcards: after_fetching([wildcards.name]),
    output:
        JOBS / "cohorts" / "{name}.pickle",
    log:
        LOGS / "fit_cohort/{name}.log",
    benchmark:
        BENCHMARKS / "fit_cohort/{name}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*study("benchmark/cohorts.py")),
        is_found=lambda wildcards: project.is_found(wildcards.name),
    script:
        "../scripts/fit_cohort.py"


rule fit_set_aside:
    """Score one method on the cases that played no part in the default's design."""
    input:
        project.compiled("default"),
    output:
        JOBS / "set_aside" / "{number}.csv",
    log:
        LOGS / "fit_set_aside/{number}.log",
    benchmark:
        BENCHMARKS / "fit_set_aside/{number}.tsv"
    conda:
        ENVIRONMENT
    params:
        code=code(*study("benchmark/set_aside*.py", "benchmark/peers.py", "methods/*.py")),
        method=lambda wildcards: SET_ASIDE[int(wildcards.number)],
        definitions=config["methods"],
        draws=config["set_aside"]["draws"],
    script:
        "../scripts/fit_set_aside.py"


rule report_benchmark:
    """Put all studies of the config into one report, with the default's losses."""
    input:
        lambda wildcards: [path for one in some_studies() for path in project.files_of(one)],
        cohorts=expand(JOBS / "cohorts" / "{name}.pickle", name=config["cohorts"]),
        set_aside=expand(JOBS / "set_aside" / "{number}.csv", number=range(len(SET_ASIDE))),
    output:
        expand(RESULTS / "benchmark" / "{file}", file=[*BENCHMARK_SNAPSHOT, "fits.csv"]),
    log:
        LOGS / "report_benchmark.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code(*sources.STUDY_REPORT, *study("benchmark/*.py")),
        studies=[one.outline for one in project.plan.studies.values()],
    script:
        "../scripts/report_benchmark.py"


rule benchmark:
    """Compare the default with its rivals; config/benchmark.yaml has the cases."""
    input:
        project.statuses([*project.datasets(project.plan.studies), *config["cohorts"]]),
        rules.report_benchmark.output,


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

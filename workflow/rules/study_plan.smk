from warpfit_study.benchmark.sets import sources_of
from warpfit_study.freshness import Untracked
from warpfit_study.studies.plan import key_for_studies_only, plan_studies

STUDIES = plan_studies(config)
STUDY_JOBS = RESULTS / "study_jobs"
STUDY_OF = {
    key: own for own in STUDIES.values() for key in (*own.jobs, *own.metrics.values(), own.data)
}
BENCHMARK_SNAPSHOT = ["report.pdf", "scores.csv", "leads.csv", "losses.csv"]
BENCHMARK_REPORTING = ["results", "leads", "conclusions", "prose", "report"]
STUDY_HARNESS = [
    *HARNESS,
    *study("studies/methods.py", "studies/baselines.py", "studies/outside.py", "studies/worker.py"),
]
STUDY_REPORTING = study(
    *(f"studies/{name}.py" for name in ("summary", "sections", "report", "figures", "document")),
    "studies/report.typ",
)


def forget_missing_sets():
    """Try again for a data set that could not be had, once its files are at hand."""
    sets = [own for own in STUDIES.values() if "dataset" in own.settings]
    marks = {data_file(own): own.settings["dataset"] for own in sets}
    for mark, name in (marks | dict(zip(COHORT_FILES, config["cohorts"]))).items():
        if mark.exists() and not mark.stat().st_size:
            sources = sources_of(name, config)
            if config["external_data"] == "require" or all(one.local_copy() for one in sources):
                mark.unlink()


def data_file(own):
    return STUDY_JOBS / "data" / f"{own.data}.pickle"


COHORT_FILES = [STUDY_JOBS / "cohorts" / f"{name}.pickle" for name in config["cohorts"]]

if workflow.is_main_process:
    forget_missing_sets()


def job_of(wildcards):
    """Its name stands for the content of the user's files, so their paths are not compared."""
    return Untracked(STUDY_OF[wildcards.job].jobs[wildcards.job])


def settings_of(wildcards):
    return Untracked(STUDY_OF[wildcards.job].settings)


def kernels_of(wildcards):
    engine = job_of(wildcards).value.method.engine
    return [compiled(engine)] if engine else []


def reader_of(wildcards):
    if "dataset" in STUDY_OF[wildcards.job].settings:
        return [*study("benchmark/sets.py"), ours("data/benchmark.csv")]
    return code("warpfit", "io/*.py")


def metric_of(wildcards):
    own = STUDY_OF[wildcards.job]
    name = next(name for name, job in own.metrics.items() if job == wildcards.job)
    return Untracked((config["metrics"][name], [job.method.name for job in own.jobs.values()]))


def fit_folders(own):
    kind = "applications" if own.is_application else "grids"
    return [STUDY_JOBS / kind / job for job in own.jobs]


def job_files(own):
    return [
        *fit_folders(own),
        *(STUDY_JOBS / "metrics" / f"{job}.csv" for job in own.metrics.values()),
    ]


def all_job_files(wildcards):
    if not STUDIES:
        raise WorkflowError("The benchmark needs its config: run `make benchmark`.")
    return [path for own in STUDIES.values() for path in job_files(own)]


def study_reports(only_beside_the_paper=False):
    """Of all studies, or of those that the paper's own tables cannot hold."""
    return [
        RESULTS / "studies" / name / "report.pdf"
        for name, own in STUDIES.items()
        if not only_beside_the_paper
        or own.is_application
        or key_for_studies_only(config["simulation"], name)
    ]


def failing_methods():
    """A line for each method whose fits all failed in a study."""
    from warpfit_study.studies.summary import hopeless, results_of

    done = [own for own in STUDIES.values() if all(map(Path.exists, job_files(own)))]
    return [line for own in done for line in hopeless(results_of(own.as_plain(), STUDY_JOBS))]


wildcard_constraints:
    name="[^/]+",

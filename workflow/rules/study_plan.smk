from warpfit_study.benchmark.sets import sources_of
from warpfit_study.studies.plan import key_for_studies_only, plan_studies

STUDIES = plan_studies(config)
STUDY_JOBS = RESULTS / "study_jobs"
GRID_JOBS = {
    key: job for own in STUDIES.values() if not own.is_application for key, job in own.jobs.items()
}
APPLICATION_JOBS = {
    key: (name, job)
    for name, own in STUDIES.items()
    if own.is_application
    for key, job in own.jobs.items()
}
BENCHMARK_SNAPSHOT = ["report.pdf", "scores.csv", "losses.csv"]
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
    for name, own in STUDIES.items():
        mark = STUDY_JOBS / "data" / f"{name}.pickle"
        if "dataset" in own.settings and mark.exists() and not mark.stat().st_size:
            sources = sources_of(own.settings["dataset"], config)
            if config["external_data"] == "require" or all(one.local_copy() for one in sources):
                mark.unlink()


if workflow.is_main_process:
    forget_missing_sets()


def plain(job):
    return {"method": list(job.method), "replications": job.replications, "cases": job.cases}


def needed_by(job):
    """The user's files that a job runs, and the kernels of one of our methods."""
    return [*job.files, *([compiled(job.method.engine)] if job.method.engine else [])]


def source_of_application(settings):
    if "dataset" in settings:
        return [*study("benchmark/sets.py"), ours("data/benchmark.csv")]
    return [settings["file"], *code("warpfit", "io/*.py")]


def application_keys(*keys):
    """A parameter with this slice of the application that a job belongs to."""

    def values(wildcards):
        name = wildcards.get("name") or APPLICATION_JOBS[wildcards.job][0]
        return {key: value for key, value in config["applications"][name].items() if key in keys}

    return values


def job_files(own):
    if own.is_application:
        return [STUDY_JOBS / "applications" / job for job in own.jobs]
    return [STUDY_JOBS / "grids" / f"{job}.csv" for job in own.jobs]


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


wildcard_constraints:
    name="[^/]+",

import re
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

# The workflow and its jobs run this checkout's code, whatever else is installed.
sys.path.insert(0, str(Path(workflow.basedir, "src")))

from warpfit_study.plumbing import sources
from warpfit_study.plumbing.jobs import drop_idle_rate_limit, share_this_checkout
from warpfit_study.plumbing.progress import show_progress
from warpfit_study.plumbing.sources import code, study
from warpfit_study.project import AUTHORS_FILES, EXAMPLES, GROWTH, SEISMIC, Project

share_this_checkout()
try:
    project = Project.checked(config, tries_users_code=workflow.is_main_process)
except ValueError as error:
    raise WorkflowError(str(error)) from None

RESULTS, JOBS, BENCHMARKS = project.results, project.jobs, project.benchmarks
LOGS, ENVIRONMENT = RESULTS / "logs", "../envs/study.yaml"


def after_fetching(names):
    """For an input function: wait until it is known which of these outside files can be had."""
    for name in names:
        if not project.is_in_data_folder(name):
            checkpoints.fetch.get(file=name)
    return []


def stored(*names):
    """Stored results by name. Some paths tell real data from a stand-in, and so must wait."""
    after_fetching(project.outside_files(names))
    return {name: str(project.stored(name)) for name in names}


def some_studies():
    try:
        return project.studies_or_error()
    except ValueError as error:
        raise WorkflowError(str(error)) from None


def say_what_was_made():
    asked_for = [path for job in workflow.dag.targetjobs for path in job.output or job.input]
    print(*project.closing_lines(asked_for), sep="\n", file=sys.stderr)


wildcard_constraints:
    engine="|".join(sources.ENGINES),
    figure="|".join(map(re.escape, [*project.figures, *project.numbered])),
    origin="real|synthetic",
    draw="paper|authors",
    name="[^/]+",
    replication="[1-9][0-9]*",

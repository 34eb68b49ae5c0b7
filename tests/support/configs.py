"""The paper's config with changes, and the jobs that it plans."""

import copy

import yaml
from snakemake.utils import update_config

from tests.support import ROOT
from warpfit_study.experiments.checks import check_config
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.run import outcomes, table_of

PAPER = yaml.safe_load((ROOT / "config/config.yaml").read_text())
SMALL = {
    "distribution": "gaussian",
    "rank": 1,
    "incompleteness": "weak",
    "n_curves": 15,
    "n_points": 20,
}


def configured(*changes):
    """Each change is a dictionary, or the path of a file."""
    config = copy.deepcopy(PAPER)
    for change in changes:
        is_file = isinstance(change, str)
        update_config(config, yaml.safe_load((ROOT / change).read_text()) if is_file else change)
    check_config(config)
    return config


def grid(**keys):
    return {"simulation": {"grids": {"mine": keys}}}


def small_tasks(*changes, **keys):
    """Those of a small grid with these keys, without the baselines."""
    own = Plan(configured(grid(**SMALL | keys), *changes)).grids["mine"]
    every = (task for job in own.jobs.values() for task in job.tasks)
    return [task for task in every if task.method.name in own.listed_methods]


def fits_of(tasks, replications=(1,)):
    return table_of(outcome.row for outcome in outcomes(tasks, replications))

"""What the workflow's scripts and its start share: logs, and the code's path."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Any


def log_to(path: str) -> None:
    """Send everything that this process prints, its traceback included, to a file."""
    # Most jobs last seconds, and sweeping the objects of their imports is a tenth of that.
    gc.freeze()
    atexit.register(gc.freeze)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
        os.dup2(descriptor, stream.fileno())


def share_this_checkout() -> None:
    """Make jobs import the code beside this file, whatever else is installed."""
    root = Path(__file__).parents[3]
    paths = (str(root / "src"), os.getenv("PYTHONPATH"))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    os.environ["WARPFIT_PINS"] = str(root / "requirements.lock")  # for workflow/envs/study.yaml


def drop_idle_rate_limit(scheduler: Any) -> None:
    """Switch off Snakemake's default limit of 100 jobs a second, which no run here comes near.

    Under a limit, each finished job leaves a timer that wakes the scheduler every second for the
    rest of the run. After some hundred jobs, that takes a fifth of a core.
    """
    limit = getattr(scheduler, "job_rate_limiter", None)
    if limit is not None and (limit.max_jobs, limit.timespan) == (100, 1):
        scheduler.job_rate_limiter = None

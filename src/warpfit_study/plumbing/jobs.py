"""What the workflow's scripts and its start share: logs, and the code's path."""

import atexit
import gc
import os
import sys
from pathlib import Path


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

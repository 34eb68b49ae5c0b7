"""What the workflow's scripts and its start share: logs, the code's path, and a lock."""

import contextlib
import fcntl
import os
import sys
from pathlib import Path


def log_to(path: str) -> None:
    """Send everything that this process prints, its traceback included, to a file."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    for stream in (sys.stdout, sys.stderr):
        stream.flush()
        os.dup2(descriptor, stream.fileno())


def share_this_checkout() -> None:
    """Make jobs import the code beside this file, whatever else is installed."""
    paths = (str(Path(__file__).parent.parent), os.getenv("PYTHONPATH"))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


def lock(folder: Path) -> None:
    """Hold the folder until this process ends.

    Unlike Snakemake's own lock it cannot outlive a run that was killed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_WRONLY | os.O_CREAT, 0o666)
    with contextlib.suppress(OSError):  # some cluster file systems have no locks
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RuntimeError(f"Another run is writing to {folder}.") from None

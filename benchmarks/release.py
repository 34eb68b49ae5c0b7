"""The last commit beside the last release, by turns, each in a clone of its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

from benchmarks.measure import show, timed

ROOT = Path(__file__).parent.parent
RELEASE = "b259709"
_TURNS = int(os.getenv("TURNS", "3"))


def _run(clone, *command, folder=None, cache="cache"):
    """Run a command with the clone's source and this environment's packages."""
    variables = {
        "PYTHONPATH": os.pathsep.join([str(clone / "src"), str(ROOT)]),
        "XDG_CACHE_HOME": str(clone / cache),
        "NUMBA_CACHE_DIR": str(clone / cache / "numba"),
    }
    return subprocess.run(
        command,
        cwd=folder or clone,
        env=os.environ | variables,
        check=True,
        capture_output=True,
        text=True,
    ).stdout


def _workload(name, clone):
    return json.loads(_run(clone, sys.executable, "-m", "benchmarks.workloads", name, folder=ROOT))


def _from_nothing(name, command, clone):
    """The processor time of a command, with nothing compiled and no results."""
    for folder in ("empty", "results/quick", ".snakemake"):
        shutil.rmtree(clone / folder, ignore_errors=True)
    return {name: timed(partial(_run, clone, *command, cache="empty"))[0]}


def _example(clone):
    command = (sys.executable, "-m", "warpfit", "example", "--force")
    return _from_nothing("`warpfit example`, nothing compiled", command, clone)


def _quick(clone):
    command = (
        "make",
        "quick",
        f"BIN={Path(sys.executable).parent}",
        "READY=.ready",
        "-o",
        ".ready",
    )
    return _from_nothing("`make quick`, nothing compiled", command, clone)


def _compare(works):
    seconds = defaultdict(lambda: defaultdict(list))
    with tempfile.TemporaryDirectory() as folder:
        clones = {commit: Path(folder, commit) for commit in (RELEASE, "HEAD")}
        for commit, clone in clones.items():
            subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
            subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        for work in works * _TURNS:
            for commit, clone in clones.items():
                for name, value in work(clone).items():
                    seconds[name][commit].append(value)
    rows = []
    for name, found in seconds.items():
        old, new = min(found[RELEASE]), min(found["HEAD"])
        rows.append({"work": name, f"{RELEASE} (s)": old, "now (s)": new, "ratio": new / old})
    show(f"The two versions by turns: the least of {_TURNS} runs", rows)


def run():
    """Fits, and the first run of the command line."""
    names = ["small", "default"]
    if os.getenv("WARPFIT_SHARED"):
        names += ["simulated"]
    else:
        print("\nThe simulated cases are left out: WARPFIT_SHARED is not set.")
    _compare([*(partial(_workload, name) for name in names), _example])


def run_quick():
    """The short workflow."""
    _compare([_quick])

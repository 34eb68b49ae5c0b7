"""What a run was made with, and what it cost."""

import datetime
import json
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

_PACKAGES = (
    "warpfit",
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "matplotlib",
    "statsmodels",
    *("fdasrsf", "fdars", "tslearn", "affinewarp", "scikit-fda", "scikit-learn"),
    "snakemake",
    "typst",
)


def _git(*arguments: str) -> str | None:
    try:
        command = ["git", "-C", str(Path(__file__).parent), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def machine() -> dict[str, Any]:
    """The processor, its cores and the system."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    return {"processor": processor, "cores": os.cpu_count(), "system": platform.system()}


def note_machine(folder: Path) -> None:
    """Record in a job's folder where it ran. On a cluster, that is not where the report is made."""
    (folder / "machine.json").write_text(json.dumps(machine()))


def machine_of(folders: Iterable[Path]) -> dict[str, Any]:
    """That of these jobs, with all of the values if they differ; or else this one."""
    paths = filter(Path.exists, (folder / "machine.json" for folder in folders))
    machines = [json.loads(path.read_text()) for path in paths] or [machine()]
    values = {key: sorted({one[key] for one in machines}) for key in machines[0]}
    return {
        key: own[0] if len(own) == 1 else " or ".join(map(str, own)) for key, own in values.items()
    }


def cost(benchmarks: Sequence[str]) -> dict[str, Any]:
    """From Snakemake's benchmark files: summed time, time on the clock, and memory."""
    if not benchmarks:
        return {"jobs": 0, "job_minutes": 0.0, "wall_minutes": 0.0, "largest_job_mb": None}
    jobs = pd.concat(
        [
            pd.read_csv(path, sep="\t", na_values="-").assign(end=os.path.getmtime(path))
            for path in benchmarks
        ]
    )
    jobs = jobs.assign(start=jobs["end"] - jobs["s"]).sort_values("start")
    # Time during which any job ran; the pauses of a resumed run do not count.
    covered = jobs["end"].cummax().shift(fill_value=0.0).clip(lower=jobs["start"].to_numpy())
    memory = jobs["max_rss"].max()
    return {
        "jobs": len(jobs),
        "job_minutes": round(jobs["s"].sum() / 60, 2),
        "wall_minutes": round((jobs["end"] - covered).clip(lower=0).sum() / 60, 2),
        "largest_job_mb": None if pd.isna(memory) else round(memory),
    }


def made_with(jobs: Iterable[Path]) -> dict[str, Any]:
    """The commit, the time, the versions, and the machine of the jobs with these folders."""
    return {
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": bool(
            _git("status", "--porcelain", "--untracked-files=no", "--", ":/", ":/!results")
        ),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "machine": machine_of(jobs),
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
    }


def describe(
    config: Mapping[str, Any],
    fits: pd.DataFrame,
    jobs: Iterable[Path],
    benchmarks: Mapping[str, Sequence[str]],
) -> dict[str, Any]:
    """The provenance of a run of the paper."""
    return made_with(jobs) | {
        "fits": len(fits),
        "failed_fits": int(fits["error"].notna().sum()),
        "unconverged_fits": int(fits["converged"].eq(False).sum()),
        "cost": {
            stage: cost([path for path in paths if os.path.exists(path)])
            for stage, paths in benchmarks.items()
        },
        "config": config,
    }

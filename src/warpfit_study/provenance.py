"""What a run was made with, and what it cost."""

import datetime
import os
import platform
import re
import subprocess
from collections.abc import Mapping, Sequence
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
    "fdasrsf",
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


def made_with() -> dict[str, Any]:
    """The commit, the time, the machine and the versions."""
    return {
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": bool(
            _git("status", "--porcelain", "--untracked-files=no", "--", ":/", ":/!results")
        ),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "machine": machine(),
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _PACKAGES},
    }


def describe(
    config: Mapping[str, Any], fits: pd.DataFrame, benchmarks: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """The provenance of a run of the paper."""
    return made_with() | {
        "fits": len(fits),
        "failed_fits": int(fits["error"].notna().sum()),
        "unconverged_fits": int(fits["converged"].eq(False).sum()),
        "cost": {
            stage: cost([path for path in paths if os.path.exists(path)])
            for stage, paths in benchmarks.items()
        },
        "config": config,
    }

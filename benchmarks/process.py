"""The command line as a whole process, up to 800,000 curves."""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pyarrow
from pyarrow import parquet

from benchmarks.measure import show, study_data, warm_seconds
from warpfit_study.applications.seismic.standin import stand_in

WARPFIT = (sys.executable, "-m", "warpfit")


def run():
    """Start-up included, after the first compilation."""
    with tempfile.TemporaryDirectory() as folder:
        study_data(level="weak").table.to_csv(Path(folder, "curves.csv"), index=False)
        fit, rows = "fit curves.csv --out out --force --incomplete trailing", []
        for command in ("--help", fit, f"{fit} --method fgamm", "example --force"):
            call = partial(
                subprocess.run,
                [*WARPFIT, *command.split()],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            rows.append({"command": f"`warpfit {command}`", "seconds": warm_seconds([call] * 5)})
    show("Whole processes, on 100 curves: median of 5 runs", rows)


def _write_stand_in(path, parts):
    def part(seed):
        table = stand_in(100, 200, seed)[["id", "index", "value"]].astype({"id": str})
        return pyarrow.Table.from_pandas(table, preserve_index=False)

    with parquet.ParquetWriter(path, part(0).schema) as writer:
        for seed in range(parts):
            writer.write_table(part(seed))


def run_large():
    """800,000 seismic-like curves from a Parquet file to all outputs. Needs 4 GB of disk."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        _write_stand_in(Path(folder, "curves.parquet"), parts=40)
        for method in os.getenv("METHODS", "auto fgamm pamm").split():
            options = f"--family gamma --incomplete trailing --method {method} --threads 2 --force"
            started = time.perf_counter()
            child = subprocess.Popen(
                [*WARPFIT, "fit", "curves.parquet", "--out", "out", *options.split()], cwd=folder
            )
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                sys.exit(f"The large {method} fit failed.")
            summary = json.loads(Path(folder, "out", "summary.json").read_text())
            peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
            sizes = {
                "curves": summary["n_curves"],
                "points": summary["n_points"],
                "rounds": summary["n_iter"],
            }
            rows.append(
                {
                    "method": method,
                    "chosen": summary["method"],
                    **sizes,
                    "minutes": (time.perf_counter() - started) / 60,
                    "peak resident (GB)": peak,
                }
            )
    show("Gamma stand-in curves through the command line, two cores", rows)

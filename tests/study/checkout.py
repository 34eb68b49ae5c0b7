"""A scratch copy of the project, in which tests run Snakemake."""

import os
import shutil
import subprocess
import sys

import pandas as pd

from tests.support import ROOT


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        leave = shutil.ignore_patterns("*.rds", "*.rda", "__pycache__", "*.egg-info")
        for name in ("config", "data", "paper", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / name, folder / name, ignore=leave)
        for name in ("Snakefile", "environment.yml"):
            shutil.copy(ROOT / name, folder)
        self.environment = {
            name: value for name, value in os.environ.items() if name != "WARPFIT_SHARED"
        }

    def command(self, *arguments):
        return [sys.executable, "-m", "snakemake", *arguments, "--configfile", "config/tiny.yaml"]

    def run(self, *arguments, succeeds=True, before=()):
        """Snakemake's output for the tiny config."""
        result = subprocess.run(
            [*before, *self.command(*arguments)],
            cwd=self.folder,
            env=self.environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=900,
        )
        assert (result.returncode == 0) == succeeds, result.stdout[-6000:]
        return result.stdout

    def metrics(self, results="results/tiny"):
        return pd.read_csv(self.folder / results / "simulation_fits.csv").drop(columns="seconds")

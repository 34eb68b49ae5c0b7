"""A scratch copy of the project, in which tests run Snakemake."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import yaml

from tests.support import ROOT
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

TINY = ("config/tiny.yaml",)
ADDS_A_PATH = """
def delayed(curves):
    import sys
    sys.path.insert(0, "lib")
    from late import DELAY
    return align(curves) + DELAY
"""


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        leave = shutil.ignore_patterns("*.rds", "*.rda", "__pycache__", "*.egg-info")
        for name in ("config", "data", "paper", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / name, folder / name, ignore=leave)
        for name in ("Snakefile", "requirements.lock"):
            shutil.copy(ROOT / name, folder)
        self.environment = {
            name: value for name, value in os.environ.items() if name != "WARPFIT_SHARED"
        }

    def command(self, *arguments, configs=TINY):
        configs = ["--configfile", *map(str, configs)]
        return [sys.executable, "-m", "snakemake", *arguments, *configs]

    def run(self, *arguments, succeeds=True, before=(), configs=TINY):
        """Snakemake's output for the tiny config, or for others."""
        result = subprocess.run(
            [*before, *self.command(*arguments, configs=configs)],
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


def write_study(folder, methods):
    """A user's folder, with my.yaml for a grid and an application. Returns the config's path."""
    if not (folder / "my data.csv").exists():
        folder.mkdir(exist_ok=True)
        shutil.copy(ROOT / "config/examples/my_methods.py", folder / "my methods.py")
        (folder / "metric.py").write_text(
            "import sys\nsys.path.insert(0, 'lib')\nfrom norms import largest\n"
            "def worst(fit):\n    return largest(fit.registered_time - fit.true_time)\n"
        )
        (folder / "lib").mkdir()
        (folder / "lib/norms.py").write_text("def largest(x):\n    return abs(x).max()\n")
        (folder / "lib/late.py").write_text("DELAY = 0.0\n")
        with (folder / "my methods.py").open("a") as file:
            file.write(ADDS_A_PATH)
        (folder / "other.py").write_text("def broken(curves):\n    raise ValueError('#no $way')\n")
        data = draw(Design(warps="shift", n_curves=16, n_points=25, eigenvalues=(0.01,)), 1)
        peak = (0.45 + data.time - data.true_time).round(6)
        table = data.table.assign(id=[f"p{k}" for k in data.curve], peak=peak, arm=data.curve % 2)
        table.to_csv(folder / "my data.csv", index=False)
    grid = {"distribution": "gaussian", "rank": 1, "incompleteness": "weak", "n_curves": [10, 20]}
    real = {"file": "my data.csv", "truth": {"event": "peak"}, "effects": "arm", "replications": 2}
    config = {
        "results": "my results",
        "methods": {
            "mine": "my methods.py:delayed",
            **dict.fromkeys(("broken", "other"), "other.py:broken"),
        },
        "metrics": {"worst": "metric.py:worst"},
        "simulation": {"replications": 2, "grids": {"sizes": {**grid, "methods": methods}}},
        "applications": {"real": {**real, "fit": {"incomplete": "full"}, "methods": methods}},
    }
    (folder / "my.yaml").write_text(yaml.safe_dump(config))
    return folder / "my.yaml"

"""What the paper's report quotes of the benchmark, which is a run of its own."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from warpfit_study.studies.reading import TRUTHS

_FLOOR = 0.1  # percent of the domain, as in the benchmark's own report


def benchmark_facts(folder: Path) -> dict[str, Any] | None:
    """From the tables that `make snapshot` keeps there; None if there are none."""
    paths = [folder / f"benchmark_{name}.csv" for name in ("scores", "losses")]
    if not all(path.exists() for path in paths):
        return None
    scores, losses = map(pd.read_csv, paths)
    simulated = scores[scores["metric"] == "time_error"]
    errors = np.exp(np.log(simulated["estimate"] + _FLOOR).groupby(simulated["method"]).mean())
    real = scores[scores["metric"].isin(TRUTHS)]
    truth = real.fillna({"estimate": 0.0}).groupby("method")["estimate"].mean()
    in_time = losses["metric"] == "time_error"
    clear = losses[losses["lower"] > in_time].fillna({"case": ""})
    return {
        "methods": [
            [name, float(error), float(truth.get(name, 0))]
            for name, error in errors.sort_values().items()
        ],
        "cases": int((simulated["method"] == "auto").sum()),
        "sets": real["study"].nunique(),
        "lost": [int(in_time.sum()), int((~in_time).sum())],
        "clear": clear[["study", "case", "metric", "winner", "default", "winners"]]
        .to_numpy()
        .tolist(),
    }

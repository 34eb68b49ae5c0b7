"""The default and cross-correlation on the benchmark's set-aside cases, without the workflow."""

import pandas as pd

from warpfit_study.benchmark.set_aside import scores
from warpfit_study.methods.method import Method


def held_out():
    """Mean scores over five draws of each case."""
    rows = pd.concat(scores(Method(name), 5) for name in ("auto", "xcorr"))
    table = rows.pivot_table("score", "case", "method", sort=False)
    print(pd.concat([table, table.mean().to_frame("mean").T]).round(2).to_string())

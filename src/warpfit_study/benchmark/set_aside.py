"""Scores on the set-aside cases: the share of the true timing that a method removes.

Times count by the slope of the mean. A score of 1 is perfect, and 0 is doing nothing.
"""

from contextlib import closing

import numpy as np
import pandas as pd

from warpfit.toolkit import Array, serial_blas
from warpfit_study.benchmark.set_aside_cases import CASES
from warpfit_study.methods.method import Method
from warpfit_study.methods.runner import Runner

_FIRST_SEED = 700


def scatter(registered: Array, true: Array, weights: Array) -> float:
    """The error of registered times, apart from a cubic re-timing that all curves share."""
    common = np.vander((true - true.mean()) / true.std(), 4) * np.sqrt(weights)[:, None]
    miss = (registered - true) * np.sqrt(weights)
    return float(np.linalg.norm(miss - common @ np.linalg.lstsq(common, miss)[0]))


def _score(runner: Runner, case: str, draw: int) -> tuple[float, str | None]:
    """A failure counts as doing nothing, and comes with its error."""
    t, h, shape, values, options = CASES[case](np.random.default_rng(_FIRST_SEED + draw))
    ids = np.repeat(np.arange(len(t)), t.shape[1])
    curves = pd.DataFrame({"id": ids, "time": t.ravel(), "value": values.ravel().astype(float)})
    if (answer := runner(curves, options)).error:
        return 0.0, answer.error
    t, h, weights = t.ravel(), h.ravel(), np.abs(shape(h + 1e-4) - shape(h - 1e-4)).ravel()
    return 1 - scatter(answer.registered, h, weights) / scatter(t, h, weights), None


@serial_blas()
def scores(method: Method, draws: int) -> pd.DataFrame:
    """A row for each case and draw."""
    with closing(Runner(method)) as runner:
        rows = [
            (case, method.name, draw, *_score(runner, case, draw))
            for case in CASES
            for draw in range(draws)
        ]
    return pd.DataFrame(rows, columns=["case", "method", "draw", "score", "error"])

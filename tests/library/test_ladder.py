"""The ladder of mixed models picks the kind of warps that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from tests.support import sample_of
from warpfit.inputs.curves import as_curves
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.candidate import Form
from warpfit.methods.mixed.ladder import best_rung, climb
from warpfit.methods.mixed.opening import first_step, opening, registered
from warpfit.methods.mixed.posterior import Bounds

TIMES = np.linspace(0, 1, 90)
COUNT = 24


def shape(t):
    return np.exp(-(((t - 0.35) / 0.09) ** 2)) - 0.6 * np.exp(-(((t - 0.65) / 0.12) ** 2))


def climbed(values, free):
    ids = np.repeat(np.arange(COUNT), TIMES.size)
    columns = {"id": ids, "time": np.tile(TIMES, COUNT), "value": values.ravel() / values.std()}
    table = pd.DataFrame(columns)
    sample = sample_of(table)
    top = Form("rough", "smooth", Bounds(free, free, np.inf))
    start = opening(sample, top, Axis.over(0.0, 1.0, first_step(sample), False), None)
    return climb(start, top, True, lambda _: None), as_curves(table).by_id


@pytest.mark.parametrize(
    ("kind", "pattern"), [("shift", np.ones(TIMES.size)), ("smooth", np.sin(np.pi * TIMES))]
)
def test_the_true_kind_of_warps_wins(kind, pattern):
    rng = np.random.default_rng(0)
    moves = rng.normal(0, 0.04, (COUNT, 1)) * pattern
    values = rng.normal(1, 0.2, (COUNT, 1)) * shape(TIMES + moves)
    ladder, order = climbed(values + rng.normal(0, 0.03, values.shape), free=kind == "shift")
    assert best_rung(ladder) == kind
    miss = registered(ladder[kind]).reshape(moves.shape)[order] - TIMES - moves
    assert (miss - miss.mean(axis=0))[:, 25:65].std() < 0.15 * moves.std()


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_noise_is_not_taken_for_timing(correlation):
    white = np.random.default_rng(1).normal(0, 0.08, (COUNT, TIMES.size + 30))
    values = shape(TIMES) + lfilter([1], [1, -correlation], white)[:, 30:]
    assert best_rung(climbed(values, free=False)[0]) == "none"

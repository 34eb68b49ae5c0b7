"""Varied fits of made-up curves. What commit b259709 made of them is in tests/data/format4."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

import warpfit
from tests.support import simulate

TIMES = np.linspace(0, 1, 30)


def _table(values, time=TIMES):
    ids = np.repeat(np.arange(len(values)), values.shape[1])
    times = np.broadcast_to(time, values.shape).ravel()
    return pd.DataFrame({"id": ids, "time": times, "value": values.ravel()})


def _plain(family="gaussian", incomplete="none", count=14):
    return simulate(family, count, 25, incomplete)[["id", "time", "value"]]


def _waves(seed, count=14, noise=0.08):
    """Shifted waves of varying height, and the generator for more."""
    rng = np.random.default_rng(seed)
    h = TIMES + rng.normal(0, 0.04, (count, 1))
    values = rng.normal(1, 0.15, (count, 1)) * np.sin(2 * np.pi * h) ** 3
    return values + rng.normal(0, noise, h.shape), h, rng


def _channels():
    values, h, rng = _waves(1)
    counts = rng.poisson(np.exp(2 + np.cos(2 * np.pi * h)))
    return _table(values).rename(columns={"value": "a"}).assign(b=counts.ravel())


def _serial():
    values, _, rng = _waves(2, noise=0.0)
    return _table(values + lfilter([1], [1, -0.7], rng.normal(0, 0.06, values.shape)))


def _visits():
    rng = np.random.default_rng(3)
    time = np.cumsum(rng.uniform(0.5, 1.5, (40, 4)), axis=1)
    stage = rng.normal(-2, 3, (40, 1)) + time
    return _table(expit(stage / 2) + rng.normal(0, 0.03, time.shape), time)


def _two_shapes():
    values = _waves(4, count=20)[0]
    return _table(np.where(np.arange(20)[:, None] < 10, values, np.abs(values)))


FULL, CYCLE = {"incomplete": "full"}, {"periodic": True, "domain": (0, 1.03)}
BY_CHANNEL = {"value": ["a", "b"], "family": {"a": "gaussian", "b": "poisson"}}
# The function of warpfit, its data and its options.
CASES = {
    "auto": ("fit", _plain(incomplete="trailing"), {"incomplete": "trailing"}),
    "student": ("fit", _plain("student"), {"family": "student", "method": "mixed"}),
    "binary": ("fit", _plain("binomial", count=20), {"family": "binomial"}),
    "pamm": ("fit", _plain(count=20), {"method": "pamm"}),
    "pamm_gamma": ("fit", _plain("gamma"), {"family": "gamma", "method": "pamm", "components": 1}),
    "channels": ("fit", _channels(), BY_CHANNEL | FULL),
    "limits": ("fit", _table(_waves(5)[0].clip(-0.5)), {"limits": (-0.5, None)} | FULL),
    "serial": ("fit", _serial(), {"warps": "affine"}),
    "cycle": ("fit", _table(_waves(6)[0]), CYCLE),
    "own_clock": ("fit", _visits(), {"clock": "own", "monotone": True}),
    "template": ("register", _plain(), {"template": [0, 1], "max_shift": 0.3}),
    "fgamm": ("fit", _plain("gamma", "full"), {"family": "gamma", "method": "fgamm"} | FULL),
    "fgamm_cycle": ("fit", _table(_waves(6)[0]), {"method": "fgamm"} | CYCLE),
    "varem": ("fit", _plain(), {"method": "varem", "components": 2}),
    "elastic": ("fit", _channels(), {"value": ["a", "b"], "method": "elastic"}),
    "knots": ("fit", _plain("poisson"), {"family": "poisson", "warps": "piecewise_linear"}),
    "register": ("register", _plain(), {}),
    "gfpca": ("gfpca", _plain(), {"components": 2}),
    "groups": ("cluster", _two_shapes(), {"groups": 2}),
    "classes": ("classify", _two_shapes(), {"labels": {k: "ab"[k // 10] for k in range(20)}}),
}
EXACT = ("fgamm", "fgamm_cycle", "varem", "elastic", "knots", "gfpca")  # they have no search


def made(name):
    """This case's result under the present code."""
    function, data, options = CASES[name]
    return getattr(warpfit, function)(data, **options)


def answers(result, name):
    """What a result says of its own curves and of new ones, as arrays by name."""
    _, data, options = CASES[name]
    reading = {key: options[key] for key in options.keys() & {"value"}}
    if isinstance(result, warpfit.Shapes):
        return {"own": result.probabilities, "new": result.transform(data).probabilities}
    new = result.transform(data[data["id"] < 5], **reading)
    found = {
        "registered": result.curves["registered_time"],
        "fitted": result.curves["fitted"],
        "scores": result.scores,
        "new_registered": new.curves["registered_time"],
        "new_fitted": new.curves["fitted"],
    }
    if result.method not in ("fgamm", "varem"):
        found["bands"] = result.intervals(ids=[0, 1]).filter(regex="_lower|_upper")
    return found

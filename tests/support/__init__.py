"""Small data sets with known warps, and a few helpers."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import warpfit
from warpfit.families import FAMILIES
from warpfit.inputs.screening import to_sample
from warpfit.inputs.units import Units
from warpfit.io.objects import as_curves

ROOT = Path(__file__).parents[2]
RELEASED_METHODS = ("fgamm", "varem", "pamm")
METHODS = (*RELEASED_METHODS, "elastic", "auto")
MODES = ("none", "leading", "trailing", "full")


def simulate(family="gaussian", count=30, points=30, incomplete="none", seed=0, bend=0.6):
    """A bump of varying height under quadratic warps, with the columns true_time and true_mean."""
    rng, tables = np.random.default_rng(seed), []
    for number in range(count):
        first = rng.uniform(0, 0.25) if number and incomplete in ("leading", "full") else 0.0
        last = rng.uniform(0.7, 1) if number and incomplete in ("trailing", "full") else 1.0
        time = np.concatenate([[first], np.sort(rng.uniform(first, last, points - 2)), [last]])
        true = time + rng.uniform(-bend, bend) * time * (1 - time)
        shape = (1 + 0.15 * rng.normal()) * np.exp(-0.5 * ((true - 0.5) / 0.16) ** 2)
        eta = {
            "gaussian": shape,
            "gamma": 2 * shape,
            "poisson": 3 * shape,
            "binomial": 6 * shape - 3,
            "negative_binomial": 3 * shape + 1,
            "tweedie": 3 * shape,
            "beta": 4 * shape - 2,
            "ordinal": 5 * shape,
        }
        mean = FAMILIES[family].link.response(eta.get(family, shape))
        value = {
            "gaussian": lambda m: rng.normal(m, 0.04),
            "student": lambda m: m + 0.04 * rng.standard_t(2, m.size),
            "gamma": lambda m: rng.gamma(20, m / 20),
            "poisson": rng.poisson,
            "binomial": lambda m: rng.binomial(1, m),
            "negative_binomial": lambda m: rng.poisson(rng.gamma(20, m / 20)),
            "tweedie": lambda m: rng.gamma(rng.poisson(4 * np.sqrt(m)), np.sqrt(m) / 4),
            "beta": lambda m: rng.beta(50 * m, 50 * (1 - m)),
            "ordinal": lambda m: np.rint(rng.logistic(m, 0.15)).clip(0, 5),
        }[family](mean).astype(float)
        columns = {"time": time, "value": value, "true_time": true, "true_mean": mean}
        tables.append(pd.DataFrame({"id": number, **columns}))
    return pd.concat(tables, ignore_index=True)


def activity(count=50, seed=0):
    """Minute-level binary activity, without any during a night that starts and ends at random."""
    rng, minute = np.random.default_rng(seed), np.arange(1440.0)
    day = minute / 1440
    true = day + rng.uniform(-0.4, 0.4, (count, 1)) * day * (1 - day)
    awake = (true > 0.3) & (true < 0.9)
    level = rng.normal(0, 0.5, (count, 1)) + 0.7 * np.cos(12 * true)
    values = rng.binomial(1, awake / (1 + np.exp(-level)))
    columns = {
        "time": np.tile(minute, count),
        "value": values.ravel(),
        "true_time": 1440 * true.ravel(),
    }
    return pd.DataFrame({"id": np.repeat(np.arange(count), 1440), **columns})


def sample_of(data, family="gaussian"):
    """The estimators' view of a table on [0, 1], with its values left as they are."""
    return to_sample(as_curves(data), FAMILIES[family], Units(0.0, 1.0, 0.0, 1.0, None), 1)


def quiet_fit(data, *arguments, **options):
    """A fit whose warnings are not the test's subject."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return warpfit.fit(data, *arguments, **options)


def assert_finite(fit):
    assert np.isfinite(fit.curves[["registered_time", "fitted"]].to_numpy(float)).all()
    assert np.isfinite(fit.scores.to_numpy()).all()
    assert np.isfinite(fit.explained).all()
    assert np.isfinite(fit.eigenfunctions(fit.grid())).all()

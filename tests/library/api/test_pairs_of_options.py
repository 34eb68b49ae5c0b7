"""Any two options either work together, or one of them is refused by name."""

import inspect
import itertools
import os
import random
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import warpfit
from tests.support import assert_finite
from tests.support.waves import bump

OPTIONS = [
    *(("family", name) for name in ("student", "gamma", "poisson", "negative_binomial")),
    *(("incomplete", ends) for ends in ("leading", "full")),
    *(("method", name) for name in ("pamm", "mixed", "elastic", "fgamm", "varem")),
    *(("warps", kind) for kind in ("shift", "affine", "piecewise_linear")),
    *{"components": 2, "penalty": 0.1, "mean_basis": 12, "warp_basis": 5}.items(),
    *{"covariance_basis": 6, "explained": 0.8, "min_share": 0.1, "max_iter": 3}.items(),
    *{"errors": "error", "limits": (5, None), "censored": "side", "monotone": True}.items(),
    *{"clock": "own", "max_shift": 0.1, "template": [0, 1], "periodic": True}.items(),
    *{"rescale": True, "domain": (0, 1.3), "formula": "arm", "free_height": True}.items(),
    ("landmarks", pd.DataFrame({"peak": np.linspace(0.4, 0.5, 12)})),
]
FUNCTIONS = {
    "fit": warpfit.fit,
    "register": warpfit.register,
    "gfpca": warpfit.gfpca,
    "cluster": partial(warpfit.cluster, groups=2),
    "classify": partial(warpfit.classify, labels="arm"),
}
# All pairs take a quarter of an hour, so an ordinary run draws so many of each function's.
COUNTS = {"fit": 40, "register": 25, "gfpca": 15, "cluster": 6, "classify": 4}


def pairs():
    for name, count in COUNTS.items():
        known = inspect.signature(
            getattr(warpfit, name if name in ("register", "gfpca") else "fit")
        )
        own = [option for option in OPTIONS if option[0] in known.parameters]
        found = [dict(two) for two in itertools.combinations(own, 2) if two[0][0] != two[1][0]]
        found = found if os.getenv("WARPFIT_TEST_SLOW") else random.Random(0).sample(found, count)
        for options in found:
            words = (value if isinstance(value, str) else key for key, value in options.items())
            yield pytest.param(name, options, id="-".join([name, *words]))


@pytest.fixture(scope="module")
def data():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 16)
    mean = 4 + rng.normal(40, 4, (12, 1)) * bump(t, np.linspace(0.4, 0.5, 12)[:, None], 0.13)
    table = {"id": np.repeat(range(12), 16), "time": np.tile(t, 12)}
    table = pd.DataFrame(table | {"value": 1 + rng.poisson(mean).ravel(), "error": 0.5})
    return table.assign(arm=table["id"] % 2, side=-1 * (table.index % 50 == 0))


@pytest.mark.parametrize(("function", "options"), pairs())
def test_a_pair_works_or_is_refused_by_name(data, function, options):
    run = partial(FUNCTIONS[function], data, id="id", time="time", value="value", threads=1)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            result, refusal = run(**options), None
        except ValueError as error:
            refusal = str(error)
        if refusal is not None:
            values = (repr(value) for value in options.values() if isinstance(value, str))
            assert any(name in refusal for name in (*options, *values)), refusal
        elif function in ("cluster", "classify"):
            assert np.allclose(result.probabilities.sum(axis=1), 1)
        else:
            assert_finite(result)
            if "landmarks" not in options:
                again = result.transform(data, id="id", time="time", value="value").curves
                moved = again["registered_time"] - result.curves["registered_time"]
                # Under a formula, a new curve's prior is not the one that the fit's passes gave it.
                assert moved.abs().max() < (0.02 if "formula" in options else 0.002)

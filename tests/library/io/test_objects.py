"""The objects that Python users hold, scikit-learn's pipelines, and models without their curves."""

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import warpfit
from warpfit.sklearn import Registration

RNG = np.random.default_rng(0)
TIMES, BENDS = np.linspace(0, 1, 30), RNG.uniform(-0.5, 0.5, 40)
TRUE = TIMES + BENDS[:, None] * TIMES * (1 - TIMES)
VALUES = np.exp(-(((TRUE - 0.5) / 0.2) ** 2)) * RNG.normal(1, 0.1, (40, 1)) + RNG.normal(
    0, 0.02, TRUE.shape
)
VALUES[::3, -5:] = np.nan
TABLE = pd.DataFrame(
    {"id": np.repeat(range(40), 30), "time": np.tile(TIMES, 40), "value": VALUES.ravel()}
)
NAMED = TABLE.set_axis(["mouse", "when", "weight"], axis=1)
COLUMNS = {"id": "mouse", "time": "when", "value": "weight"}
RAGGED = [row[~np.isnan(row)] for row in VALUES]
ARRAY = xarray.DataArray(VALUES.T, {"age": TIMES, "mouse": range(40)}, name="weight")
OBJECTS = {
    "named": (NAMED, COLUMNS),
    "recognised": (TABLE.set_axis(["Subject", "Age (years)", "height"], axis=1), {}),
    "lookalikes": (TABLE.assign(**{"Time (h)": TABLE["time"] * 24, "ID": 1}), {}),
    "indexed": (NAMED.set_index(["mouse", "when"]), COLUMNS),
    "polars": (polars.from_pandas(NAMED), COLUMNS),
    "lazy": (polars.from_pandas(TABLE).lazy(), {}),
    "pyarrow": (pyarrow.Table.from_pandas(TABLE), {}),
    "array": (ARRAY, {}),
    "dataset": (ARRAY.to_dataset(), {}),
    "pairs": ([(TIMES[: len(row)], row) for row in RAGGED], {}),
    "series": (dict(enumerate(pd.Series(row, TIMES) for row in VALUES)), {}),
    "ragged": (RAGGED, {"time": [TIMES[: len(row)] for row in RAGGED]}),
}


@pytest.fixture(scope="module")
def fit():
    return warpfit.fit(TABLE, incomplete="trailing")


@pytest.mark.parametrize("kind", OBJECTS)
def test_each_kind_gives_the_fit_of_the_plain_table(kind, fit):
    data, options = OBJECTS[kind]
    other = warpfit.fit(data, incomplete="trailing", **options)
    pd.testing.assert_frame_equal(other.curves, fit.curves, atol=1e-8, check_dtype=False)


def test_so_does_scikit_fda(fit):
    skfda = pytest.importorskip("skfda")
    grid = skfda.FDataGrid(VALUES, TIMES)
    for data in (grid, skfda.FDataIrregular.from_fdatagrid(grid)):
        assert np.allclose(warpfit.fit(data, incomplete="trailing").scores, fit.scores, atol=1e-8)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (NAMED, {}, "Choose with `id=` and `time=` and `value=`"),
        (NAMED, {**COLUMNS, "value": "mass"}, "no column 'mass'"),
        (RAGGED, {}, "Curve 0 has no times"),
        (ARRAY.rename(age="a"), {}, "`time=`"),
    ],
)
def test_unclear_objects_are_refused(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        warpfit.fit(data, **options)


@pytest.mark.parametrize("output", ["scores", "aligned"])
def test_a_pipeline_is_cross_validated(output):
    step = Registration(TIMES, output=output, incomplete="trailing")
    target = BENDS if output == "scores" else np.nanmax(VALUES, axis=1)
    model = make_pipeline(step, LinearRegression(positive=output == "aligned"))
    assert cross_val_score(model, VALUES, target, cv=3).min() > 0.8


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([Registration(method="fgamm")])
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([Registration()])
def test_the_default_passes_them_too(estimator, check):
    check(estimator)


def test_a_model_without_curves_holds_no_data_and_still_transforms(tmp_path):
    secret = TABLE.assign(id="patient" + TABLE["id"].astype(str), ward="oncology")
    fit = warpfit.fit(secret, incomplete="trailing")
    fit.save(tmp_path / "all.npz")
    fit.save(tmp_path / "model.npz", curves=False)
    for trace in (b"patient7", b"oncology", VALUES[7, 3].tobytes()):
        assert trace in (tmp_path / "all.npz").read_bytes()
        assert trace not in (tmp_path / "model.npz").read_bytes()
    model = warpfit.load(tmp_path / "model.npz")
    assert "0 curves" in str(model)
    for name in ("curves", "phase_scores"):
        pd.testing.assert_frame_equal(
            *(getattr(one.transform(TABLE), name) for one in (model, fit))
        )
        with pytest.raises(ValueError, match="without its curves"):
            getattr(model, name)
    pd.testing.assert_frame_equal(warpfit.load(tmp_path / "all.npz").covariates, fit.covariates)

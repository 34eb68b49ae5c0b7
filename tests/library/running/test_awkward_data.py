"""Data as they really are: each gets the right result, or a message that names the curve."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import warpfit
from tests.support import METHODS, MODES, assert_finite, quiet_fit, simulate
from warpfit import DataWarning
from warpfit.families import EXPONENTIAL
from warpfit.inputs import curves

DATA = simulate(count=12, points=20)[["id", "time", "value"]]
every_method = pytest.mark.parametrize("method", METHODS)


def with_curve(time, value, data=DATA):
    return pd.concat(
        [data, pd.DataFrame({"id": 99, "time": time, "value": value})], ignore_index=True
    )


def changed(row, column, value, data=DATA):
    return data.assign(
        **{
            column: data[column]
            .astype(type(value) if isinstance(value, float) else object)
            .mask(data.index == row, value)
        }
    )


@every_method
def test_last_id_with_the_shortest_curve_and_repeated_times(method):
    time = np.array([0, 2, 3, 4, 4, 10]) / 10
    fit = warpfit.fit(
        with_curve(time, [0, 0.2, 0.5, 0.8, 0.9, 0]),
        method=method,
        warp_basis=None if method == "elastic" else 6,
    )
    own = fit.curves[fit.curves["id"] == 99]
    assert list(own["time"]) == list(time)
    assert own["registered_time"].iloc[3] == own["registered_time"].iloc[4]
    assert list(fit.scores.index) == [*range(12), 99]
    assert_finite(fit)


@every_method
def test_missing_values_are_dropped_and_counted(method):
    gaps = changed(7, "time", np.nan, changed(5, "value", np.nan))
    with pytest.warns(DataWarning, match="Dropped curve '99'"):
        fit = warpfit.fit(with_curve([0.1, 0.2], np.nan, gaps), method=method, components=1)
    assert (fit.summary()["dropped_points"], fit.summary()["dropped_curves"]) == (4, 1)
    pd.testing.assert_frame_equal(
        fit.curves, warpfit.fit(gaps.dropna(), method=method, components=1).curves
    )


def test_wide_tables_padded_with_nan():
    values, times = (DATA[name].to_numpy().reshape(12, 20).copy() for name in ("value", "time"))
    values[3, 17:] = times[3, 17:] = np.nan
    long = DATA.drop([77, 78, 79])
    wide = warpfit.fit(values, time=times, incomplete="trailing")
    pd.testing.assert_frame_equal(wide.curves, warpfit.fit(long, incomplete="trailing").curves)


@pytest.mark.parametrize("method", ["auto", "pamm"])
@pytest.mark.parametrize("points", [1, 3])
def test_a_curve_of_few_points_has_a_timing_with_a_wide_error(method, points):
    data = with_curve([0.3, 0.5, 0.6][:points], [0.5, 1, 0.8][:points])
    fit = quiet_fit(data, incomplete="full", method=method)
    errors = fit.timing_error([0.5]).iloc[:, 0]
    assert (fit.summary()["unwarped_curves"], errors.idxmax()) == (0, 99)
    assert_finite(fit)


@pytest.mark.parametrize("method", ["fgamm", "varem", "elastic"])
@pytest.mark.parametrize("points", [1, 2, 3])
def test_a_curve_of_few_points_is_kept_unwarped(method, points):
    data = with_curve([0.3, 0.5, 0.6][:points], [0.5, 1, 0.8][:points])
    with pytest.warns(DataWarning, match="curve '99' unwarped"):
        fit = warpfit.fit(data, incomplete="full", method=method)
    own = fit.curves[fit.curves["id"] == 99]
    assert (own["registered_time"] == own["time"]).all()
    assert (len(own), fit.summary()["unwarped_curves"]) == (points, 1)
    assert_finite(fit)


@pytest.mark.parametrize("method", ["fgamm", "pamm"])
@pytest.mark.parametrize("family", EXPONENTIAL)
def test_a_constant_curve_is_kept_unwarped(method, family):
    data = with_curve(np.linspace(0, 1, 20), float(family == "gamma"), simulate(family, 12))
    with pytest.warns(DataWarning, match="curve '99' unwarped: a constant"):
        assert_finite(warpfit.fit(data, family, method=method))


@every_method
def test_identical_curves(method):
    data = pd.concat([DATA[DATA["id"] == 0].assign(id=name) for name in "abcd"])
    with pytest.warns(DataWarning, match="'a', 'b', 'c', 'd' are identical"):
        fit = warpfit.fit(data, method=method)
    assert (fit.curves["registered_time"] == fit.curves["time"]).all()
    assert np.abs(fit.curves["fitted"] - fit.curves["value"]).max() < 0.15
    assert np.abs(fit.scores.to_numpy()).max() < 1e-2


@every_method
@pytest.mark.parametrize("count", [2, 3])
def test_only_two_or_three_curves(method, count):
    fit = quiet_fit(DATA[DATA["id"] < count], method=method)
    assert fit.n_components < count
    assert (fit.curves["fitted"] - fit.curves["value"]).std() < 0.1


@pytest.mark.parametrize(
    ("method", "family"),
    [
        ("varem", "gaussian"),
        *((m, f) for m in ("fgamm", "pamm") for f in ("gaussian", "gamma", "poisson")),
    ],
)
@pytest.mark.filterwarnings("ignore::warpfit.ConvergenceWarning")
def test_one_huge_outlier_is_named(method, family):
    with pytest.warns(DataWarning, match="outlier in curve '2'"):
        assert_finite(
            warpfit.fit(changed(70, "value", 1e9, simulate(family, 12)), family, method=method)
        )


@pytest.mark.parametrize("mode", MODES[1:])
def test_unequal_ranges_suggest_the_mode(mode):
    data = simulate()
    late, early = (
        (data["time"] < 0.4) & (mode != "trailing"),
        (data["time"] > 0.6) & (mode != "leading"),
    )
    data = data[~((late & (data["id"] == 1)) | (early & (data["id"] == 2)))]
    with pytest.warns(DataWarning, match=f"use incomplete='{mode}'"):
        warpfit.register(data)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            changed(45, "value", 0.0, DATA.abs()),
            {"family": "gamma"},
            "Curve '2' has the value 0 .*above 0",
        ),
        (
            changed(45, "value", 0.5, DATA.abs().round()),
            {"family": "poisson"},
            "Curve '2' has the value 0.5",
        ),
        (
            changed(45, "value", 2.0, DATA.assign(value=1.0)),
            {"family": "binomial"},
            "Curve '2' has the value 2",
        ),
        (changed(45, "value", np.inf), {}, "'value' holds inf in curve '2'"),
        (changed(45, "time", -np.inf), {}, "'time' holds -inf in curve '2'"),
        (changed(45, "value", "high"), {}, "'value' holds 'high' in row 45"),
        (changed(45, "id", None), {}, "'id' is empty in row '45'"),
        (DATA.drop(columns="value"), {}, "No column is recognised as the value"),
        (DATA.assign(value=0.0), {}, "Every value of curves '0', .* is 0"),
        (DATA.assign(time=1.0), {}, "'time' is 1 in every row"),
        (DATA.assign(id=range(240)), {}, "only one point each"),
        (DATA.head(0), {}, "no row"),
        (DATA.head(20), {}, "at least two curves"),
        (DATA, {"components": 12}, "12 curves carry at most 11"),
        (DATA, {"components": 9, "method": "varem"}, "raise `mean_basis`"),
        (DATA, {"components": 1.5}, "`components` must be a whole number"),
        (DATA, {"components": 2, "explained": 0.8}, "`explained` chooses the rank"),
        (DATA, {"family": "gausian"}, "Did you mean 'gaussian'"),
        (DATA, {"incomplete": True}, "Unknown incomplete True"),
        (
            DATA,
            {"method": "varem", "family": "gamma"},
            "Use 'auto', 'elastic', 'fgamm', 'mixed', 'pamm'",
        ),
        (DATA, {"penalty": -1}, "`penalty` must be"),
        (DATA, {"warp_basis": 10**6}, "from 4 to 50"),
        (DATA, {"threads": 0}, "`threads` must be"),
        (DATA, {"max_itr": 3}, "Did you mean 'max_iter'"),
        (DATA, {"template": ["nobody"]}, "`template` names 'nobody'"),
        (DATA, {"template": DATA[DATA["time"] < 0.5]}, "must cover"),
        (DATA, {"domain": (0.2, 1)}, "enclose the data"),
        (np.ones((3, 4)), {"time": [1, 2, 3]}, "one time per column"),
        ("file.csv", {}, "read_curves"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        warpfit.fit(data, **options)


def test_data_past_the_limits_are_refused_at_once():
    assert curves.MAX_CURVES > 800_000
    assert curves.MAX_POINTS > 800_000 * 60
    with pytest.raises(ValueError, match="the limits are"):
        warpfit.fit(np.broadcast_to(0.0, (10**6, 10**4)), time=np.arange(10**4))


@settings(max_examples=3 * settings.default.max_examples)
@given(
    st.integers(0, 10**6),
    st.sampled_from(METHODS),
    st.sampled_from(EXPONENTIAL),
    st.sampled_from(MODES),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_tiny_random_tables_never_give_nan(seed, method, family, incomplete):
    rng = np.random.default_rng(seed)
    rows = rng.integers(8, 60)
    time = rng.integers(0, rng.integers(2, 30), rows) ** rng.choice([1, 4])
    values = {
        "gaussian": rng.standard_cauchy(rows) if seed % 2 else time * 1.0,
        "gamma": np.exp(rng.normal(0, rng.choice([0.001, 1, 5]), rows)),
        "poisson": rng.poisson(rng.choice([0.2, 5, 1e6]), rows),
        "binomial": rng.binomial(1, rng.choice([0.1, 0.5]), rows),
    }[family]
    table = pd.DataFrame(
        {"id": rng.integers(0, rng.integers(2, 6), rows), "time": time, "value": values}
    )
    if min(table.nunique()) > 1:
        method = "fgamm" if method == "varem" and family in ("gamma", "poisson") else method
        assert_finite(quiet_fit(table, family, incomplete, method, periodic=seed % 5 == 0))


def test_a_doubtful_domain_gets_a_warning():
    with pytest.warns(DataWarning, match="cover 80% of `domain`"):
        warpfit.gfpca(DATA, domain=(0, 1.25))
    with pytest.warns(DataWarning, match="give the period as `domain`"):
        warpfit.gfpca(
            DATA["value"].to_numpy().reshape(20, 12), time=np.arange(1, 13), periodic=True
        )

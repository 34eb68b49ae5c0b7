"""What holds for every fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import warpfit
from tests.support import METHODS, MODES, activity, assert_finite, quiet_fit, simulate
from warpfit.methods.table import method_named
from warpfit.numerics import sample

COMBINATIONS = [(method, family) for method in METHODS for family in method_named(method).families]
cases = st.tuples(st.sampled_from(COMBINATIONS), st.sampled_from(MODES), st.integers(0, 1000))


def data_and_options(case):
    (method, family), incomplete, seed = case
    options = {"method": method, "family": family, "incomplete": incomplete}
    return simulate(family, 15, 40, incomplete, seed), options


@given(cases, st.sampled_from([None, 5, 9]))
def test_warps_increase_stay_in_the_domain_and_keep_pinned_ends(case, warp_basis):
    data, options = data_and_options(case)
    warp_basis = None if options["method"] == "elastic" else warp_basis
    fit = quiet_fit(data, warp_basis=warp_basis, **options)
    assert_finite(fit)
    curves = fit.curves.groupby("id")
    assert (curves["registered_time"].diff().dropna() > 0).all()
    assert fit.curves["registered_time"].between(*fit.summary()["domain"]).all()
    for ends, free in ((curves.first(), "leading"), (curves.last(), "trailing")):
        if options["incomplete"] not in (free, "full"):
            assert (ends["registered_time"] == ends["time"]).all()


@given(cases)
def test_row_order_and_id_names_change_no_digit(case):
    data, options = data_and_options(case)
    names = {number: f"x{(7 * number) % 15}" for number in range(15)}
    other = data.assign(id=data["id"].map(names)).sample(frac=1, random_state=1)
    first, second = quiet_fit(data, **options), quiet_fit(other, **options)
    assert (first.scores.rename(index=names).loc[second.scores.index] == second.scores).all().all()
    renamed = first.curves.assign(id=first.curves["id"].map(names))
    assert len(renamed.merge(second.curves)) == len(data)


@pytest.mark.parametrize(("method", "family"), COMBINATIONS)
def test_threads_change_no_digit_and_blocks_only_rounding(method, family, monkeypatch):
    data, options = data_and_options(((method, family), "trailing", 0))
    whole = quiet_fit(data, components=2, **options).curves
    monkeypatch.setattr(sample, "BLOCK_POINTS", 100)
    one, three = (quiet_fit(data, components=2, threads=n, **options).curves for n in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)
    assert np.allclose(whole["registered_time"], one["registered_time"], atol=1e-4)


@given(cases, st.sampled_from([(0, 1e3), (-50, 1e-2), (2_452_450, 30), (1.7e9, 86_400)]))
def test_automatic_penalty_does_not_depend_on_the_units_of_time(case, units):
    (data, options), (shift, scale) = data_and_options(case), units
    data["time"] = (data["time"] * 2**12).round() / 2**12  # so that shifting loses no digit
    moved = quiet_fit(data.assign(time=shift + scale * data["time"]), **options).curves
    curves = quiet_fit(data, **options).curves
    assert np.allclose(
        (moved["registered_time"] - shift) / scale, curves["registered_time"], atol=1e-4
    )
    assert np.allclose(moved["fitted"], curves["fitted"], rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("method", "family"), [pair for pair in COMBINATIONS if pair[1] in ("gaussian", "gamma")]
)
def test_automatic_penalty_does_not_depend_on_the_units_of_value(method, family, scale):
    data, options = data_and_options(((method, family), "trailing", 0))
    curves = quiet_fit(data, **options).curves
    scaled = quiet_fit(data.assign(value=scale * data["value"]), **options).curves
    assert np.allclose(scaled["registered_time"], curves["registered_time"], atol=1e-4)
    assert np.allclose(scaled["fitted"] / scale, curves["fitted"], rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("incomplete", ["none", "trailing"])
@pytest.mark.parametrize(("method", "family"), COMBINATIONS)
def test_known_warps_are_recovered(method, family, incomplete):
    data = simulate(family, 60, 300 if family == "binomial" else 60, incomplete)
    fit = warpfit.fit(data, family, incomplete, method, 1)
    error = ((fit.curves["registered_time"] - data["true_time"]) ** 2).mean()
    assert error < 0.5 * ((data["time"] - data["true_time"]) ** 2).mean()


@pytest.mark.parametrize("method", METHODS)
def test_daily_activity_with_long_runs_of_zeros(method):
    data = activity()
    fit = warpfit.fit(data, "binomial", method=method, periodic=True, domain=(0, 1440))
    assert_finite(fit)
    error = ((fit.curves["registered_time"] - data["true_time"]) ** 2).mean()
    assert error < 0.5 * ((data["time"] - data["true_time"]) ** 2).mean()
    assert fit.mean([0]) == pytest.approx(fit.mean([1440]))
    assert np.allclose(fit.eigenfunctions([0]), fit.eigenfunctions([1440]))
    assert fit.curves["fitted"][data["time"] < 200].mean() < 0.02

"""What a fit says of its own limits: gaps, errors of timing, odd curves and small warps."""

import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import warpfit
from tests.support import quiet_fit

TIMES = np.linspace(0, 1, 81)


def shape(t):
    return np.exp(-(((t - 0.3) / 0.1) ** 2)) + 0.7 * np.exp(-(((t - 0.7) / 0.1) ** 2))


def warped(count, noise=0.02, seed=0):
    rng = np.random.default_rng(seed)
    bends = rng.normal(0, 0.15, (count, 1))
    h = TIMES + (bends - bends.mean()) * TIMES * (1 - TIMES)
    return h, rng.normal(1, 0.1, (count, 1)) * shape(h) + rng.normal(0, noise, h.shape)


def messages(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, [str(one.message) for one in caught if one.category is warpfit.FitWarning]


@pytest.mark.parametrize("periodic", [False, True])
def test_aligned_leaves_a_gap_open_and_fills_it_from_the_model(periodic):
    values = warped(15)[1]
    values[0, 12:38] = values[1, 24] = np.nan
    fit = quiet_fit(values, time=TIMES, periodic=periodic)
    table = fit.aligned([0.3, 0.7])
    assert np.argwhere(table.isna().to_numpy()).tolist() == [[0, 0]]
    assert fit.aligned([0.3], fill=True).iloc[0, 0] == pytest.approx(1, abs=0.3)


def test_sparse_curves_have_no_gaps():
    kept = [0, 2, 4, 8, 16, 24, 32, 80]
    fit = quiet_fit(warped(15)[1][:, kept], time=TIMES[kept], method="pamm")
    assert fit.aligned().notna().all(axis=None)


def test_timing_errors_have_the_size_of_the_true_errors():
    at, ratios = [0.4, 0.22, 0.62], []
    for seed in range(4):  # the ratio of one data set varies by a tenth
        h, values = warped(80, noise=0.15, seed=seed)
        fit = quiet_fit(values, time=TIMES, method="pamm")
        miss = fit.timing(at) - np.array([np.interp(at, row, TIMES) for row in h])
        ratios.append((miss - miss.mean()) / fit.timing_error(at))
    assert pd.concat(ratios).std().between(0.7, 1.4).all()


@pytest.mark.parametrize("rescale", [False, True])
def test_timing_errors_are_in_days_for_timestamps(rescale):
    values, days = warped(12, noise=0.1)[1], pd.date_range("2020-01-01", periods=TIMES.size)
    plain, dated = (
        quiet_fit(values, time=time, method="pamm", rescale=rescale) for time in (TIMES, days)
    )
    expected = 80 * plain.timing_error([0.25]).to_numpy()
    assert expected.min() > 0
    assert np.allclose(dated.timing_error(days[[20]]), expected, rtol=0.02)


def test_timing_errors_are_given_just_outside_the_domain():
    fit = quiet_fit(warped(12)[1], time=TIMES, method="pamm", incomplete="full")
    assert (fit.timing_error([-0.01, 1.01]) > 0).all(axis=None)


def test_timing_errors_need_a_model_of_the_warps():
    with pytest.raises(ValueError, match="method='pamm'"):
        quiet_fit(warped(8)[1], time=TIMES, method="fgamm").timing_error([0.5])


def test_one_curve_is_not_called_worse():
    values = shape(TIMES + 0.07 * np.sin(np.pi * TIMES))[None]
    fit, said = messages(warpfit.register, values, time=TIMES, template=shape)
    assert said == []
    assert fit.summary()["alignment_gain"] is None


def test_register_warns_when_heights_pass_for_timing():
    rng = np.random.default_rng(0)
    values = rng.uniform(0.5, 1.5, (12, 1)) / (1 + np.exp(6 - 12 * TIMES))
    fit, said = messages(warpfit.register, rng.normal(values, 0.003), time=TIMES)
    assert fit.diagnostics["shift"].max() > 0.02
    assert any("passed for timing" in text or "worse" in text for text in said)


def test_a_spike_does_not_make_a_curve_odd_where_spikes_are_expected():
    values = warped(20)[1]
    values[5, 40] += 3
    said = messages(warpfit.fit, values, "student", time=TIMES)[1]
    assert not any("common shape" in text for text in said)


def test_a_curve_that_fits_nobody_is_named_and_a_tall_one_is_not():
    values = warped(20)[1]
    values[3] *= 5
    assert messages(warpfit.fit, values, time=TIMES, method="elastic")[1] == []
    values[13] = np.cos(9 * TIMES) / 2
    (said,) = messages(warpfit.fit, values, time=TIMES, method="elastic")[1]
    assert said.startswith("The common shape does not fit")
    assert "13" in said.split(":")[0]
    assert "3" not in said.split(":")[0].replace("13", "")


def test_a_curve_that_only_an_extreme_warp_fits_is_named():
    def peaks(t, first, second, width):
        return np.exp(-(((t - first) / width) ** 2)) + 0.8 * np.exp(-(((t - second) / 0.08) ** 2))

    rng = np.random.default_rng(0)
    values = peaks(TIMES + rng.normal(0, 0.04, (20, 1)) * np.sin(np.pi * TIMES), 0.25, 0.6, 0.07)
    values[13] = peaks(TIMES, 0.55, 0.92, 0.16)
    said = messages(warpfit.fit, values + rng.normal(0, 0.02, values.shape), time=TIMES)[1]
    assert any("curve '13'" in one for one in said)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("dated", [False, True])
def test_displacements_show_how_much_later_each_curve_is(periodic, dated):
    late = np.linspace(-0.05, 0.05, 9)
    time = pd.date_range("2020-01-01", periods=TIMES.size) if dated else TIMES
    ends = {"periodic": True} if periodic else {"incomplete": "full"}
    fit = quiet_fit(shape(TIMES - late[:, None]), time=time, warps="shift", **ends)
    ax = warpfit.plot.displacements(fit, Figure().subplots())
    drawn = np.concatenate(ax.collections[0].get_segments())[:, 1] / (80 if dated else 1)
    assert (drawn.min(), drawn.max()) == pytest.approx((-0.05, 0.05), abs=0.01)
    assert ("days" in ax.get_ylabel()) == dated

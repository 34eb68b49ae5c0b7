"""Data that would give a wrong result in silence: the fit is right, or it names the cause."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import warpfit
from tests.support import quiet_fit
from tests.support.waves import bump
from warpfit import DataWarning, FitWarning

T = np.linspace(0, 1, 25)


def shifted(seed=0, noise=0.04):
    rng = np.random.default_rng(seed)
    delay = rng.normal(0, 0.04, (20, 1))
    values = bump(T - delay, 0.35, 0.07) + 0.6 * bump(T - delay, 0.7, 0.07)
    return rng, values + rng.normal(0, noise, values.shape), delay


def left(values, delay, **options):
    found = quiet_fit(values, time=T, incomplete="full", **options).timing([0.35]).to_numpy()
    return np.std(found - delay) / delay.std()


@pytest.mark.parametrize(("code", "cells"), [(999_999, 1), (-9.99e20, 1), (999_999, 6)])
def test_a_code_for_missing_leaves_the_timing(code, cells):
    _, values, delay = shifted()
    values[np.arange(cells), 20] = code
    assert left(values, delay) < 0.2


@pytest.mark.parametrize("spread", [30, 1e3, 1e5])
def test_levels_that_dwarf_the_shape_leave_the_timing(spread):
    rng, values, delay = shifted()
    assert left(values + rng.normal(0, spread, delay.shape), delay) < 0.2


def test_new_curves_at_far_levels_are_no_strangers(recwarn):
    rng, values, delay = shifted()
    values += rng.normal(0, 1e3, delay.shape)
    quiet_fit(values, time=T, incomplete="full").transform(values, time=T)
    assert not [one for one in recwarn if one.category is DataWarning]


def test_gfpca_follows_narrow_peaks_or_says_that_it_cannot():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 120)
    values = rng.random((30, 4)) @ bump(t, np.linspace(0.15, 0.85, 4)[:, None], 0.03)
    values += rng.normal(0, 0.01, values.shape)
    fit = warpfit.gfpca(values, time=t, components=4)
    assert np.abs(fit.mean(t) - values.mean(axis=0)).max() < 0.04
    with pytest.warns(FitWarning, match="mean_basis"):
        warpfit.gfpca(values, time=t, components=4, mean_basis=8, covariance_basis=8)


@pytest.mark.parametrize("drift", [0.01, -0.01])
def test_empty_wells_have_no_time_of_rise_and_weak_ones_do(drift):
    rng, t = np.random.default_rng(0), np.linspace(0, 24, 49)
    sizes = np.append([0, 0, 0, 0.1], rng.normal(1, 0.1, 16))[:, None]
    values = sizes * expit((t - rng.normal(10, 1.5, sizes.shape)) / 1.2) + drift * t / 24
    with pytest.warns(DataWarning, match="Kept curves '0', '1', '2' unwarped"):
        fit = warpfit.fit(rng.normal(values, 0.002), time=t, incomplete="full")
    rises = fit.landmarks().query("kind == 'rise'")
    assert list(rises["time"].isna()) == [True] * 3 + [False] * 17


@pytest.mark.parametrize("turn", [360, 2 * np.pi, 24])
def test_wrapped_angles_are_named(turn):
    rng, values, _ = shifted(noise=0.005)
    angles = (0.9 + rng.normal(0, 0.01, (20, 1)) + 0.2 * values) * turn
    assert "wrapped values" not in quiet_fit(angles, time=T).check()["check"].tolist()
    table = quiet_fit(angles % turn, time=T).check().set_index("check")
    assert "unwrap" in table.loc["wrapped values", "advice"]


@pytest.mark.parametrize(("first", "weeks"), [(40, 33), (27, 52)])
def test_a_season_over_the_new_year_is_named(first, weeks):
    rng, k = np.random.default_rng(0), np.arange(weeks)
    values = 5 * rng.lognormal(0, 0.2, (12, 1)) * bump(k, rng.normal(52.5 - first, 3, (12, 1)), 3.5)
    values += rng.normal(0, 0.1, values.shape)
    assert not quiet_fit(values, time=k + first, incomplete="full").check()["matters"].any()
    table = quiet_fit(values, time=(k + first - 1) % 52 + 1, incomplete="full").check()
    assert "periodic=True" in table.set_index("check").loc["wrapped times", "advice"]


def test_peaks_may_lie_anywhere_on_a_cycle():
    rng, t = np.random.default_rng(0), np.arange(0, 24, 4.0)
    peak = rng.uniform(0, 24, (40, 1))
    values = np.cos(np.pi * (t - peak) / 12) + rng.normal(0, 0.1, (40, 6))
    fit = quiet_fit(values, time=t, periodic=True, domain=(0, 24))
    top = fit.grid(97)[fit.mean(fit.grid(97)).argmax()]
    assert np.abs((fit.timing([top]).to_numpy() - peak + 12) % 24 - 12).max() < 1
    assert fit.timing_error([top]).to_numpy().max() < 1


def test_targets_may_be_in_other_units(tmp_path):
    rng, t = np.random.default_rng(0), np.linspace(2, 20, 200)
    marks = np.linspace(4, 18, 5) * rng.normal(1, 0.02, (6, 1))
    values, targets = bump(t[:, None], marks[:, None], 0.2).sum(axis=2), 100.0 * np.arange(8, 13)
    options = {"landmarks": pd.DataFrame(marks), "targets": targets, "incomplete": "full"}
    warpfit.register(values, time=t, **options).save(tmp_path / "model.npz")
    fit = warpfit.load(tmp_path / "model.npz")
    assert fit.timing(targets).to_numpy() == pytest.approx(marks, abs=0.01)
    assert fit.curves.query("time == 2")["registered_time"].mean() == pytest.approx(743, abs=5)
    assert fit.mean(targets).min() > 0.9


def visits(stages, level, seed=0):
    rng = np.random.default_rng(seed)
    stage = rng.uniform(*stages, (50, 1)) + np.arange(3.0)
    return rng.normal(expit((stage - 6) / 2) + rng.normal(0, level, (50, 1)), 0.02)


def test_stages_that_may_be_levels_are_named():
    with pytest.warns(FitWarning, match="all start at one stage"):
        warpfit.fit(visits((5, 5), 0.2), time=range(3), clock="own")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_own_clocks_predict_at_timestamps(zone, tmp_path):
    values, start = visits((0, 10), 0.03), pd.Timestamp("2020-01-01", tz=zone)
    days = pd.to_timedelta((np.arange(50)[:, None] + 100 * np.arange(3)).ravel(), "D")
    data = pd.DataFrame({"id": np.repeat(range(50), 3), "time": start + days})
    data["value"] = values.ravel()
    warpfit.fit(data, clock="own").save(tmp_path / "model.npz")
    fit = warpfit.load(tmp_path / "model.npz")
    assert fit.predict(data)["fitted"].to_numpy() == pytest.approx(fit.curves["fitted"], abs=1e-6)
    assert len(fit.predict([start + pd.Timedelta(days=150)])) == len(fit.locate(data)) == 50


def test_subtypes_on_their_own_clocks():
    rng, kind = np.random.default_rng(0), np.arange(60) % 2
    stage, onsets = rng.uniform(2, 12, (60, 1)) + np.arange(3.0), np.array([[4, 8, 12], [12, 8, 4]])
    values = rng.normal(3 * expit((stage[:, :, None] - onsets[kind][:, None]) / 1.5), 0.25)
    labels = warpfit.cluster(values, time=np.arange(3.0), groups=2, clock="own").labels
    assert abs((labels == kind).mean() - 0.5) > 0.45


def test_limits_that_a_family_cannot_have_are_named():
    counts = np.random.default_rng(0).poisson(12, (10, 25))
    with pytest.raises(ValueError, match="`limits` must be values that 'poisson' can have"):
        warpfit.fit(counts, "poisson", time=T, limits=(10.5, None))


@pytest.mark.parametrize("method", ["varem", "elastic", "auto"])
def test_flat_curves_are_fitted_as_they_are(method):
    with pytest.warns(DataWarning, match="a constant value"):
        fit = warpfit.fit(np.outer(np.arange(8.0), T**0), time=T, method=method)
    assert fit.curves["fitted"].to_numpy() == pytest.approx(fit.curves["value"], abs=0.01)


def test_fgamm_names_flat_curves_as_its_cause():
    with pytest.raises(ValueError, match="Every curve is flat"):
        quiet_fit(np.outer(np.arange(8.0), T**0), time=T, method="fgamm")


def test_a_channel_without_limits_is_not_censored():
    values = shifted()[1]
    fit = quiet_fit(np.dstack([values, values**2]), time=T, limits={"0": (0.1, None)})
    assert set(fit.curves.query("channel == '1'")["censored"]) == {0}


def test_every_array_that_is_cut_short_is_refused(tmp_path):
    quiet_fit(shifted()[1], time=T).save(path := tmp_path / "model.npz")
    arrays = dict(np.load(path))
    for name in (name for name, array in arrays.items() if array.ndim and array.size):
        np.savez(path, **arrays | {name: arrays[name][..., :-1]})
        with pytest.raises(ValueError, match="damaged"):
            warpfit.load(path)

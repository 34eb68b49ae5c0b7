"""Curves that are not PAMM's own: the choice of method, elastic alignment, and the warnings."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

import warpfit
from tests.support import MODES, quiet_fit, simulate
from warpfit import DataWarning, FitWarning
from warpfit.core.smoothers import Smoother
from warpfit.datasets import growth_velocities
from warpfit.families import GAUSSIAN
from warpfit.numerics.sample import Sample

GRID = np.linspace(0, 1, 100)


def bump(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def two_peaks(timing=0.0, ripple=0.05, count=50, seed=0, grid=GRID, width=0.08):
    """Values with smooth noise and peaks of unrelated heights, and the true registered times."""
    rng = np.random.default_rng(seed)
    true = grid + timing * rng.uniform(-1, 1, (count, 1)) * np.sin(np.pi * grid)
    noise = gaussian_filter1d(rng.normal(size=true.shape), grid.size / 25, axis=1)
    first, second = rng.normal(1, 0.2, (2, count, 1))
    values = first * bump(true, 0.3, width) + 0.7 * second * bump(true, 0.7, width)
    return values + ripple * noise / noise.std() + rng.normal(0, 0.01, true.shape), true


def error_left(fit, true):
    """The share of the error in time that remains, where the curves have shape."""
    curves, shaped = fit.curves, fit.curves["value"] > 0.3
    before, after = (
        (curves[name] - true.ravel())[shaped].std() for name in ("time", "registered_time")
    )
    return after / before


def test_the_smoother_is_a_p_spline():
    from scipy.interpolate import BSpline

    t, y = (
        np.sort(np.random.default_rng(0).uniform(size=40)),
        np.random.default_rng(1).normal(size=40),
    )
    t[[0, -1]] = 0, 1
    design = BSpline(np.arange(-3, 16) / 12, np.eye(15), 3)(t)
    bends = np.diff(np.eye(15), 2, axis=0)
    hat = design @ np.linalg.solve(design.T @ design + 0.7 * bends.T @ bends, design.T)
    found = Smoother(15, 0.7)(Sample(t, y, np.array([0, 40]), np.ones(1, bool), GAUSSIAN))
    assert np.allclose(found.at_points, hat @ y)
    assert found.freedom[0] == pytest.approx(hat.trace())


@pytest.mark.filterwarnings("error")
def test_auto_keeps_pamm_where_it_is_right_and_says_so():
    data = simulate(count=60)
    scores = np.random.default_rng(0).normal(0, 0.1, 60)[data["id"]]
    fit = warpfit.fit(data.assign(value=data["value"] + scores * np.cos(9 * data["true_time"])))
    assert fit.method == "pamm"
    assert "because free components" in str(fit.summary())
    assert (
        warpfit.fit(two_peaks(0.1)[0], time=GRID, warp_basis=6).summary()["reason"]
        == "`warp_basis` was given"
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("method", "used"), [("auto", "mixed"), ("elastic", "elastic")])
def test_rough_curves_are_aligned_and_keep_every_member(method, used, tmp_path):
    values, true = two_peaks(0.1)
    fit = warpfit.fit(values, time=GRID, method=method)
    assert (fit.method, error_left(fit, true) < 0.35) == (used, True)
    assert fit.summary()["alignment_gain"] > 0.6
    bands = fit.intervals()
    assert (
        pd.Series(true.ravel()).between(bands["registered_lower"], bands["registered_upper"]).mean()
        > 0.8
    )
    assert fit.complete(ids=[0])["fitted_upper"].notna().all()
    assert fit.phase_modes([0.3])[0, 0] == pytest.approx(
        0.1 / 3**0.5 * np.sin(0.3 * np.pi), rel=0.25
    )
    fit.save(tmp_path / "model.npz")
    loaded = warpfit.load(tmp_path / "model.npz")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.transform(values, time=GRID).curves, fit.curves)


@pytest.mark.parametrize("seed", range(3))
def test_auto_leaves_curves_alone_that_do_not_vary_in_timing(seed):
    fit = warpfit.fit(two_peaks(seed=seed)[0], time=GRID)
    assert (fit.curves["registered_time"] == fit.curves["time"]).all()
    assert "do not vary in timing" in fit.summary()["reason"]
    assert not fit.phase_modes([0.5]).any()


@pytest.mark.parametrize("mode", MODES[1:])
def test_elastic_aligns_cut_curves_with_sharp_peaks(mode):
    grid, rng = np.linspace(0, 1, 600), np.random.default_rng(1)
    values, true = two_peaks(0.08, ripple=0.01, count=30, grid=grid, width=0.01)
    first = rng.uniform(-0.1, 0.45, (30, 1)) * (mode != "trailing")
    last = 1 - rng.uniform(-0.1, 0.45, (30, 1)) * (mode != "leading") * (first < 0.15)
    kept = (grid >= first) & (grid <= last)
    fit = quiet_fit(np.where(kept, values, np.nan), incomplete=mode, method="elastic", time=grid)
    peaks = fit.curves[fit.curves["value"] > 0.5].assign(true=true[kept][fit.curves["value"] > 0.5])
    assert (peaks["registered_time"] - peaks["true"]).groupby(
        peaks["true"] > 0.5
    ).std().max() < 0.003


@pytest.mark.slow
def test_pamm_draws_sharp_peaks_and_has_a_remainder_for_smooth_noise():
    grid = np.linspace(0, 1, 200)
    values, true = two_peaks(0.04, ripple=0, grid=grid, width=0.025)
    sharp = warpfit.fit(values, time=grid, method="pamm")
    assert sharp.summary()["mean_basis"] > 40
    assert sharp.mean(sharp.grid()).max() == pytest.approx(1, abs=0.1)
    assert error_left(sharp, true) < 0.25
    rough = warpfit.fit(two_peaks()[0], time=GRID, method="pamm")
    assert (rough.curves["registered_time"] - rough.curves["time"]).std() < 0.01
    assert (rough.curves["fitted"] - rough.curves["value"]).std() < 0.03


@pytest.mark.slow
@pytest.mark.xfail(
    strict=True, reason="pamm's components also sum up its smooth heights, which take in this noise"
)
def test_pamm_gives_smooth_noise_no_components():
    assert warpfit.fit(two_peaks()[0], time=GRID, method="pamm").n_components <= 2


def test_overdispersed_counts_get_their_dispersion():
    data = simulate("poisson", 80, 40)
    data["value"] = 5 * np.random.default_rng(0).poisson(10 * data["true_mean"] / 5)
    assert warpfit.fit(data, "poisson", method="pamm").dispersion == pytest.approx(5, rel=0.2)


@pytest.mark.parametrize("method", ["pamm", "elastic"])
def test_student_noise_does_not_pull_the_fit(method):
    data = simulate(count=60, points=60)
    data["value"] = data["true_mean"] + 0.02 * np.random.default_rng(0).standard_t(1.2, len(data))
    plain, robust = (
        (quiet_fit(data, family, method=method).curves["fitted"] - data["true_mean"]).abs().mean()
        for family in ("gaussian", "student")
    )
    assert robust < 0.02
    assert plain < 0.02 if method == "pamm" else robust < plain / 2  # the model finds heavy tails


def trials():
    rng, tables = np.random.default_rng(0), []
    for number, points in enumerate(rng.integers(60, 100, 25)):
        share = np.linspace(0, 1, points)
        value = bump(share, 0.3, 0.08) + 0.6 * bump(share, 0.75, 0.08) + rng.normal(0, 0.02, points)
        tables.append(pd.DataFrame({"id": number, "time": np.arange(points), "value": value}))
    return pd.concat(tables, ignore_index=True)


def test_whole_trials_of_unequal_duration(tmp_path):
    data = trials()
    with pytest.warns(DataWarning, match="rescale=True"):
        warpfit.register(data, incomplete="trailing")
    warpfit.fit(data, rescale=True).save(tmp_path / "model.npz")
    fit = warpfit.load(tmp_path / "model.npz")
    ends = fit.curves.groupby("id")["registered_time"].agg(["first", "last"])
    assert (ends == fit.grid(2)).all().all()
    assert list(fit.curves["time"]) == list(data["time"])
    assert fit.mean(fit.grid()).min() > -0.1
    longer = fit.transform(data[data["id"] == 0].eval("time = 3 * time"))
    assert np.allclose(
        longer.curves["registered_time"], fit.curves.query("id == 0")["registered_time"]
    )
    assert np.allclose(longer.predict(longer.curves)["fitted"], longer.curves["fitted"])
    with pytest.raises(ValueError, match="Choose one"):
        warpfit.fit(data, incomplete="trailing", rescale=True)


@pytest.mark.parametrize("method", ["auto", "elastic", "fgamm"])
def test_periodic_curves_align_alike_at_any_hour(method, tmp_path):
    rng, hours = np.random.default_rng(0), np.arange(48) / 2
    late = rng.normal(0, 2, (30, 1))
    values = rng.normal(1, 0.1, (30, 1)) * np.exp(2 * np.cos((hours - late - 2) * np.pi / 12))
    values += rng.normal(0, 0.2, values.shape)
    found = []
    for hour in (0, 10):
        fit = warpfit.fit(
            np.roll(values, 2 * hour, axis=1),
            time=hours,
            method=method,
            periodic=True,
            domain=(0, 24),
        )
        peaks = pd.DataFrame({"id": range(30), "time": (late[:, 0] + 2 + hour) % 24})
        found.append((fit.predict(peaks)["registered_time"] - hour + 12) % 24)
    assert found[0].std() < 0.2
    assert np.allclose(*found, atol=0.1)
    fit.save(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(
        warpfit.load(tmp_path / "model.npz").transform(fit.curves).curves, fit.curves
    )


def test_a_curve_registered_to_itself_stays():
    data = growth_velocities()
    for fit in (
        warpfit.register(data, template=["boy01"]),
        warpfit.register(data[data["id"] == "boy01"]),
    ):
        assert fit.diagnostics.loc["boy01", "shift"] < 0.002 * np.ptp(data["time"])


def test_a_template_of_one_tall_curve_does_not_spoil_fgamm():
    data = simulate(count=50)
    data.loc[data["id"] == 0, "value"] = 2.5 * data["value"] + 0.5
    usual, from_one = (
        quiet_fit(data, method="fgamm", template=t).summary()["alignment_gain"] for t in (None, [0])
    )
    assert from_one > usual - 0.05


def test_fgamms_mean_and_variances_are_those_of_its_curves():
    values = two_peaks(ripple=0, width=0.05)[0]
    fit = warpfit.gfpca(values, time=GRID, components=2)
    assert np.allclose(fit.mean(GRID), fit.curves.groupby("time")["fitted"].mean(), atol=0.01)
    assert fit.variances == pytest.approx(fit.scores.var().to_numpy(), rel=0.5)


@pytest.mark.parametrize("seed", range(2))
def test_bands_cover_where_each_child_joins_for_a_few_years(seed):
    data = growth_velocities()
    start = data["id"].map(
        pd.Series(np.random.default_rng(seed).uniform(0, 14, 93), data["id"].unique())
    )
    seen = data["time"].between(start, start + 5)
    bands = quiet_fit(data[seen], incomplete="full").predict(data[~seen], level=0.95)
    assert data["value"][~seen].between(bands["fitted_lower"], bands["fitted_upper"]).mean() >= 0.88


def test_diagnostics_have_a_row_for_each_curve():
    data = simulate()
    fit = warpfit.fit(data)
    table, moved = (
        fit.diagnostics,
        (data["true_time"] - data["time"]).abs().groupby(data["id"]).mean(),
    )
    assert list(table.index) == list(range(30))
    assert table["shift"].corr(moved) > 0.9
    assert table["rmse"].mean() == pytest.approx(0.04, abs=0.008)
    assert table["misfit_after"].mean() < table["misfit_before"].mean() / 4


def test_two_shapes_get_a_warning():
    values = two_peaks(0.03, ripple=0.01)[0]
    values[:20] = 1 - values[:20]
    with pytest.warns(FitWarning, match="several shapes: curves '0', '1', .* and 15 more"):
        warpfit.fit(values, time=GRID)


def test_a_registration_that_does_harm_gets_a_warning():
    data = simulate(bend=0)
    data["value"] += np.random.default_rng(0).normal(0, 0.5, 30)[data["id"]] * 0.6
    with pytest.warns(FitWarning, match="made things worse"):
        warpfit.register(data, incomplete="full", penalty=0)


def test_warps_at_their_limits_get_a_warning():
    values = bump(GRID, np.repeat([0.08, 0.92], 10)[:, None], 0.03)
    with pytest.warns(FitWarning, match="at their limits"):
        warpfit.register(values, time=GRID, template=lambda t: bump(t, 0.5, 0.03), warp_basis=8)


def test_a_mean_that_leaves_the_data_gets_a_warning():
    data = simulate()
    with (
        pytest.warns(DataWarning, match="domain"),
        pytest.warns(FitWarning, match="leaves the data's range"),
    ):
        warpfit.register(data[data["time"] < 0.45], domain=(0, 1))


@pytest.mark.slow
def test_real_curves_meet_their_targets(shared):
    spec = importlib.util.spec_from_file_location("score", shared / "real/score.py")
    score = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(score)
    dense, rough = score.tables([*score.DENSE, *score.ROUGH], *score.with_warpfit())
    assert (dense[["landmarks", "cut", "planted"]].mean() <= [0.33, 0.38, 0.30]).all()
    assert (dense[["landmarks", "cut", "drift"]].max() <= [1, 1, 0.05]).all()
    assert (rough.max() <= [1.1, 5, 1.3]).all()


@pytest.mark.filterwarnings("error::UserWarning")
def test_sparse_curves_with_one_clear_peak_get_a_basis_for_it():
    rng, ids = np.random.default_rng(4), np.repeat(np.arange(150), 7)
    time = np.sort(rng.uniform(0, 1, (150, 7))).ravel()
    true = time - rng.normal(0, 0.05, 150)[ids] * np.sin(np.pi * time)
    value = rng.normal(0, 0.2, 150)[ids] + rng.normal(
        1.5 * np.exp(-(((true - 0.5) / 0.2) ** 2)), 0.14
    )
    data = pd.DataFrame({"id": ids, "time": time, "value": value})
    # The default may take these warps for shifts, which differ only where the curves are flat.
    for method, where in (("pamm", time >= 0), ("auto", np.abs(true - 0.5) < 0.3)):
        miss = warpfit.fit(data, incomplete="full", method=method).curves["registered_time"] - true
        assert miss[where].std() < 0.6 * (time - true)[where].std()

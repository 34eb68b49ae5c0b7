"""The default finds the timing that is there, and no other."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import expit

import warpfit
from tests.support import quiet_fit
from tests.support.waves import COUNT, PATTERNS, TIMES, bump, chosen, left, moves_of, shape, warped
from warpfit import DataWarning, FitWarning


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", PATTERNS)
def test_the_true_kind_of_warps_wins_and_its_bands_hold(kind):
    values, moves = warped(kind)
    ends = "full" if kind == "shifts" else "none"
    fit = warpfit.fit(values, time=TIMES, incomplete=ends, method="mixed")
    table = fit.candidates
    assert list(table) == ["model", "evidence", "chosen", "step", "move"]
    assert chosen(fit) == kind == table["model"][table["evidence"].idxmax()]
    assert f"because {kind} have the most evidence" in str(fit.summary())
    assert left(moves_of(fit), moves) < 0.15
    miss, error = (moves_of(fit) - moves)[:, 31], fit.timing_error([0.35]).iloc[:, 0]
    assert 0.4 < ((miss - miss.mean()) / error).std() < 1.5


@pytest.mark.parametrize("correlation", [0.0, 0.8, 0.95])
def test_weather_is_not_lined_up(correlation):
    white = np.random.default_rng(1).normal(0, 0.08, (COUNT, TIMES.size + 60))
    values = shape(TIMES) + lfilter([1], [1, -correlation], white)[:, 60:]
    assert not moves_of(quiet_fit(values, time=TIMES)).any()


@pytest.mark.parametrize("family", ["student", "gamma", "poisson", "binomial"])
def test_every_family_finds_shifts(family):
    rng, moves = np.random.default_rng(2), warped("shifts", size=0.06, count=40)[1]
    eta = shape(TIMES + moves)
    values = {
        "student": lambda: eta + 0.05 * rng.standard_t(2, eta.shape),
        "gamma": lambda: rng.gamma(20, np.exp(eta) / 20),
        "poisson": lambda: rng.poisson(np.exp(1 + 2 * eta)),
        "binomial": lambda: rng.binomial(1, expit(5 * eta)),
    }[family]()
    assert left(moves_of(quiet_fit(values, family, "full", time=TIMES)), moves) < 0.3


@pytest.mark.parametrize("warps", ["spline", "shift"])
def test_daily_cycles_wrap_around_midnight(warps):
    rng, hours = np.random.default_rng(3), np.arange(48) / 2
    late = rng.normal(0, 2.5, (30, 1))
    angle = (hours - late) * np.pi / 12
    values = np.cos(angle) + 0.6 * np.sin(2 * angle) + rng.normal(0, 0.2, angle.shape)
    values += rng.normal(0, 0.5, (30, 1))
    fit = warpfit.fit(values, time=hours, periodic=True, domain=(0, 24), warps=warps)
    miss = (moves_of(fit) + late + 12) % 24
    assert (chosen(fit), miss.std() < 0.25) == ("shifts", True)
    assert (fit.timing_error([0, 12]) > 0.03).all().all()


def test_shifts_do_not_slip_a_cycle():
    rng = np.random.default_rng(4)
    moves = rng.uniform(-0.07, 0.07, (COUNT, 1))
    values = np.sin(8 * np.pi * (TIMES + moves)) + rng.normal(0, 0.1, (COUNT, TIMES.size))
    assert (moves_of(warpfit.fit(values, time=TIMES, warps="shift")) - moves).std() < 0.003


@pytest.mark.parametrize("warps", [pytest.param("spline", marks=pytest.mark.slow), "shift"])
def test_sparse_spike_counts_give_their_shifts(warps):
    rng, t = np.random.default_rng(5), np.arange(130.0)
    shifts, peaks = rng.normal(0, 9, 45), rng.uniform(25, 105, 30)
    rates = bump(t[:, None] - shifts[:, None, None], peaks, rng.uniform(4, 10, 30))
    counts = rng.poisson(0.008 + rng.uniform(0.03, 0.2, 30) * rates)
    fit = quiet_fit(counts, "poisson", "full", time=t, warps=warps)
    assert np.corrcoef(fit.timing([65]).iloc[:, 0], shifts)[0, 1] > 0.95


def test_a_channel_of_noise_changes_nothing():
    values, moves = warped()
    noise = np.random.default_rng(6).normal(size=values.shape)
    alone, both = (moves_of(quiet_fit(y, time=TIMES)) for y in (values, np.dstack([noise, values])))
    assert left(both, moves) < 1.3 * left(alone, moves)


@pytest.mark.parametrize("noise", [0.0, 0.03])
@pytest.mark.parametrize("kind", PATTERNS)
def test_a_blank_curve_stays_and_moves_nobody(kind, noise):
    values, moves = warped(kind)
    blank = np.random.default_rng(7).normal(0, noise, (2, TIMES.size))
    ends = "full" if kind == "shifts" else "none"
    fit = quiet_fit(np.vstack([values, blank]), incomplete=ends, time=TIMES)
    found = moves_of(fit)
    with pytest.warns(DataWarning, match="Kept curves '0', '1' unwarped"):
        new = moves_of(fit.transform(blank, time=TIMES))
    assert max(np.abs(found[COUNT:]).max(), np.abs(new).max()) < 1e-9
    assert left(found[:COUNT], moves) < 0.15


@pytest.mark.parametrize("warps", ["spline", "shift", "affine"])
@pytest.mark.parametrize("count", [2, 12])
def test_levels_and_gains_are_not_timing(count, warps):
    rng = np.random.default_rng(8)
    gains = np.linspace(0.6, 1.5, count)[:, None]
    values = gains * expit((TIMES - 0.5) / 0.1) + rng.normal(0, 0.3, (count, 1))
    values += rng.normal(0, 0.005, values.shape)
    assert np.abs(moves_of(quiet_fit(values, time=TIMES, warps=warps))).max() < 0.003


def test_two_curves_that_differ_in_timing_are_aligned():
    moves = np.array([[-0.04], [0.04]]) * PATTERNS["smooth warps"]
    values = [[1], [1.6]] * shape(TIMES + moves) + np.random.default_rng(9).normal(0, 0.02, (2, 90))
    assert left(moves_of(quiet_fit(values, time=TIMES)), moves) < 0.2


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_peak_is_not_matched_with_its_absent_neighbour(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, 300)
    at = np.array([0.2, 0.4, 0.45, 0.7])
    heights = rng.lognormal(0, 0.7, (10, 4)) * (rng.random((10, 4)) > 0.2)
    values = heights @ bump(t, at[:, None], 0.01) + rng.normal(0, 0.005, (10, t.size))
    moves = np.array([np.interp(at, t, row) for row in moves_of(quiet_fit(values, time=t))])
    assert np.abs(moves[heights > 0]).max() < 0.015


def test_short_windows_of_a_long_process_are_shifted():
    rng, rows = np.random.default_rng(10), []
    late = rng.normal(0, 4, 60)
    for person, shift in enumerate(late):
        stage = rng.uniform(-8, 2) + np.arange(rng.integers(5, 9))
        value = expit(stage / 3) + rng.normal(0, 0.02, stage.size)
        rows.append(pd.DataFrame({"id": person, "time": 70 + shift + stage, "value": value}))
    fit = quiet_fit(pd.concat(rows), incomplete="full", warps="shift")
    assert np.corrcoef(fit.timing([70]).iloc[:, 0], late)[0, 1] > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_dozen_children_with_ten_visits(seed):
    rng = np.random.default_rng(seed)
    late, ages = rng.normal(0, 1, (12, 1)), np.arange(9.0, 19) + rng.uniform(-0.3, 0.3, (12, 10))
    stage = ages - late - 13
    height = (
        150 + rng.normal(0, 6, (12, 1)) + 22 * expit(stage / 0.7) - 4.5 * np.logaddexp(0, -stage)
    )
    table = {"id": np.repeat(range(12), 10), "time": ages.ravel(), "value": height.ravel()}
    table["value"] += rng.normal(0, 0.4, 120)
    fit = quiet_fit(pd.DataFrame(table), incomplete="full")
    assert (fit.timing([13]).iloc[:, 0] - late[:, 0]).std() < 0.15


def test_confounded_timing_gets_a_warning_and_wide_bands():
    rng = np.random.default_rng(11)
    drift = bump(TIMES[:, None], np.linspace(-0.1, 1.1, 25), 0.06) @ rng.normal(0, 0.12, (25, 20))
    moves = rng.normal(0, 0.03, (20, 1)) * PATTERNS["smooth warps"]
    values = expit((TIMES + moves - 0.5) / 0.1) + drift.T + rng.normal(0, 0.02, moves.shape)
    with pytest.warns(FitWarning, match="cannot be told apart"):
        fit = warpfit.fit(values, time=TIMES)
    assert (
        np.abs(moves_of(fit) - moves)[:, 45] < 2 * fit.timing_error([0.5]).iloc[:, 0]
    ).mean() > 0.8


def test_curves_that_want_free_ends_say_so():
    rng = np.random.default_rng(12)
    values = np.sin(5 * np.pi * (TIMES + rng.normal(0, 0.04, (COUNT, 1))))
    with pytest.warns(FitWarning, match="Use incomplete='full'"):
        warpfit.fit(values + rng.normal(0, 0.02, values.shape), time=TIMES)


@pytest.fixture(scope="module", params=["none", pytest.param("full", marks=pytest.mark.slow)])
def unlike_peaks(request):
    ends = request.param
    rng, t = np.random.default_rng(13), np.linspace(0, 1, 200)
    whole = rng.normal(0, 0.1 * (ends == "full"), (20, 1))
    peaks = np.array([0.25, 0.5, 0.75]) + whole + rng.normal(0, 0.02, (20, 3))
    powers, widths = rng.uniform(1, 4, (2, 20, 3, 1)) * [[[[1]]], [[[0.012]]]]
    values = np.exp(-((np.abs(t - peaks[..., None]) / widths) ** powers))
    values = (values * [[1], [0.6], [1.4]]).sum(axis=1)
    fit = quiet_fit(values, incomplete=ends, time=t)
    assert fit.candidates["evidence"].notna().all()
    after = np.array(
        [np.interp(own, t, t + row) for own, row in zip(peaks, moves_of(fit), strict=True)]
    )
    return ends, t, values, fit, after.std(axis=0)


def test_the_lowest_of_unlike_peaks_is_centred(unlike_peaks):
    assert unlike_peaks[-1][1] < 0.004


def test_peaks_whose_shapes_differ_are_aligned_and_saved(unlike_peaks, tmp_path):
    _, t, values, fit, spreads = unlike_peaks
    assert spreads[[0, 2]].max() < 0.004
    fit.save(tmp_path / "model.npz")
    again = warpfit.load(tmp_path / "model.npz").transform(values, time=t)
    pd.testing.assert_frame_equal(again.curves, fit.curves)
    pd.testing.assert_frame_equal(again.candidates, fit.candidates)

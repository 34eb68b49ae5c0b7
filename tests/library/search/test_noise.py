"""The default on the noise and the mishaps that real curves have, and what it predicts."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from scipy.special import expit

import warpfit
from tests.support import quiet_fit, sample_of, simulate
from tests.support.waves import bump, moves_of
from warpfit.model import scan
from warpfit.model.axis import Axis
from warpfit.model.candidate import Form
from warpfit.model.opening import first_candidate, first_mean
from warpfit.model.records import Records
from warpfit.search.heights import with_smooth_heights
from warpfit_study.benchmark.set_aside_cases import commuters

TIMES = np.linspace(0, 1, 45)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def curves(seed, count=24, noise=0.02):
    """A generator, values, and the true displacements."""
    rng = np.random.default_rng(seed)
    moves = rng.uniform(-0.08, 0.08, (count, 1)) * np.sin(np.pi * TIMES)
    h = TIMES + moves
    values = rng.normal(1, 0.1, (count, 1)) * (bump(h, 0.3, 0.07) + 0.7 * bump(h, 0.68, 0.08))
    return rng, values + noise * rng.normal(size=values.shape), moves


def error(fit, moves):
    miss = moves_of(fit) - moves
    return (miss - miss.mean(axis=0)).std() / moves.std()


def long(values):
    ids = np.repeat(np.arange(len(values)), TIMES.size)
    return pd.DataFrame({"id": ids, "time": np.resize(TIMES, values.size), "value": values.ravel()})


def test_wild_values_and_rows_given_twice_do_no_harm():
    rng, values, moves = curves(0)
    clean = long(values)
    wild = clean.assign(value=clean["value"] + 10 * clean.index.isin(rng.choice(len(clean), 3)))
    plain, *others = map(quiet_fit, (clean, wild, pd.concat([clean, clean], ignore_index=True)))
    assert error(others[0], moves) < 1.5 * error(plain, moves)
    assert "heavy tails" in others[0].summary()["reason"]
    assert np.allclose(moves_of(others[1]), moves_of(plain), atol=1e-3)
    assert others[1].dispersion == pytest.approx(plain.dispersion, rel=0.05)


def test_dimmed_points_need_no_option():
    rng, values, moves = curves(1)
    dimmed = np.where(rng.random(values.shape) < 0.1, rng.uniform(0.2, 0.7, values.shape), 1)
    assert error(quiet_fit((values + 0.3) * dimmed, time=TIMES), moves) < 0.15


def test_noisier_curves_get_larger_errors():
    noisy = np.arange(30) % 5 == 0
    fit = quiet_fit(curves(2, 30, np.where(noisy, 0.16, 0.04)[:, None])[1], time=TIMES)
    errors = fit.timing_error([0.4]).iloc[:, 0]
    assert 2.5 < errors[noisy].mean() / errors[~noisy].mean() < 5


def test_noise_that_grows_with_the_signal_widens_the_band_for_values_there():
    rng, values, _ = curves(3, noise=0.0)
    values += (0.01 + 0.15 * values) * rng.normal(size=values.shape)
    table = quiet_fit(values, time=TIMES).intervals(0.9)
    inside = values.ravel() == values.ravel().clip(table["value_lower"], table["value_upper"])
    for part in (table["fitted"] > 0.6, table["fitted"] < 0.05):
        assert 0.84 < inside[part].mean() < 0.98


def test_a_feature_stays_on_the_clock_while_others_move():
    rng, hours = np.random.default_rng(4), np.arange(48) / 2
    late = rng.normal(0, 0.7, (20, 1))
    values = bump((hours - late) % 24, 9, 2) + 0.8 * bump(hours, 20, 0.6)
    values += rng.normal(0, 0.02, values.shape)
    fit = quiet_fit(values, time=hours, periodic=True, domain=(0, 24), incomplete="full")
    assert "features fixed to the clock" in fit.summary()["reason"]
    assert (fit.timing([9]).iloc[:, 0] - late[:, 0]).std() < 0.05
    assert np.abs(fit.curves["fitted"] - values.ravel()).max() < 0.12


def test_mornings_move_beside_a_fixed_step_and_heights_that_go_with_them():
    rng, hours, late = np.random.default_rng(8), np.arange(48) / 2, np.resize([-0.5, 0.5], (24, 1))
    own = hours - late * bump(hours, 6, 5)
    values = rng.normal(1, 0.1, late.shape) * expit((own - 6) / 0.8) * expit((21 - own) / 1.2)
    values += 0.3 * np.exp(-((hours - 23.25) % 24) / 1.6) + (0.15 - 0.3 * late) * bump(own, 7.5, 1)
    values += 0.13 * gaussian_filter1d(rng.normal(size=own.shape), 2, mode="wrap")
    fit = quiet_fit(rng.normal(values, 0.004), time=hours, periodic=True, domain=(0, 24))
    assert np.polyfit(late[:, 0], fit.timing([6]).iloc[:, 0], 1)[0] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("seed", [701, 702])
def test_a_narrow_feature_on_the_clock_is_no_trifle(seed):
    t, h, _, counts, options = commuters(np.random.default_rng(seed))
    fit = quiet_fit(counts, time=t[0], **options)
    assert "features fixed to the clock" in fit.summary()["reason"]
    assert np.polyfit((t - h)[:, 0], fit.timing([8]).iloc[:, 0], 1)[0] == pytest.approx(1, abs=0.1)


def test_a_short_curves_band_allows_for_its_unknown_scale():
    rng, t = np.random.default_rng(9), np.linspace(0, 1, 20)
    values = bump(t, 0.5, 0.2) + 0.05 * rng.lognormal(0, 0.7, (460, 1)) * rng.normal(size=(460, 20))
    fit = quiet_fit(values[:60], time=t, warps="shift")
    bands = fit.transform(values[60:, :2], time=t[:2]).predict(t[2:5], level=0.95)
    assert (
        bands.value_lower.le(later := values[60:, 2:5].ravel())
        .mul(later <= bands.value_upper)
        .mean()
        > 0.92
    )


def test_a_channel_of_noise_or_a_loose_limit_keeps_the_free_components():
    data = simulate(count=50, points=25)
    scores = np.random.default_rng(5).normal(0, 0.15, (50, 2))[data["id"]].T
    data["value"] += scores[0] * np.cos(9 * data["true_time"]) + scores[1] * data["true_time"] ** 3
    data["noise"] = np.random.default_rng(6).normal(size=len(data))
    for options in ({"value": "value", "max_shift": 0.9}, {"value": ["value", "noise"]}):
        assert quiet_fit(data, id="id", time="time", **options).method == "pamm"


def test_warps_do_not_win_by_heights_that_the_other_models_lack():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 120)
    size, noise = rng.uniform(-1, 1, (3, 30, 1))[2], rng.normal(size=(30, t.size))
    drift = gaussian_filter1d(rng.normal(size=noise.shape), 6, axis=1)
    values = (1 + 0.2 * size) * np.exp(-(((t - 0.5) / 0.15) ** 2)) + 0.4 * drift + 0.02 * noise
    assert not moves_of(quiet_fit(values, time=t, incomplete="full")).any()


@pytest.mark.slow
def test_warps_run_smoothly_between_sharp_peaks():
    rng, t, marks = np.random.default_rng(7), np.linspace(0, 1, 1200), np.linspace(0.08, 0.92, 9)
    h = t + rng.normal(0, 0.008, (14, 1)) + rng.normal(0, 0.015, (14, 1)) * (t - 0.5)
    peaks = rng.lognormal(0, 0.25, (14, 9, 1)) * bump(h[:, None], marks[:, None] ** 1.2, 0.002)
    values = peaks.sum(axis=1) + 0.1 * gaussian_filter1d(rng.normal(size=h.shape), 6)
    fit = quiet_fit(values + rng.normal(0, 0.003, h.shape), time=t, incomplete="full")
    assert (moves_of(fit) + t - h)[:, 100:-100].std(axis=0).mean() < 0.3 * t[1]


@pytest.mark.parametrize(("method", "share"), [("auto", 0.8), ("elastic", 1.0)])
def test_growth_is_forecast_from_its_first_twelve_years(method, share):
    data = warpfit.datasets.growth_velocities()
    new = quiet_fit(data, method=method, components=3).transform(data[data["time"] <= 12])
    both = data.merge(new.complete([13, 14, 15, 16]), on=["id", "time"])
    naive = both["value"] - both.groupby("time")["value"].transform("mean")
    assert new.curves.query("time == 12")["registered_time"].std() > 0.3
    assert np.linalg.norm(both["value"] - both["fitted"]) < share * np.linalg.norm(naive)
    assert both["value"].between(both["value_lower"], both["value_upper"]).mean() > 0.8


@pytest.mark.parametrize("family", ["gaussian", "gamma", "poisson"])
def test_intervals_for_values_cover_new_ones(family):
    data = simulate(family, 30, 40, seed=8)
    seen, hidden = data[data.index % 4 != 1], data[data.index % 4 == 1]
    fit = quiet_fit(seen, family)
    table = fit.predict(hidden, level=0.9)
    assert 0.85 < hidden["value"].between(table["value_lower"], table["value_upper"]).mean() < 0.98
    assert np.allclose(fit.predict(seen)["fitted"], fit.curves["fitted"])


def test_serial_noise_is_carried_over_to_hidden_points():
    rng, t = np.random.default_rng(9), np.linspace(0, 1, 120)
    values = expit((t - 0.5) / 0.1) + lfilter([1], [1, -0.9], rng.normal(0, 0.05, (12, t.size)))
    seen = np.where(np.arange(t.size) % 10 == 5, np.nan, values)
    table = quiet_fit(seen, time=t).predict(t[5::10], level=0.9)
    hidden = values[:, 5::10].ravel()
    assert (table["fitted"] - hidden).std() < 0.045  # the innovations' 0.05, over √(1 + 0.9²)
    assert 0.82 < np.mean((table["value_lower"] < hidden) & (hidden < table["value_upper"])) < 0.97


def test_every_round_raises_the_evidence_and_a_larger_model_holds_a_smaller():
    records = Records.of(sample_of(simulate(count=12)))
    form = Form("smooth", False, False, 10.0)
    model = first_candidate(records, form, first_mean(records, Axis.over(0, 1, 0.07)), 1).run(2)
    model = with_smooth_heights(
        model.with_warps(form, None, 0.05**2).searched([]).with_rich_noise()
    )
    evidence = []
    for _ in range(40):
        evidence.append((model := model.advanced()).log_evidence)
    assert (np.diff(evidence) >= 0).all()
    assert evidence[-1] - evidence[-10] < 0.2 < evidence[-1] - evidence[0]
    larger = model.containing(form._replace(kind="rough"))
    assert larger.log_evidence == pytest.approx(model.log_evidence, abs=1e-3)


@pytest.mark.parametrize("family", ["gamma", "poisson"])
def test_under_a_log_link_curves_may_differ_in_level_by_orders_of_magnitude(family):
    rng, shapes, moves = curves(3, noise=0)
    levels = np.append(rng.normal(3, 2, len(shapes) - 2), [9, 13])[:, None]
    means = np.exp(levels + 2 * shapes)
    values = rng.poisson(means) * 1.0 if family == "poisson" else rng.gamma(50, means / 50)
    fit = quiet_fit(values[:-2], family, time=TIMES)
    assert error(fit, moves[:-2]) < 0.35
    fitted = fit.transform(values[-2:], time=TIMES).curves["fitted"]
    assert np.abs(np.log(fitted / means[-2:].ravel())).mean() < 0.1


@pytest.mark.parametrize("family", ["gamma", "poisson"])
def test_the_scan_finds_curves_that_rise_where_the_mean_is_still_tiny(family):
    def mean(t):
        return 60 * expit((t - 0.5) / 0.015) + 1e-9

    early = np.array([0.0, 0.1, 0.2, 0.3])
    values = mean(TIMES + early[:, None])
    records = Records.of(sample_of(long(values if family == "gamma" else values.round()), family))
    form, axis = Form("shift", True, True, 1.0), Axis.over(-0.5, 1.5, 0.02)
    true = axis.interpolating(np.log(mean(axis.grid))[:, None]).T
    smooth = first_mean(records, axis).with_coefficients(true[None])
    model = first_candidate(records, form, smooth, 1).with_warps(form, None, 0.15**2).parameters
    best = scan.proposals(records, model, np.zeros((0, 1)), 1)[0]
    assert scan.moves_of(model, best)[:, 0] == pytest.approx(early, abs=0.02)

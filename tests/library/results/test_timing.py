"""Timing in the user's units, effects, channels, simple warps and landmarks."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import warpfit
from benchmarks import effects
from tests.support import ROOT, quiet_fit
from warpfit.cli import app

TIMES = np.linspace(0, 1, 101)
MOVES = np.random.default_rng(0).uniform(-0.08, 0.08, (16, 4))
MOVES -= MOVES.mean(axis=0)
WARPS = {
    "shift": TIMES + MOVES[:, :1],
    "affine": TIMES + MOVES[:, :1] + MOVES[:, 1:2] * (TIMES - 0.5),
    "piecewise_linear": np.array(
        [
            np.interp(TIMES, [0, 0.33 + a, 0.66 + b, 1], [0, 0.33 + a + c, 0.66 + b + d, 1])
            for a, b, c, d in MOVES
        ]
    ),
}
BENT = TIMES + 4 * MOVES[:, :1] * TIMES * (1 - TIMES)


def shape(t):
    return (
        np.exp(-(((t - 0.35) / 0.1) ** 2))
        + 0.6 * np.exp(-(((t - 0.7) / 0.08) ** 2))
        + 0.3 * np.sin(5 * t)
    )


def bump(t, at=0.5):
    return np.exp(-(((t - at) / 0.12) ** 2))


def true_times(at):
    return np.array([np.interp(at, row, TIMES) for row in BENT])


@pytest.mark.parametrize("method", ["pamm", "elastic", "fgamm", "varem"])
def test_timing_and_landmarks_are_in_the_users_units(method):
    sizes = {"components": 1, "mean_basis": 14} if method in ("fgamm", "varem") else {}
    noise = np.random.default_rng(1).normal(0, 0.01, BENT.shape)
    fit = quiet_fit(bump(BENT) + noise, time=10 + 20 * TIMES, method=method, **sizes)
    truth, marks = 10 + 20 * true_times(0.5), fit.landmarks()
    assert list(marks["landmark"][:3]) == ["rise1", "peak1", "fall1"]
    assert np.abs(marks.query("kind == 'peak'")["time"] - truth).max() < 0.2
    assert np.corrcoef(fit.timing([20]).iloc[:, 0], truth)[0, 1] > 0.99
    assert np.corrcoef(fit.phase_scores["phase1"], truth)[0, 1] > 0.95
    assert fit.aligned([18]).std().item() < 0.2 * bump(BENT)[:, 40].std()


def test_what_was_not_seen_is_marked_and_another_variable_follows():
    values = bump(BENT, 0.4)
    values[0, 70:] = np.nan
    fit = warpfit.fit(values, time=TIMES, incomplete="trailing", method="elastic")
    unseen = fit.extrapolated([0.4, 0.9])
    assert unseen.to_numpy().nonzero() == (0, 1)
    assert fit.aligned([0.4, 0.9]).isna().equals(unseen)
    assert fit.aligned([0.9], fill=True).notna().all().item()
    assert np.allclose(fit.aligned([0.3, 0.5], BENT, time=TIMES), [0.3, 0.5], atol=0.01)


@pytest.mark.parametrize("kind", WARPS)
def test_simple_warps_are_recovered(kind):
    fit = warpfit.register(shape(WARPS[kind]), time=TIMES, warps=kind, template=shape)
    assert np.abs(fit.curves["registered_time"] - WARPS[kind].ravel()).max() < 1e-3


@pytest.mark.parametrize("kind", WARPS)
def test_and_without_a_template(kind):
    fit = warpfit.fit(shape(WARPS[kind]), time=TIMES, warps=kind)
    error = fit.curves["registered_time"].to_numpy().reshape(-1, TIMES.size) - WARPS[kind]
    # Free knots leave the template's own axis open, so only there the error is larger.
    assert np.abs(error).max() < (1e-2 if kind == "piecewise_linear" else 1e-3)
    assert np.allclose(
        fit.transform(shape(WARPS[kind]), time=TIMES).timing([0.5]), fit.timing([0.5]), atol=1e-3
    )


def test_landmarks_go_to_their_mean_times():
    marks = pd.DataFrame({"first": true_times(0.35), "second": true_times(0.7)})
    fit = warpfit.register(shape(BENT), time=TIMES, landmarks=marks)
    assert np.allclose(fit.timing(marks.mean()), marks, atol=1e-3)
    for wrong, cause in (
        (marks[["second", "first"]], "out of order"),
        (marks[1:], "no row for curve '0'"),
        (marks + 0.5, "outside the observed times"),
    ):
        with pytest.raises(ValueError, match=cause):
            warpfit.register(shape(BENT), time=TIMES, landmarks=wrong)


def test_channels_share_a_warp_and_are_saved(tmp_path):
    cube = np.dstack([bump(BENT, 0.25), 500 - 90 * bump(BENT, 0.75)])
    fit = warpfit.fit(cube, time=TIMES, value=["hip", "knee"])
    assert np.abs(fit.timing([0.25, 0.75]) - true_times([0.25, 0.75])).max().max() < 0.01
    assert np.allclose(fit.mean([0.25, 0.75]), [[1, 500], [0, 410]], rtol=0.01, atol=0.02)
    fit.save(tmp_path / "model.npz")
    table = fit.curves.pivot(index=["id", "time"], columns="channel", values="value")
    again = warpfit.load(tmp_path / "model.npz").transform(table.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(again.curves, fit.curves)
    assert len(fit.plot().axes) == 7
    with pytest.raises(ValueError, match=r"takes one channel.*'elastic'"):
        warpfit.fit(cube, time=TIMES, method="varem")
    with pytest.raises(ValueError, match=r"not 'shift'\. Use 'auto', 'mixed' or 'parametric'"):
        warpfit.fit(cube, time=TIMES, method="fgamm", warps="shift")


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:invalid value")  # one may find no timing
@pytest.mark.slow
def test_thirty_sparse_channels_beat_their_sum_and_the_busiest():
    rng, t = np.random.default_rng(2), np.arange(100.0)
    shifts, peaks = rng.normal(0, 8, 40), rng.uniform(20, 80, 30)
    rates = np.exp(-0.5 * ((t[:, None] - shifts[:, None, None] - peaks) / 6) ** 2)
    counts = rng.poisson(0.01 + rng.uniform(0.03, 0.15, 30) * rates)
    together, summed, single = (
        np.corrcoef(
            warpfit.fit(y, "poisson", "full", time=t, warps="shift").timing([50]).iloc[:, 0], shifts
        )[0, 1]
        for y in (counts, counts.sum(axis=2), counts[:, :, counts.sum(axis=(0, 1)).argmax()])
    )
    assert together > max(0.9, summed, single)


@pytest.mark.slow
def test_known_effects_are_found_and_height_is_not_timing():
    found = pd.DataFrame(
        effects.trial(seed, "gaussian", True, False, "timing", "auto") for seed in range(12)
    )
    assert found["share found"].mean() == pytest.approx(1, abs=0.1)
    assert found["covered"].mean() > 0.8
    nulls = [effects.trial(seed, "poisson", False, True, "height", "auto") for seed in range(12)]
    assert sum(trial["false timing"] for trial in nulls) <= 2


@pytest.fixture(scope="module")
def groups():
    data = effects.simulate(0, "gaussian", False, True, "timing")
    return data.assign(twice=2 * data["group"], step=data["time"] * 2)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("sex", {}, "no covariate 'sex'"),
        ("step", {}, "'step' varies within a curve"),
        ("group + twice", {}, "'twice' is collinear"),
        ("group", {"cluster": "ward"}, "no covariate 'ward'"),
        ("group", {"cluster": "twice"}, "2 clusters are too few"),
        ("y ~ group", {}, "right-hand side"),
        ("group +* 2", {}, "cannot be used"),
        ("dose", {"covariates": pd.DataFrame({"dose": [1, 2]})}, "no row for curves '2'"),
    ],
)
def test_bad_formulas_are_named(groups, formula, options, cause):
    with pytest.raises(ValueError, match=cause):
        warpfit.fit(groups, method="elastic").effects(formula, **options)


def test_effects_on_the_command_line_and_after_loading(groups, tmp_path):
    groups.to_csv(tmp_path / "f.csv", index=False)
    flags = ["--out", str(tmp_path / "out"), "--effects", "group", "--cluster", "person"]
    result = CliRunner().invoke(app, ["fit", str(tmp_path / "f.csv"), *flags])
    assert "group on timing: p =" in result.output
    again = warpfit.load(tmp_path / "out/model.npz").effects("group", cluster="person")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/effects.csv"), again, atol=1e-9)
    assert (tmp_path / "out/effects.png").stat().st_size > 5000


@pytest.mark.parametrize("name", ["elastic", "pamm", "channels"])
def test_files_of_format_two_keep_opening(name):
    fit = warpfit.load(ROOT / "tests" / "data" / f"format2_{name}.npz")
    expected = pd.read_csv(ROOT / "tests" / "data" / "format2_timing.csv")[name]
    assert np.allclose(fit.timing([0.5]).iloc[:, 0], expected)
    assert list(fit.covariates["arm"][:2]) == ["a", "b"]
    data = (
        fit.curves.pivot(index=["id", "time"], columns="channel", values="value")
        if name == "channels"
        else fit.curves
    )
    assert np.allclose(fit.transform(data).timing([0.5]).iloc[:, 0], expected, atol=1e-3)


@pytest.mark.parametrize("table", ["format2_simple", "format3_timing"])
def test_simple_warps_of_format_two_and_files_of_format_three_keep_opening(table):
    for name, expected in pd.read_csv(ROOT / "tests" / "data" / f"{table}.csv").items():
        fit = warpfit.load(ROOT / "tests" / "data" / f"{name}.npz")
        assert np.allclose(fit.timing([0.5]).iloc[:, 0], expected)
        assert np.allclose(fit.transform(fit.curves).timing([0.5]).iloc[:, 0], expected, atol=1e-3)
        assert fit.candidates["chosen"].sum() == 1

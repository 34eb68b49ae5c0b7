"""Records as cohorts have them: few visits, limits, known errors and clocks of their own."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from typer.testing import CliRunner

import warpfit
from tests.support import quiet_fit, simulate
from warpfit.cli import app


def rise(stage):
    return expit(stage / 3)


def visits(count=150, most=3, noise=0.03, seed=0, shape=rise):
    """People who pass through one course, each at an age of their own; and how late each is."""
    rng = np.random.default_rng(seed)
    late, counts = rng.normal(0, 3, count), rng.integers(1, most + 1, count)
    who = np.repeat(np.arange(count), counts)
    age = 70 + rng.uniform(-5, 4, count)[who] + np.concatenate(list(map(np.arange, counts)))
    stage = age - 70 - late[who]
    value = shape(stage) + rng.normal(0, noise, stage.size)
    return pd.DataFrame({"id": who, "time": age, "value": value, "stage": stage}), late


def fitted(data, **options):
    return quiet_fit(data, **{"time": "time", "value": "value", "incomplete": "full", **options})


def lateness(fit):
    return fit.timing([70.0]).iloc[:, 0].to_numpy() - 70


def since_first(data):
    return data.assign(time=data.time - data.groupby("id").time.transform("min"))


@pytest.fixture(scope="module")
def cohort():
    data, late = visits()
    return data, late, fitted(data)


def test_a_single_visit_has_a_timing_and_a_wider_error(cohort):
    data, late, fit = cohort
    once, errors = data.groupby("id").size() == 1, fit.timing_error([70.0]).iloc[:, 0]
    assert np.corrcoef(lateness(fit)[once], late[once])[0, 1] > 0.85
    at_visits = fit.intervals().eval("width = registered_upper - registered_lower")
    widths = at_visits.groupby("id")["width"].mean()
    assert widths[once].median() > widths[~once].median()
    assert np.mean(np.abs(lateness(fit) - late + late.mean()) < 1.96 * errors) > 0.85


def test_effects_are_unbiased_on_short_records():
    data, late = visits(250)
    noise = data.value - rise(data.stage)
    data = data.assign(group=data.id % 2, value=rise(data.stage - 2 * (data.id % 2)) + noise)
    found = fitted(data).effects("group", at=[71]).query("part == 'timing' and term == 'group'")
    assert found.estimate.item() == pytest.approx(2 + late[1::2].mean() - late[::2].mean(), 0.25)


def test_levels_and_gains_are_not_taken_for_timing():
    rng = np.random.default_rng(0)
    age = np.sort(rng.uniform(60, 80, (60, 6)))
    values = rng.normal(0, 0.1, (60, 1)) + rng.normal(1, 0.2, (60, 1)) * rise(age - 70)
    values += rng.normal(0, 0.03, age.shape)
    fit = fitted(
        pd.DataFrame({"id": np.arange(360) // 6, "time": age.ravel(), "value": values.ravel()})
    )
    assert np.mean(np.abs(lateness(fit)) > 1.96 * fit.timing_error([70.0]).iloc[:, 0] + 0.05) <= 0.1


def test_the_mean_goes_on_past_a_ceiling():
    data, late = visits(most=6, noise=0.05)
    fit = fitted(data.assign(value=data.value.clip(upper=0.7)), limits=(None, 0.7))
    ages = np.arange(66.0, 75)
    assert np.abs(fit.mean(ages) - rise(ages - 70 - late.mean())).max() < 0.06
    assert np.corrcoef(lateness(fit), late)[0, 1] > 0.8


def test_a_ceiling_that_hides_the_bend_leaves_timing_open_and_says_so():
    """What is left of the course is nearly straight, so a level does as well as a shift."""
    data, late = visits(most=6, noise=0.1)
    data = data.assign(value=data.value.clip(upper=0.7))
    with pytest.warns(warpfit.FitWarning, match="cannot be told apart"):
        fit = warpfit.fit(data, time="time", value="value", incomplete="full", limits=(None, 0.7))
    errors = fit.timing_error([70.0]).iloc[:, 0]
    assert np.mean(np.abs(lateness(fit) - late) < 1.96 * errors) > 0.8


def test_a_column_of_bounds_is_the_same_as_limits():
    data = simulate(count=12, points=20)
    data = data.assign(value=data.value.clip(lower=0.1), side=-1 * (data.value <= 0.1))
    by_limit, by_column = fitted(data, limits=(0.1, None)), fitted(data, censored="side")
    assert np.allclose(by_limit.curves.fitted, by_column.curves.fitted)
    assert by_limit.mean([0.05]).item() < 0.06


def test_known_errors_improve_the_timing():
    data, rng = simulate(count=30, points=26), np.random.default_rng(0)
    data["sd"] = np.exp(rng.uniform(np.log(0.03), np.log(0.6), len(data)))
    data["value"] = rng.normal(data.true_mean, data.sd)
    plain, weighed = (
        np.std(fitted(data, incomplete="none", **more).curves.registered_time - data.true_time)
        for more in ({}, {"errors": "sd"})
    )
    assert weighed < 0.9 * plain


def test_channels_have_their_own_times_and_families(tmp_path):
    (data, late), rng = visits(100, most=6), np.random.default_rng(1)
    counted = rng.random(len(data)) < 0.5
    data["slips"] = np.where(counted, rng.poisson(np.exp(1 + 3 * rise(data.stage))), np.nan)
    data["value"] = data.value.mask(counted)
    fit = fitted(data, value=["value", "slips"], family={"slips": "poisson"})
    assert np.corrcoef(lateness(fit), late)[0, 1] > 0.85
    assert fit.curves.value.notna().sum() == len(data)
    assert fit.summary()["family"] == {"value": "gaussian", "slips": "poisson"}
    fit.save(tmp_path / "model")
    new = data[data.id < 5]
    pd.testing.assert_frame_equal(
        warpfit.load(tmp_path / "model").transform(new).curves, fit.transform(new).curves
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_a_monotone_mean_never_turns(sign):
    data = simulate(count=15, points=20)
    data["value"] = sign * (data.time + 0.5 * data.value)
    free, held = (fitted(data, incomplete="none", monotone=flag) for flag in (False, True))
    assert (sign * np.diff(held.mean(held.grid()))).min() > -1e-9
    assert (sign * np.diff(free.mean(free.grid()))).min() < -1e-4


def test_new_people_are_located_with_honest_intervals(cohort):
    new = visits(seed=1)[0]
    new = new[new.time.between(cohort[0].time.min(), cohort[0].time.max())]
    found, true = cohort[2].locate(since_first(new), level=0.9), new.groupby("id").time.min()
    assert 0.82 < true.between(found.lower, found.upper).mean() < 0.98
    assert (found.start - true).abs().mean() < 0.9 * (true - true.median()).abs().mean()
    pd.testing.assert_frame_equal(found, cohort[2].locate(new.eval("time = time + 9"), level=0.9))


def test_a_start_lies_within_the_fitted_times_and_may_be_the_first_of_them(cohort):
    times = cohort[0].time
    assert cohort[2].grid(2)[0] < times.min() - 1  # the shifts have widened the domain
    new = pd.DataFrame({"id": [0, 1], "time": 0.0, "value": [0.0, 1.0]})
    found = cohort[2].locate(new, level=0.9)
    assert (found.lower[0], found.upper[1]) == pytest.approx((times.min(), times.max()))


@pytest.mark.parametrize("periodic", [False, True])
def test_a_piece_is_located_in_a_dense_curve(periodic):
    rng, t = np.random.default_rng(0), np.arange(80) / 80

    def shape(t):
        return np.sin(2 * np.pi * t) + 0.6 * np.sin(6 * np.pi * t + 1)

    curves = shape(t + rng.normal(0, 0.01, (12, 1))) + rng.normal(0, 0.03, (12, 80))
    fit = quiet_fit(curves, time=t, incomplete="full", periodic=periodic, domain=(0, 1))
    piece = pd.DataFrame({"id": 0, "time": t[:20], "value": shape(t[:20] + 0.55)})
    start, lower, upper = fit.locate(piece).iloc[0]
    assert start == pytest.approx(0.55, abs=0.015)
    assert lower < 0.55 < upper < lower + 0.1


def test_a_feature_on_the_clock_locates_a_curve_whatever_its_timing():
    rng, t = np.random.default_rng(0), np.arange(48) / 48

    def day(t, late):
        moving = np.exp(4 * np.cos(2 * np.pi * (t - late - 0.3)) - 4)
        return moving + 0.5 * np.exp(-(((t - 0.6) / 0.025) ** 2))

    curves = day(t, rng.normal(0, 0.06, (20, 1))) + rng.normal(0, 0.01, (20, 48))
    fit = quiet_fit(curves, time=t, incomplete="full", periodic=True, domain=(0, 1))
    assert "fixed to the clock" in fit.summary()["reason"]
    found = fit.locate(day(0.2 + t[:26], np.array([[-0.08], [0.08]])), time=t[:26])
    assert np.allclose(found.start, 0.2, atol=0.015)


def test_clocks_of_their_own_give_stages_in_the_datas_units(tmp_path):
    data = since_first(visits(most=4)[0])
    fit, true = fitted(data, clock="own"), data.groupby("id").stage.min()
    stages = fit.curves.groupby("id").registered_time.min()
    assert np.polyfit(stages, true, 1)[0] == pytest.approx(1, abs=0.2)
    fit.save(tmp_path / "model")
    found = warpfit.load(tmp_path / "model").locate(data, level=0.95)
    true += (found.start - true).median()
    assert true.between(found.lower, found.upper).mean() > 0.88
    assert len(fit.plot().axes) >= 4


def test_data_that_want_clocks_of_their_own_get_a_warning():
    with pytest.warns(warpfit.FitWarning, match="use clock='own'"):
        warpfit.fit(since_first(visits(80, most=4)[0]), time="time", value="value")


def test_a_course_that_rises_and_falls_is_laid_out():
    data = visits(most=4, shape=lambda stage: np.exp(-((stage / 5) ** 2)))[0]
    stages = fitted(since_first(data), clock="own").curves.registered_time
    several = data.groupby("id").time.transform("size") > 1
    assert np.corrcoef(stages[several], data.stage[several])[0, 1] > 0.85


def test_classes_are_told_apart_on_clocks_of_their_own():
    data = since_first(visits(60, most=5)[0])
    data = data[data.groupby("id").time.transform("size") > 2]
    data = data.assign(kind=data.id % 2, value=np.where(data.id % 2, 1 - data.value, data.value))
    shapes = warpfit.classify(data, "kind", time="time", value="value", clock="own")
    assert shapes.summary()["accuracy"] > 0.85


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"errors": "negative"}, "standard error -1"),
        ({"errors": "absent"}, "absent"),
        ({"limits": (2, 1)}, "are crossed"),
        ({"limits": 2}, "a lower and an upper limit"),
        ({"limits": (9, None)}, "Every value of a channel is censored"),
        ({"censored": "true_time"}, "-1, 0 or 1"),
        ({"family": {"other": "gamma"}}, "has an entry for 'other'"),
        ({"clock": "mine"}, "'own'"),
        ({"clock": "own", "periodic": True}, "leave out `periodic`"),
        ({"monotone": True, "periodic": True}, "cannot be `monotone`"),
        ({"clock": "own", "method": "fgamm"}, "'fgamm' cannot take `clock`"),
        ({"limits": (0, None), "method": "elastic"}, "'elastic' cannot take `limits`"),
        ({"monotone": True, "warps": "piecewise_linear"}, "cannot take `monotone`"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        fitted(simulate(count=5).assign(negative=-1.0), **options)


def test_the_command_reads_bounds_and_locates(tmp_path):
    def run(*words):
        return CliRunner().invoke(app, list(map(str, words)))

    data = simulate(count=12, points=20)[["id", "time", "value"]].round(3)
    cells = data.value.astype(str).where(data.value > 0.1, "<0.1")
    data.assign(value=cells).to_csv(file := tmp_path / "assay.csv", index=False)
    assert "--censored" in run("fit", file, "--out", tmp_path / "refused").stderr
    assert run("fit", file, "--censored", "--out", tmp_path / "fit").exit_code == 0
    assert pd.read_csv(tmp_path / "fit/curves.csv").fitted.min() < 0.06
    run("apply", tmp_path / "fit/model.npz", file, "--locate", "--out", tmp_path / "new")
    assert list(pd.read_csv(tmp_path / "new/locations.csv")) == ["id", "start", "lower", "upper"]

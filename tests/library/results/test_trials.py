"""Repeated trials, groups that can be trusted, and landmarks."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit
from sklearn.metrics import adjusted_rand_score

import warpfit
from tests.support import quiet_fit
from warpfit.sklearn import ShapeClassifier

T = np.linspace(0, 1, 31)


def hill(t, at, width):
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def noisy(values, noise=0.02):
    return np.random.default_rng(0).normal(values, noise)


def long(values, t=T):
    ids = np.repeat(np.arange(len(values)), t.size)
    return pd.DataFrame({"id": ids, "time": np.resize(t, ids.size), "value": values.ravel()})


def test_a_persons_trials_share_a_fold_and_a_leak_is_named():
    person = np.repeat(np.arange(14), 4)
    own = 0.6 * gaussian_filter1d(np.random.default_rng(1).normal(size=(14, T.size)), 2)
    data = long(noisy(hill(T, 0.5, 0.1) + own[person]))
    data = data.assign(person=person[data.id], label=person[data.id] % 2, order=data.id % 5)
    with pytest.warns(warpfit.FitWarning, match="same 'person' are.*cluster='person'"):
        leaking = warpfit.classify(data, "label", warps="shift").summary()
    with warnings.catch_warnings(action="ignore"):
        honest = warpfit.classify(data, "label", cluster="person", warps="shift").summary()
    assert honest["accuracy"] < 0.75 < leaking["accuracy"]
    assert np.mean(list(honest["class_accuracy"].values())) == pytest.approx(honest["accuracy"])
    assert "by class" in str(honest)
    with pytest.raises(ValueError, match="too few clusters"):
        warpfit.classify(data, "label", cluster="label")


@pytest.fixture(scope="module")
def trials():
    rng, person, task = np.random.default_rng(0), np.repeat(np.arange(8), 4), np.tile([0, 1], 16)
    late = rng.normal(0, 0.02, 8)[person] + 0.03 * task + rng.normal(0, 0.005, 32)
    data = long(noisy(hill(T - late[:, None], 0.5, 0.1)))
    return quiet_fit(
        data.assign(person=[f"p{p}" for p in person[data.id]], task=task[data.id]), warps="shift"
    )


def test_a_random_intercept_and_a_cluster_agree_on_a_balanced_design(trials):
    mixed = trials.effects("~ (1|person) + task", at=[0.5]).estimate[0]
    assert mixed == pytest.approx(0.03, abs=0.005)
    clustered = trials.effects("task", at=[0.5], cluster="person").estimate[0]
    assert mixed == pytest.approx(clustered, rel=0.02)
    with pytest.raises(ValueError, match="by one column"):
        trials.effects("task + (1 | person)", cluster="task")


def test_a_term_that_rests_on_one_cluster_has_no_band(trials):
    with pytest.warns(UserWarning, match="person.*cannot be estimated"):
        found = trials.effects("task + person", at=[0.5], cluster="person")
    assert ((found.term != "task") == found[["lower", "upper", "p_value"]].isna().T).all().all()
    assert (found.upper - found.lower).min() > 1e-4


def test_groups_respect_max_shift():
    hours, evening = np.arange(24.0), np.arange(20) % 2
    peaks = np.random.default_rng(0).normal(8 + 8 * evening, 0.3)[:, None]
    shapes = warpfit.cluster(noisy(hill(hours, peaks, 1.5)), time=hours, max_shift=1, warps="shift")
    assert adjusted_rand_score(evening, shapes.labels) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_wild_values_and_doubled_rows_do_not_change_the_groups():
    kind, late = np.arange(24) % 2, np.random.default_rng(1).normal(0, 0.03, (24, 1))
    values = noisy(
        np.where(kind[:, None], hill(T - late, 0.5, 0.1), expit((T - late - 0.5) / 0.08))
    )
    values[[2, 7, 13], [5, 20, 11]] += 30
    shapes = warpfit.cluster(pd.concat([long(values)] * 2), 2)
    assert adjusted_rand_score(kind, shapes.labels) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_wild_values_do_not_blur_the_shapes_in_the_first_guess(monkeypatch):
    monkeypatch.setattr("warpfit.groups.clustering._EXCHANGES", 0)
    kind, t = np.arange(30) % 3, T - np.random.default_rng(2).normal(0, 0.02, (30, 1))
    means = [hill(t, 0.35, 0.06) + hill(t, 0.65, 0.06), hill(t, 0.5, 0.15), expit((t - 0.5) / 0.08)]
    values = noisy(np.choose(kind[:, None], means))
    values[[2, 7, 12], [5, 20, 11]] += 30
    assert adjusted_rand_score(kind, warpfit.cluster(values, 3, time=T).labels) == 1


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_group_of_zeros_is_a_group(family, tmp_path):
    values = np.random.default_rng(0).poisson(20 * hill(T, 0.5, 0.15), (16, T.size)) * 1.0
    values[:6] = 0
    shapes = warpfit.cluster(values, 2, time=T, family=family)
    assert shapes.labels.tolist() == [1] * 6 + [0] * 10
    assert shapes.fits[1].curves.fitted.abs().max() < 0.05
    shapes.save(tmp_path / "groups")
    assert len(warpfit.load(tmp_path / "groups").plot().axes) == 2


def test_the_classifier_names_a_class_by_its_label():
    with pytest.raises(ValueError, match="class 'rare'"):
        ShapeClassifier(threads=1).fit(noisy(np.tile(T, (9, 1))), ["usual"] * 7 + ["rare"] * 2)


@pytest.mark.parametrize("targets", [None, [0.0], {"press": 0.8}])
def test_a_shift_takes_a_landmark_to_its_target(targets):
    press = pd.DataFrame({"press": np.linspace(0.3, 0.6, 6)})
    values = noisy(hill(T, press.to_numpy(), 0.05))
    fit = warpfit.register(values, time=T, landmarks=press, warps="shift", targets=targets)
    target = 0.45 if targets is None else np.ravel(pd.Series(targets))[0]
    assert np.allclose(fit.curves.registered_time, (T - press.to_numpy() + target).ravel())
    assert fit.mean([target]).item() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("warps", ["affine", "spline"])
def test_two_landmarks_meet_their_targets(warps):
    marks = pd.DataFrame({"on": [0.2, 0.3, 0.25], "off": [0.6, 0.8, 0.75]})
    fit = warpfit.register(
        noisy(hill(T, np.full((3, 1), 0.5), 0.2)),
        time=T,
        landmarks=marks,
        warps=warps,
        targets=[0.3, 0.7],
    )
    assert np.allclose(fit.timing([0.3, 0.7]), marks, atol=2e-3)
    slopes = np.diff(fit.curves.registered_time.to_numpy().reshape(3, -1))
    assert (np.ptp(slopes, axis=1).max() < 1e-9) == (warps == "affine")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"warps": "affine"}, "needs two landmarks"),
        ({"targets": [0.1, 0.2]}, "one for each of 'peak'"),
        ({"targets": [0.1], "landmarks": None}, "give those too"),
    ],
)
def test_bad_landmarks_are_refused(options, cause):
    given = {"landmarks": pd.DataFrame({"peak": [0.4, 0.5, 0.6]})} | options
    with pytest.raises(ValueError, match=cause):
        warpfit.register(noisy(np.tile(T, (3, 1))), time=T, **given)


def test_onsets_and_ends_lie_at_their_share_of_each_rise_and_fall():
    t, late = np.linspace(0, 1, 80), np.linspace(-0.03, 0.03, 8)
    h = t - late[:, None]
    season = 2 + expit((h - 0.3) / 0.025) - 0.5 * expit((h - 0.7) / 0.025)
    fit = quiet_fit(noisy(season, 0.002), time=t, warps="shift")
    table, reach = fit.landmarks(onset=0.1), 0.025 * logit(0.9)
    expected = {"rise_onset1": 0.3 - reach, "rise_end1": 0.3 + reach}
    expected |= {"fall_onset1": 0.7 - reach, "fall_end1": 0.7 + reach}
    for name, at in expected.items():
        assert np.allclose(table.time[table.landmark == name], at + late, atol=0.004), name
    plain = table[~table.landmark.isin(expected)].reset_index(drop=True)
    pd.testing.assert_frame_equal(plain, fit.landmarks())
    with pytest.raises(ValueError, match="`onset`"):
        fit.landmarks(onset=0.9)

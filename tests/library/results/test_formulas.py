"""People, trials and covariates inside the model."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from statsmodels.regression.mixed_linear_model import MixedLM
from typer.testing import CliRunner

import warpfit
from tests.support.studies import TIME, shifts, timing, trials
from warpfit.cli import app

PERSON = np.repeat(np.arange(12), 6)
TASK = np.tile(["read", "talk"], 36)


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    delay = rng.normal(0, 4, 12)[PERSON] + 3 * (TASK == "talk") + rng.normal(0, 0.5, 72)
    data = trials(rng, delay, noise=0.1, person=PERSON, task=TASK, site="one")
    return data, shifts(data, "task + (1 | person)")


def test_crossed_factors_agree_with_statsmodels():
    rng, (speaker, word) = np.random.default_rng(1), np.divmod(np.arange(120), 12)
    known = {"speaker": speaker, "word": word, "late": word % 2, "rate": rng.normal(size=120)}
    delay = rng.normal(0, 3, 10)[speaker] + rng.normal(0, 2, 12)[word] + rng.normal(size=120)
    delay += 3 * known["late"] + known["rate"]
    fit = shifts(trials(rng, delay, noise=0.003, **known), "late + rate + (1|speaker) + (1|word)")
    groups = {name: f"0 + C({name})" for name in ("speaker", "word")}
    table = pd.DataFrame(known).assign(delay=delay, all=1)
    theirs = MixedLM.from_formula("delay ~ late + rate", table, "0", groups, groups="all")
    theirs = theirs.fit(method="nm", maxiter=2000)
    found = timing(fit.effects(at=[50]))["estimate"]
    assert found.to_numpy() == pytest.approx(theirs.fe_params.to_numpy()[1:], rel=0.02)
    variances = timing(fit.variance_components(at=[50]))["sd"].to_numpy() ** 2
    assert variances == pytest.approx([*theirs.vcomp, theirs.scale], rel=0.02)


def test_a_task_that_slow_people_choose_has_no_effect():
    rng, person = np.random.default_rng(2), np.repeat(np.arange(20), 8)
    slow = rng.normal(0, 4, 20)[person]
    task = rng.binomial(1, expit(slow / 2))
    fit = shifts(trials(rng, slow + rng.normal(size=160), person=person, task=task))
    within = timing(fit.effects("task + (1 | person)", at=[50])).iloc[0]
    across = timing(fit.effects("task", at=[50], cluster="person")).iloc[0]
    assert abs(within["estimate"]) < 0.6
    assert across["estimate"] > 2


def test_eight_people_give_few_false_alarms():
    rng, person = np.random.default_rng(3), np.repeat(np.arange(8), 4)
    fit = shifts(trials(rng, rng.normal(0, 4, 8)[person] + rng.normal(size=32)))
    designs = (pd.DataFrame({"a": rng.permutation(8)[person] % 2, "p": person}) for _ in range(40))
    p = [timing(fit.effects("a + (1 | p)", one, at=[50]))["p_value"].item() for one in designs]
    assert np.mean(np.less(p, 0.05)) < 0.15 < np.mean(np.less(p, 0.5))


def test_other_trials_help_a_noisy_one():
    rng = np.random.default_rng(4)
    delay = rng.normal(0, 5, 12)[PERSON] + rng.normal(0, 0.3, 72)
    data = trials(rng, delay, noise=0.3, person=PERSON)
    alone, together = (
        np.std(shifts(data, formula).timing([50]).iloc[:, 0] - delay)
        for formula in (None, "(1 | person)")
    )
    assert together < 0.75 * alone


def test_groups_of_a_sparse_cohort_keep_their_whole_difference():
    rng, rows = np.random.default_rng(5), []
    for i in range(300):
        age = rng.uniform(9, 20) + np.arange(rng.integers(1, 5))
        course = 0.65 + 0.4 * expit((age - 12 - 2 * (i % 2) - rng.normal()) / 1.1)
        value = rng.normal(rng.lognormal(0, 0.1) * course, 0.015)
        rows.append(pd.DataFrame({"id": i, "time": age, "value": value, "g": i % 2}))
    named = {"id": "id", "time": "time", "value": "value"}
    fit = warpfit.fit(pd.concat(rows), incomplete="full", formula="g", **named)
    rises = fit.landmarks(by="g").query("kind == 'rise' and 11.5 < registered_time < 14.5")
    assert np.ptp(rises.groupby("g")["time"].first()) == pytest.approx(2, abs=0.6)
    assert timing(fit.effects(at=[13]))["simultaneous_lower"].item() > 0


def test_groups_around_midnight_have_their_own_peaks_and_p_values():
    rng, hour, group = np.random.default_rng(6), np.arange(0, 24, 0.5), np.arange(60) % 3
    late = np.array([0, 0, 1.5])[group] + rng.normal(0, 0.5, 60)
    values = rng.normal(np.exp(2 * np.cos(np.pi * (hour - 23 - late[:, None]) / 12)), 0.2)
    known = pd.DataFrame({"g": np.array(list("abc"))[group]})
    cycle = {"periodic": True, "domain": (0, 24), "warps": "shift"}
    fit = warpfit.fit(values, time=hour, formula="g", covariates=known, **cycle)
    peaks = fit.landmarks(by="g").query("kind == 'peak'")
    assert peaks["time"].to_numpy() == pytest.approx([23, 23, 0.5], abs=0.4)
    b, c = timing(fit.effects(at=[23])).itertuples()
    assert b.p_value > 0.01 > c.p_value
    assert b.factor_p_value == c.factor_p_value < 0.01


def test_decimals_are_numbers():
    rng, dose = np.random.default_rng(7), np.arange(30) % 5 / 2
    fit = shifts(trials(rng, 2 * dose + rng.normal(0, 0.5, 30)))
    known = pd.DataFrame({"dose": [Decimal(str(one)) for one in dose]})
    assert timing(fit.effects("dose", known, at=[50]))["estimate"].item() == pytest.approx(2, 0.2)


def test_the_groups_means_differ_by_the_effect(study):
    fit = study[1]
    read, talk = timing(fit.means("task", at=[50]))["estimate"]
    assert talk - read == pytest.approx(timing(fit.effects(at=[50]))["estimate"].item())
    assert talk - read == pytest.approx(3, abs=0.5)
    legend = warpfit.plot.means(fit.means("task")).axes[-1].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["read", "talk"]
    assert "task + (1 | person)" in str(fit.summary())


def test_a_saved_model_knows_its_people(study, tmp_path):
    data, fit = study
    fit.save(tmp_path / "model.npz")
    loaded = warpfit.load(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(loaded.effects(at=[50]), fit.effects(at=[50]))
    own = fit.timing([50]).iloc[:, 0]
    curve = int(np.abs(own - own.mean()).to_numpy().argmax())
    flat_start = data.query("id == @curve and time < 10")  # says nothing of its timing
    known, stranger = (
        loaded.transform(flat_start.assign(person=person)).timing([50]).iloc[0, 0]
        for person in (str(PERSON[curve]), 99)
    )
    assert known == pytest.approx(own.iloc[curve], abs=1.5)
    assert stranger == pytest.approx(own[TASK[curve] == TASK].mean(), abs=1)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("task + (task | person)", "random slope"),
        ("task + (1 + task || person)", "random slope"),
        ("task + 1 | person", "has a bar"),
        ("value ~ task", "right-hand side"),
        ("weight", "no covariate 'weight'"),
        ("site", "same for every curve"),
        ("C(person) + (1 | person)", "tell all levels"),
        ("I(person^2)", "write a power"),
        ("I(person.values)", "cannot hold"),
    ],
)
def test_a_formula_that_cannot_be_fitted_is_refused(study, formula, cause):
    with pytest.raises(ValueError, match=cause):
        shifts(study[0], formula)


def test_new_curves_need_their_covariates(study):
    new, fit = study[0].query("id < 2"), study[1]
    with pytest.raises(ValueError, match="never seen the level 'sing'"):
        fit.transform(new.assign(task="sing"))
    with pytest.raises(ValueError, match="no covariate 'task'"):
        fit.transform(new.drop(columns="task"))


def test_a_method_without_formulas_refuses_one(study):
    with pytest.raises(ValueError, match="formula"):
        warpfit.fit(study[0][["id", "time", "value", "task"]], method="fgamm", formula="task")


def test_the_command_line_writes_every_answer(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study[0].to_csv("data.csv", index=False)
    named = ["data.csv", "--id", "id", "--time", "time", "--value", "value"]
    asked = ["--warps", "shift", "--formula", "task + (1 | person)", "--by", "task"]
    result = CliRunner().invoke(app, ["fit", *named, *asked, "--out", "out"])
    assert result.exit_code == 0, result.output
    found = pd.read_csv("out/effects.csv")["estimate"]
    assert found.to_numpy() == pytest.approx(study[1].effects()["estimate"], abs=1e-3)
    files = {path.name for path in (tmp_path / "out").iterdir()}
    assert files > {"variance_components.csv", "means.csv", "means.png", "landmarks.csv"}
    result = CliRunner().invoke(app, ["apply", "out/model.npz", *named, "--out", "new"])
    assert result.exit_code == 0, result.output


def test_cluster_is_refused_once_curves_have_borrowed_from_each_other(study):
    with pytest.raises(ValueError, match="needs a fit without `formula`"):
        study[1].effects("task", cluster="person")


@pytest.mark.parametrize("kind", [int, "category"])
def test_groups_with_numbers_for_names_have_their_own_means(kind):
    rng, group = np.random.default_rng(8), np.arange(30) % 3 + 1
    delay = 6 * (group == 2) + rng.normal(0, 0.5, 30)
    fit = shifts(trials(rng, delay, g=pd.Series(group).astype(kind)))
    times = timing(fit.means("g", at=[52]))["estimate"]
    assert times.to_numpy() == pytest.approx([50, 56, 50], abs=0.6)


def test_a_small_effect_shows_beside_large_differences_between_people():
    rng, talks = np.random.default_rng(9), TASK == "talk"
    data = trials(rng, np.zeros(72), np.log(1 + 0.15 * talks), 0.02, person=PERSON, task=TASK)
    data["value"] += rng.normal(size=12)[data["person"]]
    heights = shifts(data, "task + (1 | person)").effects(at=[10, 50]).query("part == 'height'")
    assert heights["estimate"].to_numpy() == pytest.approx([0, 0.15], abs=0.015)


def test_each_peak_has_the_band_of_its_own_scatter():
    rng, group = np.random.default_rng(10), np.arange(80) % 2
    heights = 2 + 0.6 * group[:, None] + rng.normal(0, [0.2, 0.03], (80, 2))
    values = rng.normal(heights @ np.exp(-(((TIME - [[30], [70]]) / 7) ** 2) / 2), 0.01)
    known = pd.DataFrame({"g": group})
    fit = warpfit.fit(values, time=TIME, warps="shift", formula="g", covariates=known)
    found = fit.effects(at=[30, 70]).query("part == 'height'").eval("upper - estimate")
    plain = 2 * (heights - 0.6 * group[:, None]).std(axis=0) / np.sqrt(20)
    assert found.to_numpy() == pytest.approx(plain, rel=0.25)


def test_the_landmarks_of_groups_that_are_stretched():
    rng, group = np.random.default_rng(11), np.arange(40) % 2
    stretch = np.exp(0.4 * (group - 0.5) + rng.normal(0, 0.02, 40))
    h = (TIME - 50) / stretch[:, None]
    values = np.exp(-(((h + 25) / 7) ** 2) / 2) + 0.7 * np.exp(-(((h - 25) / 7) ** 2) / 2)
    known = pd.DataFrame({"g": group})
    fit = warpfit.fit(
        rng.normal(values, 0.01), time=TIME, warps="affine", formula="g", covariates=known
    )
    peaks = fit.landmarks(by="g").query("kind == 'peak' and value > 0.5")
    each = fit.timing(peaks["registered_time"].unique()).groupby(group).mean()
    assert peaks["time"].to_numpy() == pytest.approx(each.to_numpy().ravel(), abs=0.05)
    first = [50 - 25 * stretch[group == k].mean() for k in (0, 1)]
    assert peaks["time"].to_numpy()[::2] == pytest.approx(first, abs=0.25)


def test_the_mean_of_new_curves_is_their_own():
    rng = np.random.default_rng(12)
    old, new = (trials(rng, rng.normal(0, 2, 30), rng.normal(k, 0.1, 30)) for k in (0, 0.2))
    fit = shifts(old)
    own, later = (one.means(at=[50])["estimate"].iloc[1] for one in (fit, fit.transform(new)))
    assert own == pytest.approx(fit.mean([50])[0], abs=0.005)
    assert later / own == pytest.approx(np.exp(0.2), abs=0.08)


@pytest.mark.filterwarnings("ignore::warpfit.DataWarning")
def test_a_group_of_flat_curves_is_named():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 30)
    values = rng.normal(expit((t - rng.normal(0.5, 0.05, (12, 1))) / 0.05), 0.02)
    values[:2] = 0.0
    wells = pd.DataFrame({"strain": ["blank"] * 2 + ["a", "b"] * 5})
    with pytest.warns(warpfit.FitWarning, match="only curves that were left unwarped"):
        warpfit.fit(values, time=t, warps="shift", formula="strain", covariates=wells)


def test_effects_that_do_not_settle_say_so(study, monkeypatch):
    monkeypatch.setattr("warpfit.model.covariates._ADRIFT", 0.0)
    monkeypatch.setattr("warpfit.model.covariates._SETTLED", 0.0)
    with pytest.warns(warpfit.FitWarning, match="may be off"):
        shifts(study[0], "task + (1 | person)")
    plain = shifts(study[0])
    with pytest.warns(warpfit.FitWarning, match="may be off"):
        plain.means("task")
    by_least_squares = timing(plain.effects("task", at=[50]))
    assert by_least_squares["p_value"].item() >= 0.0005

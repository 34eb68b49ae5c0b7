"""Methods from outside, open designs, and the scores and plans of studies."""

import shutil
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import warpfit
from tests.support import ROOT
from tests.support.configs import PAPER, configured, fits_of, grid, small_tasks
from warpfit_study.applications import reading
from warpfit_study.benchmark import sets
from warpfit_study.experiments.checks import check_studies
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.replication import take_out
from warpfit_study.experiments.results import log_errors
from warpfit_study.methods.baselines import xcorr
from warpfit_study.methods.method import Method
from warpfit_study.methods.runner import Runner
from warpfit_study.metrics import real as scores
from warpfit_study.metrics.intervals import mean_over_cases
from warpfit_study.metrics.timing import time_error
from warpfit_study.plumbing.downloads import fetched
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

SHIFTED = draw(Design(warps="shift", n_curves=20, eigenvalues=(0.01,)), 1)
DESIGN = ROOT / "config/examples/my_design.py"
METHODS = """
import os, sys, time, warnings
import numpy as np
def raises(curves): raise KeyError("oops")
def exits(curves): sys.exit("bye")
def dies(curves): os._exit(7)
def hangs(curves): time.sleep(60)
def nothing(curves): pass
def nan(curves): return curves.time.where(curves.index != 3)
def short(curves): return curves.time[1:]
def falls(curves): return -curves.time
def misnamed(curves): return curves
def halves(t, value, rng): return t / 2
def moved(t, mean, rng, by, scale): return mean + by * scale
def penalised(curves, penalty): return curves.time + penalty
def warns(curves):
    warnings.warn("too few knots")
    return curves.time
def polynomial(curves, form, odd):
    def shape(t): return t - 0.5 if odd else (t - 0.5) ** 2 - 21 / 228  # mean 0 on 20 points
    return {"registered_time": curves.time} | {
        "columns": {"component_1": shape(curves.time)},
        "array": {"components": shape(np.linspace(0, 1, 99))},
        "function": {"components": shape},
    }[form]
def told(curves, family, components):
    assert (list(curves), family, components) == (["id", "time", "value"], "gamma", 2)
    return curves.assign(registered_time=curves.time + 1, fitted=curves.value)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text(METHODS)
    SHIFTED.table.assign(when=SHIFTED.curve / 40, arm=SHIFTED.curve % 2).to_csv(
        "d.csv", index=False
    )
    return tmp_path


def answer(method, **options):
    with closing(Runner(method)) as runner:
        return runner(SHIFTED.table, options)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("raises", "KeyError: 'oops'"),
        ("exits", "SystemExit: bye"),
        ("dies", "its process ended"),
        ("nothing", "returned nothing"),
        ("nan", "NaN or infinite"),
        ("short", "999 registered times for 1000 rows"),
        ("falls", "falls within a curve"),
        ("misnamed", "no column registered_time"),
    ],
)
def test_a_bad_answer_is_a_failure_with_its_cause(folder, name, message):
    assert message in answer(Method("mine", f"m.py:{name}", (), 30)).error


def test_a_method_that_hangs_is_stopped_and_then_left_out(folder):
    with closing(Runner(Method("mine", "m.py:hangs", (), 0.2))) as runner:
        errors = [runner(SHIFTED.table, {}).error for _ in range(4)]
    assert ["time limit" in error for error in errors] == [True, True, True, False]
    assert "not run" in errors[3]


def test_a_function_gets_the_keywords_that_it_accepts(folder):
    found = answer(Method("mine", "m.py:told", (), 30), family="gamma", components=2)
    assert np.array_equal([found.registered, found.fitted], [SHIFTED.time + 1, SHIFTED.value])


def test_a_command_gets_arguments_and_never_shell_text(folder):
    code = (
        "import sys; _, word, source, target = sys.argv; assert word == '$(touch x); gaussian'\n"
        "open(target, 'w').write(open(source).read().replace('time', 'registered_time'))"
    )
    words = (sys.executable, "-c", code, "$(touch x); {family}", "{input}", "{output}")
    assert np.array_equal(answer(Method("mine", None, words, 30)).registered, SHIFTED.time)
    assert not (folder / "x").exists()
    for code, cause in (("1 / 0", "status 1: .*ZeroDivisionError"), ("", "wrote no output")):
        error = answer(Method("mine", None, (sys.executable, "-c", code), 30)).error
        assert pd.Series(error).str.contains(cause).item()
    assert "time limit" in answer(Method("mine", None, ("sleep", "60"), 0.2)).error


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="R is not installed")
def test_the_example_in_r_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    found = answer(Method.named("in_r", configured("config/examples/r_method.yaml")))
    peaks = SHIFTED.table.assign(h=found.registered).loc[
        SHIFTED.table.groupby("id")["value"].idxmax()
    ]
    assert np.allclose(peaks["h"], peaks["time"].mean())


@pytest.mark.parametrize("path", sorted((ROOT / "config/examples").glob("*.yaml")), ids=str)
def test_every_example_passes_the_checks_and_plans_a_study(path, monkeypatch):
    if "Rscript" in path.read_text() and shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    monkeypatch.chdir(ROOT)
    check_studies(config := configured(str(path)))
    (study,) = Plan(config).studies.values()
    assert {"none", "xcorr"} < set(study.methods)


def application(**keys):
    return {"applications": {"mine": {"file": "d.csv", **keys}}}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": {"a": "absent.py:f"}}, "methods.a.*no file 'absent.py'"),
        ({"methods": {"a": "m.py:absent"}}, "methods.a.*no function 'absent'"),
        ({"methods": {"a": "no_such.module:f"}}, "methods.a.*can be imported"),
        ({"methods": {"auto": "m.py:nan"}}, "methods.auto.*choose another"),
        ({"methods": {"a": {"command": "no-such {input} {output}"}}}, "methods.a.*no program"),
        ({"methods": {"a": {"command": "sh a.sh {input} {output}"}}}, "methods.a.*no file 'a.sh'"),
        ({"methods": {"a": {"command": "cat {input}"}}}, "methods.a.*needs both"),
        (grid(methods=["mien"]), "grids.mine.methods.*unknown"),
        (grid(mean="m.py:absent"), "grids.mine.mean.*no function"),
        (grid(warps="absent.py:f"), "grids.mine.warps.*no file"),
        (grid(noise="m.py:raises"), "grids.mine.noise.*TypeError"),
        (grid(mean="m.py:nothing"), "grids.mine.mean.*finite number for each"),
        (grid(observe="m.py:halves"), "grids.mine.observe.*True or False"),
        (grid(observe={"function": f"{DESIGN}:gap", "options": {"size": 1}}), "observe.*'size'"),
        (application(file="absent.csv"), "applications.mine.file"),
        (application(read={"value": "height"}), "mine.read.*height"),
        (application(truth={"event": "wen"}), "mine.truth.event.*'wen' is missing"),
        (application(effects="sex"), "mine.effects.*sex"),
        (application(fit={"incomplet": "full"}), "mine.fit.incomplet.*'incomplete'"),
        (application(methods=["mien"]), "applications.mine.methods"),
    ],
)
def test_what_is_missing_is_named_before_any_job(folder, change, message):
    with pytest.raises(ValueError, match=message):
        check_studies(configured(change))


def test_a_study_leaves_the_paper_alone_and_a_method_adds_only_its_jobs(folder):
    own = {"methods": {"a": "m.py:nan", "b": "m.py:falls"}}
    before, after = (
        configured(
            own, grid(methods=names), {"applications": {"app": {"file": "d.csv", "methods": names}}}
        )
        for names in (["a", "auto"], ["b", "a", "auto"])
    )
    before, after = Plan(before), Plan(after)
    assert after.paper_jobs == Plan(PAPER).paper_jobs
    assert {
        key: job for key, job in after.jobs.items() if job.methods[0].name != "b"
    } == before.jobs


def test_observe_hides_points_of_the_data_set_that_there_is_without_it():
    whole, gapped = (draw(Design(observe=name), 1) for name in ("", f"{DESIGN}:gap"))
    assert len(gapped.table.merge(whole.table)) == len(gapped.table) < 0.9 * len(whole.table)
    assert (gapped.table.groupby("id")["time"].diff().groupby(gapped.curve).max() > 0.2).all()
    assert gapped.design.incomplete == "none"


def test_drop_out_follows_the_values_and_frees_the_end():
    data = draw(Design(observe=f"{DESIGN}:drop_out"), 1)
    curves = data.table.groupby("id")
    stopped = curves.size() < 50
    assert stopped.any()
    assert (curves["value"].last() < 0.2 * curves["value"].max())[stopped].all()
    assert data.design.incomplete == "trailing"


def test_a_designs_function_takes_options_and_a_sweep(folder):
    noise = {"function": "m.py:moved", "options": {"scale": 2}, "sweep": {"by": [1, 3]}}
    found = {}
    for case, _, _ in small_tasks(noise=noise, methods="xcorr"):
        data = draw(case.setting.design, 1)
        found[case.chosen["noise.by"]] = np.mean(data.value - data.true_mean)
    assert found == pytest.approx({1: 2, 3: 6})


@pytest.mark.parametrize("form", ["columns", "array", "function"])
def test_a_users_components_are_scored(folder, form):
    methods = {
        "a": {"function": "m.py:polynomial", "options": {"form": form}, "sweep": {"odd": [0, 1]}}
    }
    right, wrong = fits_of(small_tasks({"methods": methods}, methods="a"))["one_minus_lv"]
    assert right < 1e-3 < 0.99 < wrong


def test_a_grids_penalty_reaches_the_methods_that_take_it(folder):
    own = {"methods": {"a": "m.py:penalised", "b": "m.py:warns"}}
    tasks = small_tasks(own, methods=["a", "b", "fgamm_inc", "fgamm"], penalty=[0.001, 1])
    fits = fits_of(tasks).groupby("method")
    assert fits["mise_h"].nunique().to_dict() == {"a": 2, "b": 1, "fgamm": 1, "fgamm_inc": 2}
    assert fits["unused"].first().dropna().to_dict() == {"b": "penalty", "fgamm": "penalty"}


def test_a_replication_is_taken_out_with_its_data_fits_and_warnings(folder):
    tasks = small_tasks({"methods": {"a": "m.py:warns"}}, methods=["a", "fgamm_inc"])
    take_out(tasks, 7, folder / "out")
    fits, data = (pd.read_csv(folder / "out" / name) for name in ("fits.csv", "data.csv"))
    assert list(fits["mise_h"]) == pytest.approx(list(fits_of(tasks, [7])["mise_h"]))
    assert np.allclose(data, draw(tasks[0].case.setting.design, 7).with_truth)
    assert (folder / "out/methods/a/warnings.txt").read_text() == "too few knots\n"
    assert warpfit.load(folder / "out/methods/fgamm_inc/model.npz").n_components == 1


def test_the_size_of_warps_scales_them_and_keeps_them_rising():
    moves = {}
    for size in (0.5, 1, 3):
        data = draw(Design(n_curves=400, warp_size=size), 1)
        assert (np.diff(data.time.reshape(400, -1)) > 0).all()
        moves[size] = (data.time - data.true_time).std()
    assert moves[0.5] / moves[1] == pytest.approx(0.5, rel=0.1)
    assert moves[3] > 2 * moves[1]


def test_warps_that_move_the_ends_do_not_show_in_the_times():
    assert (SHIFTED.time.reshape(20, -1) == np.linspace(0, 1, 50)).all()
    assert SHIFTED.design.incomplete == "full"
    assert np.ptp((SHIFTED.true_time - SHIFTED.time).reshape(20, -1), axis=1).max() < 1e-9


def test_smooth_noise_has_its_size_and_range():
    data = draw(Design(n_curves=500, n_points=41, warps="none", noise_sd=1e-9, noise_range=0.1), 1)
    noise = (data.value - data.true_mean).reshape(500, 41)
    assert noise.std() == pytest.approx(0.1, rel=0.05)
    assert np.mean(noise[:, 4:] * noise[:, :-4]) / 0.01 == pytest.approx(np.exp(-0.5), abs=0.06)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_counts_and_events_follow_the_users_mean(family):
    data = draw(Design(family, (1e-9,), mean=f"{DESIGN}:two_humps", warps=f"{DESIGN}:power"), 1)
    peak = np.abs(data.true_time - 0.3) < 0.01
    assert (data.value == data.value.round()).all()
    expected = np.exp(2) if family == "poisson" else 1 / (1 + np.exp(-2))
    assert data.value[peak].mean() == pytest.approx(expected, rel=0.12)


def test_the_error_in_time_ignores_a_common_axis_and_xcorr_finds_shifts():
    assert time_error(SHIFTED, 3 + 2 * SHIFTED.true_time) < 1e-6
    assert time_error(SHIFTED, xcorr(SHIFTED.table)) < 0.2 * time_error(SHIFTED, SHIFTED.time)


@pytest.mark.parametrize("kind", reading.TRUTHS)
def test_the_truth_scores_one_and_doing_nothing_zero(kind):
    late = (SHIFTED.time - SHIFTED.true_time)[::50]
    truth = np.where(np.arange(20) == 4, np.nan, late + 0.45 * (kind == "event"))
    for registered, expected in ((SHIFTED.true_time, 1), (SHIFTED.time, 0)):
        draws = scores.truth_scores(SHIFTED.table, registered, truth, {kind: "column"})
        assert draws == pytest.approx(expected, abs=1e-6)


def test_planted_and_hidden_scores_reward_the_true_times():
    curves, true = SHIFTED.table, SHIFTED.true_time
    moved, hide = scores.planted(curves, 1), scores.hidden_rows(curves, 1)
    assert scores.planted_left(curves, true, moved, true) < 0.1
    times = (table["time"].to_numpy() for table in (curves, moved))
    assert scores.planted_left(curves, next(times), moved, next(times)) == pytest.approx(1)
    right, none = (
        scores.hidden_error(curves[~hide], h[~hide], curves[hide]) for h in (true, SHIFTED.time)
    )
    assert right < 0.5 * none


def test_intervals_over_cases_cover_and_a_failure_counts_as_doing_nothing():
    rng, index = np.random.default_rng(0), pd.MultiIndex.from_product([range(4), range(5)])
    found = [
        mean_over_cases(pd.Series(np.repeat([-3, -1, 1, 3], 5) + rng.normal(size=20), index))
        for _ in range(300)
    ]
    assert 0.92 < np.mean([low < 0 < high for _, low, high in found]) < 0.99
    columns = {"case": "a", "replication": [1, 2, 1, 2], "method": ["none", "none", "m", "m"]}
    fits = pd.DataFrame({**columns, "time_error": [4, 5, 1, None], "error": [None] * 3 + ["oops"]})
    assert np.allclose(np.exp(log_errors(fits)["m"]), [1.1, 5.1])


@pytest.mark.parametrize(("name", "score"), [("supernova", 0.51), ("river", 0.42), ("tide", 0.74)])
def test_xcorr_has_its_known_scores_on_real_sets(name, score, shared, tmp_path):
    config = configured("config/benchmark.yaml", {"data_folder": str(tmp_path)})
    settings = config["applications"][name]
    files = fetched(name, config | {"data_mirror": str(shared / "data")})
    data = reading.prepared(sets.as_table(sets.SETS[name](files)), settings)
    found = scores.truth_scores(data.curves, xcorr(data.curves), data.truth, settings["truth"])
    assert found[0] == pytest.approx(score, abs=0.01)

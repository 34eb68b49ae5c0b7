"""The tiny config from end to end, and what makes Snakemake run again."""

import contextlib
import json
import os
import re
import signal
import subprocess
import time
from functools import partial

import pandas as pd
import pytest

from tests.support.checkout import Checkout, write_study
from tests.support.configs import PAPER
from warpfit_study.experiments.plan import Plan
from warpfit_study.experiments.summary import QUARTILES
from warpfit_study.metrics.intervals import SCORE_COLUMNS

pytestmark = pytest.mark.workflow


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("checkout"))
    checkout.log = checkout.run("all", "snapshot")
    return checkout


def planned_rules(output):
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", output, re.MULTILINE))


@contextlib.contextmanager
def edited(path):
    text, status = path.read_text(), path.stat()
    path.write_text(text + "\n# edited\n")
    yield
    path.write_text(text)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_everything_is_built_without_outside_data(done):
    results = done.folder / "results/tiny"
    assert [len(list(results.glob(f"figures/fig*.{kind}"))) for kind in ("pdf", "png")] == [32, 32]
    assert (results / "snapshot/paper.pdf").read_bytes().startswith(b"%PDF")
    assert done.metrics()["error"].isna().all()
    assert {path.name for path in (results / "seismic").iterdir()} == {"synthetic"}
    assert set(pd.read_csv(results / "claims.csv").query("topic == 'Seismic'")["verdict"]) == {
        "not tested"
    }
    assert re.search(r"synthetic stand-in.*data_mirror", done.log)
    provenance = (results / "provenance.json").read_text()
    assert json.loads(provenance)["cost"]["all"]["jobs"] > 40
    assert str(done.folder) not in provenance


def test_a_second_call_does_nothing(done):
    assert "Nothing to be done" in done.run()


def test_snakemakes_own_report_has_the_captions(done):
    done.run("--report", "report.html")
    assert "Why incompleteness matters" in (done.folder / "report.html").read_text()


def test_editing_an_estimator_refits_and_editing_a_figure_does_not(done):
    with edited(done.folder / "src/warpfit_study/figures/simulation.py"):
        assert planned_rules(done.run("--dry-run")) == {"draw", "provenance", "typeset", "all"}
    with edited(done.folder / "src/warpfit/classical/bauer/mixed.py"):
        assert planned_methods(done.run("--dry-run")) == {
            "alternating",
            "registr",
            "pamm",
        }
    with edited(done.folder / "src/warpfit/search/selection.py"):
        assert planned_methods(done.run("--dry-run")) == {"pamm"}


def files_below(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {
        p: p.stat().st_mtime_ns for p in paths if not {".snakemake", "__pycache__"} & {*p.parts}
    }


def test_a_figures_number_plans_only_its_fits_and_planning_writes_nothing(done):
    before = files_below(done.folder)
    plan = done.run("fig04", "--dry-run", configs=["config/config.yaml"])
    assert files_below(done.folder) == before
    assert planned_rules(plan) == {"compile", "fit_cases", "draw", "fig04"}
    jobs = Plan(PAPER).jobs
    tasks = [
        task for name in re.findall(r"wildcards: job=(\S+)", plan) for task in jobs[name].tasks
    ]
    assert {task.case.group for task in tasks} == {("gamma", "none", "fixed")}
    assert "pamm" not in {task.method.name for task in tasks}


def test_one_replication_of_the_paper_is_taken_out(done):
    row = done.metrics().query("method == 'fgamm_registr_inc' and replication == 2").iloc[0]
    done.run(folder := f"results/tiny/replications/{row['case']}/2")
    again = pd.read_csv(done.folder / folder / "fits.csv").set_index("method")
    assert again["mise_y"][row["method"]] == pytest.approx(row["mise_y"])


def test_a_misspelt_key_stops_before_any_job(done):
    output = done.run("--config", "simulation={replicatons: 3}", succeeds=False)
    assert "simulation.replicatons" in output
    assert not planned_rules(output)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_table(done):
    arguments = (
        "results/killed/simulation_fits.csv",
        "--config",
        "results=results/killed",
        "simulation={block_size: 1}",
    )
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = subprocess.Popen(
        done.command(*arguments),
        cwd=done.folder,
        env=done.environment,
        start_new_session=True,
        **quiet,
    )
    blocks = []
    while len(blocks) < 6 and run.poll() is None:
        time.sleep(0.1)
        blocks = sorted(
            done.folder.glob("results/killed/study_jobs/grids/*/fits.csv"), key=os.path.getmtime
        )
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    finished = {path: path.stat().st_mtime_ns for path in blocks[:2]}
    assert "--unlock" in done.run(*arguments, succeeds=False)
    done.run("--unlock")
    assert "fit_cases" in planned_rules(done.run(*arguments))
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    pd.testing.assert_frame_equal(done.metrics("results/killed"), done.metrics(), check_exact=True)


@pytest.mark.slow
def test_real_files_are_required_or_picked_up(done, shared):
    assert "data_mirror" in done.run(
        "seismic",
        "--config",
        "external_data=require",
        "downloads=" + closed_port_list(done),
        succeeds=False,
    )
    log = done.run("--config", f"data_mirror={shared / 'data'}")
    assert "fit_cases" not in planned_rules(log)
    claims = pd.read_csv(done.folder / "results/tiny/claims.csv")
    assert "not tested" not in set(claims.query("topic == 'Seismic'")["verdict"])
    assert (done.folder / "results/tiny/berkeley/authors/fits.csv").exists()
    assert "Nothing to be done" in done.run()


def closed_port_list(checkout):
    """The list of downloads, pointed at a port on loopback where nothing listens."""
    table = pd.read_csv(checkout.folder / "data/downloads.csv").assign(
        url="http://127.0.0.1:9/absent"
    )
    table.to_csv(checkout.folder / "unreachable.csv", index=False)
    return "unreachable.csv"


def planned_methods(output):
    return set(re.findall(r"wildcards: job=(?:\w+/)?(\w+)-", output))


def test_a_study_outside_the_checkout_reruns_only_what_changed(done, tmp_path):
    folder = tmp_path / "my study"
    configs = [write_study(folder, ["mine", "broken", "fgamm"])]
    run = partial(done.run, "studies", "--directory", str(folder), configs=configs)
    assert re.search(r"Every fit of broken failed in sizes.*#no \$way", run())
    results = folder / "my results"
    assert not (results / "simulation_fits.csv").exists()
    table = pd.read_csv(results / "studies/sizes/scores.csv")
    assert list(table) == ["n_curves", *SCORE_COLUMNS, *QUARTILES]
    assert table.groupby("method")["failed"].max().to_dict() == {
        "broken": 2,
        **dict.fromkeys(("fgamm", "mine", "none", "xcorr"), 0),
    }
    assert set(table.query("metric == 'mise_y'")["method"]) == {"fgamm"}
    real = pd.read_csv(results / "studies/real/scores.csv").set_index(["method", "metric"])
    assert real.loc[("mine", "event"), "estimate"] > 0.5 > real.loc[("none", "event"), "upper"]
    assert {path.name for path in (results / "studies/real/methods/mine").iterdir()} == {
        *("curves.csv", "timing.csv", "overview.png", "effects.csv", "effects.png")
    }
    assert (results / "studies/sizes/tables/ranking.tex").read_text().count("mine") == 1
    for name in ("design", "worst_by_n_curves", "mise_h_by_n_curves"):
        assert (results / f"studies/sizes/figures/{name}.pdf").exists()
    assert set(table.dropna(subset="estimate").query("metric == 'worst'")["method"]) == {
        *("fgamm", "mine", "none", "xcorr")
    }
    (folder / "my data.csv").touch()
    (folder / "my methods.py").touch()
    (tmp_path / "elsewhere").mkdir()
    folder = folder.rename(tmp_path / "elsewhere/moved")
    run = partial(done.run, "studies", "--directory", str(folder), configs=[folder / "my.yaml"])
    assert "Nothing to be done" in run()

    expected = {"fit_cases", "fit_application", "measure", "report_study", "studies"}
    with edited(folder / "lib/late.py"):  # on a path that the method adds while it runs
        plan = run("--dry-run")
        assert (planned_rules(plan), planned_methods(plan)) == (expected, {"mine", "worst"})
    with edited(folder / "lib/norms.py"):  # on a path that the metric's file adds
        assert planned_rules(run("--dry-run")) == {"measure", "report_study", "studies"}
    write_study(folder, ["other", "mine", "broken", "fgamm"])
    plan = run("--dry-run")
    assert (planned_rules(plan), planned_methods(plan)) == (expected, {"other", "worst"})


def test_a_method_added_after_a_full_run_leaves_the_paper_alone(done):
    done.run()
    plan = done.run("--dry-run", configs=["config/examples/python_method.yaml", "config/tiny.yaml"])
    assert planned_rules(plan) == {"compile", "fit_cases", "report_study", "all"}


@pytest.mark.slow
def test_the_benchmark_names_a_set_that_cannot_be_had(done, tmp_path):
    folder = write_study(tmp_path, ["auto"]).parent
    (folder / "more.yaml").write_text(
        "{external_data: offline, applications: {tide: {dataset: tide, methods: none}}}"
    )
    configs = [folder / "my.yaml", folder / "more.yaml"]
    done.run("benchmark", "--directory", str(folder), configs=configs)
    table = pd.read_csv(folder / "my results/benchmark/scores.csv")
    assert set(table["study"]) == {"sizes", "real"}
    assert "not available" in (folder / "my results/logs/fetch/tide.log").read_text()

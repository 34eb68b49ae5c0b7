"""The tiny config from end to end, and what makes Snakemake run again."""

import contextlib
import json
import os
import re
import signal
import subprocess
import time

import pandas as pd
import pytest

from tests.study.checkout import Checkout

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
    with edited(done.folder / "src/warpfit/fpca/mixed.py"):
        assert set(re.findall(r"job=\S+/([a-z]+)-", done.run("--dry-run"))) == {
            "alternating",
            "registr",
            "pamm",
            "default",
        }
    with edited(done.folder / "src/warpfit/methods/pamm/search.py"):
        assert set(re.findall(r"job=\S+/([a-z]+)-", done.run("--dry-run"))) == {"pamm", "default"}


def test_a_misspelt_key_stops_before_any_job(done):
    output = done.run("--config", "simulation={replicatons: 3}", succeeds=False)
    assert "simulation.replicatons" in output
    assert not planned_rules(output)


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
        blocks = sorted(done.folder.glob("results/killed/simulation/*/*.csv"), key=os.path.getmtime)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    finished = {path: path.stat().st_mtime_ns for path in blocks[:2]}
    assert "fit_block" in planned_rules(done.run(*arguments))
    assert {path: path.stat().st_mtime_ns for path in finished} == finished
    pd.testing.assert_frame_equal(done.metrics("results/killed"), done.metrics(), check_exact=True)


def test_real_files_are_required_or_picked_up(done, shared):
    assert "data_mirror" in done.run(
        "seismic",
        "--config",
        "external_data=require",
        "downloads=" + closed_port_list(done),
        succeeds=False,
    )
    log = done.run("--config", f"data_mirror={shared / 'data'}")
    assert "fit_block" not in planned_rules(log)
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

"""The command line."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import warpfit
from tests.support import simulate
from warpfit.cli import app
from warpfit.inputs.options import thread_count

OUTPUTS = {
    "curves.csv",
    "scores.csv",
    "components.csv",
    "summary.json",
    "model.npz",
    "overview.png",
}
NAMES = {0: "007", 1: "7", 2: "=1+1"}
DATA = simulate("gamma", 12, 20, "trailing")[["id", "time", "value"]]
DATA["id"] = [NAMES.get(number, f"c{number}") for number in DATA["id"]]
FIT = ("fit", "data.csv", "--family", "gamma", "--incomplete", "trailing")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv", index=False)


def run(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def test_fit_writes_what_the_library_gives():
    result = run(*FIT, "--out", "a/b", "--method", "fgamm", "--components", "2", "--penalty", "0.5")
    assert result.exit_code == 0
    assert "12 curves" in result.stdout
    assert set(os.listdir("a/b")) == OUTPUTS
    fit = warpfit.fit(DATA, "gamma", "trailing", "fgamm", 2, 0.5)
    assert np.allclose(pd.read_csv("a/b/curves.csv").iloc[:, 1:], fit.curves.iloc[:, 1:])
    assert list(pd.read_csv("a/b/components.csv")) == ["time", "mean", "pc1", "pc2"]
    with open("a/b/summary.json") as file:
        assert json.load(file) == {
            **fit.summary(),
            "warnings": [],
            "files": sorted(OUTPUTS - {"summary.json"}),
        }
    assert {"007", "7", "'=1+1"} < set(pd.read_csv("a/b/scores.csv", dtype=str)["id"])
    assert set(warpfit.read_curves("a/b/curves.csv")["id"]) == set(DATA["id"])


def test_apply_to_one_curve_as_parquet():
    run(*FIT, "--out", "model")
    DATA[DATA["id"] == "007"].to_csv("new.csv", index=False)
    assert (
        run("apply", "model/model.npz", "new.csv", "--out", "new", "--format", "parquet").exit_code
        == 0
    )
    expected = warpfit.load("model/model.npz").curves.query("id == '007'")
    assert np.allclose(pd.read_parquet("new/curves.parquet")["fitted"], expected["fitted"])


def test_example_needs_no_file():
    assert "93 curves" in run("example").stdout
    assert set(os.listdir("warpfit-example")) == OUTPUTS


def test_earlier_output_is_replaced_only_with_force_and_only_whole(tmp_path, monkeypatch):
    run(*FIT, "--out", "out")
    (tmp_path / "out/notes.txt").write_text("mine")

    def contents():
        return {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def full_disk(*_, **options):
        raise OSError(28, "No space left on device")

    before = contents()
    assert "--force" in run(*FIT, "--out", "out").stderr
    assert "would replace" in run("fit", "out/curves.csv", "--out", "out", "--force").stderr
    with monkeypatch.context() as patch:
        patch.setattr(warpfit.Fit, "save", full_disk)
        assert "No space" in run(*FIT, "--out", "out", "--force", "--components", "2").stderr
        assert run(*FIT, "--out", "fresh").exit_code == 1
    assert contents() == before
    assert set(os.listdir()) == {"data.csv", "out"}
    assert run(*FIT, "--out", "out", "--force", "--components", "5").exit_code == 0
    assert contents()["scores.csv"] != before["scores.csv"]
    assert contents()["notes.txt"] == b"mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "absent.csv"), "No such file"),
        (("fit", "data.csv", "absent.csv"), "No such file"),
        (("fit", "data.csv", "--family", "poisson"), "whole numbers"),
        (("fit", "data.csv", "--components", "many"), "'auto' or a number"),
        (("fit", "data.csv", "--penalty", "nan"), "finite"),
        (("fit", "data.csv", "--domain", "a", "b"), "not a number"),
        (("fit", "data.csv", "--template", "nobody"), "nobody"),
        (("apply", "data.csv", "data.csv"), "not a warpfit model"),
    ],
)
def test_mistakes_end_in_a_message(arguments, message):
    result = run(*arguments, "--out", "out")
    assert result.exit_code == 1
    assert message in result.stderr
    assert not os.path.exists("out")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "warpfit", "fit", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--family" in result.stdout
    assert not any(name in result.stderr for name in ("numpy", "numba", "pandas", "matplotlib"))


QUICK = (*FIT, "--method", "fgamm", "--out", "out")


def test_force_spares_the_users_files_and_clears_what_a_killed_run_left(tmp_path):
    (left := tmp_path / "out" / f".warpfit-{'0' * 32}").mkdir(parents=True)
    (tmp_path / "out/labels.csv").write_text("mine")
    assert run(*QUICK).exit_code == run(*QUICK, "--force", "--format", "parquet").exit_code == 0
    assert (tmp_path / "out/labels.csv").read_text() == "mine"
    assert not left.exists()
    assert not (tmp_path / "out/curves.csv").exists()


def test_a_plot_that_fails_costs_nothing_else(monkeypatch):
    monkeypatch.setattr("warpfit.plot.overview", lambda *_: 1 / 0)
    assert "overview.png could not be drawn" in run(*QUICK).stderr
    assert set(os.listdir("out")) == OUTPUTS - {"overview.png"}


def test_users_text_stays_text_in_plots_and_on_a_narrow_console():
    level = np.where(pd.factorize(DATA["id"])[0] % 2, "$0_$10", "$10_$20")
    DATA.assign(level=level).rename(columns={"value": "$ΔF_$"}).to_csv("data.csv", index=False)
    assert run("check", "data.csv", "--value", "$ΔF_$").exit_code == 0
    command = [sys.executable, "-m", "warpfit", *QUICK, "--value", "$ΔF_$", "--effects", "level"]
    said = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert rb"$\u0394F_$" in said
    assert "effects.png" in os.listdir("out")


@pytest.mark.parametrize("kind", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_first_compilation_cleanly(tmp_path, kind):
    with subprocess.Popen(
        [sys.executable, "-m", "warpfit", *QUICK],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert b"compiling" in process.stderr.readline()
        process.send_signal(kind)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 128 + kind
    assert set(os.listdir()) == {"cache", "data.csv"}


def test_threads_keep_to_the_limit_of_a_parallel_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)

"""Compiled code is stored, healed and shared, and gives what numba's own way gives."""

import errno
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from tests.support import ROOT
from warpfit.methods.table import METHODS
from warpfit.numerics import jit
from warpfit.numerics.splines import Basis

_SCRIPT = """
import sys, numba
numba.__version__ = sys.argv[1] or numba.__version__
from warpfit.numerics.splines import Basis
print(*Basis.uniform(6).design([0.3])[0])
print("warpfit.numerics.shortcuts" in sys.modules, "numba.np.linalg" in sys.modules)
"""


def _run(cache, version=""):
    """A design row, whether the shortcuts were taken, and whether the compiler was loaded."""
    command = [sys.executable, "-c", _SCRIPT, version]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    row, flags = subprocess.check_output(command, env=environment, text=True).splitlines()
    return np.array(row.split(), float), *(flag == "True" for flag in flags.split())


def test_a_stored_kernel_is_read_without_the_compiler(tmp_path):
    row, shortcuts, compiler = _run(tmp_path)
    if not shortcuts:
        pytest.skip("this numba is newer than the shortcuts")
    again, _, compiler_again = _run(tmp_path)
    assert (compiler, compiler_again) == (True, False)
    assert np.array_equal(row, again)


def test_an_untested_numba_goes_its_own_way_to_the_same_numbers(tmp_path):
    row, shortcuts, _ = _run(tmp_path, "9.0.0")
    assert not shortcuts
    assert row == pytest.approx(Basis.uniform(6).design([0.3])[0], abs=1e-14)
    assert list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    ("pattern", "share"),
    [
        ("*.nbc", 0.5),
        pytest.param("*.nbi", 0.5, marks=pytest.mark.slow),
        pytest.param("*.nb?", 0, marks=pytest.mark.slow),
    ],
)
def test_a_damaged_file_is_compiled_again_with_a_notice(tmp_path, capfd, pattern, share):
    row = _run(tmp_path)[0]
    for path in tmp_path.rglob(pattern):
        path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    capfd.readouterr()
    assert np.array_equal(_run(tmp_path)[0], row)
    assert "compiling" in capfd.readouterr().err
    _run(tmp_path)
    assert "compiling" not in capfd.readouterr().err


@pytest.mark.parametrize("failing", ["_save_index", "_save_data"])
def test_a_failed_write_never_lets_old_code_run(tmp_path, monkeypatch, failing):
    """Even in one folder, where the index of new code could point at the file of the old."""
    monkeypatch.setattr(jit, "_cache_folder", lambda function: tmp_path / "cache")

    def answer(text):
        (source := tmp_path / "source.py").write_text(f"def answer():\n    return {text}\n")
        exec(compile(source.read_text(), source, "exec"), names := {"__name__": __name__})
        return jit.kernel(names["answer"])()

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert answer("1") == 1
    assert list(tmp_path.rglob("*.nbc"))
    with monkeypatch.context() as disk:
        disk.setattr(IndexDataCacheFile, failing, full)
        assert answer("22") == 22
    assert answer("22") == answer("22") == 22


def test_an_edit_to_a_helper_anywhere_in_the_package_renews_every_kernel(tmp_path):
    package = shutil.copytree(ROOT / "src/warpfit", tmp_path / "warpfit")
    script = (
        "from warpfit.numerics import jit, splines; print(jit._cache_folder(splines.Basis.design))"
    )

    def folder():
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path)

    before = folder()
    (package / "plot/plain.py").write_text("def plain(): ...")
    assert folder() == before
    (package / "plot/compiled.py").write_text("@helper\ndef compiled(): ...")
    assert folder() != before


_FITS = """
import sys, numpy as np, warpfit
t = np.linspace(0, 1, 16)
y = np.sin(5 * t + np.linspace(-0.4, 0.4, 5)[:, None])
y += np.random.default_rng(0).normal(0, 0.05, (5, 16))
for method in sys.argv[1:]:
    warps = "shift" if method == "parametric" else "spline"
    print(*warpfit.fit(y, time=t, method=method, warps=warps, threads=2).curves["fitted"])
"""


def _fits(methods, **variables):
    command = [sys.executable, "-W", "ignore", "-c", _FITS, *methods]
    lines = subprocess.check_output(command, env=os.environ | variables, text=True).splitlines()
    return np.array([line.split() for line in lines], float)


@pytest.mark.parametrize(
    "methods",
    [["varem"], pytest.param(sorted(set(METHODS) - {"varem"}), marks=pytest.mark.slow)],
)
def test_every_method_runs_uncompiled(methods):
    plain, compiled = _fits(methods, NUMBA_DISABLE_JIT="1"), _fits(methods)
    assert plain == pytest.approx(compiled, abs=0.02)


@pytest.mark.slow
def test_processes_that_compile_together_store_each_kernel_once(tmp_path):
    assert np.array_equal(_fits(["varem"], NUMBA_CACHE_DIR=str(tmp_path)), _fits(["varem"]))
    assert len(list(tmp_path.rglob("*.nbc"))) == len(list(tmp_path.rglob("*.nbi"))) > 10

"""The shortcuts through numba give what numba's own way gives."""

import os
import subprocess
import sys

import numpy as np
import pytest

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

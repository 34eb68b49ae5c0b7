"""A first fit compiles on several cores: each process runs the same tiny fit, and they take turns.

Helpers are fresh interpreters that run this module, so a script needs no main guard.
"""

import contextlib
import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from warpfit.families import FAMILIES
from warpfit.methods.table import method_named
from warpfit.numerics.cache import if_cold, take_turns
from warpfit.numerics.jit import cache_root
from warpfit.numerics.threads import available_cores
from warpfit.stopping import if_stopped

_MOST_PROCESSES = 4  # more would only wait for the largest kernel
_rehearsed: set[tuple[str, str]] = set()
_HELPER = "import sys; from warpfit.api.rehearsal import rehearse; rehearse(*sys.argv[1:])"


def rehearse(family: str, *methods: str) -> None:
    """Fit a few short curves by each method, for the sake of the kernels that this compiles."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 18)
    eta = np.sin(5 * t + rng.normal(0, 0.3, (5, 1))) + rng.normal(0, 0.1, (5, t.size))
    values = FAMILIES[family].link.response(eta)
    if FAMILIES[family].is_discrete:
        values = np.round(np.minimum(values * 1.5, FAMILIES[family].link.mean_range[1]))
    # Only the real fit may fail or warn, and it compiles whatever is then still missing.
    fit = resolve_name("warpfit:fit")
    for method in methods:
        with take_turns(), contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            fit(values, family, method=method, time=t, threads=1, max_iter=2)


def _helper(family: str, *methods: str) -> subprocess.Popen[bytes]:
    paths = (str(Path(__file__).parents[2]), os.getenv("PYTHONPATH"))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    command, quiet = [sys.executable, "-P", "-c", _HELPER, family, *methods], subprocess.DEVNULL
    return subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)


@contextlib.contextmanager
def compiling_ahead(method: str, family: str, threads: int) -> Iterator[None]:
    """Within this, a cold cache is filled by as many processes as there are threads."""
    methods, helpers = method_named(method).runs or (method,), list[subprocess.Popen[bytes]]()
    processes = min(threads, available_cores(), _MOST_PROCESSES)

    def start_helpers() -> None:
        _rehearsed.add((methods[0], family))
        with contextlib.suppress(OSError):
            # From the other end, so that processes seldom meet at a kernel.
            helpers.extend(_helper(family, *methods[::-1]) for _ in range(processes - 1))

    def join_them() -> None:
        rehearse(family, methods[0])

    def stop_helpers() -> None:
        for helper in helpers:
            helper.kill()  # a kernel is stored whole or not at all
            helper.wait()

    can_share = cache_root() and sys.executable and not getattr(sys, "frozen", False)
    wanted = processes > 1 and can_share and (methods[0], family) not in _rehearsed
    plans = if_cold(start_helpers, join_them) if wanted else contextlib.nullcontext()
    try:
        with plans, if_stopped(stop_helpers):
            yield
    finally:
        stop_helpers()

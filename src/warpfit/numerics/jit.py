"""How kernels are compiled, and where the machine code is kept.

numba notices a change in a kernel's own file only. So a kernel calls helpers from its own file or
from this package and nowhere else, and the cache folder is named after this package's contents.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but "no NaN" and "no infinity": line searches rely on comparing with those.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "warpfit"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "warpfit"
    yield Path(tempfile.gettempdir()) / f"warpfit-{getattr(os, 'getuid', str)()}"


@functools.cache
def cache_folder() -> Path | None:
    """The first writable cache folder of the user's own, or None if there is none."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(sources).hexdigest()[:16]
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue  # cached code is executed, so it must not be somebody else's
            (root / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


def _compile(function: Function, **options: bool) -> Function:
    folder = cache_folder()
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        jit: Any = numba.njit
        decorate = jit(
            cache=folder is not None, fastmath=_FAST_MATH, error_model="numpy", **options
        )
        return cast(Function, decorate(function))
    finally:
        config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, and it releases the GIL."""
    return _compile(function, nogil=True, _nrt=True)


def helper(function: Function) -> Function:
    """Compile a function that allocates nothing.

    It keeps no reference counts, which threads would otherwise fight over on every call.
    """
    return _compile(function, nogil=True, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a helper of a few operations into the loop that calls it."""
    return _compile(function, _nrt=False, forceinline=True)


def is_cold() -> bool:
    """Whether no kernel has been compiled and stored yet."""
    folder = cache_folder()
    return folder is None or next(folder.rglob("*.nbi"), None) is None

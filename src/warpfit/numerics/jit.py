"""How kernels are compiled, and where the machine code is kept.

A kernel's cache folder is named after its own file, every file of the package that has helpers, and
numba's version, so no change finds old code. A kernel outside the package also has its folder's.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features
from numba.extending import register_jitable
from numpy.typing import NDArray

from warpfit.numerics.cache import keep_in

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but "no NaN" and "no infinity": line searches rely on comparing with those.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


# Our cache and our shortcuts lean on numba's internals, so a version that is untested goes without.
_IS_TESTED = tuple(map(int, numba.__version__.split(".")[:2])) <= (0, 68)
if not _IS_TESTED:

    def link_into_kernels(function: Callable[..., Any], options: dict[str, Any]) -> None:
        """Let compiled code call the function."""
        register_jitable(**options)(function)
else:
    from warpfit.numerics.shortcuts import LightCache, link_into_kernels


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "warpfit"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "warpfit"
    yield Path(tempfile.gettempdir()) / f"warpfit-{getattr(os, 'getuid', str)()}"


@functools.cache
def cache_root() -> Path | None:
    """The first writable cache folder of the user's own, or None if there is none."""
    for root in _cache_roots():
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue  # cached code is executed, so it must not be somebody else's
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


@functools.cache
def _helpers_in(folder: Path, pattern: str) -> bytes:
    """The sources that define helpers, in an order that does not depend on their names."""
    sources = (path.read_bytes() for path in folder.glob(pattern))
    marks = (b"@helper", b"@inline", b"@intrinsic", b"@allocator")
    return b"".join(sorted(text for text in sources if any(mark in text for mark in marks)))


@functools.cache
def _processor() -> str:
    """A name for the processor type. numba's files have no lock, so types must not share any."""
    config: Any = numba.config
    name = config.CPU_NAME or binding.get_host_cpu_name()
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return f"{name}-{hashlib.sha256(features.encode()).hexdigest()[:8]}"


def _cache_folder(function: Callable[..., Any]) -> Path | None:
    here, own = Path(__file__), Path(function.__code__.co_filename)
    sources = here.read_bytes() + here.with_name("shortcuts.py").read_bytes()
    package = here.parents[1]
    sources += _helpers_in(package, "**/*.py") + numba.__version__.encode()
    sources += b"" if own.is_relative_to(package) else _helpers_in(own.parent, "*.py")
    sources += own.read_bytes() if own.is_file() else b""
    root = cache_root()
    return root and root / _processor() / hashlib.sha256(sources).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate, and it releases the GIL."""
    jit: Any = numba.njit
    compiled = jit(nogil=True, **_OPTIONS)(function)
    config: Any = numba.config
    if (folder := _cache_folder(function)) and not config.DISABLE_JIT:
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            keep_in(LightCache(function), compiled) if _IS_TESTED else compiled.enable_caching()
        finally:
            config.CACHE_DIR = previous
    return cast(Function, compiled)


def allocator(function: Function) -> Function:
    """Let kernels call a function that makes arrays. From Python it runs as it is written."""
    link_into_kernels(function, {"_nrt": True, **_OPTIONS})
    return function


def helper(function: Function) -> Function:
    """Let kernels call a function that allocates nothing.

    It keeps no reference counts, which threads would otherwise fight over on every call.
    """
    link_into_kernels(function, {"_nrt": False, **_OPTIONS})
    return function


def inline(function: Function) -> Function:
    """A helper that is compiled into its caller: a small one, or one that takes large tuples."""
    link_into_kernels(function, {"_nrt": False, "forceinline": True, **_OPTIONS})
    return function

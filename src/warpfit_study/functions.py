"""A user's function, named as "file.py:function" or "module:function"."""

import contextlib
import functools
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from warpfit_study.freshness import followed


def is_reference(text: object) -> bool:
    """Whether a config's value names a function, and not an entry of one of our tables."""
    return isinstance(text, str) and ":" in text


def source_of(reference: str) -> Path:
    """The file that defines it. Raises ValueError if there is none."""
    place = reference.rpartition(":")[0]
    if place.endswith(".py"):
        if not Path(place).is_file():
            raise ValueError(f"there is no file {place!r} in {os.getcwd()}")
        return Path(place)
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        spec = importlib.util.find_spec(place)
    except (ImportError, ValueError):
        spec = None
    if spec is None or spec.origin is None:
        raise ValueError(f"{place!r} is neither a .py file nor a module that can be imported")
    return Path(spec.origin)


def _forget_bytecode(path: Path) -> None:
    """Python's stored bytecode misses an edit that keeps the size and the time of a file."""
    for source in followed([path])[0] - set(Path(__file__).parents[1].glob("warpfit*/**/*.py")):
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(source))).unlink()


@functools.cache
def load(reference: str) -> Callable[..., Any]:
    """The function. A file may import the modules that lie beside it."""
    _forget_bytecode(source_of(reference))
    (place, _, name), path = reference.rpartition(":"), source_of(reference)
    if place.endswith(".py"):
        sys.path.append(str(path.resolve().parent))
        spec = importlib.util.spec_from_file_location(f"users_{path.stem}", path)
        assert spec is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        # Not through the cache of bytecode, which misses an edit within the same second.
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    else:
        module = importlib.import_module(place)
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{place} has no function {name!r}")
    return function

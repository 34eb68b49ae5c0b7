"""A user's function, named as "file.py:function" or "module:function"."""

import functools
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    SOURCE_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    SourceFileLoader,
)
from pathlib import Path
from types import CodeType
from typing import Any

from warpfit_study.plumbing.freshness import dependencies, is_users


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


def identity_of(reference: str) -> dict[str, Any]:
    """All that a function's results depend on. The content of each file stands for its path."""
    return {"call": reference.rpartition(":")[2]} | dependencies([source_of(reference)])


class _FreshLoader(SourceFileLoader):
    """Reads the source each time: bytecode misses an edit that keeps a file's size and time."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _fresh_finder(folder: str) -> FileFinder:
    """For `sys.path_hooks`: the user's modules are loaded without reading or writing bytecode."""
    if not is_users(Path(folder).absolute()) or not os.path.isdir(folder):
        raise ImportError("not a folder of the user's")
    loaders = ((ExtensionFileLoader, EXTENSION_SUFFIXES), (_FreshLoader, SOURCE_SUFFIXES))
    return FileFinder(folder, *loaders)


@functools.cache
def load(reference: str) -> Callable[..., Any]:
    """The function. A file may import the modules that lie beside it."""
    if _fresh_finder not in sys.path_hooks:
        sys.path_hooks.insert(0, _fresh_finder)
        sys.path_importer_cache.clear()
    (place, _, name), path = reference.rpartition(":"), source_of(reference)
    if place.endswith(".py"):
        sys.path.append(str(path.resolve().parent))
        spec = importlib.util.spec_from_file_location(f"users_{path.stem}", path)
        assert spec is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    else:
        module = importlib.import_module(place)
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{place} has no function {name!r}")
    return function

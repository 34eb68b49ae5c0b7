"""What a result depends on: the content of files, and the versions of packages.

Rules hold digests of these in their `params`, and Snakemake runs a job again when those change. So
neither the time nor the place of a file counts. Nothing is imported to find them.
"""

import ast
import functools
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable, Mapping
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

_CORE = ("numpy", "scipy", "numba", "pandas")
_SOURCED = re.compile(r"""\b(?:source|include)\(\s*["']([^"']+)["']""")  # in R and Julia
_SEARCH_PATH = tuple(filter(None, sys.path))  # before any of the user's code has changed it
_OURS = Path(__file__).parents[2]


def digest(values: Any) -> str:
    """A stable hash of plain values."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def content_of(path: str | Path) -> str:
    """A digest of a file, or of a folder's files with their names."""
    if (place := Path(path)).is_dir():
        each = [(own.name, content_of(own)) for own in sorted(place.iterdir()) if own.is_file()]
        return hashlib.sha256(repr(each).encode()).hexdigest()[:16]
    with place.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@functools.cache
def core_versions() -> dict[str, str]:
    """Of the packages that every result uses."""
    return {name: metadata.version(name) for name in _CORE}


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


@functools.cache
def _version_of(module: str) -> str:
    return ", ".join(sorted(map(metadata.version, _distributions().get(module, [])))) or "absent"


@functools.cache
def _imports(source: bytes) -> list[tuple[tuple[str, ...], int]]:
    """The parts of each name that a file imports, and the dots that a relative one starts with."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # running it will say what is wrong
        return []
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found += [(tuple(alias.name.split(".")), 0) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = node.module.split(".") if node.module else []
            found += [((*module, alias.name), node.level) for alias in node.names]
    return found


def _files_of(parts: Iterable[str], folders: list[str]) -> list[Path]:
    """The files that importing this name runs: those of its packages, and its own."""
    files = []
    for part in parts:
        if (spec := PathFinder.find_spec(part, folders)) is None:
            break
        files += [Path(spec.origin)] if spec.origin else []
        folders = [os.path.join(folder, part) for folder in folders if not spec.origin]
        folders += list(spec.submodule_search_locations or ()) if spec.origin else []
    return files


def _is_installed(path: Path) -> bool:
    return bool({"site-packages", "dist-packages"} & set(path.parts))


def followed(
    files: Iterable[str | Path], search_path: Iterable[str] = _SEARCH_PATH
) -> tuple[set[Path], set[str]]:
    """These files with the user's modules behind them; and the other modules that they import."""
    waiting = [Path(file).resolve() for file in files]
    folders = [*(str(path.parent) for path in waiting), os.getcwd(), *search_path]
    seen, packages = set[Path](), set[str]()
    PathFinder.invalidate_caches()
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        if path.suffix.lower() in (".r", ".jl"):
            named = _SOURCED.findall(path.read_text(errors="replace"))
            places = (folder / name for name in named for folder in (Path.cwd(), path.parent))
            waiting += [place.resolve() for place in places if place.is_file()]
        for parts, dots in _imports(path.read_bytes()) if path.suffix == ".py" else ():
            start = path.parents[dots - 1] if dots else None
            if start is None and parts[0] in sys.stdlib_module_names:
                continue
            found = _files_of(parts, [str(start)] if start else folders)
            if not found or _is_installed(found[0]):
                packages.update(parts[:1] if start is None else ())
            elif parts[0] == "warpfit":  # it finds its methods by name, and not by imports
                seen.update(found[0].parent.rglob("*.py"))
            else:
                waiting += found
    return seen, packages


def dependencies(files: Iterable[str | Path]) -> dict[str, list[str] | dict[str, str]]:
    """The digests of what is `followed` from these files, and the versions of its packages."""
    sources, modules = followed(files)
    versions = {name: _version_of(name) for name in sorted(modules)}
    return {"files": sorted(map(content_of, sources)), "packages": core_versions() | versions}


def is_users(path: Path) -> bool:
    """Whether a file or folder is neither Python's, nor an installed package's, nor ours."""
    others = (_OURS / "warpfit", _OURS / "warpfit_study", Path(os.__file__).parent)
    return not (_is_installed(path) or any(map(path.is_relative_to, others)))


def users_modules() -> set[Path]:
    """The files of the user's modules that this process has imported."""
    modules = [module for name, module in sys.modules.copy().items() if not name.endswith("main__")]
    files = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
    paths = (Path(file) for file in files if isinstance(file, str))
    return {path.resolve() for path in paths if is_users(path) and path.is_file()}


def note_imports(record: Path, imported: set[Path], files: Iterable[str | Path]) -> None:
    """Record the modules that a job imported, and that cannot be `followed` from its files.

    Code that adds to `sys.path` has such modules. Each is recorded with the content that it had
    when it was first met. So running a job never changes what `edited_imports` gives for it.
    """
    known = json.loads(record.read_text()) if record.exists() else {}
    # Snakemake hands each job its own search path, which the user's code may have added to.
    for path in imported - followed(files, search_path=())[0]:
        name = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        known.setdefault(str(name), content_of(path))
    if known:
        record.parent.mkdir(parents=True, exist_ok=True)
        draft = record.with_suffix(".part")  # other jobs parse the workflow meanwhile
        draft.write_text(json.dumps(known, indent=2))
        draft.replace(record)


def edited_imports(record: Path) -> dict[str, str]:
    """The present content of those recorded modules that have changed since they were first met."""
    known = json.loads(record.read_text()) if record.exists() else {}
    now = {name: content_of(name) if Path(name).is_file() else "absent" for name in sorted(known)}
    return {name: content for name, content in now.items() if content != known[name]}

"""What a result depends on: the content of files, and the versions of packages.

A job is named after these, so neither the time nor the path of a file can make it run again, and no
change of content can go unnoticed. Nothing is imported to find them.
"""

import ast
import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path

_CORE = ("numpy", "scipy", "numba", "pandas")
_SOURCED = re.compile(r"""\b(?:source|include)\(\s*["']([^"']+)["']""")  # in R and Julia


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


def _imports(path: Path) -> Iterator[tuple[list[str], Path | None]]:
    """The parts of each name that a file imports, and the folder that a relative one starts in."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # running it will say what is wrong
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = path.parents[node.level - 1] if node.level else None
            module = node.module.split(".") if node.module else []
            yield from (([*module, alias.name], start) for alias in node.names)


def _files_of(parts: list[str], folders: list[str]) -> list[Path]:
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


def dependencies(files: Iterable[str | Path]) -> dict[str, list[str] | dict[str, str]]:
    """The digests of these files and the user's modules behind them; and the packages they use."""
    waiting = [Path(file).resolve() for file in files]
    folders = [*(str(path.parent) for path in waiting), os.getcwd(), *filter(None, sys.path)]
    seen, packages = set[Path](), dict[str, str]()
    PathFinder.invalidate_caches()
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        if path.suffix.lower() in (".r", ".jl"):
            named = _SOURCED.findall(path.read_text(errors="replace"))
            places = (folder / name for name in named for folder in (Path.cwd(), path.parent))
            waiting += [place.resolve() for place in places if place.is_file()]
        for parts, start in _imports(path) if path.suffix == ".py" else ():
            if start is None and parts[0] in sys.stdlib_module_names:
                continue
            found = _files_of(parts, [str(start)] if start else folders)
            if found and not _is_installed(found[0]):
                # The library finds its methods by name, so its imports do not lead to them.
                waiting += found[0].parent.rglob("*.py") if parts[0] == "warpfit" else found
            elif start is None:
                owners = _distributions().get(parts[0], [])
                packages[parts[0]] = ", ".join(sorted(map(metadata.version, owners))) or "absent"
    return {"files": sorted(map(content_of, seen)), "packages": dict(sorted(packages.items()))}


class Untracked:
    """A rule's parameter that Snakemake does not compare, since the job's name stands for it."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __repr__(self) -> str:
        return "untracked"

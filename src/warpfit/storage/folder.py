"""The command line's output folder: written whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

import pandas as pd

from warpfit.io.cells import guard_formula
from warpfit.stopping import if_stopped, uninterrupted

_DRAFTS = ".warpfit-" + "?" * 32
_CURVES = ("curves.csv", "curves.parquet", "model.npz")
OUTPUTS = {
    "fit": (*_CURVES, "scores.csv", "scores.parquet", "components.csv", "overview.png"),
    "groups": (*_CURVES, "labels.csv", "groups.png"),
    "locations": ("locations.csv",),
    "effects": ("effects.csv", "effects.png"),
    "variances": ("variance_components.csv",),
    "means": ("means.csv", "means.png", "landmarks.csv"),
}


def _earlier(folder: Path) -> list[str]:
    """The files of an earlier run, by its summary. Before version 0.4 that did not list them."""
    try:
        facts = json.loads((folder / "summary.json").read_bytes())
        kinds = ("groups",) if "n_groups" in facts else ("fit", "effects") * ("n_curves" in facts)
        listed = facts.get("files", [name for kind in kinds for name in OUTPUTS[kind]])
        return [name for names in OUTPUTS.values() for name in names if name in listed]
    except (OSError, ValueError, TypeError, AttributeError):
        return []


def _present(folder: Path, names: Iterable[str]) -> list[Path]:
    """The files that output of these names would replace."""
    names = dict.fromkeys([*names, *_earlier(folder), "summary.json"])
    return [folder / name for name in names if os.path.lexists(folder / name)]


def check_folder(folder: Path, force: bool, inputs: Iterable[Path], kinds: Iterable[str]) -> None:
    """Refuse, before any work, a folder that cannot or should not be written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is not a folder: give --out another name.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} cannot be written to: give --out another folder.")
    _clear_drafts(folder)
    earlier = _present(folder, (name for kind in kinds for name in OUTPUTS[kind]))
    sources = {path.resolve() for path in inputs}
    for path in earlier:
        if path.resolve() in sources or path.is_dir():
            raise ValueError(f"The output would replace {path}: give --out another folder.")
    if earlier and not force:
        raise ValueError(
            f"{folder} already holds {earlier[0].name}: add --force to replace the output."
        )


def _clear_drafts(folder: Path) -> None:
    """Remove those of runs that were killed. One that had begun its swap is whole, and ends it."""
    for draft in (*folder.glob(_DRAFTS), *folder.parent.glob(_DRAFTS)):
        with _claim(draft) as is_abandoned, suppress(OSError):
            if not is_abandoned:
                continue
            for path in sorted(draft.iterdir()) if any(draft.glob("*.old")) else ():
                if path.suffix != ".old":
                    path.replace(draft.parent / path.name)
            shutil.rmtree(draft)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write to, whose files replace the earlier output once all are there.

    Files that warpfit did not write are left alone.
    """
    exists = folder.is_dir()
    draft = (folder if exists else folder.parent) / f".warpfit-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    remove = partial(shutil.rmtree, draft, ignore_errors=True)
    with _claim(draft), if_stopped(remove):
        _clear_drafts(folder)
        try:
            yield draft
            with uninterrupted:
                _swap(draft, folder) if exists else draft.rename(folder)
        finally:
            remove()


@contextmanager
def _claim(draft: Path) -> Iterator[bool]:
    """Lock a folder, and say whether that worked. It fails if a running process holds the lock."""
    with ExitStack() as stack:
        is_locked = False
        with suppress(ImportError, OSError):
            import fcntl

            stack.callback(os.close, handle := os.open(draft, os.O_RDONLY))
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_locked = True
        yield is_locked


def _swap(draft: Path, folder: Path) -> None:
    moves = [(path, draft / f"{path.name}.old") for path in _present(folder, os.listdir(draft))]
    moves += [(path, folder / path.name) for path in draft.iterdir()]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise


def write_table(parts: Iterable[pd.DataFrame], path: Path) -> None:
    """Write consecutive parts of a table as Parquet or CSV, by the path's suffix."""
    if path.suffix == ".parquet":
        import pyarrow
        from pyarrow import parquet

        batches = (pyarrow.Table.from_pandas(part, preserve_index=False) for part in parts)
        first = next(batches)
        with parquet.ParquetWriter(path, first.schema, use_dictionary=["id"]) as writer:
            writer.write_table(first)
            for batch in batches:
                writer.write_table(batch)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            _as_text(part).to_csv(file, header=number == 0, index=False, lineterminator="\n")


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """With all text, in cells and in the header, safe from being run by a spreadsheet."""
    guarded = {
        name: cells.astype("category").map(guard_formula)
        for name, cells in table.items()
        if cells.dtype.kind not in "biufmM"
    }
    safe = table.copy(deep=False)
    for name, cells in guarded.items():
        safe[name] = cells
    return safe.rename(columns=guard_formula)

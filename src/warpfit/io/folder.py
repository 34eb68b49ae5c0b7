"""The command line's output folder: written whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from warpfit.io.cells import guard_formula

OUTPUTS = (
    *("curves.csv", "curves.parquet", "scores.csv", "scores.parquet"),
    *("components.csv", "summary.json", "model.npz", "overview.png", "effects.csv", "effects.png"),
    *("labels.csv", "groups.png", "locations.csv"),
)


def check_folder(folder: Path, force: bool, inputs: Iterable[Path]) -> None:
    """Refuse, before any work, a folder that cannot or should not be written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is not a folder: give --out another name.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"{nearest} cannot be written to: give --out another folder.")
    earlier = [folder / name for name in OUTPUTS if os.path.lexists(folder / name)]
    sources = {path.resolve() for path in inputs}
    for path in earlier:
        if path.resolve() in sources or path.is_dir():
            raise ValueError(f"The output would replace {path}: give --out another folder.")
    if earlier and not force:
        raise ValueError(
            f"{folder} already holds {earlier[0].name}: add --force to replace the output."
        )


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A hidden folder to write to, whose files replace the earlier output once all are there.

    Files that warpfit did not write are left alone.
    """
    exists = folder.is_dir()
    draft = (folder if exists else folder.parent) / f".warpfit-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    try:
        yield draft
        if exists:
            _swap(draft, folder)
        else:
            draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swap(draft: Path, folder: Path) -> None:
    moves = [
        (folder / name, draft / f"{name}.old") for name in OUTPUTS if os.path.lexists(folder / name)
    ]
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

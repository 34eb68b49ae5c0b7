"""A folder or a list of files as one set of curves, which are named after their files."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from warpfit.io.containers import is_data_file
from warpfit.io.reading import Reading
from warpfit.messages import listing


def files_in(paths: list[Path]) -> dict[str, Path]:
    """The files by their shortest names that differ: without suffixes, with them, or whole."""
    files = [
        file
        for path in paths
        for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        if file is path or (file.is_file() and is_data_file(file.name))
    ]
    if not files:
        raise ValueError(f"There is no file to read in {listing(paths) or 'an empty list'}.")
    stems = [Path(file.name.removesuffix(".gz")).stem for file in files]
    for names in (stems, [file.name for file in files]):
        if len(set(names)) == len(files):
            return dict(zip(names, files, strict=True))
    return {str(file): file for file in files}


def combined(readings: dict[str, Reading]) -> Reading:
    """One table. Where a file has several curves, each is named file/curve."""
    (name, first), *_ = readings.items()
    for other, own in readings.items():
        if own.table["time"].dtype != first.table["time"].dtype:
            raise ValueError(f"The times in {name!r} and {other!r} are of different kinds.")
        if own.layout == first.layout == "long" and own.sources["time"] != first.sources["time"]:
            raise ValueError(
                f"The times are from {first.sources['time']} in {name!r}, but from "
                f"{own.sources['time']} in {other!r}. Give the files the same columns."
            )
    single = all(own.table["id"].nunique() == 1 for own in readings.values())
    tables = [
        own.table.assign(id=name if single else f"{name}/" + own.table["id"].astype(str))
        for name, own in readings.items()
    ]
    source = f"the names of {len(readings):,} files" + f" and {first.sources['id']}" * (not single)
    table = pd.concat(tables, ignore_index=True)
    return replace(first, table=table, sources=first.sources | {"id": source})

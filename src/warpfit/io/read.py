"""A user's file as a tidy table of id, time and value."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit.io.blocks import Block, blocks_of
from warpfit.io.reading import SIDES, Reading
from warpfit.io.several import combined, files_in
from warpfit.io.sources import Table, read_tables
from warpfit.io.tidy import Reader
from warpfit.messages import check_choice, listing, warn

LAYOUTS = ("auto", "long", "wide", "columns")
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_curves(
    path: Paths,
    *,
    id: str | Sequence[str] | None = None,
    time: str | None = None,
    value: str | Sequence[str] | None = None,
    layout: str = "auto",
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    relative_time: bool = False,
    header: bool = True,
    missing: Sequence[str] = (),
    drop: Sequence[str] = (),
    day_starts: float | None = None,
    covariates: bool = False,
    censored: bool = False,
) -> pd.DataFrame:
    """Read curves from CSV, TSV, xlsx, Parquet, R, Stata, MATLAB, NumPy, .ts or ARFF files.

    Args:
        path: The file, compressed or not; or a folder or list of files, each of which is a curve.
        id, time, value: Column names, where they are not recognised. Several ids, or
            id="group+id", are joined. Several values are channels.
        layout: "long" (a row per point), "wide" (a row per curve, times in the header), "columns"
            (a column per curve beside one of times), or "auto".
        sheet: The sheet, block, variable or archived file, if the file holds several tables.
        encoding, delimiter, decimal: For text files, where they cannot be told from the file.
        date_format: The form of dates, such as "%d/%m/%Y".
        relative_time: Count each curve's times from its own first; timestamps become hours.
        header: False if the first row is data. Columns are then named 1, 2, 3, ...
        missing: Further marks for a missing value, such as "-999" or "<0.01".
        drop: Columns or curves to leave out.
        day_starts: The hour at which a day of clock times begins; earlier ones get 24 added.
        covariates: Whether to add the other columns that are constant within a curve.
        censored: Whether to read cells such as "<0.01" and ">100" as bounds. The column `censored`
            then has -1, 1 or 0 for `fit`; with channels, there is a `NAME_censored` for each.

    Returns:
        The columns id (text), time (numbers or timestamps) and value. Missing cells are NaN.

    Raises:
        ValueError: If the file is damaged or ambiguous, naming the option that settles it.

    Examples:
        >>> warpfit.datasets.growth_heights().to_csv("heights.csv")  # a row for each child
        >>> warpfit.read_curves("heights.csv").head(2)
              id  time  value
        0  boy01  1.00   81.3
        1  boy01  1.25   84.2
    """
    options = {name: given for name, given in locals().items() if name != "covariates"}
    reading = read(**options)
    return reading.table if covariates else reading.table[[*reading.sources, *reading.beside]]


def _several(names: Any) -> tuple[str, ...]:
    names = [] if names is None else names
    return tuple(map(str, names if pd.api.types.is_list_like(names) else [names]))


def read(
    path: Paths, beside: Sequence[str] = (), verbatim: Sequence[str] = (), **options: Any
) -> Reading:
    """The curves and how they were found, for all the options of `read_curves`.

    The columns `beside` have a number for each value, and the `verbatim` ones stay text.
    """
    check_choice("layout", options["layout"], LAYOUTS)
    if options["decimal"] is not None:
        check_choice("decimal mark", options["decimal"], ".,")
    if not 0 <= (options["day_starts"] or 0) < 24:
        raise ValueError("--day-starts must be an hour from 0 to under 24.")
    channels, sheet = _several(options["value"]), options["sheet"]
    plain = ("layout", "decimal", "date_format", "header", "day_starts")
    reader = Reader(
        {"id": "+".join(_several(options["id"])) or None, "time": options["time"], "value": None},
        missing=_several(options["missing"]),
        drop=_several(options["drop"]),
        censored=options.get("censored", False),
        verbatim=tuple(verbatim),
        **{name: options[name] for name in plain},
    )

    def column(tables: dict[str, Table], name: str | None) -> Reading:
        others = tuple(other for other in (*beside, *channels) if other != name)
        own = replace(reader, chosen={**reader.chosen, "value": name}, read_apart=others)
        return _choose(own, tables, sheet)

    def read_one(file: Path) -> Reading:
        try:
            tables = read_tables(file, options["encoding"], options["delimiter"], sheet)
            more = {name: column(tables, name) for name in beside}
            return _joined([column(tables, name) for name in channels or [None]], channels, more)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None

    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    if len(paths) == 1 and not paths[0].is_dir():
        reading = read_one(paths[0])
    else:
        reading = combined({name: read_one(file) for name, file in files_in(paths).items()})
    if options["relative_time"]:
        table = reading.table
        elapsed = table["time"] - table.groupby("id", observed=True)["time"].transform("min")
        table["time"] = elapsed / pd.Timedelta(hours=1) if elapsed.dtype.kind == "m" else elapsed
    return reading


def _joined(readings: list[Reading], names: Sequence[str], more: dict[str, Reading]) -> Reading:
    """One table of the channels, their sides, and the further columns."""
    first, own = readings[0], dict(zip(names if readings[1:] else ["value"], readings, strict=True))
    if first.layout != "long" and (readings[1:] or more):
        raise ValueError("Channels and their errors need a long table, with a column for each.")
    beside = {name: reading.table["value"] for name, reading in more.items()}
    for name, reading in own.items():
        if reading.has_sides:
            beside[f"{name}_{SIDES}" if readings[1:] else SIDES] = reading.table[SIDES]
    renamed = ["value", SIDES][: 1 + first.has_sides] if readings[1:] else []
    table = first.table.drop(columns=renamed)
    table = table.assign(**{name: reading.table["value"] for name, reading in own.items()} | beside)
    sources = {role: first.sources[role] for role in ("id", "time")}
    sources |= {name: reading.sources["value"] for name, reading in own.items()}
    return replace(first, table=table, sources=sources, beside=[*beside])


def _parts(tables: dict[str, Table], header: bool) -> dict[str, tuple[Table, Block | None]]:
    """Each table, or each of its blocks if it has several. One that is none is left out."""
    parts: dict[str, tuple[Table, Block | None]] = {}
    for name, table in tables.items():
        try:
            blocks: Sequence[Block | None] = (
                [None] if table.has_header else blocks_of(table.cells, header)
            )
        except ValueError:
            if len(tables) == 1:
                raise
            continue
        for k, block in enumerate(blocks):
            parts[f"{name} block {k + 1}".strip() if len(blocks) > 1 else name] = table, block
    return parts


def _size(table: Table, block: Block | None) -> int:
    return table.cells.size if block is None else int((block.body != "").to_numpy(bool).sum())


def _choose(reader: Reader, tables: dict[str, Table], sheet: str | None) -> Reading:
    """The curves of the named table, or of the only one that holds any."""
    if sheet in tables:
        tables, sheet = {sheet: tables[sheet]}, None
    parts = _parts(tables, reader.header)
    if not parts:
        raise ValueError("It holds no table.")
    if sheet is not None:
        if "" in parts:
            raise ValueError("It has no sheets: leave out --sheet.")
        check_choice("sheet", sheet, parts)
        parts = {sheet: parts[sheet]}
    sizes = {name: _size(*part) if len(parts) > 1 else 0 for name, part in parts.items()}
    found, errors = {}, {}
    for name, part in parts.items():
        try:
            with warnings.catch_warnings(record=True, action="always") as said:
                found[name] = reader.tidy(*part), said
        except ValueError as error:
            errors[name] = f"In {name!r}: {error}" if name else str(error)
    largest = max(sizes, key=sizes.__getitem__)
    # A few settings in two columns can pass for one short curve.
    found = {n: own for n, own in found.items() if n == largest or own[0].table["id"].nunique() > 1}
    if not found:
        raise ValueError(errors[largest])
    if len(found) > 1 or sizes[next(iter(found))] < sizes[largest]:
        places = [
            f"{name!r}" + (f" from row {block.body.index[0]}" if block and "block" in name else "")
            for name, (_, block) in list(parts.items())[:12]
        ]
        raise ValueError(f"It holds several tables: {', '.join(places)}. Choose one with --sheet.")
    ((name, (reading, said)),) = found.items()
    for warning in said:
        warn(str(warning.message), warning.category)
    others = [other for other in parts if other != name and parts[other][0] is parts[name][0]]
    reading.left_out += [f"{listing(others)}, without curves"] * bool(others)
    if large := [other for other in others if 4 * sizes[other] > sizes[name]]:
        warn(f"Left out {listing(large)}, which holds no curves. {errors.get(large[0], '')}")
    return reading

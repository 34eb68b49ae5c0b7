"""A user's file as a tidy table of id, time and value."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from warpfit.io.sources import Table, read_tables
from warpfit.io.tidy import Reader, Reading
from warpfit.messages import check_choice, listing

LAYOUTS = ("auto", "long", "wide", "columns")


def read_curves(
    path: str | os.PathLike[str],
    *,
    id: str | None = None,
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
) -> pd.DataFrame:
    """Read curves from CSV, TSV, xlsx, Parquet, R, Stata or MATLAB files, compressed or not.

    Args:
        path: The file.
        id, time, value: Column names, where they are not recognised. id="group+id" joins
            two columns, and several values are channels.
        layout: "long" (a row per point), "wide" (a row per curve, times in the header), "columns"
            (a column per curve beside one of times), or "auto".
        sheet: The sheet, variable or archived file, if the file holds several tables.
        encoding, delimiter, decimal: For text files, where they cannot be told from the file.
        date_format: The form of dates, such as "%d/%m/%Y".
        relative_time: Count each curve's times from its own first; timestamps become hours.
        header: False if the first row is data. Columns are then named 1, 2, 3, ...
        missing: Further marks for a missing value, such as "-999" or "<0.01".
        drop: Columns or curves to leave out.
        day_starts: The hour at which a day of clock times begins; earlier ones get 24 added.
        covariates: Whether to add the other columns that are constant within a curve.

    Returns:
        The columns id (text), time (numbers or timestamps) and value. Missing cells are NaN.

    Raises:
        ValueError: If the file is damaged or ambiguous, naming the option that settles it.
    """
    reading = read(
        path,
        id=id,
        time=time,
        value=value,
        layout=layout,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_format=date_format,
        relative_time=relative_time,
        header=header,
        missing=missing,
        drop=drop,
        day_starts=day_starts,
    )
    return reading.table if covariates else reading.table[list(reading.sources)]


def _several(names: Any) -> tuple[str, ...]:
    return (
        ()
        if names is None
        else tuple(map(str, names if pd.api.types.is_list_like(names) else [names]))
    )


def read(path: str | os.PathLike[str], **options: Any) -> Reading:
    """The file's curves and how they were found, for all the options of `read_curves`."""
    check_choice("layout", options["layout"], LAYOUTS)
    if options["decimal"] is not None:
        check_choice("decimal mark", options["decimal"], ".,")
    if not 0 <= (options["day_starts"] or 0) < 24:
        raise ValueError("--day-starts must be an hour from 0 to under 24.")
    channels, sheet = _several(options["value"]), options["sheet"]
    reader = Reader(
        {"id": options["id"], "time": options["time"], "value": None},
        missing=_several(options["missing"]),
        drop=_several(options["drop"]),
        **{
            name: options[name]
            for name in ("layout", "decimal", "date_format", "header", "day_starts")
        },
    )
    try:
        tables = read_tables(Path(path), options["encoding"], options["delimiter"], sheet)
        first, *others = (
            _choose(replace(reader, chosen={**reader.chosen, "value": name}), tables, sheet)
            for name in channels or [None]
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    reading = _as_channels([first, *others], channels) if others else first
    if options["relative_time"]:
        table = reading.table
        elapsed = table["time"] - table.groupby("id", observed=True)["time"].transform("min")
        table["time"] = elapsed / pd.Timedelta(hours=1) if elapsed.dtype.kind == "m" else elapsed
    return reading


def _as_channels(readings: list[Reading], names: Sequence[str]) -> Reading:
    first = readings[0]
    if first.layout != "long":
        raise ValueError("Channels need a long table, with a column for each.")
    own = dict(zip(names, readings, strict=True))
    table = first.table.drop(columns="value").assign(
        **{name: r.table["value"] for name, r in own.items()}
    )
    sources = {role: first.sources[role] for role in ("id", "time")}
    sources |= {name: reading.sources["value"] for name, reading in own.items()}
    return replace(
        first, table=table, sources=sources, unused=[n for n in first.unused if n not in names]
    )


def _choose(reader: Reader, tables: dict[str, Table], sheet: str | None) -> Reading:
    """The curves of the named table, or of the only one that holds any."""
    if not tables:
        raise ValueError("It holds no table.")
    if sheet is not None:
        if "" in tables:
            raise ValueError("It has no sheets: leave out --sheet.")
        check_choice("sheet", sheet, tables)
        return reader.tidy(tables[sheet])
    found, errors = {}, []
    for name, table in tables.items():
        try:
            found[name] = reader.tidy(table)
        except ValueError as error:
            errors.append((table.cells.size, f"In {name!r}: {error}" if name else str(error)))
    if len(found) > 1 or (
        found and errors and max(errors)[0] > tables[next(iter(found))].cells.size
    ):
        raise ValueError(f"It holds the tables {listing(tables, 12)}: choose one with --sheet.")
    if not found:
        raise ValueError(max(errors)[1])
    return next(iter(found.values()))

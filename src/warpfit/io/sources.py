"""The tables in a file, whatever its format, each with its header found."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.inputs.curves import check_size
from warpfit.io.cells import to_text, trimmed
from warpfit.io.roles import ALIASES, simplified
from warpfit.io.text import read_text

_HEADER_SEARCH = 200


class Table(NamedTuple):
    """Cells under text headers, indexed by the row numbers that the user sees.

    Without `has_header`, the header is still among the cells.
    """

    cells: pd.DataFrame
    has_header: bool
    delimiter: str | None = None


def read_tables(path: Path, encoding: str | None, delimiter: str | None) -> dict[str, Table]:
    """The file's tables by name: its sheets, its R objects, or its only one."""
    with path.open("rb") as file:
        magic = file.read(4)
    suffix = path.suffix.lower()
    if magic == b"PAR1" or suffix == ".parquet":
        kind, read = "Parquet", _read_parquet
    elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0") or suffix == ".xlsx":
        kind, read = "a spreadsheet", _read_workbook
    elif suffix in (".rds", ".rda", ".rdata"):
        kind, read = "R data", _read_r
    else:
        kind, read = "delimited text", None
    try:
        if read is not None:
            return read(path)
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            cells, found = read_text(path, encoding, delimiter)
        return {"": Table(cells, False, found)}
    except MemoryError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if read is None and type(error) is ValueError:
            raise
        raise ValueError(
            f"It cannot be read as {kind}: {str(error).strip() or 'damaged'}"
        ) from None


def _typed(frame: pd.DataFrame) -> Table:
    headers = [to_text(name) for name in frame.columns]
    return Table(frame.set_axis(headers, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1)), True)


def _read_parquet(path: Path) -> dict[str, Table]:
    import pyarrow
    from pyarrow import parquet

    check_size(0, parquet.read_metadata(path).num_rows)
    is_text = (pyarrow.string(), pyarrow.large_string())
    text = [field.name for field in parquet.read_schema(path) if field.type in is_text]
    frame = parquet.read_table(path, read_dictionary=text).to_pandas(
        split_blocks=True, self_destruct=True
    )
    pyarrow.default_memory_pool().release_unused()
    labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    return {"": _typed(_with_row_names(frame) if labelled else frame)}


def _with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(
        names=[name or "" for name in frame.index.names], allow_duplicates=True
    )


def _read_workbook(path: Path) -> dict[str, Table]:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = {
        name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for name in book.sheet_names
    }
    return {
        name: Table(
            pd.DataFrame(rows, index=range(1, len(rows) + 1), dtype=object).map(_unmistakable),
            False,
        )
        for name, rows in sheets.items()
        if rows
    }


def _unmistakable(cell: Any) -> Any:
    """A real number such as 1.234, written so that its point cannot pass for a thousands mark."""
    return (
        f"{cell}0" if isinstance(cell, float) and re.fullmatch(r"-?\d+\.\d{3}", str(cell)) else cell
    )


def _read_r(path: Path) -> dict[str, Table]:
    import rdata

    def stamps(unit: str, utc: bool) -> Any:
        return lambda values, _: pd.to_datetime(
            np.ma.filled(values * 1.0, np.nan), unit=unit, utc=utc
        )

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": stamps("D", False),
        "POSIXct": stamps("s", True),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that it has no use for
        content = rdata.conversion.convert(
            rdata.parser.parse_file(path), classes, default_encoding="utf8"
        )
    tables = {}
    for name, item in (content if isinstance(content, dict) else {"": content}).items():
        frame = item.to_pandas() if getattr(item, "dims", None) and item.ndim == 2 else item
        if isinstance(frame, pd.DataFrame):
            named_rows = frame.index.dtype.kind not in "iu"
            tables[str(name)] = _typed(_with_row_names(frame) if named_rows else frame)
    return tables


def with_header(table: Table, chosen: Mapping[str, str | None]) -> pd.DataFrame:
    """The cells under their header, without titles, notes, and empty rows and columns."""
    if table.has_header:
        return table.cells
    cells = table.cells.apply(trimmed)
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2 or cells.shape[1] < 2:
        raise ValueError(
            "It needs a header and rows of data in several columns. If it has them, name their "
            "delimiter with --delimiter."
        )
    top = cells.head(_HEADER_SEARCH)
    known = {alias for aliases in ALIASES.values() for alias in aliases}
    known |= {simplified(name) for name in chosen.values() if name}
    names = np.array([len(known & set(map(simplified, row))) for row in top.to_numpy()])
    widths = (top != "").sum(axis=1).to_numpy()
    wide_enough = widths >= max(2, np.quantile(widths, 0.6, method="lower") - 1)
    named = names >= 2
    wide_enough &= named | ~top.iloc[:, 0].str.startswith("# ").to_numpy(bool)
    position = int(named.argmax() if named.any() else wide_enough.argmax())
    headers, body = list(top.iloc[position]), cells.iloc[position + 1 :]
    first, others = body.iloc[:, 0], (body.iloc[:, 1:] != "").any(axis=1)
    comments = first.str.startswith("# ") | (first.str.startswith("#") & ~others)
    body = body[~comments & (body != headers).any(axis=1)]
    used = [name != "" for name in headers] | (body != "").any(axis=0).to_numpy(bool)
    headers, body = list(np.array(headers, dtype=object)[used]), body.loc[:, used]
    if table.delimiter and headers[-1] == "" and (extra := body.iloc[:, -1] != "").any():
        if not (body.iloc[:, 0].is_unique and extra.mean() > 0.5):
            raise ValueError(
                f"Row {extra.idxmax()} has more cells than the header. Put quotes around cells "
                f"that hold {table.delimiter!r}, or give every column a name."
            )
        headers = ["", *headers[:-1]]  # R leaves its row names out of the header
    return body.set_axis(headers, axis=1)

"""The sheets of a workbook as grids of cells."""

import datetime
import io
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from warpfit.io.cells import EXACT

_LARGEST_SPARSE_AREA = 2_000_000  # cells
_DATES = np.array([datetime.date, datetime.datetime])
_EPOCHS = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_LEAST_FILLED = 0.01
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def _check_area(raw: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sheets = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+xml$", name)]
        for cells in (_FILLED_CELL.findall(archive.read(name)) for name in sheets):
            row = max((int(cell[1]) for cell in cells), default=0)
            column = max({cell[0] for cell in cells}, key=lambda c: (len(c), c), default=b"A")
            area = row * sum((letter - 64) * 26**k for k, letter in enumerate(column[::-1]))
            if area > max(_LARGEST_SPARSE_AREA, len(cells) / _LEAST_FILLED):
                raise ValueError(
                    f"A sheet reaches to row {row:,} and column {column.decode()}, but has only "
                    f"{len(cells):,} filled cells. The limit for so empty a sheet is "
                    f"{_LARGEST_SPARSE_AREA:,} cells: delete the stray ones."
                )


def _unmistakable(cell: Any) -> Any:
    """A real number such as 1.234, written so that its point cannot pass for a thousands mark."""
    doubtful = isinstance(cell, float) and re.fullmatch(r"-?\d+\.\d{3}", str(cell))
    return f"{cell}{EXACT}" if doubtful else cell


def _mend_durations(cells: np.ndarray) -> None:
    """Beside times of day, Excel shows a duration of over a day as a date early in 1900 or 1904."""
    kinds = np.frompyfunc(type, 1, 1)(cells)
    clocks = (kinds == datetime.time) | (kinds == datetime.timedelta)
    beside = clocks.any(axis=0) | clocks.any(axis=1, keepdims=True)
    for place in zip(*np.nonzero(beside & np.isin(kinds, _DATES)), strict=True):
        moment = pd.Timestamp(cells[place]).to_pydatetime()
        if (epoch := _EPOCHS.get(moment.year)) and (moment - epoch).days < 60:
            cells[place] = datetime.timedelta(seconds=round((moment - epoch).total_seconds(), 3))


def read_sheets(raw: bytes) -> dict[str, pd.DataFrame]:
    """The sheets that are not empty. Cells merged down a column all hold its value."""
    from python_calamine import CalamineWorkbook

    if raw.startswith(b"PK"):
        _check_area(raw)
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(raw)), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if not (rows := sheet.to_python(skip_empty_area=False)):
            continue
        cells = np.frompyfunc(_unmistakable, 1, 1)(np.array(rows, dtype=object))
        _mend_durations(cells)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            if left == right and top < len(cells) and left < cells.shape[1]:
                cells[top : bottom + 1, left] = cells[top, left]
        sheets[name] = pd.DataFrame(cells, index=range(1, len(rows) + 1), dtype=object)
    return sheets

"""The tables in a file, whatever its format."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from warpfit.inputs.curves import check_size
from warpfit.io.cells import to_text
from warpfit.io.containers import check_expansion, unpacked
from warpfit.io.series import is_series, read_markers, read_series
from warpfit.io.sheets import read_sheets
from warpfit.io.text import decode, read_text
from warpfit.io.variables import read_matlab, read_numpy, read_r

_EXPORTS = {
    b"$FL2": "an SPSS file. In SPSS, use File, Export, CSV Data",
    b"$FL3": "an SPSS file. In SPSS, use File, Export, CSV Data",
    b"MATLAB 7.3": "a MATLAB 7.3 file. In MATLAB, use save with '-v7', or writematrix",
    b"\x89HDF": "an HDF5 or netCDF file. Open it with xarray and pass that to warpfit.fit",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS file. In SAS, use PROC EXPORT",
    b"CDF\x01": "a netCDF file. Open it with xarray and pass that to warpfit.fit",
    b"CDF\x02": "a netCDF file. Open it with xarray and pass that to warpfit.fit",
    **{
        bytes([0x80, protocol]): "a pickle, which can run code. If you trust it, load it in Python"
        for protocol in range(2, 6)
    },
    b"ARROW1": "a Feather file. Open it with pandas.read_feather and pass that to warpfit.fit",
    b"SQLite format": "an SQLite database. Export a table with sqlite3 -csv -header",
    b"HEADER RECORD*": "a SAS transport file. Open it with pandas.read_sas",
    b"RIFF": "a WAV or video file. Open sound with scipy.io.wavfile",
    b"\x02\x50": "a C3D file. Export its trajectories as TRC or CSV",
    b"%PDF": "a PDF document. Copy its table into a spreadsheet",
    b"\x89PNG": "a picture. Ask for the numbers behind it",
    b"\xff\xd8\xff": "a picture. Ask for the numbers behind it",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive. Unpack it",
    b"7z\xbc\xaf": "a 7z archive. Unpack it",
    b"Rar!\x1a": "a RAR archive. Unpack it",
}
_MARKUP = {
    rb"0 {7}[ -~]{160}\d\d\.\d\d\.": "an EDF recording. Cut it into trials with MNE",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON. Open it with pandas.read_json and pass that to warpfit.fit",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML. Open it with pandas.read_xml or read_html",
}
_R_MARKS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00\x00")


class Table(NamedTuple):
    """Cells, indexed by the row numbers that the user sees.

    Without `has_header`, the header is still among the cells. A matrix may know its `layout`, or
    say why it is `unnamed`.
    """

    cells: pd.DataFrame
    has_header: bool
    delimiter: str | None = None
    layout: str | None = None
    unnamed: str | None = None


def _reader(
    raw: bytes, name: str, encoding: str | None
) -> tuple[str, Callable[[bytes], dict[str, Table]] | None]:
    """The format by its first bytes or, for a damaged file, by its suffix."""
    suffix = Path(name).suffix.lower()
    known = [text for mark, text in _EXPORTS.items() if raw.startswith(mark)]
    known += [text for form, text in _MARKUP.items() if re.match(form, raw)]
    if advice := next(iter(known), None):
        raise ValueError(f"It is {advice}; warpfit reads CSV, xlsx and Parquet.")
    if raw.startswith(b"PAR1") or suffix == ".parquet":
        return "Parquet", _read_parquet
    if raw.startswith(b"\x93NUMPY") or suffix in (".npy", ".npz"):
        return "NumPy data", lambda raw: _all_typed(read_numpy(raw))
    if re.match(rb"(\xef\xbb\xbf)?PathFileType\s", raw):
        return "TRC", lambda raw: _all_typed(read_markers(decode(raw, encoding)))
    if is_series(raw):
        return "a .ts file or ARFF", lambda raw: _all_typed(read_series(decode(raw, encoding)))
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or suffix == ".xlsx":
        return "a spreadsheet", lambda raw: {
            sheet: Table(cells, False) for sheet, cells in read_sheets(raw).items()
        }
    if raw.startswith(_R_MARKS) or suffix in (".rds", ".rda", ".rdata"):
        return "R data", lambda raw: _all_typed(read_r(raw))
    if raw.startswith(b"MATLAB 5"):
        return "MATLAB data", lambda raw: _all_typed(read_matlab(raw))
    if raw.startswith(b"<stata_dta>") or (suffix == ".dta" and 0 in raw[:200]):
        return "Stata data", lambda raw: {"": _typed(pd.read_stata(io.BytesIO(raw)))}
    return "delimited text", None


def read_tables(
    path: Path, encoding: str | None, delimiter: str | None, wanted: str | None
) -> dict[str, Table]:
    """The file's tables by name: its sheets, its variables, or its only one."""
    raw, kind = path.read_bytes(), "an archive or a spreadsheet"
    try:
        raw, name = unpacked(raw, path.name, wanted)
        kind, read = _reader(raw, name, encoding)
        if read is None:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                cells, found = read_text(raw, encoding, delimiter)
        tables = read(raw) if read else {"": Table(cells, False, found)}
    except MemoryError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        if type(error) is ValueError and kind in ("delimited text", "an archive or a spreadsheet"):
            raise
        raise ValueError(
            f"It cannot be read as {kind}: {str(error).strip() or 'damaged'}"
        ) from None
    return {name: tables[""]} if name == wanted and "" in tables else tables


def _all_typed(frames: dict[str, pd.DataFrame]) -> dict[str, Table]:
    return {name: _typed(frame) for name, frame in frames.items()}


def _typed(frame: pd.DataFrame) -> Table:
    known = {key: frame.attrs.get(key) for key in ("layout", "unnamed")}
    if any(frame.index.names[1:]) or frame.index.dtype.kind not in "iu" or frame.index.name:
        names = ["" if name in (None, "dim_0") else name for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    frame = frame.set_axis([to_text(name) for name in frame.columns], axis=1)
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), True, **known)


def _read_parquet(raw: bytes) -> dict[str, Table]:
    import pyarrow
    from pyarrow import parquet

    file = pyarrow.BufferReader(raw)
    facts = parquet.read_metadata(file)
    check_size(0, facts.num_rows)
    check_expansion(facts.num_rows * facts.num_columns, len(raw))
    is_text = (pyarrow.string(), pyarrow.large_string())
    text = [field.name for field in parquet.read_schema(file) if field.type in is_text]
    frame = parquet.read_table(file, read_dictionary=text).to_pandas(
        split_blocks=True, self_destruct=True
    )
    pyarrow.default_memory_pool().release_unused()
    return {"": _typed(frame)}

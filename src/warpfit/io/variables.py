"""The tables among the variables of an R, MATLAB or NumPy file."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pandas as pd

from warpfit.io.arrays import Tables, as_frame, tables_of
from warpfit.io.containers import check_matlab, room_for


def _stamps(seconds: Any, unit: str = "s", utc: bool = True) -> Any:
    return pd.to_datetime(np.ma.filled(seconds * 1.0, np.nan), unit=unit, utc=utc)


def _posixlt(parts: Mapping[str, Any], _: Any) -> Any:
    """The wall-clock times of R's broken-down form."""
    names = {"year": "year", "month": "mon", "day": "mday", "hour": "hour", "minute": "min"}
    fields = pd.DataFrame(
        {
            ours: np.ma.filled(parts[theirs] * 1.0, np.nan)
            for ours, theirs in {**names, "second": "sec"}.items()
        }
    )
    fields = fields.assign(year=fields["year"] + 1900, month=fields["month"] + 1)
    return pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))


def _data_frame(columns: Mapping[str, Any], attributes: Any) -> pd.DataFrame:
    """A data frame in which a matrix column is spread over its own columns."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    flat = {}
    for name, item in columns.items():
        if np.ndim(item) != 2:
            flat[name] = item
            continue
        for label, cells in as_frame(item).items():
            flat[label if isinstance(label, str) else f"{name}.{label + 1}"] = cells.to_numpy()
    return DEFAULT_CLASS_MAP["data.frame"](flat, attributes)


def _members(parsed: Any) -> Iterator[tuple[str, Any]]:
    """The named objects of a workspace, or the one object of an rds file."""
    node = parsed.object
    if node.info.type.name != "LIST":
        yield "", node
    while node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


def read_r(raw: bytes) -> Tables:
    """Data frames and matrices. Functions, models and the like are passed over."""
    import rdata

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda values, _: _stamps(values, "D", utc=False),
        "POSIXct": lambda values, _: _stamps(values),
        "POSIXlt": _posixlt,
        "AsIs": lambda values, _: values,
        "data.frame": _data_frame,
    }
    variables: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R classes, such as tibbles, that it has no use for
        for name, node in _members(rdata.parser.parse_data(raw)):
            if node.info.type.name not in ("VEC", "REAL", "INT", "LGL", "ALTREP"):
                continue
            if node.info.type.name == "VEC" and _holds_code(node):
                continue
            _drop_formulas(node)
            item = rdata.conversion.convert(node, classes, default_encoding="utf8")
            variables |= item if isinstance(item, dict) else {name: item}
    return tables_of({str(name): item for name, item in variables.items()})


def _drop_formulas(node: Any) -> None:
    """The data frames of nlme carry formulas and functions among their attributes."""
    from rdata.parser import RObjectType

    link = node.attributes
    while link is not None and link.info.type.name == "LIST":
        entry, rest = link.value
        if entry.info.type.name in ("LANG", "CLO"):
            link.value = (
                type(node)(
                    replace(entry.info, type=RObjectType.NILVALUE, attributes=False), None, None
                ),
                rest,
            )
        link = rest


def _holds_code(node: Any) -> bool:
    kinds = {part.info.type.name for part in node.value}
    return bool(kinds & {"CLO", "LANG", "ENV", "BCODE"})


def _cell_table(cells: Mapping[str, Any]) -> pd.DataFrame:
    """A long table, from cell arrays with a vector, a matrix or a label for each curve."""
    curves = []
    for k, entries in enumerate(zip(*cells.values(), strict=True)):
        columns: dict[str, Any] = {} if "id" in cells else {"id": f"curve{k + 1}"}
        for name, entry in zip(cells, entries, strict=True):
            lines = {name: entry} if np.ndim(entry) < 2 else pd.DataFrame(entry).add_prefix(name)
            columns |= dict(lines.items())
        curves.append(pd.DataFrame(columns))
    return pd.concat(curves, ignore_index=True)


def _matlab_tables(variables: Mapping[str, Any], stored: int) -> Tables:
    """Of a file's variables, or of a struct's fields. An array of structs is a struct of cells."""
    from scipy.sparse import issparse

    plain, cells, tables = dict[str, Any](), dict[str, Any](), Tables()
    for name, item in variables.items():
        is_cell = isinstance(item, np.ndarray) and item.dtype.hasobject
        if isinstance(item, list) and item and all(isinstance(one, dict) for one in item):
            item = {field: [one[field] for one in item] for field in item[0]}
        if isinstance(item, dict):
            found = _matlab_tables(item, stored)
            tables |= {f"{name}.{own}".rstrip("."): table for own, table in found.items()}
        elif issparse(item):
            plain |= {name: item.toarray()} if 8 * math.prod(item.shape) < room_for(stored) else {}
        elif is_cell and item.ndim == 2:  # as from readcell
            grid = pd.DataFrame(item).map(lambda cell: cell if np.ndim(cell) == 0 else "")
            tables[name] = grid[1:].set_axis(grid.iloc[0], axis=1)
        elif isinstance(item, list) or is_cell:
            cells[name] = list(item)
        else:
            plain[name] = item
    curves = {name: own for name, own in cells.items() if any(map(np.ndim, own))}
    if len(curves) == 1 and max(map(np.ndim, *curves.values())) == 1:
        plain |= {
            name: pd.DataFrame(map(pd.Series, own)).to_numpy() for name, own in curves.items()
        }
    elif curves:
        count = len(next(iter(curves.values())))
        tables[next(iter(curves))] = _cell_table(
            {k: v for k, v in cells.items() if len(v) == count}
        )
    return tables_of(plain) | tables


def read_matlab(raw: bytes) -> Tables:
    """Matrices, each with the vector of its times; also within structs and cell arrays."""
    from scipy.io import loadmat

    check_matlab(raw)
    content = loadmat(io.BytesIO(raw), simplify_cells=True)
    return _matlab_tables({k: v for k, v in content.items() if not k.startswith("__")}, len(raw))


def read_numpy(raw: bytes) -> Tables:
    """The arrays of an .npy or .npz file. Pickled objects are never opened."""

    def array(stream: IO[bytes], size: int) -> Any:
        npy = np.lib.format
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
        if dtype.hasobject:
            raise ValueError(
                "it holds pickled objects, which can run code when they are opened. Save arrays of "
                "numbers, with NaN where a curve is shorter."
            )
        if math.prod(shape) * dtype.itemsize > size:
            raise ValueError("it is cut short.")
        stream.seek(0)
        found = npy.read_array(stream, allow_pickle=False)
        found = np.char.decode(found, errors="replace") if dtype.kind == "S" else found
        return pd.DataFrame(found.ravel()) if dtype.names else found.squeeze()

    if not raw.startswith(b"PK"):
        return tables_of({"": array(io.BytesIO(raw), len(raw))})
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        return tables_of({p.filename[:-4]: array(archive.open(p), p.file_size) for p in parts})

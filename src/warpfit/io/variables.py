"""The tables among the variables of an R, MATLAB or NumPy file."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd

from warpfit.io.arrays import Tables, as_frame, tables_of
from warpfit.io.containers import check_matlab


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
            item = rdata.conversion.convert(node, classes, default_encoding="utf8")
            variables |= item if isinstance(item, dict) else {name: item}
    return tables_of({str(name): item for name, item in variables.items()})


def _holds_code(node: Any) -> bool:
    kinds = {part.info.type.name for part in node.value}
    return bool(kinds & {"CLO", "LANG", "ENV", "BCODE"})


def read_matlab(raw: bytes) -> Tables:
    """Matrices, each with the vector of its times."""
    from scipy.io import loadmat

    check_matlab(raw)
    content = loadmat(io.BytesIO(raw), squeeze_me=True)
    return tables_of({name: item for name, item in content.items() if not name.startswith("__")})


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
        return pd.DataFrame(found.ravel()) if dtype.names else found.squeeze()

    if not raw.startswith(b"PK"):
        return tables_of({"": array(io.BytesIO(raw), len(raw))})
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        return tables_of({p.filename[:-4]: array(archive.open(p), p.file_size) for p in parts})

"""The tables among the variables of an R or MATLAB file."""

import io
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.roles import ALIASES, simplified
from warpfit.io.cells import to_text
from warpfit.io.layouts import names_a_time
from warpfit.messages import listing

Tables = dict[str, pd.DataFrame]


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


def _matrix(item: Any) -> pd.DataFrame:
    return item.to_pandas() if hasattr(item, "dims") else pd.DataFrame(np.ma.filled(item, np.nan))


def _data_frame(columns: Mapping[str, Any], attributes: Any) -> pd.DataFrame:
    """A data frame in which a matrix column is spread over its own columns."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    flat = {}
    for name, item in columns.items():
        if np.ndim(item) != 2:
            flat[name] = item
            continue
        for label, cells in _matrix(item).items():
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
    return _tables({str(name): item for name, item in variables.items()})


def _holds_code(node: Any) -> bool:
    kinds = {part.info.type.name for part in node.value}
    return bool(kinds & {"CLO", "LANG", "ENV", "BCODE"})


def read_matlab(raw: bytes) -> Tables:
    """Matrices, each with the vector of its times."""
    from scipy.io import loadmat

    content = loadmat(io.BytesIO(raw), squeeze_me=True)
    return _tables({name: item for name, item in content.items() if not name.startswith("__")})


def _tables(variables: Mapping[str, Any]) -> Tables:
    arrays = {
        name: item
        for name, item in variables.items()
        if getattr(getattr(item, "dtype", None), "kind", "O") in "fiub"
    }
    vectors = {name: np.asarray(item) for name, item in arrays.items() if item.ndim == 1}
    tables: Tables = {
        name: item for name, item in variables.items() if isinstance(item, pd.DataFrame)
    }
    tables |= {
        name: _with_times(_matrix(item), vectors) for name, item in arrays.items() if item.ndim == 2
    }
    if not tables and len(vectors) > 1 and len({v.size for v in vectors.values()}) == 1:
        return {"": pd.DataFrame(vectors)}
    return tables


def _with_times(matrix: pd.DataFrame, vectors: Mapping[str, Any]) -> pd.DataFrame:
    """The matrix with a column of times, if a vector beside it is named as one and fits a side."""
    labelled = [axis.dtype.kind not in "iu" for axis in matrix.axes]
    if labelled[1] and ALIASES["value"][0] in map(simplified, matrix.columns):
        return matrix
    sides = [
        (side, times)
        for name, times in vectors.items()
        for side in (matrix, matrix.T)
        if (names_a_time(name) or name == "x") and times.size == len(side)
    ]
    if len(sides) > 1:
        sides = [(s, t) for s, t in sides if list(map(str, s.index)) == list(map(to_text, t))]
    if len(sides) == 1:
        side, times = sides[0]
        names = [name if isinstance(name, str) else f"curve{name + 1}" for name in side.columns]
        table = side.set_axis(names, axis=1).reset_index(drop=True)
        table.insert(0, "time", times, allow_duplicates=True)
        table.attrs["layout"] = "columns"
        return table
    if any(labelled):
        return matrix if labelled[1] else matrix.T
    matrix.attrs["unnamed"] = (
        f"The matrix has {len(matrix)} rows and {matrix.shape[1]} columns, but no times"
        + (f" that clearly fit it among {listing(vectors)}" if vectors else "")
        + ". Give --no-header to count them from 1, with --layout wide if each row is a curve or "
        "--layout columns if each column is."
    )
    return matrix

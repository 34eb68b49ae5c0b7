"""Named arrays as tables: each with the vector of its times, if one fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from warpfit.io.cells import to_text
from warpfit.io.matrices import CORNER, is_monotone, order_along_rows, rough_numbers
from warpfit.io.rivals import Order
from warpfit.io.roles import ALIASES, hint, simplified
from warpfit.messages import listing, warn
from warpfit.numerics.jit import Array

Tables = dict[str, pd.DataFrame]


def as_frame(item: Any) -> pd.DataFrame:
    """A matrix, with the names of its rows and columns if it has any."""
    return item.to_pandas() if hasattr(item, "dims") else pd.DataFrame(np.ma.filled(item, np.nan))


def tables_of(variables: Mapping[str, Any]) -> Tables:
    """The data frames and the arrays of two or three dimensions; or else the vectors as one."""
    kinds = {
        name: getattr(getattr(item, "dtype", None), "kind", "O") for name, item in variables.items()
    }
    arrays = {name: item for name, item in variables.items() if kinds[name] in "fiubUmM"}
    vectors = {name: np.asarray(item) for name, item in arrays.items() if item.ndim == 1}
    tables = {name: item for name, item in variables.items() if isinstance(item, pd.DataFrame)}
    for name, item in arrays.items():
        if kinds[name] in "fiub" and item.ndim == 2:
            tables[name] = _with_times(as_frame(item), vectors)
        elif kinds[name] in "fiub" and item.ndim == 3:
            tables[name] = _with_channels(
                name, np.ma.filled(np.ma.asarray(item, float), np.nan), vectors
            )
    if not tables and len(vectors) > 1 and len({v.size for v in vectors.values()}) == 1:
        return {"": pd.DataFrame(vectors)}
    if not tables and (deep := [name for name, item in arrays.items() if item.ndim > 3]):
        raise ValueError(
            f"the array {listing(deep)} has over three dimensions. Save a slice of it."
        )
    return tables


def _orders(array: Array) -> list[Order]:
    """Along each axis."""
    corner = np.asarray(array[(slice(CORNER),) * array.ndim], float)
    lines = (np.moveaxis(corner, axis, -1) for axis in range(array.ndim))
    return [order_along_rows(own.reshape(-1, own.shape[-1])[: 5 * CORNER]) for own in lines]


def _clocks(array: Array, vectors: Mapping[str, Array]) -> list[tuple[int, Array]]:
    """The axes and the vectors that could be the times. An age of each curve is none."""
    orders = _orders(array)
    clear = any(order.is_clear for order in orders)
    return [
        (axis, times)
        for name, times in vectors.items()
        if times.dtype.kind != "U"
        and (hint(name, "time") or name == "x")
        and is_monotone(rough_numbers(pd.Series(times)))
        for axis, order in enumerate(orders)
        if times.size == array.shape[axis] and (order.follows or not clear or name in ("t", "time"))
        if not (clear and order.is_random)
    ]


def _with_times(matrix: pd.DataFrame, vectors: Mapping[str, Array]) -> pd.DataFrame:
    """The matrix with a column of times, if a vector beside it is one."""
    labelled = [axis.dtype.kind not in "iu" for axis in matrix.axes]
    if labelled[1] and ALIASES["value"][0] in map(simplified, matrix.columns):
        return matrix
    sides = [((matrix, matrix.T)[axis], t) for axis, t in _clocks(matrix.to_numpy(), vectors)]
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


def long_table(cube: Array, times: Array, channels: list[str]) -> pd.DataFrame:
    """Of an array (curves, times, channels)."""
    table = pd.DataFrame(cube.reshape(-1, len(channels)), columns=channels)
    table.insert(0, "time", np.tile(times, len(cube)))
    table.insert(0, "id", np.repeat([f"curve{k + 1}" for k in range(len(cube))], times.size))
    table.attrs["layout"] = "long"
    return table


def _with_channels(name: str, cube: Array, vectors: Mapping[str, Array]) -> pd.DataFrame:
    """Time is the axis along which values follow each other; the shorter other has the channels."""
    orders, shape = _orders(cube), " × ".join(map(str, cube.shape))
    axis = int(np.argmax([order.deviations for order in orders]))
    ordered = sum(order.follows for order in orders) == 1
    counted = [(axis, np.arange(1.0, cube.shape[axis] + 1))] if ordered else []
    if len(clocks := _clocks(cube, vectors) or counted) != 1:
        table = pd.DataFrame(cube.reshape(len(cube), -1))
        table.attrs["unnamed"] = (
            f"The array has three dimensions, {shape}, and it is unclear which is time. Save it "
            "with a vector named time, or pass it to warpfit.fit as (curves, times, channels)."
        )
        return table
    axis, times = clocks[0]
    curves, channels = sorted({0, 1, 2} - {axis}, key=lambda k: -cube.shape[k])
    cube = cube.transpose(curves, axis, channels)
    warn(
        f"The array {name!r} has three dimensions, {shape}. They are read as {len(cube)} curves, "
        f"{times.size} times and {cube.shape[2]} channels."
    )
    return long_table(cube, times, [f"{name or 'channel'}{k + 1}" for k in range(cube.shape[2])])

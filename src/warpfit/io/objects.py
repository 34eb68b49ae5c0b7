"""The objects that Python users hold, as `Curves`. None of their packages is imported here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.channels import curves_with_channels
from warpfit.inputs.curves import Curves
from warpfit.inputs.tables import as_table
from warpfit.io import roles
from warpfit.io.long_rivals import long_rivals
from warpfit.io.reasons import overruled, unsettled
from warpfit.io.rivals import decide
from warpfit.messages import listing, warn

_PLAIN = ["id", "time", "value"]


def as_curves(
    data: Any, time: Any = None, id: Any = None, value: Any = None, beside: Sequence[str] = ()
) -> Curves:
    """Whatever the public functions accept as data. A table's columns `beside` come along."""
    package = type(data).__module__.partition(".")[0]
    if package == "xarray":
        return _from_xarray(data, time, id, value)
    table = as_table(data)
    if table is not None and (time is None or np.ndim(time) == 0):
        return _from_table(table, time, id, value, beside)
    if time is not None and (
        isinstance(data, Curves) or package == "skfda" or "id" in getattr(table, "columns", ())
    ):
        raise ValueError("`time=` is for wide arrays; these data already have their times.")
    if isinstance(data, Curves):
        return data
    if id is not None:
        raise ValueError("`id=` names a column of a long table, and these data are not one.")
    if package == "skfda":
        return _from_functional_data(data, value)
    if isinstance(data, Mapping) or (isinstance(data, list | tuple) and _is_ragged(data, time)):
        return _from_list(data, time)
    if time is None:
        raise ValueError(
            "Give a DataFrame with the columns id, time and value, or a wide array with `time=`, "
            f"not {type(data).__name__!r} alone. `warpfit.read_curves` reads a file."
        )
    return _from_array(data if table is None else table, time, None, value)


def _from_table(
    table: pd.DataFrame, time: Any, id: Any, value: Any, beside: Sequence[str] = ()
) -> Curves:
    more = table.loc[:, [str(name) in beside for name in table.columns]] if beside else None
    table = table if more is None else table.drop(columns=more.columns)
    if more is not None and len(flags := more.select_dtypes(bool).columns):
        raise ValueError(
            f"Column {flags[0]!r} holds True and False, which do not say on which side the true "
            "value lies. Use -1 for at most this value, 1 for at least this, and 0 for exact."
        )
    if time is id is value is more is None and sorted(map(str, table.columns.tolist())) == _PLAIN:
        return Curves.from_frame(table)  # working out the roles would be a sixth of a quick fit
    levels = [name for name in table.index.names if name is not None and name not in table]
    if levels and not {"id", "time", "value"} <= set(table.columns):
        table = table.reset_index(levels)
    if isinstance(id, list | tuple):
        parts = [_named(table, name, "id") for name in id]
        id = "+".join(map(str, id))
        table = table.assign(**{id: roles.joined_ids(table.iloc[:, parts])})
    channels = list(value) if pd.api.types.is_list_like(value) else [value]
    if not channels:
        raise ValueError("`value=` must name at least one column.")
    chosen = {"id": id, "time": time, "value": channels[0]}
    named = {role: name if name is None else str(name) for role, name in chosen.items()}
    found = _roles(table, named)
    values = [found["value"], *(_named(table, name, "value") for name in channels[1:])]
    if len({*values, *found.values()}) < len(values) + len(found) - 1:
        raise ValueError("`id=`, `time=` and `value=` must name different columns.")
    ids = table.iloc[:, found["id"]] if "id" in found else pd.Series("curve", table.index)
    times = table.iloc[:, found["time"]]
    if len(values) > 1 or more is not None:
        curves = curves_with_channels(ids, times, table.iloc[:, values], more)
    else:
        columns = {"id": ids.array, "time": times.array, "value": table.iloc[:, values[0]].array}
        curves = Curves.from_frame(pd.DataFrame(columns, table.index, copy=False))
    rest = [i for i in range(table.shape[1]) if i not in (*found.values(), *values)]
    return _with_covariates(curves, table.iloc[:, rest], ids, times) if rest else curves


def _roles(table: pd.DataFrame, given: Mapping[str, str | None]) -> Mapping[str, int]:
    """The positions of the id, the time and the value. Some name must speak for them."""
    names = [str(name) for name in table.columns.tolist()]
    chosen = roles.chosen_roles(names, given, roles.ARGUMENT)
    if len(chosen) == len(roles.ALIASES):
        return chosen
    decision = decide([rival for rival in long_rivals(table, chosen) if rival.hints >= 1])
    # A column that has a role's very name wins over others that only look like it.
    exact = [sum(names[i] == role for role, i in rival.roles.items()) for rival in decision.left]
    left = [rival for rival, n in zip(decision.left, exact, strict=True) if n == max(exact)]
    if len(left) != 1:
        cause = unsettled(decision, names, chosen, roles.ARGUMENT)
        raise ValueError(f"{cause}, or pass a wide table with `time=`.")
    if warning := overruled(decision, names):
        warn(warning)
    return left[0].roles


def _named(table: pd.DataFrame, name: Any, role: str) -> int:
    return roles.position_of(str(name), list(map(str, table.columns)), role, roles.ARGUMENT)


def _with_covariates(
    curves: Curves, others: pd.DataFrame, ids: pd.Series, times: pd.Series
) -> Curves:
    constant, stacking = roles.sort_out(others, ids, times)
    if stacking:
        warn(
            f"Column {stacking[0]!r} splits each id into several curves over the same times, "
            f"which are pooled. To keep them apart, give id=[{stacking[0]!r}, {ids.name!r}]."
        )
    own = others.iloc[:, constant].rename(columns=str)
    own = own.loc[:, ~own.columns.duplicated()]
    table = (
        own.groupby(ids.to_numpy(), sort=False).first().reindex(curves.ids) if constant else None
    )
    varying = tuple(str(name) for i, name in enumerate(others.columns) if i not in constant)
    return replace(curves, covariates=table, varying=varying)


def _from_array(values: Any, time: Any, ids: Any, names: Any) -> Curves:
    if np.ndim(values) != 3:
        if names is not None:
            raise ValueError("`value=` names columns or channels, but a wide array has neither.")
        return Curves.from_wide(values, time, ids)
    cube = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    count, length, width = cube.shape
    if width == 1:
        return Curves.from_wide(cube[:, :, 0], time, ids)
    if np.shape(time) not in ((length,), (count, length)):
        raise ValueError(
            f"`time` has shape {np.shape(time)}, but the array has {length} times. Its axes must "
            "be curves, times and channels."
        )
    if names is not None and np.shape(names) != (width,):
        raise ValueError(
            f"The array has {width} channels, but `value=` or the model has {np.size(names)}."
        )
    labels = pd.Series(np.arange(count) if ids is None else ids).repeat(length)
    times = pd.Series(time if np.ndim(time) == 1 else np.ravel(time))
    times = times.iloc[np.resize(np.arange(len(times)), count * length)]
    return curves_with_channels(labels, times, pd.DataFrame(cube.reshape(-1, width), columns=names))


def _is_ragged(curves: Sequence[Any], time: Any) -> bool:
    if time is None:
        return len(curves) > 0 and all(hasattr(curve, "__len__") for curve in curves)
    return len({np.size(curve) for curve in curves}) > 1


def _points(curve: Any, name: Any) -> tuple[Any, Any]:
    """The times and values of a Series, a table, a pair of vectors or an array of two columns."""
    if isinstance(curve, pd.Series):
        return curve.index, curve.array
    if (table := as_table(curve)) is not None:
        found = _roles(table, {})
        return table.iloc[:, found["time"]].array, table.iloc[:, found["value"]].array
    if len(curve) == 2 and np.ndim(curve[0]) == 1 and not isinstance(curve, np.ndarray):
        return curve[0], curve[1]
    if np.ndim(curve) == 2 and list(np.shape(curve)).count(2) == 1:
        return tuple(np.asarray(curve) if len(curve) == 2 else np.transpose(curve))
    raise ValueError(
        f"Curve {name!r} has no times. Give each curve as a pair (times, values) or as a Series, "
        "or give the times with `time=`."
    )


def _from_list(data: Any, time: Any) -> Curves:
    curves = dict(data if isinstance(data, Mapping) else enumerate(data))
    if {"time", "value"} <= set(curves):
        return _from_table(pd.DataFrame(curves), None, None, None)
    if not curves:
        raise ValueError("The data have no curves: nothing to fit.")
    if time is None:
        pairs = [_points(curve, name) for name, curve in curves.items()]
    elif isinstance(time, Mapping):
        pairs = [(time.get(name, ()), curve) for name, curve in curves.items()]
    elif np.ndim(next(iter(time))) == 0:  # shorter curves stop early
        pairs = [(time[: len(curve)], curve) for curve in curves.values()]
    elif len(time) == len(curves):
        pairs = list(zip(time, curves.values(), strict=True))
    else:
        raise ValueError(f"There are {len(curves)} curves, but `time` has {len(time)} vectors.")
    if uneven := [name for name, (t, y) in zip(curves, pairs, strict=True) if len(t) != len(y)]:
        raise ValueError(f"Curve {listing(uneven)} has not as many times as values.")
    times, values = (
        pd.concat(map(pd.Series, parts), ignore_index=True) for parts in zip(*pairs, strict=True)
    )
    ids = pd.Series(list(curves)).repeat([len(t) for t, _ in pairs]).array
    return Curves.from_frame(pd.DataFrame({"id": ids, "time": times, "value": values}))


def _from_xarray(data: Any, time: Any, id: Any, value: Any) -> Curves:
    if hasattr(data, "data_vars"):
        names = [name for name, item in data.data_vars.items() if item.ndim > 1]
        wanted = names if value is None else np.atleast_1d(value).tolist()
        if (value is None and len(names) != 1) or set(wanted) - set(names):
            raise ValueError(f"Choose among the variables {listing(names, 12)} with `value=`.")
        data = data.set_coords([name for name in data.data_vars if name not in names])
        data = data[wanted[0]] if len(wanted) == 1 else data[wanted].to_dataarray("channel")
    axes = {"time": time, "id": id}
    for role, name in axes.items():
        free = [axis for axis in data.dims if axis not in axes.values()]
        known = [axis for axis in free if roles.simplified(axis) in roles.ALIASES[role]]
        left = [axis for axis in free if axis != "channel"] if role == "id" else []
        options = [name] if name is not None else known or left
        if len(options) != 1 or np.ndim(options[0]) or options[0] not in data.dims or data.ndim > 3:
            raise ValueError(
                f"The array has the dimensions {listing(data.dims)}, of at most three: name the "
                f"{role}'s with `{role}=`."
            )
        axes[role] = options[0]
    data = data.transpose(axes["id"], axes["time"], ...)
    ids, times, *channels = (data.get_index(axis) for axis in data.dims)
    curves = _from_array(data.to_numpy(), times, ids, list(channels[0]) if channels else None)
    own = {
        str(name): item.to_numpy()
        for name, item in data.coords.items()
        if item.dims == (axes["id"],) and name != axes["id"]
    }
    return replace(curves, covariates=pd.DataFrame(own, ids).reindex(curves.ids)) if own else curves


def _from_functional_data(data: Any, names: Any) -> Curves:
    if data.dim_domain != 1:
        raise ValueError(f"The functions have {data.dim_domain} arguments, but curves have one.")
    ids = None if None in data.sample_names else list(data.sample_names)
    if names is None and data.dim_codomain > 1 and None not in data.coordinate_names:
        names = list(data.coordinate_names)
    if not hasattr(data, "start_indices"):
        grid = data if hasattr(data, "data_matrix") else data.to_grid()
        return _from_array(grid.data_matrix, grid.grid_points[0], ids, names)
    counts = np.diff(data.start_indices, append=len(data.points))
    labels = pd.Series(ids or range(len(counts))).repeat(counts)
    times, values = pd.Series(data.points[:, 0]), pd.DataFrame(data.values, columns=names)
    if data.dim_codomain > 1:
        return curves_with_channels(labels, times, values)
    return Curves.from_frame(
        pd.DataFrame({"id": labels.array, "time": times, "value": values.iloc[:, 0]})
    )


def as_new_curves(fitted: Curves, data: Any, time: Any, id: Any, value: Any) -> Curves:
    """`as_curves`, where the values are by default the channels of the fitted curves."""
    names = list(fitted.channel_names)
    unnamed = isinstance(data, np.ndarray) and all(name.isdigit() for name in names)
    value = value if value is not None or unnamed else names or None
    return as_curves(data, time, id, value, fitted.column_names)

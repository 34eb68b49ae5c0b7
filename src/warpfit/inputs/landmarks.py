"""A user's table of landmarks, checked, on the estimators' time axis."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.inputs.curves import Curves
from warpfit.inputs.tables import by_curve
from warpfit.inputs.units import Units, numeric
from warpfit.messages import listing, name_curves
from warpfit.numerics.jit import Array


class GivenLandmarks(NamedTuple):
    """The arguments of `register`."""

    table: Any
    targets: Any
    warps: str


class Landmarks(NamedTuple):
    """The same on the estimators' time axis."""

    times: Array  # (curves, landmarks), with NaN where a curve lacks one
    targets: Array | None
    warps: str


def _targets(given: Any, names: pd.Index, units: Units) -> Array:
    if isinstance(given, Mapping | pd.Series):
        given = [given[name] for name in names if name in given]
    targets = numeric(given, units.clock)
    if targets.size != names.size or not (np.diff(targets, prepend=-np.inf) > 0).all():
        raise ValueError(f"`targets` needs rising times, one for each of {listing(names, 12)}.")
    return (targets - units.start) / units.span


def landmark_times(given: GivenLandmarks, curves: Curves, units: Units) -> Landmarks:
    """The landmarks of these curves."""
    table = by_curve(given.table, curves, "landmarks")
    if table.index.has_duplicates or not table.shape[1]:
        raise ValueError("`landmarks` needs one row for each id, and a column for each landmark.")
    if len(unknown := table.index.difference(curves.ids)):
        raise ValueError(
            f"`landmarks` has a row for {listing(unknown)}, but the data have no such curve."
        )
    marks = np.column_stack(
        [numeric(cells, units.clock) for _, cells in table.reindex(curves.ids).items()]
    )
    if (empty := np.isnan(marks).all(axis=0)).any():
        raise ValueError(f"No curve has the landmark {listing(table.columns[empty])}.")
    faults = {
        "are out of order: each column must be later than the one before": marks[:, 1:]
        <= np.fmax.accumulate(marks, axis=1)[:, :-1],
        "lie outside the observed times. Leave one that was not seen empty": (
            marks < curves.ends[:, :1]
        )
        | (marks > curves.ends[:, 1:]),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            raise ValueError(
                "The landmarks of "
                f"{name_curves(curves.named(np.flatnonzero(wrong.any(axis=1))))} {fault}."
            )
    offsets = np.arange(len(marks) + 1) * marks.shape[1]
    times = units.to_unit(units.common(marks.ravel(), offsets, curves.ends)).reshape(marks.shape)
    targets = None if given.targets is None else _targets(given.targets, table.columns, units)
    if given.warps == "affine" and table.shape[1] < 2:
        raise ValueError("An affine warp needs two landmarks: give more, or use warps='shift'.")
    return Landmarks(times, targets, given.warps)

"""A user's table of landmarks, checked, on the estimators' time axis."""

from typing import Any

import numpy as np

from warpfit.inputs.curves import Curves
from warpfit.inputs.objects import by_curve
from warpfit.inputs.units import Units, numeric
from warpfit.messages import listing, name_curves
from warpfit.numerics.jit import Array


def landmark_times(given: Any, curves: Curves, units: Units) -> Array:
    """(curves, landmarks) on [0, 1], with NaN where a curve lacks one."""
    table = by_curve(given, curves, "landmarks")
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
    return units.to_unit(units.common(marks.ravel(), offsets, curves.ends)).reshape(marks.shape)

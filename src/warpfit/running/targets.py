"""Landmarks' targets in other units than the times, such as retention indices for minutes."""

from dataclasses import replace

import numpy as np

from warpfit.inputs.landmarks import Landmarks
from warpfit.inputs.units import Units

_OTHER_UNITS = 2.0  # a ratio of spacings that no warp would bring about


def in_units_of_targets(marks: Landmarks, units: Units) -> tuple[Landmarks, Units]:
    """Both on a domain in the targets' units, if those lie far further apart or closer together.

    The straight line from the landmarks' mean times to their targets converts the domain.
    """
    if marks.targets is None or marks.targets.size < 2:
        return marks, units
    slope, intercept = np.polyfit(np.nanmean(marks.times, axis=0), marks.targets, 1)
    if slope <= 0 or 1 / _OTHER_UNITS < slope < _OTHER_UNITS:
        return marks, units
    start = float(units.start + units.span * intercept)
    line = None if units.rescale else (start - float(slope) * units.start, float(slope))
    converted = replace(units, start=start, end=start + float(slope) * units.span, line=line)
    return marks._replace(targets=(marks.targets - intercept) / slope), converted

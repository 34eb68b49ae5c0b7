"""Two descriptions of smooth variation in height: smooth terms, or serial noise.

Measurements have one or the other, unless they are sparse: together they take over the timing.
Counts and events may have both, since their chain remembers only the last value.
"""

from dataclasses import replace

import numpy as np

from warpfit.model.candidate import Candidate
from warpfit.model.processes import GAIN_RANGES, LEVEL_RANGES
from warpfit.model.records import Records
from warpfit.search.starts import FEWEST_POINTS


def smooth_terms(records: Records) -> tuple[int, int]:
    """How many terms of the levels and of the gains the curves' points can show."""
    if records.are_sparse:  # a few points show no more than a trend
        return 2, 1
    levels = 1 + sum(reach * records.density > 0.4 for reach in LEVEL_RANGES[:-1])
    return levels, 1 + sum(reach * records.density > 0.8 for reach in GAIN_RANGES)


def with_smooth_heights(model: Candidate) -> Candidate:
    """With those terms, in place of the serial noise of measurements."""
    (levels, gains), noise = smooth_terms(model.records), model.parameters.noise
    if model.records.are_sparse:
        return replace(model.with_heights(levels, gains), serial=True)
    dropped = noise.correlations * model.records.continuous
    whole = noise.log_variances - np.log1p(-(dropped**2))
    noise = noise._replace(log_variances=whole, correlations=noise.correlations - dropped)
    model = model.changed(replace(model.parameters, noise=noise))
    model = replace(model, serial=model.serial & ~model.records.continuous)
    return model.with_heights(max(levels, model.parameters.levels.terms), gains)


def with_serial_noise(model: Candidate) -> Candidate:
    """With plain heights, and noise that may be correlated if the curves are long enough."""
    records, terms = model.records, min(model.parameters.levels.terms, 1)
    are_long = np.median(records.sizes) > FEWEST_POINTS and not records.errors.any()
    return replace(model.with_heights(terms, terms), serial=bool(are_long or records.are_sparse))

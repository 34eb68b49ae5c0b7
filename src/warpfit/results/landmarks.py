"""The features of a fitted mean: its extremes, its steepest points, and their onsets and ends."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from warpfit.inputs.options import number
from warpfit.numerics.jit import Array
from warpfit.results.timing import wraps
from warpfit.running.outcome import Outcome

_STEPS = 4000
_LEAST_PROMINENCE = 0.05  # of the range of the mean, or of its slope


class Landmark(NamedTuple):
    """A feature of the mean, at a registered time on [0, 1]."""

    at: float
    kind: str


def _stretches(mean: Array, marks: dict[str, Array]) -> Iterator[tuple[int, int, str]]:
    """The first and last node of each rise and fall. One of two steps is cut between them."""
    for first, last in pairwise(sorted({0, *marks["peak"], *marks["trough"], mean.size - 1})):
        if abs(mean[last] - mean[first]) > _LEAST_PROMINENCE * np.ptp(mean) + 1e-12:
            kind = "rise" if mean[last] > mean[first] else "fall"
            steepest = marks[kind][(marks[kind] > first) & (marks[kind] < last)]
            cuts = [a + np.abs(np.diff(mean[a:b])).argmin() for a, b in pairwise(steepest)]
            yield from ((*ends, kind) for ends in pairwise([first, *cuts, last]))


def _crossings(values: Array, share: float) -> tuple[int, int]:
    """Where a rise has this share of its height behind it, and where it has as much left."""
    heights = (values - values.min()) / np.ptp(values)
    end = int((heights >= 1 - share).argmax())
    return int(np.flatnonzero(heights[: end + 1] <= share).max(initial=0)), end


def landmarks_of(outcome: Outcome, onset: float | None) -> list[Landmark]:
    """The mean's clear peaks and troughs, and its steepest rises and falls, in order.

    With `onset`, also where each rise and fall has covered that share, and has that share left.
    """
    from scipy.signal import find_peaks

    if onset is not None and number("onset", onset, 0.5) == 0:
        raise ValueError("`onset` must be above 0 and at most 0.5, such as 0.1.")
    model, laps = outcome.model.components, 1 + 2 * wraps(outcome)
    mean = np.tile(model.basis.design(np.arange(_STEPS) / _STEPS) @ model.mean, laps)
    slope, marks = np.gradient(mean), {}
    for values, kind in ((mean, "peak"), (-mean, "trough"), (slope, "rise"), (-slope, "fall")):
        peaks = find_peaks(values, prominence=_LEAST_PROMINENCE * np.ptp(values) + 1e-12)[0]
        is_steep = values[peaks] > _LEAST_PROMINENCE * np.abs(slope).max()
        marks[kind] = peaks[is_steep] if kind in ("rise", "fall") else peaks
    found = [(node, kind) for kind, nodes in marks.items() for node in nodes]
    if onset is not None:
        values = outcome.family.response(mean)
        for first, last, kind in _stretches(mean, marks):
            start, end = _crossings(values[first : last + 1] * (1 if kind == "rise" else -1), onset)
            found += [(first + start, f"{kind}_onset"), (first + end, f"{kind}_end")]
    own = [(node % _STEPS, kind) for node, kind in found if node // _STEPS == laps // 2]
    return sorted(Landmark(node / _STEPS, kind) for node, kind in own)

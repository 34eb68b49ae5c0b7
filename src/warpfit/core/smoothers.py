"""Each curve smoothed on its own by a P-spline, on a scale where its noise is even.

All curves share one weight on the second differences, chosen by generalised cross-validation.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.families import GAUSSIAN, STUDENT
from warpfit.numerics.descent import points_of
from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.likelihood import STUDENT_FREEDOM
from warpfit.numerics.piecewise import (
    fill_normal_equations,
    fill_rows,
    fill_table,
    longest_curve,
    row_dot,
)
from warpfit.numerics.sample import Sample

LARGEST_SIZE = 1500
_CURVES_FOR_WEIGHT = 60
_CHARGE = 1.4  # times each degree of freedom counts, since plain GCV follows noise too often


@helper
def _factorise(band: Array, weight: float, factor: Array) -> None:
    """LDLᵀ of the Gram band plus the penalty: D in column 0, L[a + d, a] in column d."""
    size = len(band)
    for a in range(size):
        for d in range(4):
            factor[a, d] = band[a, d]
    for a in range(size - 2):
        for r in range(3):
            for c in range(r, 3):
                factor[a + r, c - r] += (
                    weight * (-2.0 if r == 1 else 1.0) * (-2.0 if c == 1 else 1.0)
                )
    for a in range(size):
        factor[a, 0] = max(factor[a, 0], 1e-12 * weight)
        for d in range(1, min(4, size - a)):
            ratio = factor[a, d] / factor[a, 0]
            for e in range(d, min(4, size - a)):
                factor[a + d, e - d] -= ratio * factor[a, e]
            factor[a, d] = ratio


@helper
def _solve(factor: Array, vector: Array) -> None:
    size = len(factor)
    for a in range(size):
        for d in range(1, min(4, size - a)):
            vector[a + d] -= factor[a, d] * vector[a]
    for a in range(size - 1, -1, -1):
        vector[a] /= factor[a, 0]
        for d in range(1, min(4, size - a)):
            vector[a] -= factor[a, d] * vector[a + d]


@helper
def _freedom(band: Array, factor: Array, inverse: Array) -> float:
    """The smoother's trace, from the band of the inverse by Takahashi's recursion."""
    size, trace = len(band), 0.0
    for a in range(size - 1, -1, -1):
        for d in range(min(4, size - a) - 1, -1, -1):
            entry = 0.0 if d else 1.0 / factor[a, 0]
            for e in range(1, min(4, size - a)):
                entry -= factor[a, e] * inverse[a + min(d, e), abs(d - e)]
            inverse[a, d] = entry
            trace += (2.0 if d else 1.0) * entry * band[a, d]
    return trace


@kernel
def _smooth_each(
    t: Array, z: Array, offsets: Array, size: int, weight: float, steps: int
) -> tuple[Array, Array, Array]:
    """The smooth values at the points and on `steps` steps, and each curve's degrees of freedom."""
    count, longest, knots = offsets.size - 1, longest_curve(offsets), np.zeros(size + 4)
    for k in range(size + 4):
        knots[k] = (k - 3) / (size - 3)
    table, spans, rows = (
        np.zeros((size - 3, 4, 4)),
        np.zeros(max(longest, steps + 1), np.int64),
        np.zeros((max(longest, steps + 1), 4)),
    )
    band, factor, inverse = np.zeros((size, 4)), np.zeros((size, 4)), np.zeros((size, 4))
    spline, ones, nodes = np.zeros(size), np.zeros(longest), np.zeros(steps + 1)
    smooth, on_grid, freedom = np.zeros(t.size), np.zeros((count, steps + 1)), np.zeros(count)
    ones[:] = 1.0
    fill_table(knots, table)
    for i in range(count):
        own = points_of(offsets, i)
        times = t[own]
        fill_rows(times, knots[3:-3], table, spans, rows)
        fill_normal_equations(spans[: times.size], rows, ones, z[own], band, spline)
        used = slice(spans[0], spans[times.size - 1] + 4)
        _factorise(band[used], weight, factor[used])
        _solve(factor[used], spline[used])
        freedom[i] = _freedom(band[used], factor[used], inverse[used])
        for j in range(times.size):
            smooth[offsets[i] + j] = row_dot(rows, j, spline, spans[j])
        for j in range(steps + 1):
            nodes[j] = min(max(j / max(steps, 1), times[0]), times[-1])
        fill_rows(nodes, knots[3:-3], table, spans, rows)
        for j in range(steps + 1):
            on_grid[i, j] = row_dot(rows, j, spline, spans[j])
    return smooth, on_grid, freedom


class Smoothed(NamedTuple):
    """Smooth values at the points and on a grid, level beyond a curve's ends, and their freedom."""

    at_points: Array
    on_grid: Array
    freedom: Array


class Smoother(NamedTuple):
    """`size` B-splines on equal spans, and the weight of their second differences."""

    size: int
    weight: float

    def __call__(self, sample: Sample, steps: int = 0) -> Smoothed:
        """The sample's curves, smoothed on its family's even scale."""
        even = sample.family.even(sample.y)
        return Smoothed(
            *_smooth_each(sample.t, even, sample.offsets, self.size, self.weight, steps)
        )

    @staticmethod
    def of(sample: Sample) -> "Smoother":
        """The smoother that suits these curves best."""
        some = sample.at_most(_CURVES_FOR_WEIGHT)
        size, counts = int(np.clip(density(some), 12, LARGEST_SIZE)), np.diff(some.offsets)
        even = some.family.even(some.y)

        def error(log_weight: float) -> float:
            found = Smoother(size, 10**log_weight)(some)
            left = np.maximum(counts - _CHARGE * found.freedom, 0.0).sum()
            return float(((even - found.at_points) ** 2).sum() / max(left, 1e-9) ** 2)

        best = min(np.arange(-3.0, 4 * np.log10(size)), key=error)
        return Smoother(size, float(10 ** min(best + np.array([-1, 0, 1]) / 3, key=error)))


def density(sample: Sample) -> float:
    """The points that a typical curve would have over the whole domain."""
    first, last = sample.ends.T
    return float(np.median(np.diff(sample.offsets) / np.maximum(last - first, 0.1)))


def _robust_residuals(sample: Sample, centre: Array) -> Array:
    """The residuals, shrunk by the weights of Student's t at each curve's own scale."""
    residuals, counts = sample.y - centre, np.diff(sample.offsets)
    curve = np.repeat(np.arange(sample.n_curves), counts)
    sizes = np.abs(residuals)[np.lexsort((np.abs(residuals), curve))]
    # The upper quartile, since a running median leaves many residuals at exactly 0.
    scale = np.maximum(sizes[sample.offsets[:-1] + 3 * (counts - 1) // 4] / 1.34, 1e-9)[curve]
    return residuals * STUDENT_FREEDOM / (STUDENT_FREEDOM + (residuals / scale) ** 2)


def without_outliers(sample: Sample, smoother: Smoother | None = None) -> Sample:
    """A Student sample as a Gaussian one, its far points drawn in; any other as it is.

    They are drawn towards a running median and then, if there is a smoother, towards its curves.
    """
    if sample.family is not STUDENT:
        return sample
    counts = np.diff(sample.offsets)
    first, last = (
        np.repeat(ends, counts)[:, None] for ends in (sample.offsets[:-1], sample.offsets[1:] - 1)
    )
    start = np.clip(np.arange(sample.t.size)[:, None] - 2, first, np.maximum(last - 4, first))
    centre = np.median(sample.y[np.minimum(start + np.arange(5), last)], axis=1)
    cleaned = replace(sample, y=centre + _robust_residuals(sample, centre), family=GAUSSIAN)
    for _ in range(4 if smoother else 0):
        assert smoother is not None
        centre = smoother(cleaned).at_points
        cleaned = replace(cleaned, y=centre + _robust_residuals(sample, centre))
    return cleaned

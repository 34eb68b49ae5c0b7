"""A quick look at many warps for each curve, with no heights but a level and a gain."""

from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed.kernels import node_below
from warpfit.methods.mixed.points import Points
from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.likelihood import GAMMA, GAUSSIAN, scaled_loss


class Scan(NamedTuple):
    """The means on a fine grid from `low`, about their centres; and what curves vary by."""

    low: float
    step: float
    periodic: bool
    means: Array  # (channels, grid)
    centres: Array
    levels: Array  # each channel's variance of a curve's level,
    gains: Array  # of its gain,
    dispersions: Array  # and of all else


class _Point(NamedTuple):
    y: float
    repeats: float
    centre: float
    precision: float


@helper
def _fill_means(scan: Scan, mean: Array, tries: Array, t: float, out: Array) -> None:
    """The mean at the time to which each try, a column of displacements, takes t."""
    (below, share), last = node_below(t, len(tries)), mean.size - 1.0
    left, right, rate = tries[below], tries[below + 1], 1.0 / scan.step
    for k in range(out.size):
        position = (t + left[k] + share * (right[k] - left[k]) - scan.low) * rate
        if scan.periodic:
            position -= last * np.floor(position / last)
        out[k] = (min(position, last) if position > 0.0 else 0.0) + 0.5
    for k in range(out.size):
        out[k] = mean[np.uint32(np.int32(out[k]))]


@inline
def _add_point(family: int, point: _Point, means: Array, sums: Array) -> None:
    """Rows of `sums`: the loss; its gradient in level and gain; the three second derivatives."""
    for k in range(means.size):
        x, n = means[k], point.repeats
        loss, slope, weight = scaled_loss(family, point.y, point.centre + x, point.precision)
        sums[0, k] += n * loss
        sums[1, k] += n * slope
        sums[2, k] += n * slope * x
        sums[3, k] += n * weight
        sums[4, k] += n * weight * x
        sums[5, k] += n * weight * x * x


@helper
def _add_least_losses(sums: Array, levels: float, gains: float, out: Array) -> None:
    for k in range(out.size):
        g0, g1, h01 = sums[1, k], sums[2, k], sums[4, k]
        h00, h11 = sums[3, k] + 1.0 / levels, sums[5, k] + 1.0 / gains
        # The gain may fall to 0 but no further: upside down is no match.
        gain = max((h01 * g0 - h00 * g1) / (h00 * h11 - h01 * h01), -1.0)
        level = -(g0 + h01 * gain) / h00
        out[k] += sums[0, k] + gain * (g1 + h11 * gain / 2) - h00 * level * level / 2


@kernel
def scan_losses(data: Points, scan: Scan, tries: Array) -> Array:
    """The loss (curves, tries) under displacements (nodes, tries), at the best level and gain."""
    count, width = data.offsets.size - 1, tries.shape[1]
    out, means, sums = np.zeros((count, width)), np.empty(width), np.empty((6, width))
    for i in range(count):
        for c in range(len(scan.means)):
            sums[:] = 0.0
            for j in range(data.offsets[i], data.offsets[i + 1]):
                _fill_means(scan, scan.means[c], tries, data.t[j], means)
                precision = 1.0 / scan.dispersions[c]
                point = _Point(data.y[c, j], data.counts[j], scan.centres[c], precision)
                if data.code == GAUSSIAN:  # a loop is vectorised only if its family is a constant
                    _add_point(GAUSSIAN, point, means, sums)
                elif data.code == GAMMA:
                    _add_point(GAMMA, point, means, sums)
                else:
                    _add_point(data.code, point, means, sums)
            _add_least_losses(sums, scan.levels[c], scan.gains[c], out[i])
    return out

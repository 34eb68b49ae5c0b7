"""How well curves agree in shape with their pooled mean, on any axis of time."""

import numpy as np

from warpfit.numerics.descent import points_of
from warpfit.numerics.jit import Array, inline, kernel

_MOST_BINS = 2000
_FEWEST_IN_PIECE, _MOST_PIECES = 16, 16


@inline
def _bin_of(t: float, bins: int) -> tuple[int, float]:
    position = (min(t, 1.0) if t > 0.0 else 0.0) * bins
    below = min(int(position), bins - 1)
    return below, position - below


@kernel
def _pooled(t: Array, z: Array, bins: int) -> Array:
    sums, weights, pooled = np.zeros(bins + 1), np.zeros(bins + 1), np.zeros(z.size)
    for j in range(t.size):
        below, share = _bin_of(t[j], bins)
        sums[below] += (1 - share) * z[j]
        sums[below + 1] += share * z[j]
        weights[below] += 1 - share
        weights[below + 1] += share
    for b in range(bins + 1):
        sums[b] /= max(weights[b], 1e-300)
    for j in range(t.size):
        below, share = _bin_of(t[j], bins)
        pooled[j] = (1 - share) * sums[below] + share * sums[below + 1]
    return pooled


@kernel
def misfits_about(pooled: Array, z: Array, offsets: Array) -> tuple[Array, Array]:
    """Each curve's sum of squares about a mean at its own level and scale, and about its level."""
    count = offsets.size - 1
    misfits, totals = np.zeros(count), np.zeros(count)
    for i in range(count):
        own, mean = z[points_of(offsets, i)], pooled[points_of(offsets, i)]
        sz = sm = zz = zm = mm = 0.0
        for j in range(own.size):
            a, b = own[j] - own[0], mean[j] - mean[0]
            sz, sm, zz, zm, mm = sz + a, sm + b, zz + a * a, zm + a * b, mm + b * b
        zz, zm, mm = zz - sz * sz / own.size, zm - sz * sm / own.size, mm - sm * sm / own.size
        totals[i], misfits[i] = zz, max(zz - max(zm, 0.0) ** 2 / max(mm, 1e-300), 0.0)
    return misfits, totals


def pooled_mean(t: Array, z: Array, n_curves: int) -> Array:
    """The mean of all curves, at their points.

    It joins the averages of bins that hold about one point of a typical curve, and no fewer than
    twenty of all.
    """
    bins = min(max(t.size // n_curves, 10), max(t.size // 20, 2), _MOST_BINS)
    return _pooled(np.ascontiguousarray(t), np.array(z), int(bins))


def misfits(t: Array, z: Array, offsets: Array) -> tuple[Array, Array]:
    """`misfits_about` the pooled mean."""
    return misfits_about(pooled_mean(t, z, offsets.size - 1), np.array(z), offsets)


def misfit_in_pieces(t: Array, z: Array, offsets: Array) -> float:
    """Their sum if level and scale may change along a curve, so that slow drifts do not count."""
    sizes = np.diff(offsets)
    pieces = np.clip(sizes // _FEWEST_IN_PIECE, 1, _MOST_PIECES)
    curve = np.repeat(np.arange(sizes.size), pieces)
    number = np.arange(curve.size) - (np.cumsum(pieces) - pieces)[curve]
    starts = np.append(offsets[curve] + number * sizes[curve] // pieces[curve], offsets[-1])
    return float(misfits_about(pooled_mean(t, z, sizes.size), np.array(z), starts)[0].sum())

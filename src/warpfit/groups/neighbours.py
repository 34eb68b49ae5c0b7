"""A first guess at the groups: curves that are near each other under dynamic time warping."""

import numpy as np

from warpfit.core.smoothers import Smoother, without_outliers
from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.sample import Sample

_STEPS = 64
_STIFFNESS = 0.1  # for a step that warps, against a standardised squared difference
_LEAST_SHARED = 8  # nodes
_TURNS = 12
_NEIGHBOURS = 7


@helper
def _standardise(values: Array, first: int, last: int, turn: int, out: Array) -> None:
    """A curve's nodes (nodes, channels) about each channel's level, with a mean square of 1."""
    count, squares = last - first + 1, 1e-12
    for c in range(values.shape[1]):
        level = 0.0
        for j in range(count):
            out[j, c] = values[(first + j + turn) % len(values), c]
            level += out[j, c] / count
        for j in range(count):
            out[j, c] -= level
            squares += out[j, c] ** 2 / count
    for c in range(values.shape[1]):
        for j in range(count):
            out[j, c] /= np.sqrt(squares)


@helper
def _warped_distance(left: Array, right: Array, count: int, reach: int, costs: Array) -> float:
    """The least mean square along a path within `reach` of the diagonal."""
    for i in range(count):
        low, high = max(i - reach, 0), min(i + reach, count - 1)
        for j in range(low, high + 1):
            gap = 0.0
            for c in range(left.shape[1]):
                gap += (left[i, c] - right[j, c]) ** 2
            best = (costs[i - 1, j - 1] if i and j else 1e30 if i or j else 0.0) + gap
            if i and j < i + reach:
                best = min(best, costs[i - 1, j] + gap + _STIFFNESS)
            if j > low:
                best = min(best, costs[i, j - 1] + gap + _STIFFNESS)
            costs[i, j] = best
    return costs[count - 1, count - 1] / count


@kernel
def _distances(values: Array, ends: Array, reach: int, turns: int) -> Array:
    """Of all pairs in SciPy's order, over the nodes that both have; -1 where those are too few."""
    count, nodes, channels = values.shape
    left, right = np.empty((nodes, channels)), np.empty((nodes, channels))
    costs, out, pair = np.empty((nodes, nodes)), np.zeros(count * (count - 1) // 2), 0
    for a in range(count):
        for b in range(a + 1, count):
            first, last = max(ends[a, 0], ends[b, 0]), min(ends[a, 1], ends[b, 1])
            out[pair] = -1.0
            if last - first >= _LEAST_SHARED:
                _standardise(values[a], first, last, 0, left)
                least = 1e30
                for turn in range(turns):
                    _standardise(values[b], first, last, turn * nodes // turns, right)
                    least = min(
                        least, _warped_distance(left, right, last - first + 1, reach, costs)
                    )
                out[pair] = np.sqrt(least)
            pair += 1
    return out


def shape_distances(sample: Sample, limit: float, periodic: bool) -> Array:
    """A square matrix, which ignores levels, gains and warps within the limit."""
    from scipy.spatial.distance import squareform

    pairs = [(Smoother.of(without_outliers(own)), own) for own in sample.each()]
    values = np.dstack([one(without_outliers(own, one), _STEPS).on_grid for one, own in pairs])
    ends, reach = np.rint(sample.ends * _STEPS).astype(np.int64), min(2 * limit, 0.3) * _STEPS
    turns = _TURNS if periodic and limit > 0.25 else 1
    found = _distances(values, ends, int(np.ceil(reach)), turns)
    usual = np.median(found[found >= 0]) if (found >= 0).any() else 1.0
    return squareform(np.where(found < 0, usual, found))


def by_neighbours(distances: Array, count: int) -> Array:
    """Labels by spectral clustering with local scales (Zelnik-Manor and Perona 2004).

    Curves that differ only in timing form a chain of near neighbours, however far its ends are.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage

    scales = np.sort(distances, axis=1)[:, min(_NEIGHBOURS, len(distances) // 3)] + 1e-9
    links = np.exp(-2 * distances**2 / np.outer(scales, scales)) + 1e-6
    np.fill_diagonal(links, 0.0)
    roots = np.sqrt(links.sum(axis=1))
    places = np.linalg.eigh(links / np.outer(roots, roots))[1][:, -count:]
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    return cut_tree(linkage(places, "ward"), count)[:, 0]

"""Root mean square differences between all pairs of curves, over the stretch that both have."""

import numpy as np

from warpfit.numerics.jit import Array

MOST_CURVES = 10_000  # their matrix takes 800 MB
_ROWS = 100


def check_count(count: int) -> None:
    """Refuse a matrix that is too large."""
    if count > MOST_CURVES:
        raise ValueError(
            f"Distances are limited to {MOST_CURVES:,} curves, and there are {count:,}. Ask the "
            "`transform` of a subset, use the `scores`, or use `warpfit.cluster`."
        )


def pairwise(values: Array, seen: Array, period: float | None = None) -> tuple[Array, Array]:
    """The distances of rows (curves, times), and which curves share no time with some other.

    Such pairs are compared at all times. With a `period`, whole turns do not count.
    """
    centred, mask, count = values - values.mean(axis=0), seen * 1.0, len(values)

    def squares(rows: slice, weights: Array) -> tuple[Array, Array]:
        """Of these rows against themselves and all later ones; and the times they share."""
        own, later = centred * weights, slice(rows.start, None)
        shared = weights[rows] @ weights[later].T
        total = own[rows] ** 2 @ weights[later].T + weights[rows] @ (own[later] ** 2).T
        found = (total - 2 * own[rows] @ own[later].T) / np.maximum(shared, 1)
        if period is not None:
            mean = own[rows] @ weights[later].T - weights[rows] @ own[later].T
            mean /= np.maximum(shared, 1)
            found += (mean - period * np.rint(mean / period)) ** 2 - mean**2
        return found, shared

    out, apart = np.zeros((count, count)), np.zeros(count, bool)
    for start in range(0, count, _ROWS):
        rows = slice(start, start + _ROWS)
        found, shared = squares(rows, mask)
        if (disjoint := np.triu(shared == 0, 1)).any():
            found = np.where(disjoint, squares(rows, np.ones(mask.shape))[0], found)
            apart[rows] |= disjoint.any(axis=1)
            apart[start:] |= disjoint.any(axis=0)
        upper = np.triu(np.sqrt(np.maximum(found, 0.0)), 1)
        out[rows, start:] += upper
        out[start:, rows] += upper.T
    return out, apart

"""Another guess at the groups, for curves with too few points to be compared in pairs.

It is a mixture without warps, in which each group has a smooth mean and a smooth variance.
"""

import numpy as np

from warpfit.core.smoothers import without_outliers
from warpfit.model.processes import correlation
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

_NODES, _BANDWIDTH = 64, 0.03
_EVEN_VARIANCE = 0.3  # of that of all values
_STARTS, _ROUNDS = 24, 25


def _binned(sample: Sample) -> Array:
    """Each curve's count, sum and sum of squares at each node: (3, curves, channels · nodes)."""
    curve = np.repeat(np.arange(sample.n_curves), np.diff(sample.offsets))
    cells = curve * _NODES + np.rint(sample.t * (_NODES - 1)).astype(np.int64)
    even = [own.family.even(own.y) for own in map(without_outliers, sample.each())]
    scaled = [(y - np.nanmean(y)) / (np.nanstd(y) + 1e-12) for y in even]
    powers = ([np.where(np.isnan(y), 0.0, y**k) for y in scaled] for k in range(3))
    sums = [[np.bincount(cells, y, sample.n_curves * _NODES) for y in each] for each in powers]
    by_curve = np.reshape(sums, (3, len(even), sample.n_curves, _NODES)).transpose(0, 2, 1, 3)
    return by_curve.reshape(3, sample.n_curves, -1)


def by_points(sample: Sample, count: int, periodic: bool) -> Array:
    """The labels of the likeliest of many runs of expectation-maximisation."""
    moments, near = _binned(sample), correlation(np.linspace(0, 1, _NODES), _BANDWIDTH, periodic)
    weights = np.random.default_rng(0).dirichlet(np.ones(count), (_STARTS, sample.n_curves))
    # The spread of counts and events follows from their mean, so it tells nothing more of a group.
    is_even = np.repeat([own.family.is_discrete for own in sample.each()], _NODES)
    for _ in range(_ROUNDS):
        totals = weights.mT @ moments[:, None]
        counts, sums, squares = (totals.reshape(-1, _NODES) @ near).reshape(totals.shape)
        # One standard normal point more at every node keeps a variance from collapsing.
        means = sums / (counts + 0.01)
        variances = (squares - means * sums + 0.5) / (counts + 0.5)
        variances = np.where(is_even, _EVEN_VARIANCE, variances)
        terms = [means**2 / variances + np.log(variances), -2 * means / variances, 1 / variances]
        logs = -sum(moment @ term.mT for moment, term in zip(moments, terms, strict=True)) / 2
        whole = np.logaddexp.reduce(logs, axis=2, keepdims=True)
        weights = np.exp(logs - whole)
    return weights[whole.sum(axis=(1, 2)).argmax()].argmax(axis=1)

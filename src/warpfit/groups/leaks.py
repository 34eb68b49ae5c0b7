"""Columns that group curves which are alike, as a person does with their trials.

If such curves fall into different folds, a classifier can recognise the person and not the class.
"""

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

_CURVES, _GRID = 1000, np.linspace(0.0, 1.0, 64)
_FEWEST_LEVELS = 4
_CLEAR = 4.0  # standard deviations above chance


def _neighbours(sample: Sample, labels: Array) -> Array:
    """The position of the curve of its own class that each is most like."""
    from scipy.spatial.distance import cdist

    times = np.split(sample.t, cuts := sample.offsets[1:-1])
    evened = [np.split(own.family.even(own.y), cuts) for own in sample.each()]
    rows = np.hstack([list(map(np.interp, [_GRID] * len(times), times, own)) for own in evened])
    distances = np.where(labels[:, None] == labels, cdist(rows, rows), np.inf)
    np.fill_diagonal(distances, np.inf)
    return np.asarray(distances.argmin(axis=1))


def leaking_columns(sample: Sample, labels: Array, covariates: pd.DataFrame) -> list[str]:
    """Those that a curve shares with its nearest neighbour far more often than by chance."""
    chosen, found = sample.spread_evenly(_CURVES), []
    labels, nearest = labels[chosen], _neighbours(sample.take(chosen), labels[chosen])
    for name, cells in covariates.iloc[chosen].items():
        levels = pd.factorize(cells, use_na_sentinel=False)[0]
        pairs = levels * (labels.max() + 1) + labels
        chance = (np.bincount(pairs)[pairs] - 1) / np.maximum(np.bincount(labels)[labels] - 1, 1)
        excess = (levels[nearest] == levels).sum() - chance.sum()
        # Neighbours are often mutual, which doubles the variance.
        is_clear = excess > _CLEAR * np.sqrt(2 * chance @ (1 - chance) + 1)
        found += [str(name)] * bool(is_clear and levels.max() + 1 >= _FEWEST_LEVELS)
    return found

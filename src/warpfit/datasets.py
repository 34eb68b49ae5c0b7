"""The Berkeley Growth Study: 39 boys and 54 girls measured at 31 ages.

Tuddenham, R. D. and Snyder, M. M. (1954), "Physical growth of California boys and girls from birth
to eighteen years", as distributed with the R package fda.
"""

from importlib import resources

import numpy as np
import pandas as pd

from warpfit.core.smoothing import smooth
from warpfit.numerics.splines import Basis

__all__ = ["growth_heights", "growth_velocities"]

_SMOOTHING_BASIS = 15


def growth_heights() -> pd.DataFrame:
    """Heights in cm, with a row for each child and a column for each age in years.

    Examples:
        >>> warpfit.datasets.growth_heights().shape
        (93, 31)
    """
    with (resources.files("warpfit") / "data" / "berkeley_heights.csv").open() as file:
        return pd.read_csv(file, index_col="id").rename(columns=float)


def growth_velocities(heights: pd.DataFrame | None = None) -> pd.DataFrame:
    """Growth in cm a year as id, time and value; by default of `growth_heights()`.

    Each child's heights are smoothed by a penalised spline, and the difference quotient between
    two ages is placed at the later one.

    Examples:
        >>> list(warpfit.datasets.growth_velocities())
        ['id', 'time', 'value']
    """
    heights = growth_heights() if heights is None else heights
    ages = heights.columns.to_numpy(dtype=float)
    unit = (ages - ages[0]) / np.ptp(ages)
    basis = Basis.uniform(_SMOOTHING_BASIS)
    design, penalty = basis.design(unit), (basis.roughness, basis.roughness_rank)
    smoothed = [
        design @ smooth(design.T @ design, row @ design, row @ row, ages.size, penalty)[0]
        for row in heights.to_numpy(dtype=float)
    ]
    velocities = np.diff(smoothed, axis=1) / np.diff(ages)
    ids, times = heights.index.repeat(ages.size - 1), np.tile(ages[1:], len(heights))
    return pd.DataFrame({"id": ids, "time": times, "value": velocities.ravel()})

"""Other packages' registrations, as methods from outside. Both need whole curves on one grid."""

import numpy as np
import pandas as pd

_MOST_NODES = 100  # their time grows with its square
_ROUNDS = 10


def _on_grid(curves: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The grid, and a row for each curve, which stays level past its own ends."""
    each = curves.groupby("id", sort=False)
    nodes = int(np.clip(each.size().median(), 30, _MOST_NODES))
    grid = np.linspace(curves["time"].min(), curves["time"].max(), nodes)
    rows = np.array([np.interp(grid, own["time"], own["value"]) for _, own in each])
    return grid, (rows - rows.mean()) / rows.std()


def _at_points(curves: pd.DataFrame, observed: np.ndarray, registered: np.ndarray) -> np.ndarray:
    pairs = zip(
        curves.groupby("id", sort=False), *np.broadcast_arrays(observed, registered), strict=True
    )
    return np.concatenate([np.interp(own["time"], t, h) for (_, own), t, h in pairs])


def fdasrsf(curves: pd.DataFrame) -> np.ndarray:
    """Elastic alignment to the Karcher mean, by Tucker's fdasrsf."""
    from fdasrsf import fdawarp

    grid, rows = _on_grid(curves)
    warping = fdawarp(rows.T.copy(), np.linspace(0, 1, grid.size))
    warping.srsf_align(parallel=False, MaxItr=_ROUNDS, verbose=False)
    return _at_points(curves, grid[0] + np.ptp(grid) * warping.gam.T, grid)


def dba(curves: pd.DataFrame) -> np.ndarray:
    """Dynamic time warping to the barycentre of Petitjean et al. (2011), by tslearn."""
    from tslearn.barycenters import dtw_barycenter_averaging
    from tslearn.metrics import dtw_path

    grid, rows = _on_grid(curves)
    rows -= rows.mean(axis=1, keepdims=True)  # it would take a level for timing
    centre = dtw_barycenter_averaging(rows[:, :, None], max_iter=_ROUNDS)
    paths = (np.array(dtw_path(row, centre)[0]).T for row in rows)
    matched = [np.bincount(own, grid[other]) / np.bincount(own) for own, other in paths]
    return _at_points(curves, grid, np.array(matched))

"""Other packages' registrations, as methods from outside.

All need whole curves on one grid, with noise of one size. Each argument's default is the package's.
"""

import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_FEWEST_NODES = 30
_STABILISING: dict[str, Callable[[Any], Any]] = {
    "poisson": np.sqrt,
    "negative_binomial": np.sqrt,
    "tweedie": np.sqrt,
    "gamma": np.log,
    "beta": lambda shares: np.arcsin(np.sqrt(shares)),
}


def _on_grid(curves: pd.DataFrame, family: str) -> tuple[np.ndarray, np.ndarray]:
    """The grid, and a row for each curve, which stays level past its own ends."""
    each = curves.assign(value=_STABILISING.get(family, np.array)(curves["value"])).groupby("id")
    nodes = max(each.size().max(), _FEWEST_NODES)
    grid = np.linspace(curves["time"].min(), curves["time"].max(), nodes)
    rows = np.array([np.interp(grid, own["time"], own["value"]) for _, own in each])
    rows -= rows.mean(axis=1, keepdims=True)  # or a level and a gain would be taken for timing
    return grid, rows / (rows.std(axis=1, keepdims=True) + 1e-3 * rows.std())


def _at_points(curves: pd.DataFrame, observed: np.ndarray, registered: np.ndarray) -> np.ndarray:
    pairs = zip(curves.groupby("id"), *np.broadcast_arrays(observed, registered), strict=True)
    return np.concatenate([np.interp(own["time"], t, h) for (_, own), t, h in pairs])


def fdasrsf(
    curves: pd.DataFrame, family: str = "gaussian", smoothdata: bool = False, lam: float = 0.0
) -> np.ndarray:
    """Elastic alignment to the Karcher mean, by Tucker's fdasrsf, on one core."""
    from fdasrsf import fdawarp

    grid, rows = _on_grid(curves, family)
    warping = fdawarp(rows.T.copy(), np.linspace(0, 1, grid.size))
    warping.srsf_align(smoothdata=smoothdata, lam=lam, cores=1, verbose=False)
    return _at_points(curves, grid[0] + np.ptp(grid) * warping.gam.T, grid)


def fdars(
    curves: pd.DataFrame, family: str = "gaussian", band: float = 1.0, lam: float = 0.0
) -> np.ndarray:
    """The same in Rust, by fdars, on one core. The `band` is a share of the domain."""
    os.environ["RAYON_NUM_THREADS"] = "1"  # read when the package starts its pool
    from fdars.alignment import karcher_mean_with_band

    grid, rows = _on_grid(curves, family)
    unit, share = np.linspace(0, 1, grid.size), band if band < 1 else None
    warps = karcher_mean_with_band(rows, unit, lambda_=lam, band_frac=share)["gammas"]
    return _at_points(curves, grid[0] + np.ptp(grid) * warps, grid)


def dba(curves: pd.DataFrame, family: str = "gaussian", window: float = 1.0) -> np.ndarray:
    """Dynamic time warping to a barycentre, by tslearn. The `window` is a share of the domain."""
    from tslearn.barycenters import dtw_barycenter_averaging
    from tslearn.metrics import dtw_path

    grid, rows = _on_grid(curves, family)
    band = {"sakoe_chiba_radius": round(window * grid.size)} if window < 1 else {}
    centre = dtw_barycenter_averaging(rows[:, :, None], metric_params=band)
    paths = (np.array(dtw_path(row, centre, **band)[0]).T for row in rows)
    matched = [np.bincount(own, grid[other]) / np.bincount(own) for own, other in paths]
    return _at_points(curves, grid, np.array(matched))


@functools.cache
def _numba_seeder() -> Callable[[int], None]:
    import numba

    return numba.njit(lambda seed: np.random.seed(seed))  # noqa: NPY002


def affinewarp(
    curves: pd.DataFrame, family: str = "gaussian", knots: int | str = 0, penalty: float = 0.0
) -> np.ndarray:
    """Warps that are linear between so many inner `knots`, or a "shift", by Williams's affinewarp.

    With a `penalty` on the warps, the template gets the smoothing of the package's own examples.
    """
    import numba
    from affinewarp import PiecewiseWarping, ShiftWarping

    numba.set_num_threads(1)
    # The package draws inside numba, whose generator only compiled code can seed.
    _numba_seeder()(np.random.randint(2**31))  # noqa: NPY002
    grid, rows = _on_grid(curves, family)
    scales = {"warp_reg_scale": penalty, "smoothness_reg_scale": 10.0 * bool(penalty)}
    model = ShiftWarping(**scales) if knots == "shift" else PiecewiseWarping(knots, **scales)
    model.fit(rows[:, :, None], verbose=False)
    shares, which = (curves["time"] - grid[0]) / np.ptp(grid), pd.factorize(curves["id"])[0]
    if knots == "shift":
        return grid[0] + np.ptp(grid) * (shares.to_numpy() - model.fractional_shifts[which])
    knots_of = zip(shares.groupby(which), model.x_knots, model.y_knots, strict=True)
    return grid[0] + np.ptp(grid) * np.concatenate([np.interp(t, *xy) for (_, t), *xy in knots_of])


def skfda(
    curves: pd.DataFrame, family: str = "gaussian", max_iter: int = 5, smoothed: bool = False
) -> np.ndarray:
    """Least-squares shifts, by scikit-fda. It takes derivatives, so its guide smooths first."""
    from skfda import FDataGrid
    from skfda.preprocessing.registration import LeastSquaresShiftRegistration
    from skfda.representation.basis import BSplineBasis

    grid, rows = _on_grid(curves, family)
    data = FDataGrid(rows, np.linspace(0, 1, grid.size))
    if smoothed:
        data = data.to_basis(BSplineBasis(n_basis=grid.size // 3)).to_grid(data.grid_points)
    data.extrapolation = "bounds"  # a shifted curve stays level past its ends
    model: Any = LeastSquaresShiftRegistration(max_iter, tol=0.05 / max_iter)
    model.fit_transform(data)
    return curves["time"].to_numpy() - np.ptp(grid) * model.deltas_[pd.factorize(curves["id"])[0]]

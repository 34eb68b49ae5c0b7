"""The two small examples of the paper: the opening figure and the subordinate components."""

import contextlib
import io
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import warpfit
from warpfit.toolkit import FAMILIES, Sample
from warpfit_study.methods import registr
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.shapes import normal_density

_DRAWS = 25
_BUMPS = ((0.4, 0.09), (0.57, 0.07), (0.93, 0.15))


def opening() -> pd.DataFrame:
    """Three bumps, the last cut short, registered as complete by SRVF and as incomplete by us."""
    import fdasrsf  # takes seconds to import

    grid = np.linspace(0, 1, 100)
    values = np.array([normal_density(grid, *bump) for bump in _BUMPS])
    elastic = fdasrsf.fdawarp(values.T.copy(), grid)
    with contextlib.redirect_stdout(io.StringIO()):
        elastic.srsf_align(parallel=False)
    ours = warpfit.register(values, incomplete="trailing", penalty=0, time=grid).curves
    inverse = np.concatenate([np.interp(grid, warp, grid) for warp in elastic.gam.T])
    theirs = ours.assign(registered_time=inverse, method="srvf")
    return pd.concat([theirs, ours.assign(method="trailing")]).drop(columns="fitted")


def subordinate(folder: Path) -> None:
    """Twenty components of unwarped curves of rank 3, with registr's floor and without it.

    Writes the first draw's curves and eigenvectors, and the shares of every draw.
    """
    design = Design(eigenvalues=PUBLISHED_EIGENVALUES[3], n_points=100, warps="none")
    grid, numbers = np.linspace(0, 1, design.n_points), np.arange(1, 21)
    shares, vectors = [], []
    for replication, floor in product(range(1, _DRAWS + 1), (True, False)):
        data = draw(design, replication)
        offsets, movable = (
            np.arange(0, data.time.size + 1, grid.size),
            np.ones(design.n_curves, bool),
        )
        sample = Sample(data.time, data.value, offsets, movable, FAMILIES["gaussian"])
        values, axes = np.linalg.eigh(registr.covariance(sample, grid, registr.FLOOR * floor))
        share = np.maximum(values[::-1][:20], 0) / values.sum()
        which = {"replication": replication, "floor": floor, "component": numbers}
        shares.append(pd.DataFrame({**which, "share": share}))
        if replication == 1:
            table = pd.DataFrame(axes[:, ::-1][:, :20], pd.Index(grid, name="time"), numbers)
            vectors.append(table.assign(floor=floor))
    folder.mkdir(parents=True, exist_ok=True)
    draw(design, 1).table.to_csv(folder / "curves.csv", index=False)
    pd.concat(shares).to_csv(folder / "shares.csv", index=False)
    pd.concat(vectors).to_csv(folder / "vectors.csv")

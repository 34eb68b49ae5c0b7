"""The two small examples of the paper: the opening figure and the subordinate components."""

import contextlib
import io

import numpy as np
import pandas as pd

import warpfit
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.settings import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.shapes import normal_density

_BUMPS = ((0.4, 0.09), (0.57, 0.07), (0.93, 0.15))


def opening() -> pd.DataFrame:
    """Three bumps, the last cut short, registered as complete by SRVF and as incomplete by us."""
    import fdasrsf  # takes seconds to import

    grid = np.linspace(0, 1, 100)
    values = np.array([normal_density(grid, *bump) for bump in _BUMPS])
    elastic = fdasrsf.fdawarp(values.T.copy(), grid)
    with contextlib.redirect_stdout(io.StringIO()):
        elastic.srsf_align(parallel=False)
    # With more functions the pooled mean has a bump at the end, which holds the last curve there.
    ours = warpfit.register(
        values, incomplete="trailing", penalty=0, time=grid, mean_basis=4
    ).curves
    inverse = np.concatenate([np.interp(grid, warp, grid) for warp in elastic.gam.T])
    theirs = ours.assign(registered_time=inverse, method="srvf")
    return pd.concat([theirs, ours.assign(method="trailing")]).drop(columns="fitted")


def subordinate() -> "warpfit.Fit":
    """Twenty components of unwarped curves of rank 3, which needs a larger smoother than usual."""
    design = Design(eigenvalues=PUBLISHED_EIGENVALUES[3], n_points=100, warps="none")
    return warpfit.gfpca(draw(design, 1).table, components=20, covariance_basis=25, threads=1)

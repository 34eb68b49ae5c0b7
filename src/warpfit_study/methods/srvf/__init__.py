"""The paper's competitor: elastic alignment of square-root velocity functions (SRVFs).

Curves are interpolated to equal steps and aligned by the alternation of PCA and dynamic
programming of Tucker (2014), either by fdasrsf itself or by a compiled equivalent.
"""

import contextlib
import io

import numpy as np
import pandas as pd

from warpfit.toolkit import Array
from warpfit_study.methods.answer import Answer
from warpfit_study.methods.srvf.align import Alignment, align, integrate

_EXPLAINED = 0.9


def _align_with_fdasrsf(values: Array, rank: int, threads: int) -> Alignment:
    import fdasrsf  # takes seconds to import

    grid = np.linspace(0, 1, values.shape[1])
    with contextlib.redirect_stdout(io.StringIO()):
        result = fdasrsf.align_fPCA(
            values.T.copy(), grid, num_comp=rank, showplot=False, cores=threads
        )
    return Alignment(result.fn.T, result.qn.T, result.gam.T)


BACKENDS = {"compiled": align, "fdasrsf": _align_with_fdasrsf}


def _enough(aligned: Alignment) -> int:
    """The least rank that explains 90% of the aligned SRVFs' variance."""
    centred = aligned.velocities - aligned.velocities.mean(axis=0)
    variances = np.linalg.svd(centred, compute_uv=False) ** 2
    return int(np.searchsorted(np.cumsum(variances), _EXPLAINED * variances.sum())) + 1


def fit_srvf(
    curves: pd.DataFrame, rank: int, backend: str, threads: int = 1, adapts: bool = False
) -> Answer:
    """For complete curves on [0, 1], ordered by id and time.

    A fitted curve is the mean SRVF plus its components, integrated, shifted to the curve's own
    level and taken back to observed time. If it `adapts`, the curves are aligned at `rank`, and
    then again at the rank that this calls for, as in the authors'
    IncRegHelpers/R/simStudy_algorithmWrappers.R, 363 to 377.
    """
    cuts = np.flatnonzero(np.diff(curves["id"])) + 1
    times, values = (np.split(curves[name].to_numpy(), cuts) for name in ("time", "value"))
    grid = np.linspace(0, 1, max(map(len, times)))
    regular = np.array([np.interp(grid, t, y) for t, y in zip(times, values, strict=True)])
    aligned = BACKENDS[backend](regular, rank, threads)
    if adapts and _enough(aligned) != rank:
        rank = _enough(aligned)
        aligned = BACKENDS[backend](regular, rank, threads)

    mean = aligned.velocities.mean(axis=0)
    axes = np.linalg.svd(aligned.velocities - mean, full_matrices=False)[2]
    velocities = mean + (aligned.velocities - mean) @ axes[:rank].T @ axes[:rank]
    fitted = integrate(velocities * np.abs(velocities))
    fitted += (aligned.values - fitted).mean(axis=1, keepdims=True)
    registered = [np.interp(t, warp, grid) for t, warp in zip(times, aligned.warps, strict=True)]

    def fitted_at(h: Array) -> Array:
        pairs = zip(np.split(h, cuts), fitted, strict=True)
        return np.concatenate([np.interp(own, grid, row) for own, row in pairs])

    h = np.concatenate(registered)
    return Answer(h, fitted_at(h), n_components=rank, fitted_at=fitted_at)

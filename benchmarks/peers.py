"""The peers that run here, timed in the same run on the same data."""

import contextlib
import io
import os
from functools import partial

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

import warpfit
from benchmarks.measure import show, study_data, timed, warm_seconds
from benchmarks.scipy_registration import register_curve
from warpfit.classical.bauer.registration import Registration, Templates
from warpfit.core.mean import fit_mean
from warpfit.families import GAUSSIAN
from warpfit.inputs.screening import to_sample
from warpfit.inputs.units import Units
from warpfit.io.objects import as_curves
from warpfit.numerics.splines import Basis
from warpfit_study.methods.srvf import fit_srvf
from warpfit_study.metrics.errors import paper_errors


def _srvf_fit(data, backend):
    seconds, answer = timed(partial(fit_srvf, data.table, 3, backend))
    return {"seconds": seconds} | paper_errors(data, answer)


def _srvf_rows():
    """Both back ends on five data sets of each distribution."""
    rows = []
    for backend in ("compiled", "fdasrsf"):
        _srvf_fit(study_data(n_curves=5), backend)
        for name in ("gaussian", "gamma"):
            fits = pd.DataFrame(_srvf_fit(study_data(name, number=n), backend) for n in range(1, 6))
            medians = fits[["mise_y", "mise_h", "seconds"]].median()
            rows.append({"data": name, "back end": backend, **medians})
    return rows


def _registration_seconds(table):
    """The registration step alone, ours and SciPy's, and their summed losses."""
    sample = to_sample(as_curves(table), GAUSSIAN, Units(0.0, 1.0, 0.0, 1.0, None), 1)
    basis = Basis.at_quantiles(sample.ordered_times, 8)
    mean = fit_mean(sample, basis, penalised=False).coefficients
    ours = partial(Registration("trailing", 4, 0.025).run, sample, Templates.common(basis, mean))
    curves = list(
        zip(*(np.split(part, sample.offsets[1:-1]) for part in (sample.t, sample.y)), strict=True)
    )
    rules = (BSpline(basis.knots, mean, 3), "gaussian", "trailing", 4, 0.025)

    def theirs():
        return sum(register_curve(t, y, *rules)[1] for t, y in curves)

    return warm_seconds([ours] * 21), warm_seconds([theirs] * 3), ours().losses.sum(), theirs()


def _inverted(warps, times, grid):
    return [np.interp(t, warp, grid) for t, warp in zip(times, warps, strict=True)]


def run_elastic():
    """The elastic aligners by turns, on the same data. Their warps are centred, as the truth is."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    import fdasrsf
    from fdars.alignment import karcher_mean_with_band

    rows, grid = [], np.linspace(0, 1, 50)
    for number in (1, 2, 3):
        data = study_data(number=number)
        times, values, true = (
            part.reshape(100, 50) for part in (data.time, data.value, data.true_time)
        )
        ours = partial(warpfit.fit, data.table, method="elastic", threads=1)
        on_grid = np.array([*map(partial(np.interp, grid), times, values)])
        theirs = fdasrsf.fdawarp(on_grid.T.copy(), grid)
        with contextlib.redirect_stdout(io.StringIO()):
            seconds = timed(partial(theirs.srsf_align, parallel=False))[0]
        in_rust, mean = timed(partial(karcher_mean_with_band, on_grid, grid, band_frac=0.25))
        found = {
            "no registration": (0.0, times),
            "fdasrsf, srsf_align": (seconds, _inverted(theirs.gam.T, times, grid)),
            "fdars, karcher_mean_with_band": (in_rust, _inverted(mean["gammas"], times, grid)),
            "elastic": (
                warm_seconds([ours] * 9),
                ours().curves["registered_time"].to_numpy().reshape(100, 50),
            ),
        }
        rows += [
            {
                "method": name,
                "seconds": cost,
                "mean squared error of registered time": np.mean((h - true) ** 2),
            }
            for name, (cost, h) in found.items()
        ]
    table = pd.DataFrame(rows).groupby("method", sort=False).median().reset_index()
    show("100 Gaussian curves of 50 points, one core: median of 3 data sets", table)


def run():
    """Takes about ten minutes, nearly all of them fdasrsf's."""
    show("SRVF on complete curves of rank 3, one core: median of 5 data sets", _srvf_rows())
    step, scipy_step, loss, scipy_loss = _registration_seconds(study_data(level="weak").table)
    rows = [
        {"solver": "SciPy's SLSQP", "ms": 1000 * scipy_step, "loss": scipy_loss},
        {"solver": "ours", "ms": 1000 * step, "loss": loss},
    ]
    show("The registration step on 100 Gaussian curves of 50 points, one core", rows)

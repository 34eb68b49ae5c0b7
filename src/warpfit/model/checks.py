"""Checks that stored parameters fit together: the kernels do not check their bounds."""

import numpy as np

from warpfit.model.axis import Axis
from warpfit.model.parameters import Parameters
from warpfit.numerics.checks import require, require_array, require_splines


def _check_axis(axis: Axis) -> None:
    require_splines(axis.basis, np.zeros(axis.size), np.zeros((axis.size, 0)), 0)
    require(-1e6 < axis.low < axis.high < 1e6, "knots")


def check_parameters(model: Parameters) -> None:
    """Raise ValueError unless they do."""
    channels, noise = len(model.pivots), model.noise
    for part in (model.pivots, noise.log_variances, noise.floors, noise.correlations):
        require_array(part, (channels,), "variances")
    for part in (noise.value_freedom, noise.curve_freedom):
        require(part.shape == (channels,) and (part > 0).all(), "degrees of freedom")
    require(len(noise.shapes) in (0, channels), "shapes")
    require(all(np.isfinite(shape).all() for shape in noise.shapes), "shapes")
    require((abs(noise.correlations) < 1).all() and noise.spacing > 0 < model.limit, "variances")
    require(model.mean.count == 1 >= max(model.clock.count, noise.profile.count), "means")
    for one in (*model.smooths, noise.profile):
        _check_axis(one.axis)
        require_array(one.coefficients, (channels, one.count, one.axis.size), "means")
    others = [(term.process, 1 if term.is_shared else channels) for term in model.other_terms]
    for process, rows in [
        (model.levels, channels),
        (model.gains, channels),
        (model.warps, 1),
        *others,
    ]:
        _check_axis(process.axis)
        require(len(process.functions) in (1, rows), "components")
        shape = (len(process.functions), process.axis.size, process.size)
        require_array(process.functions, shape, "components")
        require_array(process.spectra, (process.terms, process.size), "variances")
        require_array(process.variances, (rows, process.terms), "variances")
        require((process.variances @ process.spectra > 0).all(), "variances")

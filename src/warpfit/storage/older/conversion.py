"""Present parameters for an older model, whose effects were all standard normal."""

import numpy as np

from warpfit.model.axis import Axis
from warpfit.model.parameters import Noise, Parameters
from warpfit.model.processes import Process
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array
from warpfit.numerics.likelihood import STUDENT_FREEDOM


def standard_process(axis: Axis, functions: Array) -> Process:
    """Functions (rows, axis.size, count) with standard normal coefficients."""
    spectra, variances = np.ones((1, functions.shape[2])), np.ones((len(functions), 1))
    return Process(axis, np.ascontiguousarray(functions), spectra, variances, np.ones(1))


def converted(
    axis: Axis, means: Array, loadings: Array, warps: Process, dispersions: Array, student: bool
) -> Parameters:
    """A mean (channels, size), loadings (channels, count, size), inverse warps and plain noise."""
    channels = len(means)
    nothing, no_heights = Smooth.none(axis, channels), np.zeros((channels, axis.size, 0))
    noise = Noise(
        log_variances=np.log(dispersions),
        profile=nothing,
        floors=np.zeros(channels),
        correlations=np.zeros(channels),
        spacing=1.0,
        value_freedom=np.full(channels, STUDENT_FREEDOM if student else np.inf),
        curve_freedom=np.full(channels, np.inf),
    )
    return Parameters(
        mean=Smooth.mean(axis, means[:, None].copy(), np.zeros(axis.size, bool)),
        pivots=np.zeros(channels),
        loadings=Smooth.of(axis, np.ascontiguousarray(loadings), 1.0),
        clock=nothing,
        levels=standard_process(axis, no_heights),
        gains=standard_process(axis, no_heights),
        warps=warps,
        forward=False,
        limit=10.0,
        warp_freedom=np.inf,
        noise=noise,
    )

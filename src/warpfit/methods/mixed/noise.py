"""Each channel's noise: its correlation from point to point, and its dispersion."""

import numpy as np

from warpfit.methods.mixed.kernels import Frame, Residuals
from warpfit.methods.mixed.points import Points
from warpfit.numerics.families import STUDENT
from warpfit.numerics.jit import Array

_LEAST_DISPERSION = 1e-7


def whitened(data: Points, scaled: Array, serial: Array) -> Array:
    """Residuals (channels, points) without their serial correlation."""
    rho = serial[:, None]
    out = (scaled - rho * np.roll(scaled, 1, axis=1)) / np.sqrt(1 - rho**2)
    out[:, data.offsets[:-1]] = scaled[:, data.offsets[:-1]]
    return out


def correlations(data: Points, scaled: Array) -> Array:
    """Between neighbouring residuals of a curve; 0 where it is too small to be worth its cost."""
    before = np.roll(scaled, 1, axis=1)
    before[:, data.offsets[:-1]] = 0.0
    serial = (scaled * before).sum(axis=1) / ((before**2).sum(axis=1) + 1e-300)
    return np.where(serial > 0.1, np.minimum(serial, 0.99), 0.0)


def dispersions(
    data: Points, frame: Frame, found: Residuals, freedom: Array, serial: Array
) -> Array:
    """From the residuals under the frame, once so many degrees of freedom are spent."""
    family, size = data.family, data.t.size
    twice = found.scaled**2 if family is STUDENT else 2 * found.losses
    if serial.any():
        twice = np.where(serial[:, None] > 0, whitened(data, found.scaled, serial) ** 2, twice)
    each = frame.dispersions * twice.sum(axis=1) / np.maximum(size - freedom, 0.05 * size)
    fitted = [family.bounded(family.dispersion_of(float(one))) for one in each]
    return np.maximum(fitted, _LEAST_DISPERSION)

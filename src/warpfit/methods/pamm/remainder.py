"""The smooth remainder: what a curve departs from its components by, besides noise.

It is a stationary process in registered time, written as waves with independent coefficients. Their
variances follow the spectrum of a Matérn 3/2 process, whose size and range are estimated.
"""

import functools

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.numerics.splines import Basis

MOST_WAVES = 40
_RANGES = np.geomspace(0.01, 1.0, 41)[:, None]


def _frequencies(basis: Basis) -> Array:
    numbers = np.arange(min(basis.size - 2, MOST_WAVES))
    return np.pi * (2 * ((numbers + 1) // 2) if basis.periodic else numbers)


@functools.lru_cache(maxsize=16)
def waves(basis: Basis) -> Array:
    """Cosines, and on a circle sines too, of unit norm: spline coefficients (M, R)."""
    frequencies = _frequencies(basis)
    lags = np.pi / 2 * (np.arange(frequencies.size) % 2) * basis.periodic
    values = np.cos(basis.quadrature[0][:, None] * frequencies - lags)
    return basis.project(values * np.where(frequencies > 0, np.sqrt(2), 1.0))


def _spectra(basis: Basis, ranges: Array) -> Array:
    spectra = (1 + (ranges * _frequencies(basis)) ** 2 / 3) ** -2.0
    return spectra / spectra.sum(axis=-1, keepdims=True)


def first_deviations(basis: Basis, variance: float) -> Array:
    """The waves' standard deviations for a remainder of this variance and a middling range."""
    return np.sqrt(variance * _spectra(basis, np.array(0.1)))


def renewed(basis: Basis, deviations: Array, squares: Array, freedom: Array) -> Array:
    """Better deviations, from each wave's sum of squared modes and its degrees of freedom.

    Alone, each variance would be multiplied by their ratio (MacKay 1992). The nearest spectrum to
    those targets has the marginal likelihood's stationary point as its fixed point.
    """
    freedom = np.maximum(freedom, 1e-9)
    targets = deviations**2 * np.clip(squares / freedom, 0.1, 10.0)
    spectra = _spectra(basis, _RANGES)
    sizes = (targets / spectra) @ freedom / freedom.sum()
    best = np.argmin(np.log(sizes[:, None] * spectra) @ freedom)
    return np.sqrt(max(sizes[best], 1e-12) * spectra[best])

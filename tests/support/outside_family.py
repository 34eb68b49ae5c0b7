"""A family from outside the package: positive values whose variance is φ times their mean cubed."""

import numpy as np
from scipy.stats import invgauss

from warpfit.families import LOG, Deviance, Family


class InverseGaussian(Family):
    name, link = "inverse_gaussian", LOG
    requirement = "values above 0"
    has_dispersion, dispersions = True, (1e-8, np.inf)

    def is_valid(self, y):
        return y > 0

    def deviance(self, y, eta):
        mean = np.exp(eta)
        half = (y - mean) ** 2 / (2 * y * mean**2)
        return Deviance(half, score=(y - mean) / mean**2, weight=1 / mean, weight_slope=-1.0)

    def cdf(self, y, eta, dispersion):
        return invgauss.cdf(y, np.exp(eta) * dispersion, scale=1 / dispersion)

"""A correction of Laplace's approximation for censored values, for the comparison of models.

A bound cuts the posterior off on one side, and a normal density then overstates the evidence by up
to log 2 for a series. Its censored values move together, so an integral in one dimension mends
most of that.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from warpfit.model.gradient import Gradient
from warpfit.model.noise import tail_terms

_NODES = np.linspace(-5.0, 5.0, 41)  # posterior standard deviations


def censoring_correction(gradient: Gradient) -> float:
    """What is to be added to the log evidence."""
    at, records = gradient.at, gradient.at.records
    bounds = np.flatnonzero(records.sides)
    series, firsts, own = np.unique(records.series[bounds], True, True)
    x, ratio, curvature = tail_terms(ndtri_exp(-(at.likelihood.terms[0].value[bounds] ** 2) / 2))
    leverages = gradient.leverages[bounds].clip(1e-300)
    # The posterior deviations of x; together they cannot have more than all of the precision.
    deviations = np.sqrt(leverages / curvature / np.bincount(own, leverages).clip(1.0)[own])
    moves = deviations[:, None] * _NODES
    # The mode of the objective lies where the slopes of the loss and the determinant cancel.
    slopes = leverages * ((1 - curvature) / (ratio + x) - ratio - x) / 2 - ratio
    logs = log_ndtr(x[:, None] + moves) - log_ndtr(x)[:, None]
    logs += slopes[:, None] * moves + curvature[:, None] * moves**2 / 2
    normal = -(_NODES**2) / 2 - logsumexp(-(_NODES**2) / 2)
    each = logsumexp(np.add.reduceat(logs, firsts) + normal, axis=1)
    return float(at.shares[series // records.n_channels] @ each)

"""The distribution of each value, given its curve's effects and the values before it.

The effects are one draw from their posterior. The values and that draw then have the model's joint
distribution, so residuals are as large as they should be, however closely the mode follows a curve
(Waagepetersen 2006).
"""

from dataclasses import replace

import numpy as np

from warpfit.model import algebra
from warpfit.model.algebra import Pair
from warpfit.model.effects import joined
from warpfit.model.noise import previous
from warpfit.model.objective import Evaluation
from warpfit.model.records import BINS, Records
from warpfit.numerics.jit import Array


def _posterior_errors(at: Evaluation, rng: np.random.Generator) -> Array:
    """A draw of the standardised effects less their modes, (curves, channels, effects)."""
    factors = at.factors
    shared = algebra.times(factors.shared.mT, rng.normal(size=at.effects.shared.shape))
    own = algebra.times(factors.own.mT, rng.normal(size=at.effects.own.shape))
    return joined(own - algebra.times(factors.response, shared[:, None]), shared)


def given(at: Evaluation, each: Records, rng: np.random.Generator) -> Pair:
    """η and the dispersion, for the same curves as those of `at` with a record for each value."""
    errors = _posterior_errors(at, rng)
    each = replace(each, priors=at.records.priors)
    point = Evaluation(each, at.parameters, at.effects._replace(value_weights=each.ones))
    by_series = errors.reshape(each.sizes.size, errors.shape[2])
    eta = point.eta + algebra.rows_dot(point.jacobian, by_series, each.offsets)
    likelihood = replace(point.likelihood, eta=eta)
    if each.sizes.max() > BINS:  # the serial correlation is that of bins, and not of values
        whole = likelihood.variances / (1 - at.parameters.noise.correlations[each.channel] ** 2)
        return eta, np.where(each.exact, whole, likelihood.variances)
    residual, root, _ = likelihood.terms
    carried = likelihood.correlations * previous(residual.value / root.value)
    eta = np.where(each.exact, eta + carried, likelihood.carried())
    scales = np.where(each.exact, likelihood.lags[0], 1.0)
    return eta, likelihood.variances / scales**2

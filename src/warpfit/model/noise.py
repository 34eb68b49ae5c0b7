"""The likelihood of the values, given η.

Each family gives a residual that is about standard normal: the deviance residual, over the root of
its dispersion. Along a series these follow an autoregression in continuous time. The precision of
each innovation is multiplied by a weight of its own. Correlated Gamma noise would have no density
of this form, so it is normal on the log scale instead.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, log_ndtr

from warpfit.families import BINOMIAL, GAMMA, GAUSSIAN, POISSON, Family
from warpfit.model.parameters import Noise
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)
_ZERO = np.zeros(1)


class Term(NamedTuple):
    """A value for each record, with its derivatives in η and in the log variance v."""

    value: Array
    by_eta: Array
    by_variance: Array


def _deviance_residuals(family: Family, y: Array, eta: Array) -> tuple[Array, ...]:
    """The residuals r and dr/dη; the root of Fisher's weight, and the derivative of its log."""
    ones = np.ones(y.size)
    if family.is_standardised:
        return y - eta, -ones, ones, 0 * ones
    mean = family.response(eta.clip(-200, 200))
    if family is GAMMA:
        score, root, log_slope = y / mean - 1, ones, 0 * ones
        half = score - np.log(y / mean)
    elif family is POISSON:
        score, root, log_slope = y - mean, np.sqrt(mean), ones / 2
        half = mean - y * eta - family.least_loss(y)
    else:
        assert family is BINOMIAL
        score, root, log_slope = y - mean, np.sqrt(family.response_slope(eta)), 0.5 - mean
        entropy = y * np.log(np.maximum(y, 1e-300)) + (1 - y) * np.log(np.maximum(1 - y, 1e-300))
        half = np.logaddexp(0, eta) - y * eta + entropy
    residuals = np.sign(score) * np.sqrt(2 * np.maximum(half, 0.0))
    near = np.abs(residuals) < 1e-5
    return residuals, np.where(near, -root, -score / (residuals + near)), root, log_slope


def _normal(variance: Array) -> tuple[Array, Array]:
    """A value's negative log density besides its residual's part, and its slope in log variance."""
    return np.log(variance) / 2 + _HALF_LOG_TWO_PI, np.full(variance.size, 0.5)


def _gamma(variance: Array) -> tuple[Array, Array]:
    """The same for a Gamma value. From a shape of 3 on, Stirling's series has five digits."""
    constant, slope = _normal(variance)
    squares = variance**2
    constant += variance * (1 / 12 - squares * (1 / 360 - squares / 1260))
    slope += variance * (1 / 12 - squares * (1 / 120 - squares / 252))
    if (wide := np.flatnonzero(variance > 1 / 3)).size:
        shape = 1 / variance[wide]
        constant[wide] = gammaln(shape) - shape * (np.log(shape) - 1)
        slope[wide] = shape * (np.log(shape) - digamma(shape))
    return constant, slope


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of the records, at these values of η and v, and with these weights on their precisions."""

    records: Records
    noise: Noise
    eta: Array
    log_variance: Array
    weights: Array

    @cached_property
    def _variances(self) -> tuple[Array, Array]:
        """The model's part of each variance, and the whole of it."""
        own = np.exp(self.log_variance) / self.records.counts
        return own, own + self.records.errors + self.noise.floors[self.records.channel]

    def _parts_by_family(self, variance: Array) -> Array:
        records, parts = self.records, np.empty((6, variance.size))
        for family, at in records.by_family:
            parts[:4, at] = _deviance_residuals(family, records.y[at], self.eta[at])
            parts[4:, at] = (_gamma if family is GAMMA else _normal)(variance[at])
            if family is GAMMA and self.noise.correlations.any():
                at = np.arange(variance.size)[at][self.noise.correlations[records.channel[at]] > 0]
                parts[:4, at] = _deviance_residuals(GAUSSIAN, np.log(records.y[at]), self.eta[at])
                parts[4:, at] = _normal(variance[at])
        return parts

    @cached_property
    def terms(self) -> tuple[Term, Term, Term]:
        """The standardised residual e; the root of the weight of η, with the derivatives of its
        log; and the normalising constant.
        """
        records, (own, variance) = self.records, self._variances
        share, scale = self.estimated, 1 / np.sqrt(variance)
        if len(records.by_family) == 1 and (family := records.families[0]) is not GAMMA:
            parts = (*_deviance_residuals(family, records.y, self.eta), *_normal(variance))
        else:
            parts = tuple(self._parts_by_family(variance))
        standardised, slope = parts[0] * scale, share * -0.5
        residual = Term(standardised, parts[1] * scale, standardised * slope)
        root = Term(parts[2] * scale, parts[3], slope)
        constant = Term(parts[4], np.zeros(own.size), parts[5] * share)
        if (bounds := records.bounds).size:
            # A bound has no neighbour to lean on, and so has the whole variance of serial noise.
            whole = np.sqrt(1 - self.noise.correlations[records.channel[bounds]] ** 2)
            for part in (*residual, root.value):
                part[bounds] *= whole
            _censor(bounds, records.sides, residual, root, constant)
        return residual, root, constant

    @cached_property
    def estimated(self) -> Array:
        """The share of each record's variance that is the model's, and not known beforehand."""
        return self._variances[0] / self._variances[1]

    @cached_property
    def scale_ratios(self) -> Array:
        """The standard deviation of the record before, over each record's own."""
        return np.sqrt(previous(self._variances[1]) / self._variances[1])

    def lags_for(self, correlations: Array) -> tuple[Array, Array]:
        """The `lags` under other serial correlations."""
        records = self.records
        if not correlations.any():
            return np.ones(records.t.size), np.zeros(records.t.size)
        usual = correlations[records.channel] * records.exact
        rates = np.log(np.maximum(correlations, 1e-300)) / self.noise.spacing
        actual = np.exp(np.maximum(rates[records.channel] * records.gaps, -300.0))
        own = np.sqrt((1 - usual**2) / (1 - actual**2))
        return own, own * actual * self.scale_ratios

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """a and b, such that an innovation is a·e - b·(the e before it)."""
        return self.lags_for(self.noise.correlations)

    @cached_property
    def innovations(self) -> Array:
        """The residuals without their serial correlation."""
        residuals, (own, last) = self.terms[0].value, self.lags
        return own * residuals - last * previous(residuals)

    @cached_property
    def losses(self) -> Array:
        """The negative log-likelihood of each record."""
        squares = self.weights * self.innovations**2
        return (squares - np.log(self.weights * self.lags[0] ** 2)) / 2 + self.terms[2].value

    @cached_property
    def by_residual(self) -> Array:
        """The derivative of the summed losses in each standardised residual."""
        weighted, (own, last) = self.weights * self.innovations, self.lags
        return own * weighted - following(last * weighted)

    @cached_property
    def by_variance(self) -> Array:
        """The derivative of each loss in its record's v."""
        (residual, _, constant), innovations = self.terms, self.innovations
        slopes = np.where(
            self.records.exact, innovations * self.estimated / -2, residual.by_variance
        )
        return self.weights * innovations * slopes + constant.by_variance

    @cached_property
    def precision(self) -> tuple[Array, Array]:
        """W, the tridiagonal information on η: its diagonal, and each entry to the left of that."""
        root, (own, last) = self.terms[1].value, self.lags
        diagonal = root**2 * (self.weights * own**2 + following(self.weights * last**2))
        return diagonal, -self.weights * own * last * root * previous(root)


def tail_terms(x: Array) -> tuple[Array, Array, Array]:
    """x within safe limits; and there, the slope of log Φ and the curvature of -log Φ."""
    x = np.clip(x, -1e3, 8.0)
    ratio = np.exp(-(x**2) / 2 - _HALF_LOG_TWO_PI - log_ndtr(x))
    return x, ratio, np.clip(ratio * (ratio + x), 1e-300, 1.0)


def _censor(at: Array, sides: Array, residual: Term, root: Term, constant: Term) -> None:
    """Give these records the residual whose half square is -log Φ(x), and that loss's curvature."""
    x, ratio, curvature = tail_terms(-sides[at] * residual.value[at])
    size = np.sqrt(-2 * log_ndtr(x))
    log_slope = ((1 - curvature) / (ratio + x) - ratio - x) / 2
    for of_root, of_residual in zip(root[1:], residual[1:], strict=True):
        of_root[at] -= log_slope * sides[at] * of_residual[at]
        of_residual[at] *= sides[at] * ratio / size
    residual.value[at], constant.value[at], constant.by_variance[at] = size, 0.0, 0.0
    root.value[at] *= np.sqrt(curvature)


def previous(values: Array) -> Array:
    """At each record, the value of the one before it."""
    return np.concatenate((_ZERO, values[:-1]))


def following(values: Array) -> Array:
    """At each record, the value of the one after it."""
    return np.concatenate((values[1:], _ZERO))


def weight_costs(weights: Array | float, freedom: Array | float, count: Array | float) -> Array:
    """What it costs to multiply the precision of `count` normal numbers by a weight.

    With the best weight, their normal density less this cost is Student's multivariate t.
    """
    finite = np.isfinite(freedom)
    half = np.where(finite, freedom, 2.0) / 2
    whole = half + count / 2
    constant = gammaln(whole) - gammaln(half) + half * np.log(half) - whole * (np.log(whole) - 1)
    return finite * (half * (weights - np.log(weights)) - constant)

"""The likelihood of the values, given η.

Each family gives a residual that is about standard normal: the deviance residual, over the root of
its dispersion. Along a series of measurements, these follow an autoregression in continuous time.
The precision of each innovation is multiplied by a weight of its own.

Counts and events have no such density. They form a Markov chain instead, in which the value before
moves the mean of the next. Their information on η is taken to be that of the autoregression.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, log_ndtr

from warpfit.families import Family
from warpfit.families.family import HALF_LOG_TWO_PI
from warpfit.model.parameters import Noise
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

_ZERO = np.zeros(1)
_DIFFERENCE = 1e-5


class Sloped(NamedTuple):
    """A value for each record, with its derivatives in η and in the log variance v."""

    value: Array
    by_eta: Array
    by_variance: Array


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

    @property
    def variances(self) -> Array:
        """The dispersion of each record's innovation."""
        return self._variances[1]

    @property
    def families(self) -> tuple[Family, ...]:
        """Of the channels, under this noise."""
        return self.noise.families_of(self.records.families)

    def _parts_by_family(self, variance: Array) -> Array:
        """For each record: the four parts of its `residuals`, and the two of its `normaliser`."""
        records, parts = self.records, np.empty((6, variance.size))
        families = self.families
        groups = records.by_family if families == records.families else records.grouped(families)
        for family, at in groups:
            y = records.y[at]
            found = (*family.residuals(y, self.eta[at]), *family.normaliser(y, variance[at]))
            for row, part in zip(parts, found, strict=True):
                row[at] = part
        return parts

    @cached_property
    def terms(self) -> tuple[Sloped, Sloped, Sloped]:
        """The standardised residual e; the root of the weight of η, with the derivatives of its
        log; and the normalising constant.
        """
        records, (own, variance) = self.records, self._variances
        share, scale = self.estimated, 1 / np.sqrt(variance)
        parts = self._parts_by_family(variance)
        standardised, slope = parts[0] * scale, share * -0.5
        residual = Sloped(standardised, parts[1] * scale, standardised * slope)
        root = Sloped(parts[2] * scale, parts[3], slope)
        constant = Sloped(parts[4], np.zeros(own.size), parts[5] * share)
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

    @cached_property
    def is_serial(self) -> bool:
        """Whether any channel's noise is correlated."""
        return bool(self.noise.correlations.any())

    @cached_property
    def correlations(self) -> Array:
        """Of each record with the one before it."""
        records = self.records
        rates = np.log(np.maximum(self.noise.correlations, 1e-300)) / self.noise.spacing
        return np.exp(np.maximum(rates[records.channel] * records.gaps, -300.0))

    @cached_property
    def lags(self) -> tuple[Array, Array]:
        """a and b, such that an innovation is a·e - b·(the e before it)."""
        records = self.records
        if not self.is_serial:
            return np.ones(records.t.size), np.zeros(records.t.size)
        # The dispersion is that of a usual innovation. An event's is that of the event itself.
        usual = self.noise.correlations[records.channel] * records.exact
        usual = np.where(records.chained & ~records.events, self.correlations, usual)
        own = np.sqrt((1 - usual**2) / (1 - self.correlations**2))
        return own, own * self.correlations * self.scale_ratios

    @cached_property
    def has_chains(self) -> bool:
        """Whether any counts or events depend on those before them."""
        return bool(self.noise.correlations[~self.records.continuous].any())

    def carried(self, own: float = 0.0, last: float = 0.0) -> Array:
        """The η of each chained record given the value before, once both η have moved so far."""
        records, eta, before = self.records, self.eta + own, previous(self.eta) + last
        y, rho = previous(records.y), self.correlations
        for family, every in records.grouped(self.families):
            at = np.arange(eta.size)[every]
            at = at[records.chained[at] & (rho[at] > 1e-9)]
            eta[at] = family.carried(eta[at], before[at], y[at], rho[at])
        return eta

    @cached_property
    def _chain(self) -> "Likelihood":
        """That of independent values at the `carried` η."""
        noise = self.noise._replace(correlations=0 * self.noise.correlations)
        return replace(self, noise=noise, eta=self.carried())

    def _where_chained(self, name: str, values: Array) -> Array:
        """The values, but for counts and events that property of the `_chain`."""
        if not self.has_chains:
            return values
        return np.where(self.records.chained, getattr(self._chain, name), values)

    @cached_property
    def innovations(self) -> Array:
        """The residuals without their serial correlation."""
        if not self.is_serial:
            return self.terms[0].value
        residuals, (own, last) = self.terms[0].value, self.lags
        return own * residuals - last * previous(residuals)

    @cached_property
    def losses(self) -> Array:
        """The negative log-likelihood of each record."""
        losses = self.weights * self.innovations**2 / 2 + self.terms[2].value
        if self.is_serial or (self.weights != 1).any():
            losses -= np.log(self.weights * self.lags[0] ** 2) / 2
        return self._where_chained("losses", losses)

    @cached_property
    def by_eta(self) -> Array:
        """The derivative of the summed losses in each η."""
        weighted, slopes = self.weights * self.innovations, self.terms[0].by_eta
        if not self.is_serial:
            return weighted * slopes
        own, last = self.lags
        by_eta = (own * weighted - following(last * weighted)) * slopes
        if not self.has_chains:
            return by_eta
        step, outer = _DIFFERENCE, self._chain.by_eta / (2 * _DIFFERENCE)
        by_own = outer * (self.carried(own=step) - self.carried(own=-step))
        by_last = outer * (self.carried(last=step) - self.carried(last=-step))
        return np.where(self.records.chained, by_own + following(by_last), by_eta)

    @cached_property
    def by_variance(self) -> Array:
        """The derivative of each loss in its record's v."""
        (residual, _, constant), innovations = self.terms, self.innovations
        slopes = np.where(
            self.records.exact, innovations * self.estimated / -2, residual.by_variance
        )
        by_variance = self.weights * innovations * slopes + constant.by_variance
        return self._where_chained("by_variance", by_variance)

    @cached_property
    def precision(self) -> tuple[Array, Array]:
        """W, the tridiagonal information on η: its diagonal, and each entry to the left of that."""
        root = self.terms[1].value
        if not self.is_serial:
            return root**2 * self.weights, np.zeros(root.size)
        own, last = self.lags
        diagonal = root**2 * (self.weights * own**2 + following(self.weights * last**2))
        return diagonal, -self.weights * own * last * root * previous(root)


def tail_terms(x: Array) -> tuple[Array, Array, Array]:
    """x within safe limits; and there, the slope of log Φ and the curvature of -log Φ."""
    x = np.clip(x, -1e3, 8.0)
    ratio = np.exp(-(x**2) / 2 - HALF_LOG_TWO_PI - log_ndtr(x))
    return x, ratio, np.clip(ratio * (ratio + x), 1e-300, 1.0)


def _censor(at: Array, sides: Array, residual: Sloped, root: Sloped, constant: Sloped) -> None:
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

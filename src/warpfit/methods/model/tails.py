"""Heavy tails as a mixture of scales: the weights, and the degrees of freedom of most evidence."""

from typing import NamedTuple

import numpy as np

from warpfit.methods.model.noise import weight_costs
from warpfit.methods.model.objective import PART_PENALTY
from warpfit.numerics.jit import Array

FREEDOMS = np.array([2.0, 3.0, 4.0, 6.0, 10.0, 20.0, np.inf])
_NORMAL = 1e12  # degrees of freedom that stand for ∞ in arithmetic


def best_weights(squares: Array, counts: Array | float, freedom: Array | float) -> Array:
    """For groups of so many standardised numbers, with these sums of squares."""
    freedom = np.minimum(freedom, _NORMAL)
    return np.where(freedom < _NORMAL, (freedom + counts) / (freedom + squares), 1.0)


class Groups(NamedTuple):
    """Groups of normal numbers, each with a weight of its own, in one or more channels."""

    squares: Array
    counts: Array | float
    shares: Array  # by which each group counts
    channel: Array
    rescalable: Array  # the channels whose variance may change with their degrees of freedom

    def _sums(self, values: Array) -> Array:
        return np.bincount(self.channel, self.shares * values, self.rescalable.size)

    def fitted(self, freedom: Array) -> tuple[Array, Array, Array]:
        """The weights; and each channel's factor on its variance, and its log-likelihood."""
        each, factor = np.minimum(freedom, _NORMAL)[self.channel], np.ones(freedom.size)
        for _ in range(2):  # the parameter-expanded step of Kent, Tyler and Vardi (1994)
            weights = (each + self.counts) / (each + self.squares / factor[self.channel])
            ratio = self._sums(weights * self.squares) / (
                self._sums(weights * self.counts) + 1e-300
            )
            factor = np.where(self.rescalable & (ratio > 0), ratio, 1.0)
        squares = self.squares / factor[self.channel]
        weights = (each + self.counts) / (each + squares)
        terms = (each + self.counts) * np.log1p((squares - self.counts) / (each + self.counts))
        terms += self.counts * (1 + np.log(factor)[self.channel])
        if np.ndim(self.counts):
            costs = self._sums(weight_costs(np.ones(1), freedom[self.channel], self.counts))
        else:
            costs = self._sums(np.ones(1)) * weight_costs(np.ones(1), freedom, self.counts)
        evidence = -self._sums(terms) / 2 - costs - PART_PENALTY * np.isfinite(freedom)
        return np.where(each < _NORMAL, weights, 1.0), factor, evidence

    def improved(self, freedom: Array, may_change: Array) -> tuple[Array, Array, Array]:
        """The best of the neighbouring degrees of freedom, the weights, and the factor by which
        that change multiplies the variance.
        """
        tries = [freedom]
        if may_change.any():
            place, last = np.searchsorted(FREEDOMS, freedom), FREEDOMS.size - 1
            fewer, more = np.maximum(place - 1, 0), np.where(place == last, last - 3, place + 1)
            tries += [np.where(may_change, FREEDOMS[other], freedom) for other in (fewer, more)]
        elif np.isinf(freedom).all():
            return freedom, np.ones(self.squares.size), np.ones(freedom.size)
        weights, factors, evidence = map(np.array, zip(*map(self.fitted, tries), strict=True))
        best, channels = evidence.argmax(axis=0), np.arange(freedom.size)
        weights = weights[best[self.channel], np.arange(self.channel.size)]
        return np.array(tries)[best, channels], weights, factors[best, channels] / factors[0]

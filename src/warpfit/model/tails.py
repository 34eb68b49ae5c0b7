"""Heavy tails as a mixture of scales: the weights, and the degrees of freedom of most evidence."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.model.algebra import totals
from warpfit.model.effects import Effects
from warpfit.model.gradient import Gradient
from warpfit.model.noise import weight_costs
from warpfit.model.objective import PART_PENALTY, Evaluation
from warpfit.model.parameters import Parameters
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
    offsets: Array  # of the runs of groups, which belong to the channels in turn
    rescalable: Array  # the channels whose variance may change with their degrees of freedom

    def _sums(self, values: Array | float) -> Array:
        return totals(self.shares * values, self.offsets).reshape(-1, self.rescalable.size).sum(0)

    def _each(self, values: Array) -> Array:
        """A value for each channel, at its groups."""
        if values.size == 1:
            return values
        return np.repeat(np.resize(values, self.offsets.size - 1), np.diff(self.offsets))

    def fitted(self, freedom: Array) -> tuple[Array, Array, Array]:
        """The weights; and each channel's factor on its variance, and its log-likelihood."""
        each, factor = self._each(np.minimum(freedom, _NORMAL)), np.ones(freedom.size)
        shapes, squares = each + self.counts, self.squares
        # The parameter-expanded step of Kent, Tyler and Vardi (1994)
        for _ in range(1 + (freedom.min() < np.inf)):
            weights = shapes / (each + squares)
            ratio = self._sums(weights * self.squares) / (
                self._sums(weights * self.counts) + 1e-300
            )
            factor = np.where(self.rescalable & (ratio > 0), ratio, 1.0)
            squares = self.squares / self._each(factor)
        terms = shapes * np.log1p((squares - self.counts) / shapes)
        terms += self.counts * (1 + self._each(np.log(factor)))
        if np.ndim(self.counts):
            costs = self._sums(weight_costs(1.0, self._each(freedom), self.counts))
        else:
            costs = self._sums(1.0) * weight_costs(1.0, freedom, self.counts)
        evidence = -self._sums(terms) / 2 - costs - PART_PENALTY * np.isfinite(freedom)
        return np.where(each < _NORMAL, shapes / (each + squares), 1.0), factor, evidence

    def promised_gains(self) -> Array:
        """For each channel, U² / (2I) from the score test of heavier than normal tails."""
        total = self._sums(self.squares) / (self._sums(self.counts) + 1e-300) + 1e-300
        squares = self.squares / self._each(np.where(self.rescalable, total, 1.0))
        score = self._sums((squares - self.counts) ** 2 - 2 * self.counts) / 4
        return score.clip(0.0) ** 2 / (self._sums(self.counts * (self.counts + 2)) + 1e-300)

    def improved(self, freedom: Array, may_change: Array) -> tuple[Array, Array, Array]:
        """The best of the neighbouring degrees of freedom, the weights, and the factor by which
        that change multiplies the variance.
        """
        if np.isinf(freedom).all() and not (may_change & (self.promised_gains() > 0.5)).any():
            return freedom, np.ones(self.squares.size), np.ones(freedom.size)
        place, last = np.searchsorted(FREEDOMS, freedom), FREEDOMS.size - 1
        others = np.maximum(place - 1, 0), np.where(place == last, last - 3, place + 1)
        (weights, present, most), change = self.fitted(freedom), np.ones(freedom.size)
        for other in others if may_change.any() else ():
            tried, factor, evidence = self.fitted(FREEDOMS[other])
            if (better := may_change & (evidence > most)).any():
                freedom = np.where(better, FREEDOMS[other], freedom)
                most, change = (
                    np.maximum(most, evidence),
                    np.where(better, factor / present, change),
                )
                weights = np.where(self._each(better), tried, weights)
        return freedom, weights, change


def _of_values(gradient: Gradient, change: Array) -> Groups:
    at, records = gradient.at, gradient.at.records
    known = records.by_channel(records.exact * (1 - at.likelihood.estimated))
    rescalable = known < 0.3 * records.exact_sizes.sum(axis=0)
    squares = gradient.squared_innovations * np.exp(-change)
    return Groups(squares, 1.0, records.exact * at.record_shares, records.offsets, rescalable)


def _of_curves(gradient: Gradient) -> Groups:
    """What the residuals and the smooth heights should add up to, at the present weights."""
    at, records, scaled = gradient.at, gradient.at.records, gradient.at.terms.follows_noise
    unknown = at.terms.split(gradient.covariances.diagonal(axis1=2, axis2=3))[0]
    each = at.likelihood.estimated * (1 - np.minimum(gradient.leverages, 1.0))
    counts = records.by_series(each) + ((1 - unknown) @ scaled).ravel()
    sums = np.maximum(records.by_series(each - 2 * gradient.by_log_variance), 0.0)
    sums = (sums + (at.standardised[0] ** 2 @ scaled).ravel()) / at.effects.curve_weights.ravel()
    shares, offsets = np.repeat(at.shares, records.n_channels), np.arange(sums.size + 1)
    return Groups(sums, np.maximum(counts, 0.0), shares, offsets, records.continuous)


def _of_warps(at: Evaluation) -> Groups:
    squares = (at.terms.warps.of(at.standardised) ** 2).sum(axis=1)
    squares /= at.effects.warp_weights
    return Groups(squares, at.warp_rank, at.shares, np.array([0, squares.size]), np.ones(1, bool))


def gain_of_heavy_tails(gradient: Gradient) -> float:
    """The most that they promise, for single values, for curves' scales or for warps."""
    at, continuous = gradient.at, gradient.at.records.continuous
    of_noise = (_of_values(gradient, np.zeros(at.h.size)), _of_curves(gradient))
    gains = [(groups.promised_gains() * continuous).max() for groups in of_noise]
    return float(max(*gains, _of_warps(at).promised_gains()[0]))


def with_next_tails(
    gradient: Gradient, model: Parameters, change: Array, share: float, values: bool, curves: bool
) -> tuple[Parameters, Effects]:
    """The next degrees of freedom and weights, once each record's v has changed so much.

    The flags say whether the tails of single values, and of curves and warps, may change.
    """
    at, records, noise, effects = gradient.at, gradient.at.records, model.noise, gradient.at.effects
    free = records.continuous & (share == 1)

    def towards(old: Array, new: Array) -> Array:
        return old * (new.reshape(old.shape) / old) ** share

    if values or noise.value_freedom.min() < np.inf:
        groups = _of_values(gradient, change)
        freedom, weights, factor = groups.improved(noise.value_freedom, free & values)
        noise = noise._replace(
            value_freedom=freedom, log_variances=noise.log_variances + np.log(factor)
        )
        weights = towards(effects.value_weights, np.where(records.exact, weights, 1.0))
        effects = effects._replace(value_weights=weights)
    if curves or noise.curve_freedom.min() < np.inf:
        freedom, weights, factor = _of_curves(gradient).improved(noise.curve_freedom, free & curves)
        noise = noise._replace(
            curve_freedom=freedom, log_variances=noise.log_variances + np.log(factor)
        )
        levels, gains = (
            one.scaled(factor[:, None] ** (np.arange(one.terms) > 0))
            for one in (model.levels, model.gains)
        )
        model = replace(model, levels=levels, gains=gains)
        effects = effects._replace(curve_weights=towards(effects.curve_weights, weights))
    if model.warps.size and (curves or model.warp_freedom < np.inf):
        may_change, old = np.array([curves and share == 1]), np.array([model.warp_freedom])
        freedom, weights, factor = _of_warps(at).improved(old, may_change)
        model = replace(model, warps=model.warps.scaled(factor), warp_freedom=float(freedom[0]))
        effects = effects._replace(warp_weights=towards(effects.warp_weights, weights))
    return replace(model, noise=noise), effects

"""A model's terms in order, and what concerns the effects of all of them."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from warpfit.model.algebra import Pair
from warpfit.model.effects import Effects
from warpfit.model.records import Records
from warpfit.model.terms.heights import Gains, Levels
from warpfit.model.terms.scores import Scores
from warpfit.model.terms.term import Term
from warpfit.model.terms.warps import Warps
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

Kind = TypeVar("Kind", bound=Term)


class Layout:
    """The terms, each with its place. Iterating gives those that have any effects."""

    def __init__(
        self, levels: Levels, gains: Gains, scores: Scores, warps: Warps, others: tuple[Term, ...]
    ) -> None:
        terms = (levels, gains, scores, warps, *others)
        self.n_own = sum(term.size for term in terms if not term.is_shared)
        self.n_shared = sum(term.size for term in terms if term.is_shared)
        taken = {False: 0, True: 0}

        def placed(term: Kind) -> Kind:
            first = taken[term.is_shared]
            taken[term.is_shared] += term.size
            return type(term)(term.process, first, first + self.n_own * term.is_shared)

        self.levels, self.gains = placed(levels), placed(gains)
        self.scores, self.warps = placed(scores), placed(warps)
        self.others = tuple(map(placed, others))
        self.every: tuple[Term, ...] = (
            self.levels,
            self.gains,
            self.scores,
            self.warps,
            *self.others,
        )

    def __iter__(self) -> Iterator[Term]:
        return iter(self._in_columns)

    @cached_property
    def _in_columns(self) -> list[Term]:
        return sorted((term for term in self.every if term.size), key=lambda one: one.first_column)

    @property
    def width(self) -> int:
        """The number of effects that a series depends on."""
        return self.n_own + self.n_shared

    def split(self, by_series: Array) -> Pair:
        """The own and the shared parts of (copies, channels, width), whose channels agree."""
        return by_series[..., : self.n_own], by_series[:, 0, self.n_own :]

    def summed(self, by_series: Array) -> Pair:
        """Those parts of a gradient, to whose shared part every channel adds."""
        return by_series[..., : self.n_own], by_series[..., self.n_own :].sum(axis=1)

    def zeros(self, records: Records) -> Pair:
        """Own and shared parts that are 0."""
        copies, channels = records.sizes.shape
        return np.zeros((copies, channels, self.n_own)), np.zeros((copies, self.n_shared))

    def prior_means(self, records: Records) -> Pair:
        """Of the own and the shared effects."""
        means = self.zeros(records)
        for term in self:
            term.of(means)[...] = term.prior_mean(records)
        return means

    def typical(self, records: Records) -> Effects:
        """The effects of curves that lie at their prior's mean."""
        weights = (np.ones(records.t.size), np.ones(records.sizes.shape), np.ones(records.n_copies))
        return Effects(*self.prior_means(records), *weights)

    def deviations(self, records: Records, effects: Effects) -> Array:
        """The prior standard deviations of each series' effects, (copies, channels, width)."""
        variances = np.empty((*effects.curve_weights.shape, self.width))
        for term in self:
            variances[..., term.columns] = term.variances_for(records) / term.prior_weights(effects)
        return np.sqrt(variances)

    @cached_property
    def follows_noise(self) -> Array:
        """Which own effects have the scale of their curve's noise."""
        own = [term.follows_noise for term in self if not term.is_shared]
        return np.concatenate([np.zeros(0, bool), *own])

    def carried(
        self, effects: Effects, old: "Layout", given: Mapping[type[Term], Array] = {}
    ) -> Effects:
        """Effects of another layout in this one: each term's first ones, and then zeros.

        Terms of the `given` classes get those values instead.
        """
        copies, channels = effects.curve_weights.shape
        own, shared = np.zeros((copies, channels, self.n_own)), np.zeros((copies, self.n_shared))
        before = {_kind(term): term.of(effects) for term in old} | dict(given)
        for term in self:
            if (values := before.get(_kind(term))) is not None:
                count = min(values.shape[-1], term.size)
                term.of((own, shared))[..., :count] = values[..., :count]
        return effects._replace(own=own, shared=shared)


def _kind(term: Term) -> type[Term]:
    return Warps if isinstance(term, Warps) else type(term)

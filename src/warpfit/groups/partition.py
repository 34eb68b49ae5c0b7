"""Curves divided into parts, and the moves that improve the division."""

from typing import NamedTuple

import numpy as np

from warpfit.groups.pointwise import by_points
from warpfit.groups.pool import FEWEST_MEMBERS, Part, Pool
from warpfit.model.candidate import Candidate
from warpfit.model.variances import term_freedoms
from warpfit.numerics.jit import Array

_PASSES, _ROUNDS, _MANY_ROUNDS = 6, 2, 12


def _active_terms(model: Candidate) -> int:
    """How many of the model's variances give its curves a degree of freedom or more."""
    count = model.records.n_curves
    return sum(int((count * freedoms > 1).sum()) for freedoms in term_freedoms(model.gradient))


class Partition(NamedTuple):
    """Each curve's label, and the part that was fitted to each label's curves."""

    pool: Pool
    labels: Array
    parts: list[Part]

    @staticmethod
    def of(pool: Pool, guess: Array) -> "Partition":
        """Fit a part to each guessed label, then move the curves until they stay."""
        members = [np.flatnonzero(guess == k) for k in range(guess.max() + 1)]
        first = Partition(pool, guess, [pool.part(pool.opened(own)) for own in members])
        return first.refitted(first.likeliest, every=True).settled()

    @property
    def offsets(self) -> Array:
        """The log of each part's share of the curves."""
        return np.log(np.bincount(self.labels) / self.labels.size)

    @property
    def logs(self) -> Array:
        """The log probability of each curve together with each label, (curves, parts)."""
        return np.column_stack([part.logs for part in self.parts]) + self.offsets

    @property
    def likeliest(self) -> Array:
        """Each curve's likeliest label; the present ones if that would leave a part too small."""
        labels = self.logs.argmax(axis=1)
        enough = np.bincount(labels, minlength=len(self.parts)).min() >= FEWEST_MEMBERS
        return labels if enough else self.labels

    @property
    def log_evidence(self) -> float:
        """The log evidence: labels and means are integrated out, and variances are charged."""
        models = [part.model for part in self.parts]
        means = sum(model.at.shared_evidence for model in models)
        variances = sum(1 + _active_terms(model) for model in models)
        curves = np.logaddexp.reduce(self.logs, axis=1).sum()
        return float(curves + means - variances - len(models) * np.log(self.labels.size) / 2)

    def refitted(self, labels: Array, every: bool = False, rounds: int = _ROUNDS) -> "Partition":
        """With these labels. Unless `every` is set, a part whose curves are the same is kept."""
        pool, parts = self.pool, list(self.parts)
        # A curve that is a whole unit of evidence behind at each point will not catch up.
        logs = np.column_stack([part.logs for part in parts])
        near = logs + pool.records.sizes.max(axis=1, keepdims=True) > logs.max(
            axis=1, keepdims=True
        )
        for k, part in enumerate(parts):
            if every or not np.array_equal(labels == k, self.labels == k):
                model = pool.refitted(part, np.flatnonzero(labels == k), rounds)
                parts[k] = pool.renewed(part, model, np.flatnonzero(near[:, k] | (labels == k)))
        return Partition(pool, labels, parts)

    def settled(self) -> "Partition":
        """After curves have gone to their likeliest parts, for as long as any move."""
        current = self
        for _ in range(_PASSES):
            if np.array_equal(labels := current.likeliest, current.labels):
                break
            current = current.refitted(labels)
        return current

    def converged(self) -> "Partition":
        """With enough rounds for its evidence to be compared with another's."""
        return self.refitted(self.likeliest, every=True, rounds=_MANY_ROUNDS).settled()

    def split(self, least_gain: float = -np.inf) -> "Partition | None":
        """With the part cut in two whose halves gain most, if any gain so much."""
        pool, best = self.pool, None
        for k, part in enumerate(self.parts):
            members = np.flatnonzero(self.labels == k)
            halves = by_points(pool.leftovers(part, members), 2, pool.axis.periodic)
            if (sizes := np.bincount(halves, minlength=2)).min() < FEWEST_MEMBERS:
                continue
            models = [pool.refitted(part, members[halves == half], 3) for half in (0, 1)]
            gain = sum(model.log_evidence for model in models) - part.model.log_evidence
            gain += float(sizes @ np.log(sizes / members.size))
            if gain > least_gain:
                least_gain, best = gain, (k, members[halves == 1], models)
        if best is None:
            return None
        k, second, models = best
        labels, parts = self.labels.copy(), [*self.parts, pool.part(models[1])]
        labels[second], parts[k] = len(self.parts), pool.part(models[0])
        return Partition(pool, labels, parts)

    def merged(self) -> "Partition":
        """Without the part that is missed least."""
        logs, count = self.logs, len(self.parts)
        left = [np.logaddexp.reduce(np.delete(logs, k, 1), axis=1).sum() for k in range(count)]
        kept = np.delete(np.arange(count), np.argmax(left))
        renamed = np.where(np.isin(self.labels, kept), np.searchsorted(kept, self.labels), -1)
        labels = np.where(renamed < 0, logs[:, kept].argmax(axis=1), renamed)
        return Partition(self.pool, renamed, [self.parts[k] for k in kept]).refitted(labels)

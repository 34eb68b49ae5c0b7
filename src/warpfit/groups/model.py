"""A fitted mixture: how probable each group is for any curve."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.core.protocol import every_channel
from warpfit.model.population import Population
from warpfit.model.posterior import weighed
from warpfit.model.records import Records
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample

_VALUES_AT_ONCE = 20_000
_LEAST_STRANGE = 5.0  # times the misfit that a member should have


def records_of(sample: Sample, bins: int) -> Records:
    """The values of curves that are to be sorted. Windows would make that ten times slower."""
    return replace(Records.of(sample, bins), short=0)


class Verdict(NamedTuple):
    """The probabilities (curves, groups), and which curves are like no group."""

    probabilities: Array
    strange: Array


@dataclass(frozen=True, eq=False)
class Mixture:
    """The log odds of a part are its offset, plus its evidence under each kind of warp, weighted.

    A group has one part, or several that differ only in timing or size.
    """

    parts: tuple[tuple[Population, ...], ...]  # for each kind of warp
    weights: Array  # of the kinds
    offsets: Array  # of the parts
    owners: Array  # each part's group
    bins: int  # into which dense points are pooled
    largest_misfit: float  # of a curve that is like some group

    @property
    def n_groups(self) -> int:
        """The number of groups."""
        return int(self.owners.max()) + 1

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        require_array(self.weights, (max(len(self.parts), 1),), "weights")
        require(self.owners.dtype.kind == "i" and self.owners.min() == 0 < self.bins, "groups")
        for kind in self.parts:
            require_array(self.offsets, (len(kind),), "shares")
            require(self.owners.shape == self.offsets.shape, "groups")
            for part in kind:
                part.check()

    def _weighed(self, sample: Sample) -> Array:
        """Log evidence and misfit, as (2, kinds, curves, parts)."""
        found = np.empty((2, len(self.parts), sample.n_curves, self.offsets.size))
        channels = len(every_channel(sample, len(self.parts[0][0].parameters.pivots)))

        def work(block: Block) -> None:
            curves = np.arange(block.curves.start, block.curves.stop)
            batches = min(curves.size, 1 + channels * block.t.size // _VALUES_AT_ONCE)
            for batch in np.array_split(curves, batches):
                records = records_of(sample.take(batch), self.bins)
                for r, kind in enumerate(self.parts):
                    for k, own in enumerate(kind):
                        found[:, r, batch, k] = weighed(records, own.parameters, own.known)[1:]

        sample.map(work)
        return found

    def from_evidence(self, logs: Array, misfits: Array) -> Verdict:
        """For curves with this log evidence and these misfits, (kinds, curves, parts)."""
        from scipy.special import softmax

        of_parts = softmax(np.tensordot(self.weights, logs, 1) + self.offsets, axis=1)
        owned = self.owners[:, None] == np.arange(self.n_groups)
        return Verdict(of_parts @ owned, ~(misfits.min(axis=(0, 2)) <= self.largest_misfit))

    def verdict(self, sample: Sample) -> Verdict:
        """Each curve's probability of each group, and whether it is like none."""
        return self.from_evidence(*self._weighed(sample))


def far_above(misfits: Array) -> float:
    """The misfit past which a curve is a stranger, given those of a group's members."""
    logs = np.log(np.maximum(misfits, 1e-3))
    spread = 1.4826 * np.median(np.abs(logs - np.median(logs)))
    return float(max(np.exp(np.median(logs) + 4 * spread), _LEAST_STRANGE))


class Found(NamedTuple):
    """A mixture; its verdict on the curves that it was fitted to; and the models it weighed."""

    mixture: Mixture
    positions: Array
    verdict: Verdict
    candidates: tuple[tuple[str, float, bool], ...]

"""The random effects of the curves, and the weights that give them and the noise heavy tails."""

from typing import NamedTuple

import numpy as np

from warpfit.model.records import Records
from warpfit.numerics.jit import Array


class Effects(NamedTuple):
    """What is unknown of each copy of a curve. A weight multiplies a precision."""

    own: Array  # (copies, channels, n_own)
    shared: Array  # (copies, n_shared)
    value_weights: Array  # (records,)
    curve_weights: Array  # (copies, channels)
    warp_weights: Array  # (copies,)

    def take(self, records: Records, copies: Array) -> "Effects":
        """Those of these copies of the records."""
        own, shared, values, curves, warps = self
        at = records.positions(copies)[1]
        return Effects(own[copies], shared[copies], values[at], curves[copies], warps[copies])

    def put(self, records: Records, copies: Array, other: "Effects") -> None:
        """Overwrite those of these copies."""
        rows = (copies, copies, records.positions(copies)[1], copies, copies)
        for target, at, source in zip(self, rows, other, strict=True):
            target[at] = source

    def moved(self, own: Array, shared: Array, shares: Array) -> "Effects":
        """After each copy has taken its share of a step."""
        own, shared = self.own + shares[:, None, None] * own, self.shared + shares[:, None] * shared
        return self._replace(own=own, shared=shared)

    def where(self, records: Records, chosen: Array, other: "Effects") -> "Effects":
        """These for the chosen copies, and the other's for the rest."""
        masks = (chosen[:, None, None], chosen[:, None], chosen[records.copy], chosen[:, None])
        return Effects(*map(np.where, (*masks, chosen), self, other))


def joined(own: Array, shared: Array) -> Array:
    """The effects that each series depends on: its own, and then those of its copy."""
    return np.concatenate([own, shared[:, None].repeat(own.shape[1], axis=1)], axis=2)

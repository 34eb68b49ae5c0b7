"""The curves as the mixed model sees them: every channel, with very dense points pooled."""

from typing import NamedTuple

import numpy as np

from warpfit.numerics.families import FAMILIES, Family
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample, gather, offsets_of

BINS = 1200  # four to a span of the finest mean, so that pooling loses nothing that it could show
_BY_CODE = {family.code: family for family in FAMILIES.values()}


class Points(NamedTuple):
    """Values y (channels, points), each the mean of `counts` points, and a perfect fit's loss."""

    t: Array
    y: Array
    counts: Array
    least_loss: Array
    offsets: Array
    code: int

    @staticmethod
    def of(sample: Sample, bins: int = BINS) -> "Points":
        """A sample's points; in a curve of over `bins` points, those of one bin are pooled."""
        sizes, family = np.diff(sample.offsets), sample.family
        t, y = sample.t, np.array([own.y for own in sample.each()])
        counts, offsets = np.ones(t.size), sample.offsets
        if sizes.max(initial=0) > bins:
            opens = np.diff(np.rint(t * bins), prepend=-1.0) != 0
            opens |= np.repeat(sizes <= bins, sizes)
            opens[offsets[:-1]] = True
            starts = np.flatnonzero(opens)
            counts, offsets = np.diff(starts, append=t.size) * 1.0, np.searchsorted(starts, offsets)
            t, y = (np.add.reduceat(part, starts, axis=-1) / counts for part in (t, y))
        return Points(t.copy(), y, counts, family.least_loss(y), offsets.copy(), family.code)

    @property
    def family(self) -> Family:
        """The distribution of the values."""
        return _BY_CODE[self.code]

    @property
    def n_curves(self) -> int:
        """The number of curves."""
        return self.offsets.size - 1

    @property
    def density(self) -> float:
        """The points that a typical curve would have over the whole domain."""
        lengths = self.t[self.offsets[1:] - 1] - self.t[self.offsets[:-1]]
        return float(np.median(np.diff(self.offsets) / np.maximum(lengths, 0.1)))

    def take(self, curves: Array) -> "Points":
        """The curves at these positions."""
        offsets, at = gather(self.offsets, curves)
        y, least_loss = self.y.take(at, axis=1), self.least_loss.take(at, axis=1)
        return Points(self.t[at], y, self.counts[at], least_loss, offsets, self.code)

    def channels(self, chosen: Array) -> "Points":
        """These channels alone."""
        return self._replace(y=self.y[chosen], least_loss=self.least_loss[chosen])

    def sums(self, values: Array) -> Array:
        """The sums over each curve's points, along the last axis."""
        return np.add.reduceat(values, self.offsets[:-1], axis=-1)


def blank_points(t: Array, counts: Array, code: int) -> Points:
    """Times without values, at which to evaluate curves that have these numbers of them."""
    nothing = np.zeros((1, t.size))
    return Points(t.copy(), nothing, np.ones(t.size), nothing, offsets_of(counts), code)

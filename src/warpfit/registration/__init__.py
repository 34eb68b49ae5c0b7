"""Registration of each curve to a template, by penalised likelihood (Bauer et al. 2021, 3.1).

The inverse warp h of a curve is a cubic spline on its own observed range. Its coefficients β rise
and stay in [0, 1], and an end that is complete is pinned. They minimise

    -log L(y | template(h(t))) + λ·n·(registered length - observed length)².
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.registration.solver import evaluate_warps, register_block
from warpfit.sample import Block, Sample
from warpfit.splines import Basis

# Whether the start and the end of a curve may move.
FREE_ENDS = {
    "none": (False, False),
    "leading": (True, False),
    "trailing": (False, True),
    "full": (True, True),
}


class Templates(NamedTuple):
    """Curve i's template on the link scale is the spline `mean + functions @ scores[i]`."""

    basis: Basis
    mean: Array
    functions: Array

    @staticmethod
    def common(basis: Basis, mean: Array) -> "Templates":
        """One template for all curves."""
        return Templates(basis, mean, np.zeros((basis.size, 0)))


class Warps(NamedTuple):
    """Coefficients (N, size), the registered time of every point, and each curve's loss."""

    coefficients: Array
    registered: Array
    losses: Array


@functools.cache
def other_starts(count: int) -> Array:
    """Warps spread evenly over all that are possible, by the sequence of Roberts (2018).

    A row holds the factor on a curve's length, its place in the room that is left, and the shares
    of that length that are used after one and two thirds. Every second row keeps the length.
    """
    draws = (0.5 + np.arange(1, count + 1)[:, None] / 1.1673039782614187 ** np.arange(1, 5)) % 1
    stretch = np.where(np.arange(count) % 2, 1.0, 0.4 * 4 ** draws[:, 0])
    return np.column_stack([stretch, draws[:, 1], np.sort(0.02 + 0.96 * draws[:, 2:], axis=1)])


@dataclass(frozen=True)
class Registration:
    """The rules of a registration. `penalty` is λ for the sample's units."""

    incomplete: str
    size: int
    penalty: float
    starts: int = 32  # screened in a first registration; models of format 1 had none

    def run(
        self,
        sample: Sample,
        templates: Templates,
        scores: Array | None = None,
        start: Array | None = None,
    ) -> Warps:
        """Register every curve, from the coefficients `start` or else from the identity."""
        count, basis = sample.n_curves, templates.basis
        coefficients = np.full((count, self.size), np.nan) if start is None else start.copy()
        warps = Warps(coefficients, np.empty(sample.t.size), np.empty(count))
        weights = np.zeros((count, 0)) if scores is None else scores

        def work(block: Block) -> None:
            own = basis.unwrap(templates.mean + weights[block.curves] @ templates.functions.T)
            register_block(
                (block.t, block.y, block.offsets, sample.movable[block.curves]),
                (basis.breaks, basis.table, own),
                (sample.family.code, *FREE_ENDS[self.incomplete], float(self.penalty)),
                other_starts(self.starts if start is None else 0),
                (coefficients[block.curves], warps.registered[block.points]),
                warps.losses[block.curves],
            )

        sample.map(work)
        return warps


def warp_times(sample: Sample, coefficients: Array, t: Array, offsets: Array) -> Array:
    """Each curve's inverse warp at other times, t[offsets[i]:offsets[i + 1]].

    Beyond a curve's observed range its time runs at normal speed, up to the domain's end.
    """
    return evaluate_warps(sample.t, sample.offsets, coefficients, t, offsets)

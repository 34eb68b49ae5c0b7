"""Registration of each curve to a template, by penalised likelihood (Bauer et al. 2021, 3.1).

The inverse warp h of a curve is a cubic spline on its own observed range. Its coefficients β rise
and stay in [0, 1], and an end that is complete is pinned. They minimise

    -log L(y | template(h(t))) + λ·n·(registered length - observed length)².
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.registration.solver import Task, Warps, register_block
from warpfit.classical.bauer.registration.warps import evaluate_warps, other_starts
from warpfit.inputs.options import FREE_ENDS
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis


class Templates(NamedTuple):
    """Curve i's template on the link scale is the spline `mean + functions @ scores[i]`."""

    basis: Basis
    mean: Array
    functions: Array

    @staticmethod
    def common(basis: Basis, mean: Array) -> "Templates":
        """One template for all curves."""
        return Templates(basis, mean, np.zeros((basis.size, 0)))


@dataclass(frozen=True)
class Registration:
    """The rules of a registration. `penalty` is λ for the sample's units."""

    incomplete: str
    size: int
    penalty: float
    starts: int = 32  # screened in a first registration; models of format 1 had none
    margin: float = 100.0  # by which one of those must win, in log-likelihood under the noise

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
        shapes = other_starts(self.starts if start is None else 0)

        def work(block: Block) -> None:
            own = basis.unwrap(templates.mean + weights[block.curves] @ templates.functions.T)
            rules = (sample.family.code, *FREE_ENDS[self.incomplete], float(self.penalty))
            task = Task(basis.breaks, basis.table, own, *rules, shapes, float(self.margin))
            part = Warps(
                coefficients[block.curves],
                warps.registered[block.points],
                warps.losses[block.curves],
            )
            register_block(sample.points(block), task, part)

        sample.map(work)
        return warps


def warp_times(sample: Sample, coefficients: Array, t: Array, offsets: Array) -> Array:
    """Each curve's inverse warp at other times, t[offsets[i]:offsets[i + 1]].

    Beyond a curve's observed range its time runs at normal speed, up to the domain's end.
    """
    return evaluate_warps(sample.t, sample.offsets, coefficients, t, offsets)

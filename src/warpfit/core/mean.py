"""The marginal mean of all points on the link scale: a spline GLM, with or without a penalty."""

from typing import NamedTuple

import numpy as np

from warpfit.core.smoothing import smooth
from warpfit.core.working import working_sums
from warpfit.families import GAUSSIAN
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis

_TOLERANCE = 3e-3
_LONGEST_STEP = 3.0


class Mean(NamedTuple):
    """Spline coefficients, the penalty's weight, and Pearson's estimate of the dispersion."""

    coefficients: Array
    smoothing: float
    dispersion: float


def fit_mean(sample: Sample, basis: Basis, penalised: bool, start: Array | None = None) -> Mean:
    """Fisher scoring with step halving; a penalty's weight is renewed at every step."""
    family, count = sample.family, sample.t.size

    def sums_at(coefficients: Array) -> tuple[Array, ...]:
        def work(block: Block) -> tuple[Array, ...]:
            sums = working_sums(block, family, basis, coefficients[None], pooled=True)
            return tuple(part[0] for part in sums)

        return sample.sum(work)

    level = 0.0
    if family is not GAUSSIAN:
        extra = 0.0 if family.has_dispersion else 0.5
        level = float(family.link((sample.y.sum() + extra) / (count + 2 * extra)))
    current = np.full(basis.size, level) if start is None else start
    band, total, squares, loss = sums_at(current)
    # Differences between neighbours, barely penalised, bridge stretches that hold no data.
    steps = np.diff(np.eye(basis.size), axis=0)
    vague = (1e-9 * band[:, 0].mean() + family.ridge) * (steps.T @ steps)
    for _ in range(100):
        gram, total = basis.dense_gram(band), basis.wrap(total)
        response, weight, penalty = total + gram @ current, 0.0, vague
        if penalised:
            size = float(squares + current @ (total + response))
            roughness = (basis.roughness, basis.roughness_rank)
            known = not family.has_dispersion
            target, weight = smooth(gram + vague, response, size, count, roughness, known)
            penalty = vague + weight * basis.roughness
        else:
            target = np.linalg.solve(gram + vague, response)
        step = target - current
        longest = np.abs(step).max()
        if family is GAUSSIAN or longest < _TOLERANCE:
            current, squares = target, squares - step @ (2 * total - gram @ step)
            break
        step *= min(1.0, _LONGEST_STEP / longest)
        before = loss + 0.5 * current @ penalty @ current
        for _ in range(20):
            trial = current + step
            band, total, squares, loss = sums_at(trial)
            if loss + 0.5 * trial @ penalty @ trial <= before + 1e-12 * abs(before):
                break
            step *= 0.5
        current = trial
    return Mean(current, weight, max(float(squares) / max(count - basis.size, 1), 1e-12))

"""Probabilistic PCA in a spline basis by EM, "varEM" (Tipping and Bishop 1999; Wrobel et al. 2019).

    η_i(t) = b(t)ᵀ(α + Ψ c_i),   c_i ~ N(0, I)

Every step works on per-curve Gram matrices. Binary data enter through the bound of Jaakkola and
Jordan (2000), which makes them Gaussian with weights. The scores' mean and covariance are moved
into α and Ψ after each step (Liu, Rubin and Wu 1998), which leaves the optimum where it is and
gets there in far fewer steps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer import em_steps
from warpfit.core.components import (
    LEAST_VARIANCE,
    Components,
    RankRule,
    eigenfunctions,
    shares_of,
)
from warpfit.core.mean import fit_mean
from warpfit.core.working import working_sums
from warpfit.families import GAUSSIAN
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis

MAX_STEPS = 49  # as in registr
_TOLERANCE = 1e-2  # gain in log-likelihood per curve


class Factors(NamedTuple):
    """The columns of Ψ and then α as rows, and the noise variance."""

    vectors: Array
    noise: float


class _Sums(NamedTuple):
    """A block's Σ w·bbᵀ as bands and Σ w·z·b, with the curves last, and a constant."""

    bands: Array
    totals: Array
    squares: float

    @staticmethod
    def of(bands: Array, totals: Array, squares: float) -> "_Sums":
        return _Sums(bands.transpose(1, 2, 0).copy(), totals.T.copy(), squares)


class _Steps:
    """The EM steps for one sample in one basis."""

    def __init__(self, sample: Sample, basis: Basis) -> None:
        self.sample, self.basis, self.gaussian = sample, basis, sample.family is GAUSSIAN

        def at_zero(block: Block) -> _Sums:
            zero = np.zeros((block.offsets.size - 1, basis.size))
            sums = working_sums(block, sample.family, basis, zero)
            return _Sums.of(sums.bands, sums.totals, float(sums.squares.sum()))

        self.sums = sample.map(at_zero)

    def vague_start(self) -> Factors:
        """Full rank, with the points' variance about their mean in every coefficient."""
        basis, variance, noise = self.basis, 1.0, 1.0
        if self.gaussian:
            gram = basis.dense_gram(np.sum([part.bands.sum(axis=2) for part in self.sums], axis=0))
            total = basis.wrap(np.sum([part.totals.sum(axis=1) for part in self.sums], axis=0))
            mean = total.copy()
            em_steps.solve_ridged(np.ascontiguousarray(gram), mean, 0.0)
            squares = sum(part.squares for part in self.sums) - mean @ total
            variance = max(float(squares) / max(self.sample.t.size - basis.size, 1), 1e-9)
            noise = variance / 2
        else:
            mean = fit_mean(self.sample, basis, penalised=False).coefficients
        return Factors(np.vstack([math.sqrt(variance) * np.eye(basis.size), mean]), noise)

    def _tighten(self, block: Block, vectors: Array) -> None:
        """Move the bound's points of contact to the current posterior."""
        bands, totals, _ = self.sums[block.number]
        lower = em_steps.expect(bands, totals, vectors, 1.0)[1].transpose(2, 0, 1)
        squares = vectors.T @ (lower + np.tril(lower, -1).swapaxes(1, 2)) @ vectors
        data, basis = (block.t, block.y, block.offsets), self.basis
        self.sums[block.number] = _Sums.of(
            *em_steps.bound_sums(data, basis.breaks, basis.table, squares)
        )

    def step(self, factors: Factors) -> tuple[Factors, float]:
        """One E and one M step; also -2 log-likelihood before them, up to a constant."""
        (vectors, noise), sample = factors, self.sample
        (width, size), unwrapped = vectors.shape, self.basis.unwrap(vectors)

        def work(block: Block) -> tuple[Array, ...]:
            if not self.gaussian:
                self._tighten(block, unwrapped)
            bands, totals, squares = self.sums[block.number]
            means, seconds, moments, fit = em_steps.expect(bands, totals, unwrapped, noise)
            fit[0] += squares
            if width > size:  # at full rank the scores' moments are the whole M step
                return fit, moments
            return fit, moments, *em_steps.regression_equations(bands, totals, means, seconds, size)

        fit, moments, *equations = sample.sum(work)
        misfit, log_determinant, squared_scores = fit.tolist()
        deviance = misfit / noise + log_determinant + sample.t.size * math.log(noise)
        if equations and em_steps.solve_ridged(equations[0], equations[1], sample.family.ridge):
            vectors = equations[1].reshape(size, width).T.copy()
        if self.gaussian:
            freedom = width * sample.n_curves - float(moments.trace()) + squared_scores
            noise = max((misfit - noise * squared_scores) / max(sample.t.size - freedom, 1.0), 1e-9)
        return Factors(em_steps.standardise(vectors, moments), noise), deviance

    def run(self, factors: Factors, max_steps: int = MAX_STEPS) -> Factors:
        """Step until the likelihood stops rising."""
        last = math.inf
        for _ in range(max_steps):
            factors, deviance = self.step(factors)
            if abs(last - deviance) < 2 * _TOLERANCE * self.sample.n_curves:
                break
            last = deviance
        return factors


@dataclass
class VariationalEM:
    """The estimator. Each call starts from the result of the one before."""

    size: int
    periodic: bool
    rank: RankRule
    _last: tuple[Basis, Factors] | None = None

    def __call__(self, sample: Sample) -> Components:
        """The components of a sample. An adaptive rank is read off a fit of full rank."""
        basis = Basis.at_quantiles(sample.ordered_times, self.size, self.periodic)
        steps, adaptive = _Steps(sample, basis), self.rank.fixed is None
        if self._last is None:
            factors = steps.run(steps.vague_start(), MAX_STEPS if adaptive else 2)
        else:
            last_basis, (vectors, noise) = self._last
            factors = steps.run(Factors(vectors @ basis.conversion_from(last_basis).T, noise))
        whole, (values, functions) = factors, _principal(basis, factors)
        shares = shares_of(values)
        rank = self.rank.choose(shares)
        if adaptive or self._last is None:
            loadings = functions[:, :rank] * np.sqrt(values[:rank] + LEAST_VARIANCE)
            vectors = np.ascontiguousarray(np.concatenate([loadings.T, whole.vectors[-1:]]))
            factors = steps.run(Factors(vectors, whole.noise))
            values, functions = _principal(basis, factors)
        self._last = (basis, whole if adaptive else factors)
        shares = shares[:rank] if adaptive else shares_of(values[:rank])
        variances = np.maximum(values[:rank], LEAST_VARIANCE)
        mean = factors.vectors[-1]
        return Components(basis, mean, functions[:, :rank], variances, shares, factors.noise)


def _principal(basis: Basis, factors: Factors) -> tuple[Array, Array]:
    return eigenfunctions(basis, factors.vectors[:-1].T @ factors.vectors[:-1])

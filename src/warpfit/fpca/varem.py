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

from warpfit.families import GAUSSIAN
from warpfit.fpca.components import (
    LEAST_VARIANCE,
    Components,
    RankRule,
    eigenfunctions,
    shares_of,
)
from warpfit.fpca.mean import fit_mean
from warpfit.fpca.working import bands_times, working_sums
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.linalg import invert_each
from warpfit.numerics.piecewise import fill_normal_equations, fill_rows, longest_curve, row_dot
from warpfit.sample import Block, Sample
from warpfit.splines import Basis

MAX_STEPS = 49  # as in registr
_TOLERANCE = 1e-2  # gain in log-likelihood per curve


class Factors(NamedTuple):
    """α, Ψ and the noise variance."""

    mean: Array
    loadings: Array
    noise: float


class _Sums(NamedTuple):
    """For each curve of a block: Σ w·bbᵀ as a band, Σ w·z·b, and a constant."""

    bands: Array
    totals: Array
    squares: float


@kernel
def _bound_sums(
    data: tuple[Array, Array, Array], breaks: Array, table: Array, splines: Array, spreads: Array
) -> tuple[Array, Array, float]:
    """The Jaakkola-Jordan sums at ξ² = E[η²], given each curve's mean spline and its covariance."""
    t, y, offsets = data
    (count, size), longest, constant = splines.shape, longest_curve(offsets), 0.0
    bands, totals = np.empty((count, size, 4)), np.empty((count, size))
    spans, rows, terms = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty((2, longest))
    for i in range(count):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        fill_rows(t[start : start + n], breaks, table, spans, rows)
        for j in range(n):
            square = row_dot(rows, j, splines[i], spans[j]) ** 2
            for a in range(4):
                square += rows[j, a] * row_dot(rows, j, spreads[i, spans[j] + a], spans[j])
            xi = math.sqrt(max(square, 1e-12))
            small = math.exp(-xi)
            terms[0, j], terms[1, j] = (1 - small) / ((1 + small) * 2 * xi), y[start + j] - 0.5
            constant += 2 * math.log(1 + small) + xi - terms[0, j] * square
        fill_normal_equations(spans[:n], rows, terms[0], terms[1], bands[i], totals[i])
    return bands, totals, constant


class _Steps:
    """The EM steps for one sample in one basis."""

    def __init__(self, sample: Sample, basis: Basis) -> None:
        self.sample, self.basis, self.gaussian = sample, basis, sample.family is GAUSSIAN

        def at_zero(block: Block) -> _Sums:
            zero = np.zeros((block.offsets.size - 1, basis.size))
            sums = working_sums(block, sample.family, basis, zero)
            return _Sums(sums.bands, sums.totals, float(sums.squares.sum()))

        self.sums = sample.map(at_zero)

    def _posterior(self, block: Block, factors: Factors) -> tuple[Array, Array, Array]:
        """The scores' means and covariances, and (-2 log-likelihood, expected squared error)."""
        bands, totals, squares = self.sums[block.number]
        vectors = self.basis.unwrap(np.vstack([factors.loadings.T, factors.mean]))
        width, noise = len(vectors), factors.noise
        products = bands_times(bands, vectors).reshape(-1, vectors.shape[1]) @ vectors.T
        products, own = products.reshape(-1, width, width), totals @ vectors.T
        covariances = products[:, :-1, :-1] / noise + np.eye(width - 1)
        log_determinant = invert_each(covariances).sum()
        pull = (own[:, :-1] - products[:, -1, :-1]) / noise
        means = np.einsum("ikl,il->ik", covariances, pull)
        misfit = (
            squares + (products[:, -1, -1] - 2 * own[:, -1]).sum() - noise * np.vdot(pull, means)
        )
        deviance = misfit / noise + log_determinant + block.t.size * math.log(noise)
        freedom = means.size - np.einsum("ikk->", covariances)
        return (
            means,
            covariances,
            np.array([deviance, misfit - noise * np.vdot(means, means), freedom]),
        )

    def _tighten(self, block: Block, factors: Factors) -> None:
        means, covariances, _ = self._posterior(block, factors)
        basis, loadings = self.basis, self.basis.unwrap(factors.loadings.T)
        splines = basis.unwrap(factors.mean + means @ factors.loadings.T)
        data, spreads = (block.t, block.y, block.offsets), loadings.T @ covariances @ loadings
        self.sums[block.number] = _Sums(
            *_bound_sums(data, basis.breaks, basis.table, splines, spreads)
        )

    def step(self, factors: Factors) -> tuple[Factors, float]:
        """One E and one M step; also the deviance before them."""
        basis, (size, rank) = self.basis, factors.loadings.shape
        full = rank == size

        def work(block: Block) -> tuple[Array, ...]:
            if not self.gaussian:
                self._tighten(block, factors)
            means, covariances, fit = self._posterior(block, factors)
            if full:
                return fit, means.sum(axis=0), covariances.sum(axis=0) + means.T @ means
            extended = np.ones((len(means), rank + 1))
            extended[:, :-1] = means
            moments = extended[:, :, None] * extended[:, None, :]
            moments[:, :-1, :-1] += covariances
            bands, totals, _ = self.sums[block.number]
            system = moments.reshape(len(means), -1).T @ bands.reshape(len(means), -1)
            total = moments.sum(axis=0)
            return fit, total[-1, :-1], total[:-1, :-1], system, extended.T @ totals

        (deviance, squares, freedom), first, second, *equations = self.sample.sum(work)
        mean, loadings = factors.mean, factors.loadings
        if not full:  # at full rank the scores' moments are the whole M step
            mean, loadings = self._regress(*equations)
        centre = first / self.sample.n_curves
        spread = second / self.sample.n_curves - np.outer(centre, centre)
        noise = 1.0
        if self.gaussian:
            noise = max(squares / max(self.sample.t.size - freedom, 1.0), 1e-9)
        spread.flat[:: rank + 1] += 1e-12
        moved = Factors(mean + loadings @ centre, loadings @ np.linalg.cholesky(spread), noise)
        return moved, float(deviance)

    def _regress(self, system: Array, totals: Array) -> tuple[Array, Array]:
        basis, width = self.basis, len(totals)
        blocks = basis.dense_gram(system.reshape(width, width, -1, 4))
        matrix = blocks.transpose(0, 2, 1, 3).reshape(width * basis.size, -1)
        matrix.flat[:: len(matrix) + 1] += 1e-10 * matrix.trace() / len(matrix)
        matrix.flat[:: len(matrix) + 1] += self.sample.family.ridge
        solution = np.linalg.solve(matrix, basis.wrap(totals).ravel()).reshape(width, -1)
        return solution[-1], solution[:-1].T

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
            pooled = fit_mean(sample, basis, penalised=False)
            variance = pooled.dispersion if steps.gaussian else 1.0
            noise = variance / 2 if steps.gaussian else 1.0
            factors = Factors(pooled.coefficients, math.sqrt(variance) * np.eye(basis.size), noise)
            factors = steps.run(factors, MAX_STEPS if adaptive else 2)
        else:
            convert, last = basis.conversion_from(self._last[0]), self._last[1]
            factors = Factors(convert @ last.mean, convert @ last.loadings, last.noise)
            factors = steps.run(factors)
        self._last, shares = (basis, factors), None
        if adaptive or factors.loadings.shape[1] != self.rank.fixed:
            values, functions = eigenfunctions(basis, factors.loadings @ factors.loadings.T)
            rank = self.rank.choose(shares_of(values))
            loadings = functions[:, :rank] * np.sqrt(values[:rank] + LEAST_VARIANCE)
            factors = steps.run(factors._replace(loadings=loadings))
            if adaptive:
                shares = shares_of(values)[:rank]
            else:
                self._last = (basis, factors)
        rank = factors.loadings.shape[1]
        values, functions = eigenfunctions(basis, factors.loadings @ factors.loadings.T)
        variances = np.maximum(values[:rank], LEAST_VARIANCE)
        shares = shares_of(values[:rank]) if shares is None else shares
        return Components(
            basis, factors.mean, functions[:, :rank], variances, shares, float(factors.noise)
        )

"""varEM as the R package registr 2.1 computes it (R/fpca_gauss.R).

It takes at most 49 steps of plain expectation-maximisation from loadings that R draws with the seed
1988. An adaptive rank is read off a fit of 20 components. That fit has not converged, so its shares
of variance, and with them the rank, still depend on that one draw.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import ndtri

from warpfit.toolkit import (
    Array,
    Basis,
    Components,
    Problem,
    Sample,
    eigenfunctions,
    expect,
    working_sums,
)

_SEED, _STEPS, _TOLERANCE = 1988, 49, 1e-4


@functools.cache
def r_normal(seed: int, count: int) -> Array:
    """What `set.seed(seed); rnorm(count)` gives in R: the Mersenne Twister, and inversion."""
    scrambled = [seed]
    for _ in range(50 + 625):
        scrambled.append((69069 * scrambled[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    state = {"key": np.array(scrambled[-624:], np.uint32), "pos": 624}
    twister.state = {"bit_generator": "MT19937", "state": state}  # type: ignore[typeddict-item]
    coarse, fine = (np.asarray(twister.random_raw(2 * count)) / 2**32).reshape(count, 2).T
    return np.asarray(ndtri((np.floor(2**27 * coarse) + fine) / 2**27))


def _regressed(bands: Array, totals: Array, means: Array, seconds: Array) -> Array:
    """The loadings and the mean, as rows. Their equations Σ G ⊗ E[ssᵀ] are banded."""
    size, width = len(totals), len(means)
    lower = (bands.reshape(4 * size, -1) @ seconds.reshape(width**2, -1).T).reshape(
        size, 4, width, -1
    )
    blocks = lower + np.tril(lower, -1).swapaxes(2, 3)
    below = np.zeros((size, width, 5 * width))  # each column of the matrix, from its block down
    below[..., : 4 * width] = blocks.transpose(0, 2, 1, 3).reshape(size, width, -1)
    own = np.arange(width)[:, None]
    banded = below[:, own, own + np.arange(4 * width)].reshape(size * width, -1).T
    banded[0] += 1e-10 * banded[0].max()
    found = solveh_banded(banded, (totals @ means.T).ravel(), lower=True, check_finite=False)
    return np.ascontiguousarray(found.reshape(size, width).T)


@dataclass(frozen=True)
class RegistrVarEM:
    """It takes the values as Gaussian."""

    problem: Problem

    def _fitted(self, sample: Sample, basis: Basis, rank: int) -> tuple[Array, float]:
        """The rows of `_regressed`, and the noise's variance."""
        zeros = np.zeros((sample.n_curves, basis.size))
        sums = sample.map(
            lambda block: working_sums(block, sample.family, basis, zeros[block.curves])
        )
        bands = np.concatenate([part.bands for part in sums]).transpose(1, 2, 0).copy()
        totals = np.concatenate([part.totals for part in sums]).T.copy()
        scale = self.problem.units.scale  # registr starts and stops in the data's units
        mean = np.linalg.solve(basis.dense_gram(bands.sum(axis=2)), totals.sum(axis=1))
        loadings = r_normal(_SEED, rank * basis.size).reshape(rank, -1) / (2 * scale)
        vectors, noise = np.vstack([loadings, mean]), scale**-2
        for _ in range(_STEPS):
            means, seconds, moments, (misfit, _, _) = expect(bands, totals, vectors, noise)
            unknown = sample.n_curves * (rank + 1) - moments.trace()
            new = _regressed(bands, totals, means, seconds)
            new_noise = (misfit + sample.y @ sample.y + noise * unknown) / sample.t.size
            change = scale**2 * ((new - vectors) ** 2).sum() + scale**4 * (new_noise - noise) ** 2
            vectors, noise = new, new_noise
            if change <= _TOLERANCE:
                break
        return vectors, float(noise)

    def _shares(self, sample: Sample, basis: Basis, vectors: Array) -> Array:
        grid = np.linspace(sample.t.min(), sample.t.max(), 100)
        sizes = np.linalg.svd(basis.design(grid) @ vectors[:-1].T, compute_uv=False) ** 2
        return sizes / sizes.sum()

    def __call__(self, sample: Sample) -> Components:
        """The components of a sample."""
        basis = Basis.at_quantiles(sample.ordered_times, self.problem.options.mean_basis, False)
        first_rank = self.problem.rank.fixed or basis.size
        vectors, noise = self._fitted(sample, basis, first_rank)
        rank = self.problem.rank.choose(shares := self._shares(sample, basis, vectors))
        if rank != first_rank:
            vectors, noise = self._fitted(sample, basis, rank)
        values, functions = eigenfunctions(basis, vectors[:-1].T @ vectors[:-1])
        variances = np.maximum(values[:rank], 1e-12)
        return Components(basis, vectors[-1], functions[:, :rank], variances, shares[:rank], noise)

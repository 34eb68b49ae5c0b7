"""The latent Gaussian process η_i(t) = α(t) + Σ c_ik ψ_k(t), with c_ik ~ N(0, τ_k)."""

from dataclasses import dataclass

import numpy as np

from warpfit.core.working import find_modes
from warpfit.numerics.checks import require, require_array, require_splines
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Block, Sample
from warpfit.numerics.splines import Basis

LEAST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Components:
    """A mean and orthonormal eigenfunctions as spline coefficients, (M,) and (M, K).

    There is a share for each of the K. Any further functions make up a curve's smooth remainder.
    """

    basis: Basis
    mean: Array
    functions: Array
    variances: Array
    shares: Array
    dispersion: float

    @property
    def rank(self) -> int:
        """K."""
        return self.shares.size

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        rank = self.variances.size
        require_splines(self.basis, self.mean, self.functions, rank)
        require_array(self.variances, (rank,), "variances")
        require_array(self.shares, (min(self.rank, rank),), "shares")
        require((self.variances > 0).all() and self.dispersion > 0, "variances")

    def splines(self, scores: Array) -> Array:
        """The coefficients (N, M) of each curve's η."""
        return self.mean + scores @ self.functions.T

    def scores(self, sample: Sample) -> Array:
        """The posterior modes of the curves' scores, (N, K)."""
        scores = np.zeros((sample.n_curves, self.variances.size))
        sample.map(lambda block: self.refine(block, sample.family.code, scores, 1e-9))
        return scores

    def refine(self, block: Block, family: int, scores: Array, tolerance: float) -> None:
        """Move one block's rows of `scores` to their modes."""
        basis, ridge = self.basis, self.dispersion / self.variances
        model = (basis.unwrap(self.mean), basis.unwrap(self.functions.T), ridge)
        data, pieces = (block.t, block.y, block.offsets), (basis.breaks, basis.table)
        own = np.ascontiguousarray(scores[block.curves])  # another order would be compiled anew
        find_modes(data, family, pieces, model, tolerance, own)
        scores[block.curves] = own


def eigenfunctions(basis: Basis, covariance: Array) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and eigenfunctions of the surface b(s)ᵀ·covariance·b(t).

    The functions have unit integral of squares, and each is positive where it is largest in size.
    """
    factor, inverse = basis.gram_factors
    values, vectors = np.linalg.eigh(factor.T @ covariance @ factor)
    return np.maximum(values[::-1], 0.0), signed(basis, inverse.T @ vectors[:, ::-1])


def signed(basis: Basis, functions: Array) -> Array:
    """The functions, each made positive where it is largest in size."""
    at_nodes = basis.at_nodes @ functions
    peaks = at_nodes[np.abs(at_nodes).argmax(axis=0), np.arange(functions.shape[1])]
    return functions * np.sign(peaks)


def shares_of(eigenvalues: Array) -> Array:
    """Each eigenvalue's share of their sum; zeros if nothing varies."""
    return eigenvalues / max(eigenvalues.sum(), 1e-300)


@dataclass(frozen=True)
class RankRule:
    """A `fixed` rank, or the least that reaches `explained`, without shares under `min_share`."""

    fixed: int | None
    explained: float
    min_share: float
    largest: int

    def choose(self, shares: Array) -> int:
        """The rank for these falling shares of variance."""
        if self.fixed is not None:
            return self.fixed
        enough = int(np.searchsorted(np.cumsum(shares), self.explained - 1e-12)) + 1
        large = int(np.count_nonzero((shares >= self.min_share) & (shares > 0)))
        return max(1, min(enough, large, self.largest))

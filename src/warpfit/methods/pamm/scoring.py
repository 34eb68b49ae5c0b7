"""One guarded Newton-like step on the linearised model's marginal likelihood.

The curvature uses each curve's own v, not its expectation. Only so does it see that α and Ψ can
slide along the time axis together while the warps make up for it, the flattest direction of all.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.methods.pamm import priors, remainder
from warpfit.methods.pamm.modes import Linearised
from warpfit.methods.pamm.parameters import Parameters
from warpfit.methods.pamm.posterior import Posterior, Sums, posterior, sums
from warpfit.methods.pamm.priors import Smoothing
from warpfit.numerics.inverse import inverses
from warpfit.numerics.jit import Array
from warpfit.numerics.linalg import diagonal_blocks, kron
from warpfit.numerics.sample import Block, Sample

# How much more firmly than by their prior the warps' mean is held at the identity.
_CENTRING = 100.0


@dataclass(frozen=True)
class LinearModel:
    """The sample, linearised at its modes under the parameters `at`; one entry for each block."""

    sample: Sample
    at: Parameters
    grams: list[Array]
    responses: list[Array]  # XᵀW(z - X·(α, 0)) / φ

    @staticmethod
    def of(sample: Sample, at: Parameters, parts: list[Linearised], modes: Array) -> "LinearModel":
        """From what `update_modes` returns."""
        deviations = modes @ at.loadings.T
        responses = [
            part.scores + np.einsum("ipo,io->ip", part.grams, deviations[block.curves])
            for part, block in zip(parts, sample.blocks, strict=True)
        ]
        return LinearModel(sample, at, [part.grams for part in parts], responses)

    def _posterior(self, block: Block, under: Parameters) -> Posterior:
        grams, response = self.grams[block.number], self.responses[block.number]
        return posterior(grams, response, under.mean - self.at.mean, under.loadings)

    def posteriors(self, under: Parameters) -> list[Posterior]:
        """Each block's posterior under other parameters."""
        return self.sample.map(lambda block: self._posterior(block, under))

    def sums(self) -> Sums:
        """The sums over all curves."""

        def work(block: Block) -> Sums:
            return sums(self.grams[block.number], self._posterior(block, self.at), self.at)

        return Sums(*self.sample.sum(work))


class Step(NamedTuple):
    """New parameters and weights, the modes that they suggest, and by-products."""

    parameters: Parameters
    smoothing: Smoothing
    modes: Array
    freedom: float  # effective number of parameters
    covariance: Array  # of the entries of [α, Ψ]


class _Direction(NamedTuple):
    step: Array
    toll: float  # what holding the mean warp costs a whole step
    covariance: Array  # of the entries of [α, Ψ], with the mean warp held


def _positive_part(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0.0)) @ vectors.T


def _extra_curvature(total: Sums, at: Parameters, n_curves: int) -> Array:
    """Two terms that keep the curvature positive.

    The first is the log determinant's, along the loadings' own span. The second is all that
    remains for a loading that should vanish.
    """

    def part(rows: slice, columns: slice, unloaded: int) -> Array:
        unknown, none = total.unknown[columns, columns] / n_curves, np.zeros((unloaded, unloaded))
        along = kron(total.scaling[rows, rows], diagonal_blocks(none, np.eye(len(unknown))))
        vanishing = _positive_part(total.unwanted[rows, rows])
        return along + kron(vanishing, diagonal_blocks(none, unknown))

    size = at.basis.size
    return diagonal_blocks(
        part(slice(size), slice(at.rank), 1), part(slice(size, None), slice(at.first_warp, None), 0)
    )


def _centred(total: Sums, gradient: Array, covariance: Array, n_curves: int) -> _Direction:
    """Newton's step, bent so that the warps' modes average to zero."""
    height = slice(total.slide.shape[1])
    along, free = total.slide @ covariance[height], covariance @ gradient
    yielding = along[:, height] @ total.slide.T + n_curves / _CENTRING * np.eye(len(along))
    force = np.linalg.solve(yielding, total.drift + total.slide @ free[height])
    step = free - force @ along
    held = covariance - along.T @ np.linalg.solve(yielding, along)
    return _Direction(step, force @ total.slide @ step[height], held[height, height])


def _line_search(
    linear: LinearModel, direction: _Direction, prior: Array, log_likelihood: float
) -> tuple[Parameters, list[Posterior]]:
    """The longest step, of halved ones, that does not lower the penalised likelihood."""
    current = linear.at.vector
    before = log_likelihood - current @ prior @ current / 2
    for length in 0.5 ** np.arange(12):
        trial = current + length * direction.step
        moved = linear.at.with_vector(trial)
        found = linear.posteriors(moved)
        after = sum(part.log_likelihood for part in found) - trial @ prior @ trial / 2
        if after - length * direction.toll >= before:
            return moved, found
    return linear.at, linear.posteriors(linear.at)


def _new_dispersion(sample: Sample, old: float, deviance: float, used: float) -> float:
    """From the deviance, once `used` degrees of freedom are spent; within a tenth of the old."""
    left = max(sample.t.size - used, 0.05 * sample.t.size)
    return sample.family.bounded(max(sample.family.dispersion_of(deviance / left), old / 10))


def score(linear: LinearModel, smoothing: Smoothing, deviance: float) -> Step:
    """Improve the parameters at which `linear` was taken; `deviance` is that at the modes."""
    sample, at, total = linear.sample, linear.at, linear.sums()
    prior = priors.precision(at, smoothing, sample.spread)
    curvature = total.information + _extra_curvature(total, at, sample.n_curves) + prior
    curvature.flat[:: len(curvature) + 1] *= 1 + 1e-10
    covariance = inverses(curvature[None])[0][0]
    direction = _centred(total, total.gradient - prior @ at.vector, covariance, sample.n_curves)
    moved, found = _line_search(linear, direction, prior, float(total.log_likelihood))

    modes = np.concatenate([part.means for part in found])
    freedom = (covariance * total.information).sum(axis=1)
    used = modes.size - np.trace(total.unknown) + freedom.sum()
    if at.remainder.size:
        own = slice(at.rank, at.first_warp)
        found_sums = (
            (modes[:, own] ** 2).sum(axis=0),
            sample.n_curves - total.unknown.diagonal()[own],
        )
        moved = replace(moved, remainder=remainder.renewed(at.basis, at.remainder, *found_sums))
    return Step(
        parameters=replace(
            moved, dispersion=_new_dispersion(sample, at.dispersion, deviance, used)
        ),
        smoothing=priors.new_smoothing(moved, smoothing, freedom),
        modes=modes,
        freedom=float(freedom.sum()),
        covariance=direction.covariance,
    )

"""Each curve's posterior, with the model linearised about its present shape.

Channels share only the warp. So each channel's heights are eliminated first, which leaves a small
system for the warp. All unknowns are standard normal a priori.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed.kernels import Frame, Residuals, Shapes, jacobian, residuals
from warpfit.methods.mixed.points import Points
from warpfit.numerics.batches import whiteners
from warpfit.numerics.jit import Array, kernel

LEAST_SLOPE = 0.1  # of a warp


class Modes(NamedTuple):
    """The standard normal numbers of heights, (channels, curves, K + R), and warps, (curves, U)."""

    heights: Array
    warps: Array

    def take(self, curves: Array) -> "Modes":
        """The modes of the curves at these positions."""
        return Modes(self.heights[:, curves], self.warps[curves])

    def where(self, chosen: Array, other: "Modes") -> "Modes":
        """These for the chosen curves, and the other's for the rest."""
        return Modes(*(np.where(chosen[:, None], *pair) for pair in zip(self, other, strict=True)))

    def plus(self, step: "Modes", share: float = 1.0) -> "Modes":
        """Moved by this share of a step."""
        return Modes(self.heights + share * step.heights, self.warps + share * step.warps)

    @property
    def cost(self) -> Array:
        """Minus each curve's log prior."""
        return ((self.heights**2).sum(axis=(0, 2)) + (self.warps**2).sum(axis=1)) / 2


class Bounds(NamedTuple):
    """Whether the domain's ends may move, and the most by which any time may."""

    free_start: bool
    free_end: bool
    limit: float

    def admissible(self, moves: Array) -> Array:
        """Nearby displacements (curves, nodes) whose warps rise and keep these bounds."""
        return _admissible(np.ascontiguousarray(moves), self.free_start, self.free_end, self.limit)


@kernel
def _admissible(moves: Array, free_start: bool, free_end: bool, limit: float) -> Array:
    """Less its least slope a warp must not fall: average its running maximum and minimum."""
    out, nodes = np.empty(moves.shape), moves.shape[1]
    rising, rate = np.empty(nodes), (1.0 - LEAST_SLOPE) / (nodes - 1)
    lowest, highest = -np.inf if free_start else 0.0, np.inf if free_end else rate * (nodes - 1)
    for i in range(len(moves)):
        upper, lower = -np.inf, np.inf
        for k in range(nodes):
            rising[k] = min(max(k * rate + min(max(moves[i, k], -limit), limit), lowest), highest)
            out[i, k] = upper = max(upper, rising[k])
        for k in range(nodes - 1, -1, -1):
            lower = min(lower, rising[k])
            untouched = out[i, k] == lower and abs(lower - k * rate - moves[i, k]) < 1e-14
            out[i, k] = moves[i, k] if untouched else (out[i, k] + lower) / 2 - k * rate
    return out


def shapes_of(frame: Frame, bounds: Bounds, modes: Modes) -> Shapes:
    """The curves that these modes stand for."""
    split = frame.tied.shape[2]
    return Shapes(
        frame.means[:, None] + modes.heights[..., :split] @ frame.tied.mT,
        modes.heights[..., split:] @ frame.loose.mT,
        bounds.admissible(modes.warps @ frame.phase.T),
    )


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


class Posterior(NamedTuple):
    """With H the precision of heights and S that of the warp once they are eliminated."""

    features: Array  # the `jacobian`
    of_heights: Array  # H^(-½), (channels, curves, K + R, K + R)
    coupling: Array  # H^(-½) times the precision between heights and warp
    of_warps: Array  # S^(-½), (curves, U, U)
    pull: Modes  # the gradient of the log posterior, whitened by these
    log_roots: Array  # half of each curve's log determinant

    @staticmethod
    def of(data: Points, frame: Frame, modes: Modes, moves: Array, found: Residuals) -> "Posterior":
        """From the `residuals` of curves with these modes and displacements."""
        features, size = jacobian(data, frame, moves, found), modes.heights.shape[2]
        channels, count, width = len(features), data.n_curves, features.shape[2]
        if np.ptp(np.diff(data.offsets)) == 0:
            stacked = features.reshape(channels, count, -1, width)
            grams = stacked.mT @ stacked
        else:
            grams = np.empty((channels, count, width, width))
            for i, (first, end) in enumerate(pairwise(data.offsets.tolist())):
                part = features[:, first:end]
                np.matmul(part.mT, part, grams[:, i])
        of_heights, height_roots = whiteners(grams.reshape(channels * count, width, width), size)
        of_heights = of_heights.reshape(channels, count, size, size)
        coupling = of_heights @ grams[..., :size, size:-1]
        left = (grams[..., size:-1, size:-1] - coupling.mT @ coupling).sum(axis=0)
        of_warps, warp_roots = whiteners(left, left.shape[1])
        log_roots = height_roots.reshape(channels, count).sum(axis=0) + warp_roots
        found_so_far = Posterior(features, of_heights, coupling, of_warps, modes, log_roots)
        gradient = grams[..., -1, :-1]
        pull = Modes(
            gradient[..., :size] - modes.heights, gradient[..., size:].sum(axis=0) - modes.warps
        )
        return found_so_far._replace(pull=found_so_far.whitened(pull))

    def whitened(self, gradient: Modes) -> Modes:
        """A gradient in the coordinates where the posterior is standard normal."""
        heights = times(self.of_heights, gradient.heights)
        rest = gradient.warps - times(self.coupling.mT, heights).sum(axis=0)
        return Modes(heights, times(self.of_warps, rest))

    def step(self, pull: Modes) -> Modes:
        """Newton's step for a whitened gradient."""
        warps = times(self.of_warps.mT, pull.warps)
        return Modes(times(self.of_heights.mT, pull.heights - times(self.coupling, warps)), warps)

    @property
    def height_covariances(self) -> Array:
        """The heights' posterior covariances, summed over the curves: (channels, K + R, K + R)."""
        through_warp = self.of_warps @ self.coupling.mT @ self.of_heights
        roots = np.concatenate([self.of_heights, through_warp], axis=2)
        roots = roots.reshape(len(roots), roots.shape[1] * roots.shape[2], roots.shape[3])
        return roots.mT @ roots

    @property
    def warp_covariances(self) -> Array:
        """The posterior covariance of each curve's warp, (curves, U, U)."""
        return self.of_warps.mT @ self.of_warps


class Place(NamedTuple):
    """Curves at some modes, with how they fit there."""

    modes: Modes
    moves: Array
    found: Residuals
    costs: Array  # minus each curve's log posterior

    @staticmethod
    def of(data: Points, frame: Frame, bounds: Bounds, modes: Modes) -> "Place":
        """The residuals and costs of curves with these modes."""
        shapes = shapes_of(frame, bounds, modes)
        found = residuals(data, frame, shapes)
        costs = data.sums(found.losses.sum(axis=0)) + modes.cost
        return Place(modes, shapes.moves, found, np.where(np.isnan(costs), np.inf, costs))

    def posterior(self, data: Points, frame: Frame) -> Posterior:
        """The normal approximation to each curve's posterior, about these modes."""
        return Posterior.of(data, frame, self.modes, self.moves, self.found)

    def replaced(self, data: Points, curves: Array, other: "Place", chosen: Array) -> "Place":
        """With the `chosen` of another place's curves, which are `curves` here."""
        heights, warps, moves, costs = (x.copy() for x in (*self.modes, self.moves, self.costs))
        rows, sizes = curves[chosen], np.diff(data.offsets)
        heights[:, rows], warps[rows] = other.modes.take(chosen)
        moves[rows], costs[rows] = other.moves[chosen], other.costs[chosen]
        here = np.repeat(np.bincount(rows, minlength=sizes.size) > 0, sizes)
        there, found = np.repeat(chosen, sizes[curves]), np.array(self.found)
        found[..., here] = np.array(other.found)[..., there]
        return Place(Modes(heights, warps), moves, Residuals(*found), costs)

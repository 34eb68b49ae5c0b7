"""A linear mixed model for vectors that are known only through normal likelihoods.

Curve i has the unknown vector aᵢ = Γᵀxᵢ + Σ b(its level of each group) + eᵢ. The coordinates of
each b and e are independent, with a variance for each group and coordinate. The data add the factor
exp(hᵢᵀaᵢ - aᵢᵀΛᵢaᵢ/2). The variances are those of REML, found by average information (Gilmour,
Thompson and Cullis 1995). The group with the most levels is eliminated level by level, so the cost
is linear in the curves and in its levels.

The coordinates must have a total variance of about 1.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_array

from warpfit.numerics.jit import Array

_VAGUE = 100.0  # the prior variance of an effect of one standard deviation of its column
_LEAST, _SMALL, _MOST = 1e-6, 1e-3, 10.0  # variances
_RIDGE = 0.01  # on the information of the variances, which may be none
_MOST_STEPS, _MOST_FROM_A_START, _SETTLED = 20, 3, 1e-4


class Sites(NamedTuple):
    """What the data say of each curve's vector."""

    precisions: Array  # Λ, (curves, k, k)
    scores: Array  # h, (curves, k)


def _sums(rows: Array, values: Array, size: int) -> csr_array:
    """The matrix (size, curves) that has each curve's `values` in its `rows`."""
    curves = np.repeat(np.arange(len(rows)), rows[0].size)
    return csr_array((values.ravel(), (rows.ravel(), curves)), (size, len(rows)))


def _apply(matrix: csr_array, values: Array) -> Array:
    """A sparse matrix times the first axis of an array."""
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


class Columns:
    """The design: the largest group; and the intercept, the fixed effects and the other groups."""

    def __init__(self, fixed: Array, groups: list[Array], held: Array | float = np.inf) -> None:
        self.of_intercept = np.minimum(held, _VAGUE)  # its prior variances
        count, self.groups, self.spreads = len(fixed), groups, np.append(1.0, fixed.std(axis=0))
        sizes = [int(codes.max()) + 1 for codes in groups]
        self.largest = int(np.argmax(sizes)) if groups else None
        self.level = np.zeros(count, int) if self.largest is None else groups[self.largest]
        values = np.column_stack([np.ones(count), fixed]) / self.spreads
        self.n_fixed = self.size = values.shape[1]
        places, self.spans = np.tile(np.arange(self.size), (count, 1)), {}
        for number, (codes, size) in enumerate(zip(groups, sizes, strict=True)):
            if number != self.largest:
                places = np.column_stack([places, self.size + codes])
                values = np.column_stack([values, np.ones(count)])
                self.spans[number], self.size = slice(self.size, self.size + size), self.size + size
        levels, size = int(self.level.max()) + 1, self.size
        self.members = _sums(self.level[:, None], np.ones(count), levels)
        self.rows = _sums(places, values, size)
        self.crossed = _sums(self.level[:, None] * size + places, values, levels * size)
        pairs = places[:, :, None] * size + places[:, None]
        self.pairs = _sums(pairs, values[:, :, None] * values[:, None], size**2)


@dataclass(frozen=True, eq=False)
class Solution:
    """The posterior for given variances: a row for the curves, and then one for each group."""

    columns: Columns
    sites: Sites
    variances: Array

    @property
    def size(self) -> int:
        """The number of coordinates, k."""
        return self.variances.shape[1]

    @cached_property
    def _widening(self) -> Array:
        return np.eye(self.size) + self.sites.precisions * self.variances[0]

    @cached_property
    def marginal(self) -> Sites:
        """What the data say of each curve's prior mean, with e integrated out."""
        found = np.linalg.solve(
            self._widening,
            np.concatenate([self.sites.precisions, self.sites.scores[..., None]], axis=2),
        )
        return Sites(found[..., :-1], found[..., -1])

    @cached_property
    def _of_levels(self) -> Array:
        """The prior variances of the largest group's effects."""
        largest = self.columns.largest
        return np.full(self.size, 1e-14) if largest is None else self.variances[1 + largest]

    @cached_property
    def _of_rest(self) -> Array:
        """Those of all other effects, (columns.size, k)."""
        variances = np.full((self.columns.size, self.size), _VAGUE)
        variances[0] = self.columns.of_intercept
        for number, span in self.columns.spans.items():
            variances[span] = self.variances[1 + number]
        return variances

    @cached_property
    def _blocks(self) -> tuple[Array, Array, Array]:
        """Given the rest: each level's covariance, and by how much it falls as the rest rises. And
        the precision of the rest.
        """
        columns, k, precisions = self.columns, self.size, self.marginal.precisions
        own = np.linalg.inv(_apply(columns.members, precisions) + np.diag(1 / self._of_levels))
        by_column = _apply(columns.crossed, precisions).reshape(len(own), columns.size, k, k)
        crossed = by_column.swapaxes(1, 2).reshape(len(own), k, -1)
        rest = _apply(columns.pairs, precisions).reshape(columns.size, columns.size, k, k)
        rest = rest.swapaxes(1, 2).reshape(columns.size * k, -1) + np.diag(
            1 / self._of_rest.ravel()
        )
        response = own @ crossed
        return own, response, rest - np.tensordot(crossed, response, ((0, 1), (0, 1)))

    @cached_property
    def _covariance(self) -> Array:
        return np.linalg.inv(self._blocks[2])

    def _per_curve(self, levels: Array, rest: Array) -> Array:
        """The sum of each curve's effects, (curves, k, m)."""
        rest = rest.reshape(self.columns.size, self.size, -1)
        return levels[self.columns.level] + _apply(self.columns.rows.T, rest)

    def _solved(self, scores: Array) -> tuple[Array, Array]:
        """The levels' effects and the rest for m sets of marginal scores, (curves, k, m)."""
        (own, response, _), columns = self._blocks, self.columns
        of_levels = _apply(columns.members, scores)
        rest = _apply(columns.rows, scores).reshape(-1, scores.shape[2])
        rest = self._covariance @ (rest - np.tensordot(response, of_levels, ((0, 1), (0, 1))))
        return own @ of_levels - response @ rest, rest

    @cached_property
    def _effects(self) -> tuple[Array, Array]:
        return self._solved(self.marginal.scores[..., None])

    @cached_property
    def means(self) -> Array:
        """The posterior mean of each curve's aᵢ - eᵢ."""
        return self._per_curve(*self._effects)[..., 0]

    @cached_property
    def _residuals(self) -> Array:
        """The posterior mean of each e, over its variance."""
        return self.marginal.scores - _times(self.marginal.precisions, self.means)

    @property
    def coefficients(self) -> Array:
        """Γ with the intercept first, (1 + fixed effects, k)."""
        rest = self._effects[1].reshape(self.columns.size, self.size)
        return rest[: self.columns.n_fixed] / self.columns.spreads[:, None]

    @cached_property
    def _with_coefficients(self) -> Array:
        """The covariance of the rest with Γ."""
        spreads = np.repeat(self.columns.spreads, self.size)
        return self._covariance[:, : spreads.size] / spreads

    @cached_property
    def covariance(self) -> Array:
        """Of Γ, flattened."""
        spreads = np.repeat(self.columns.spreads, self.size)
        return self._with_coefficients[: spreads.size] / spreads[:, None]

    @cached_property
    def _posterior_covariances(self) -> tuple[Array, Array, Array]:
        """Of each level; of the rest as (size, size, k, k); and of each curve's aᵢ - eᵢ."""
        (own, response, _), columns, k = self._blocks, self.columns, self.size
        with_rest = -response @ self._covariance
        levels = own - with_rest @ response.mT
        with_rest = with_rest.reshape(len(own), k, columns.size, k).swapaxes(1, 2)
        crossed = _apply(columns.crossed.T, with_rest.reshape(-1, k, k))
        rest = self._covariance.reshape(columns.size, k, columns.size, k).swapaxes(1, 2)
        curves = _apply(columns.pairs.T, rest.reshape(-1, k, k)) + crossed + crossed.mT
        return levels, rest, curves + levels[columns.level]

    def of_group(self, number: int) -> tuple[Array, Array]:
        """The posterior means of a group's effects (levels, k), and their covariances."""
        if number == self.columns.largest:
            return self._effects[0][..., 0], self._posterior_covariances[0]
        span, rest = self.columns.spans[number], self._effects[1].reshape(-1, self.size)
        places = np.arange(span.start, span.stop)
        return rest[span], self._posterior_covariances[1][places, places]

    def left_out(self) -> tuple[Array, Array]:
        """The mean and the covariance of each aᵢ, given the data of the other curves alone."""
        covariances = self._posterior_covariances[2]
        without = np.linalg.solve(
            np.eye(self.size) - covariances @ self.marginal.precisions, covariances
        )
        return self.means - _times(without, self._residuals), without + np.diag(self.variances[0])

    @cached_property
    def log_likelihood(self) -> float:
        """The restricted one, up to a constant."""
        own, _, rest = self._blocks
        total = np.vdot(self.sites.scores * self.variances[0] + self.means, self.marginal.scores)
        total -= np.linalg.slogdet(self._widening)[1].sum() + np.linalg.slogdet(rest)[1]
        total += np.linalg.slogdet(own / self._of_levels)[1].sum() - np.log(self._of_rest).sum()
        return float(total / 2)

    @cached_property
    def excesses(self) -> list[Array]:
        """For each row of the variances, twice the derivative in a whole covariance matrix."""
        precisions, residuals = self.marginal.precisions, self._residuals
        expected = (precisions - precisions @ self._posterior_covariances[2] @ precisions).sum(
            axis=0
        )
        found = [residuals.T @ residuals - expected]
        for number, variances in enumerate(self.variances[1:]):
            means, covariances = self.of_group(number)
            squares = means.T @ means + covariances.sum(axis=0) - len(means) * np.diag(variances)
            found.append(squares / np.outer(variances, variances))
        return found

    @cached_property
    def covariances(self) -> Array:
        """Of e and of each b, (1 + groups, k, k).

        The model takes the coordinates as independent. One step of expectation-maximisation adds
        the covariances that their estimated effects show.
        """
        counts = [len(self.means), *(codes.max() + 1 for codes in self.columns.groups)]
        found = []
        for variances, excess, count in zip(self.variances, self.excesses, counts, strict=True):
            covariance = excess * np.outer(variances, variances) / max(count - 1, 1)
            np.fill_diagonal(covariance, variances)
            values, axes = np.linalg.eigh(covariance)
            found.append(axes * values.clip(_LEAST) @ axes.T)
        return np.array(found)

    def uncorrelated(self, blocks: list[Array]) -> Array:
        """The matrix T that makes e and the sum of the b uncorrelated in each block of Tᵀa.

        Principal components are uncorrelated over all curves, but not once a covariate has
        explained a part of them.
        """
        turn = np.zeros((self.size, self.size))
        for block in blocks:
            own = np.ix_(block, block)
            whole = self.covariances.sum(axis=0)[own] + _SMALL**2 * np.eye(block.size)
            turn[own] = eigh(self.covariances[0][own], whole)[1]
        return turn / np.linalg.norm(turn, axis=0)

    @cached_property
    def information(self) -> Array:
        """The average information on the variances, flattened."""
        each = enumerate(zip(self.columns.groups, self.variances[1:], strict=True))
        parts = [self._residuals, *(self.of_group(g)[0][codes] / own for g, (codes, own) in each)]
        working = np.concatenate([part[:, None] * np.eye(self.size) for part in parts], axis=2)
        weighted = self.marginal.precisions @ working
        weighted -= self.marginal.precisions @ self._per_curve(*self._solved(weighted))
        information = np.tensordot(working, weighted, ((0, 1), (0, 1))) / 2
        return (information + information.T) / 2 + _RIDGE * np.eye(len(information))

    @cached_property
    def _covariance_slopes(self) -> Array:
        """The derivatives of `covariance` in each variance."""
        rest = self._with_coefficients
        weights = self.marginal.precisions @ self._per_curve(-self._blocks[1] @ rest, rest)
        sums = (
            _sums(one[:, None], np.ones(one.size), one.max() + 1) for one in self.columns.groups
        )
        parts = [weights, *(_apply(members, weights) for members in sums)]
        return np.concatenate([part.transpose(1, 2, 0) @ part.swapaxes(0, 1) for part in parts])

    def freedom(self, contrasts: Array, together: bool = False) -> Array:
        """Satterthwaite's degrees of freedom for the variance of each contrast of the flattened Γ,
        or of their sum. A variance that is estimated as 0 counts as known.
        """
        is_free = self.variances.ravel() > 2 * _LEAST
        variances = ((contrasts @ self.covariance) * contrasts).sum(axis=1)
        slopes = ((contrasts @ self._covariance_slopes[is_free]) * contrasts).sum(axis=2)
        if together:
            variances, slopes = variances.sum(keepdims=True), slopes.sum(axis=1, keepdims=True)
        spreads = slopes * np.linalg.solve(self.information[np.ix_(is_free, is_free)], slopes)
        return np.clip(2 * variances**2 / (spreads.sum(axis=0) + 1e-300), 1.0, 1e6)

    def step(self) -> tuple[Array, float]:
        """Newton's step in the variances within their bound, and the gain that it promises."""
        from scipy.optimize import nnls  # slow to import, and most fits have no formula

        gradient = np.concatenate([np.diag(one) for one in self.excesses]) / 2
        lowest, values, axes = _LEAST - self.variances.ravel(), *np.linalg.eigh(self.information)
        root = np.sqrt(values.clip(_RIDGE))[:, None] * axes.T
        step = lowest + nnls(root, np.linalg.solve(root.T, gradient) - root @ lowest)[0]
        return step.reshape(self.variances.shape), float(gradient @ step)


def reml(columns: Columns, sites: Sites, start: Array | None = None) -> Solution:
    """The solution at the variances of the highest restricted likelihood.

    From the `start` of an earlier pass it takes only a few steps, since later passes go on.
    """
    shape = (1 + len(columns.groups), sites.scores.shape[1])
    best = Solution(columns, sites, np.full(shape, 1 / shape[0]) if start is None else start)
    for _ in range(_MOST_STEPS if start is None else _MOST_FROM_A_START):
        step, promise = best.step()
        if promise < _SETTLED:
            break
        # Newton's method overshoots a small variance, so each falls at most tenfold at first.
        falls = np.where(best.variances > _SMALL, np.maximum(step, -0.9 * best.variances), step)
        tries = (falls, *(step / 2**k for k in range(1, 12)))
        bounded = ((best.variances + one).clip(_LEAST, _MOST) for one in tries)
        tried = (Solution(columns, sites, variances) for variances in bounded)
        better = next((one for one in tried if one.log_likelihood > best.log_likelihood), None)
        if better is None:
            break
        best = better
    return best

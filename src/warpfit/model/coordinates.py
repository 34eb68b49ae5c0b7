"""The few directions of a curve's effects in which covariates may act: its coordinates.

They are the principal components of the timing and of the heights, as functions of time, scaled to
a variance of 1. The effects are flattened here: each channel's own, and then the shared ones.
"""

from typing import NamedTuple

import numpy as np

from warpfit.formulas.mixed_model import Sites, Solution
from warpfit.model.algebra import Pair, times
from warpfit.model.objective import Evaluation
from warpfit.model.posterior import height_rows
from warpfit.model.records import Priors
from warpfit.model.windows import posterior_means
from warpfit.numerics.jit import Array

_EXPLAINED = 1 - 1e-6  # a clear effect may be a tiny share of how much people differ
_MOST_FOR_TIMING, _MOST_FOR_HEIGHTS, _MOST_FOR_CHANNELS = 6, 6, 16
_NODES = 101
# Curves that hardly vary may still differ between groups, by less than one curve can show. So the
# first functions of each term count as varying by this share of one curve's error, up to a limit.
_UNSEEN, _FIRST_FUNCTIONS, _MOST_UNSEEN = 0.1, 2, 0.05**2
_LEFT = 1e-4  # the share of its variance that every effect keeps for itself
_SHARPEST = 1e-7  # posterior variance, over the prior's


def flat(parts: Pair) -> Array:
    """Own and shared parts side by side, with a row for each copy."""
    return np.hstack([parts[0].reshape(len(parts[1]), -1), parts[1]])


def _places(at: Evaluation, channel: int) -> Array:
    """Where the effects of this channel's series lie among the flattened ones."""
    own, channels = at.terms.n_own, at.records.n_channels
    return np.append(channel * own + np.arange(own), channels * own + np.arange(at.terms.n_shared))


def _size(at: Evaluation) -> int:
    return at.records.n_channels * at.terms.n_own + at.terms.n_shared


def delay_rows(at: Evaluation, h: Array) -> Array:
    """How much later a curve reaches h with each flattened effect, to first order."""
    rows, model = np.zeros((h.size, _size(at))), at.parameters
    functions = model.warps.axis.design(h) @ model.warps.functions[0]
    rows[:, _places(at, 0)[at.terms.warps.columns]] = functions if model.forward else -functions
    return rows


def rise_rows(at: Evaluation, channel: int, h: Array) -> Array:
    """How much higher it is there, in one channel."""
    rows = np.zeros((h.size, _size(at)))
    rows[:, _places(at, channel)] = height_rows(at, channel, h)
    return rows


def _moments(at: Evaluation) -> Array:
    """The covariance of the flattened effects over the curves, with that of their posteriors."""
    effects, count = flat(at.effects[:2]), at.records.n_curves
    effects = effects - at.summed(effects) / count
    moments, unknown = (effects.T * at.shares) @ effects, np.zeros((_size(at), _size(at)))
    information = at.information[0].diagonal(axis1=2, axis2=3) / at.deviations**2
    errors, floors = count / (at.summed(information) + 1e-300), np.zeros(_size(at))
    for channel in range(at.records.n_channels):
        places, scale = _places(at, channel), at.deviations[:, channel]
        own = at.covariances[:, channel] * scale[:, None] * scale[..., None]
        unknown[np.ix_(places, places)] = at.summed(own)
        for term in (at.terms.levels, at.terms.gains, at.terms.warps):
            error = (
                errors[:, term.columns].min(axis=0)
                if term.is_shared
                else errors[channel, term.columns]
            )
            first = places[term.columns][:_FIRST_FUNCTIONS]
            floors[first] = np.minimum(_UNSEEN * error[: first.size], _MOST_UNSEEN)
    whole = (moments + unknown) / count
    return whole + np.diag(np.maximum(floors - np.diag(whole), 0.0))


def _components(moments: Array, rows: Array, most: int) -> tuple[Array, Array]:
    """The basis and its dual for the principal components of the function `rows @ effects`."""
    used = np.flatnonzero(rows.any(axis=0))
    scale = np.sqrt(np.diag(moments)[used])
    values, axes = np.linalg.eigh(moments[np.ix_(used, used)] / np.outer(scale, scale))
    roots = np.sqrt(values.clip(1e-9))
    _, sizes, turn = np.linalg.svd(rows[:, used] * scale @ axes * roots, full_matrices=False)
    count = np.searchsorted(np.cumsum(sizes**2), _EXPLAINED * (sizes**2).sum()) + 1
    turn = turn[: min(count, most)].T
    basis, dual = np.zeros((2, len(moments), turn.shape[1]))
    basis[used], dual[used] = (
        scale[:, None] * axes * roots @ turn,
        axes / scale[:, None] / roots @ turn,
    )
    return basis, dual


class Coordinates(NamedTuple):
    """Coordinates are `dual`ᵀ·effects, and effects are `basis`·coordinates and a rest."""

    basis: Array  # (flattened effects, k)
    dual: Array
    rest: Array  # the variance of each effect that the coordinates leave

    @staticmethod
    def of(at: Evaluation) -> "Coordinates":
        """For these curves. Each channel's heights count in units of their own spread."""
        moments, channels = _moments(at), range(at.records.n_channels)
        h = np.linspace(np.quantile(at.h, 0.01), np.quantile(at.h, 0.99), _NODES)
        rises = [rise_rows(at, channel, h) for channel in channels]
        rises = [rows / np.sqrt(np.vdot(rows @ moments, rows) + 1e-300) for rows in rises]
        most = min(_MOST_FOR_HEIGHTS + 2 * channels[-1], _MOST_FOR_CHANNELS)
        parts = ((delay_rows(at, h), _MOST_FOR_TIMING), (np.vstack(rises), most))
        found = [_components(moments, rows, count) for rows, count in parts if rows.any()]
        basis, dual = (np.hstack(each) for each in zip(*found, strict=True))
        whole = np.diag(moments)
        return Coordinates(basis, dual, np.maximum(whole - (basis**2).sum(axis=1), _LEFT * whole))

    def uncorrelated(self, solution: Solution) -> "Coordinates":
        """Mixed within the timing and within the heights, so that they suit this solution."""
        with_first = (np.abs(self.basis.T) @ np.abs(self.basis[:, 0])) > 0
        blocks = [np.flatnonzero(one) for one in (with_first, ~with_first) if one.any()]
        turn = solution.uncorrelated(blocks)
        return Coordinates(self.basis @ np.linalg.inv(turn).T, self.dual @ turn, self.rest)

    def priors(self, means: Array, variances: Array, own_shape: tuple[int, int]) -> Priors:
        """For coordinates with these means and variances, (curves, k), and these own effects."""
        size = own_shape[0] * own_shape[1]
        parts = (means @ self.basis.T, variances @ self.basis.T**2 + self.rest)
        return Priors(
            *((one[:, :size].reshape(len(one), *own_shape), one[:, size:]) for one in parts)
        )

    def posterior(self, at: Evaluation) -> tuple[Array, Array]:
        """The mean and the covariance of each curve's coordinates."""
        scales, (own, shared) = flat(at.scales), at.effects[:2]
        covariances = []
        for column in self.dual.T:
            vector = column * scales
            found = at.factors.solve(
                vector[:, : own[0].size].reshape(own.shape), vector[:, own[0].size :]
            )
            covariances.append((flat(found) * scales) @ self.dual)
        each = flat((own, shared)) @ self.dual
        means = posterior_means(at, each)
        apart = each - means[at.records.owners]
        squares = np.stack(covariances, axis=1) + apart[:, :, None] * apart[:, None]
        return means, posterior_means(at, squares)

    def sites(self, at: Evaluation) -> Sites:
        """What each curve's values say of its coordinates: its normal posterior over its prior."""
        means, covariances = self.posterior(at)
        weighted = flat(at.scales)[..., None] * self.dual
        whitening = np.linalg.inv(np.linalg.cholesky(posterior_means(at, weighted.mT @ weighted)))
        left, axes = np.linalg.eigh(whitening @ covariances @ whitening.mT)
        axes = whitening.mT @ axes
        precisions = (axes * (1 / left.clip(_SHARPEST, 1.0) - 1)[:, None]) @ axes.mT
        centres = flat(at.terms.prior_means(at.records))[at.records.firsts] @ self.dual
        return Sites(precisions, times(precisions, means) + times(axes @ axes.mT, means - centres))

"""Ordered scores: the cumulative logit model of McCullagh (1980), as in mgcv's `ocat`.

A score says between which cut points η, plus logistic noise, has fallen. mgcv fixes the noise's
scale and the first cut. We fix the first and the last cut, halfway between their scores, and
estimate the scale. That is the same model, with η in the units of the scores.
"""

from dataclasses import replace

import numpy as np

from warpfit.families.family import Deviance, Family, Uncertain
from warpfit.families.links import IDENTITY
from warpfit.numerics.jit import Array

MOST_LEVELS = 30
_FIRST_SCALE = 0.15  # of the scores' standard deviation, and at least of one step


def _log_logistic(x: Array) -> Array:
    return -np.logaddexp(0.0, -x)


class Ordinal(Family):
    """Its shape is the lowest score, the log of the scale, and the logs of the gaps between cuts.

    Each gap counts relative to the first, which is left out.
    """

    name, link = "ordinal", replace(IDENTITY)  # a link of its own, as scores are not standardised
    requirement = f"whole numbers over at most {MOST_LEVELS} levels; in new curves, the fitted ones"
    is_discrete, takes_bounds, can_average, fixed = True, False, False, 1

    @property
    def value_range(self) -> tuple[float, float]:
        return self.shape[0], self.shape[0] + len(self.shape)

    @property
    def scale(self) -> float:
        """Of the logistic noise."""
        return float(np.exp(self.shape[1]))

    @property
    def cuts(self) -> Array:
        """Between each score and the next."""
        sums = np.cumsum(np.exp([-np.inf, 0.0, *self.shape[2:]]))
        return self.shape[0] + 0.5 + (sums.size - 1) * sums / sums[-1]

    def first_shape(self, y: Array) -> tuple[float, ...]:
        """The range is that of the data, and has three levels at least."""
        lowest = np.floor(y.min()) if np.ptp(y) < MOST_LEVELS else np.rint(np.median(y)) - 15
        count = int(np.clip(y.max() - lowest + 1, 3, MOST_LEVELS))
        scale = max(_FIRST_SCALE * float(y.std()), 2 * _FIRST_SCALE)
        return float(lowest) + 0.0, float(np.log(scale)), *[0.0] * (count - 3)

    def named_shape(self) -> dict[str, float]:
        names = (f"cut {k:g}|{k + 1:g}" for k in np.arange(*self.value_range))
        return {"scale": self.scale, **dict(zip(names, self.cuts.tolist(), strict=True))}

    def is_valid(self, y: Array) -> Array:
        return (y == np.floor(y)) & (y >= self.value_range[0]) & (y <= self.value_range[1])

    def _places(self, y: Array) -> Array:
        return np.rint(y - self.shape[0]).clip(0, len(self.shape)).astype(np.int64)

    @property
    def _edges(self) -> Array:
        """The cuts, between two that no η comes near, over the scale."""
        return np.hstack([-1e9, (self.cuts - self.shape[0]) / self.scale, 1e9])

    def _least_losses(self, y: Array) -> Array:
        """-log of the most probability that each score can have."""
        return -np.log(np.tanh(np.diff(self._edges) / 4))[self._places(y)]

    def deviance(self, y: Array, eta: Array) -> Deviance:
        edges, own = self._edges, (self._places(y), np.arange(y.size))
        apart = edges[:, None] - ((eta - self.shape[0]) / self.scale).clip(
            edges[1] - 30, edges[-2] + 30
        )
        below = _log_logistic(apart)
        logs = below[1:] + _log_logistic(-apart[:-1]) + np.log(-np.expm1(-np.diff(edges)))[:, None]
        chances, cdf = np.exp(logs), np.exp(below)
        scores, densities = cdf[1:] + cdf[:-1] - 1, cdf * (1 - cdf)
        curvatures = densities[1:] + densities[:-1]
        weight = (chances * scores**2).sum(axis=0)
        slope = (chances * scores * (scores**2 - 2 * curvatures)).sum(axis=0) / weight
        half = -logs[own] - self._least_losses(y)
        return Deviance(half, scores[own] / self.scale, weight / self.scale**2, slope / self.scale)

    def normaliser(self, y: Array, dispersion: Array) -> tuple[Array, float]:
        return self._least_losses(y), 0.0

    def quantiles(self, share: float, new: Uncertain) -> Array:
        """What serial dependence adds to the noise's variance counts as uncertainty of η."""
        more = (new.dispersion - 1).clip(0.0) * ((np.pi * self.scale) ** 2 / 3 + 1 / 12)
        return super().quantiles(share, new._replace(variance=new.variance + more))

    def cdf(self, y: Array, eta: Array, dispersion: Array) -> Array:
        places = np.floor(y - self.shape[0] + 1).clip(0, len(self.shape) + 1).astype(np.int64)
        return np.exp(_log_logistic(self._edges[places] - (eta - self.shape[0]) / self.scale))

    def response(self, eta: Array) -> Array:
        """The mean score."""
        above = (np.asarray(eta)[..., None] - self.cuts) / self.scale
        return self.shape[0] + np.exp(_log_logistic(above)).sum(axis=-1)

    def response_slope(self, eta: Array) -> Array:
        chances = np.exp(_log_logistic((np.asarray(eta)[..., None] - self.cuts) / self.scale))
        return (chances * (1 - chances)).sum(axis=-1) / self.scale

    def carried(self, eta: Array, before: Array, y_before: Array, rho: Array) -> Array:
        return eta + rho * (y_before - self.response(before))

"""A first course for short curves: their order along it, and how far apart they lie.

It is a plain model that is quick enough for many starts. Curve i follows the mean at zᵢ + t/σ, with
a level and white noise in each channel. Its start zᵢ is normal or flat, and is summed over a grid.
Differences between curves alone would suit any σ; it is the changes within curves that set it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.model import scan
from warpfit.model.axis import Axis
from warpfit.model.candidate import Candidate, Form
from warpfit.model.opening import first_candidate
from warpfit.model.records import Records
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array, kernel

STARTS = np.linspace(-3.0, 3.0, 41)
NODES = np.linspace(-3.0, 12.0, 61)  # of the mean, which is straight between them
_PENALTY = np.diff(np.eye(NODES.size), 2, axis=0) / 0.1  # a second difference's deviation
_SCALES = np.geomspace(0.1, 30.0, 10)  # σ, where the longest curve has the length 1
PRIORS = [
    logs - np.logaddexp.reduce(logs)
    for logs in (-(STARTS**2) / 2, -np.minimum((STARTS / 2.2) ** 6, 9.0))
]
_POINTS = 12  # to which longer curves are pooled
_ROUNDS = ((12, 4), (4, 8), (2, 16))  # so many of the best starts get so many rounds
_UNLIKE = 0.5  # the correlation of the curves' stages, below which two courses differ


@kernel
def _place(z: float) -> tuple[int, float]:
    position = min((z - NODES[0]) / (NODES[1] - NODES[0]), NODES.size - 1.000001)
    return int(position), position - int(position)


@kernel
def _residual_sums(t: Array, y: Array, offsets: Array, means: Array) -> tuple[Array, Array]:
    """Each series' sum of residuals, and of their squares, for each start: (series, starts)."""
    sums, squares = (
        np.zeros((offsets.size - 1, STARTS.size)),
        np.zeros((offsets.size - 1, STARTS.size)),
    )
    for s in range(offsets.size - 1):
        mean = means[s % len(means)]
        for j in range(offsets[s], offsets[s + 1]):
            for g in range(STARTS.size):
                k, share = _place(STARTS[g] + t[j])
                residual = y[j] - mean[k] - share * (mean[k + 1] - mean[k])
                sums[s, g] += residual
                squares[s, g] += residual * residual
    return sums, squares


@kernel
def _normal_equations(
    t: Array, y: Array, offsets: Array, weights: Array, shrinkage: Array
) -> tuple[Array, Array]:
    """For each channel's mean, by generalised least squares with the levels integrated out."""
    channels = shrinkage.shape[1]
    grams, right = np.zeros((channels, NODES.size, NODES.size)), np.zeros((channels, NODES.size))
    for s in range(offsets.size - 1):
        i, c = s // channels, s % channels
        for g in range(STARTS.size):
            for a in range(offsets[s], offsets[s + 1] if weights[i, g] > 1e-3 else 0):
                k, left = _place(STARTS[g] + t[a])
                for b in range(offsets[s], offsets[s + 1]):
                    m, share = _place(STARTS[g] + t[b])
                    weight = weights[i, g] * ((a == b) - shrinkage[i, c])
                    for node, part in ((k, weight * (1 - left)), (k + 1, weight * left)):
                        grams[c, node, m] += part * (1 - share)
                        grams[c, node, m + 1] += part * share
                        right[c, node] += part * y[b]
    return grams, right


class Course(NamedTuple):
    """That model, for standardised values on the link scale."""

    records: Records
    y: Array
    scale: float  # σ
    means: Array  # (channels, nodes)
    levels: Array  # the variance of each channel's levels,
    noise: Array  # and of its noise
    prior: Array  # the log probability of each start

    @property
    def _shrinkage(self) -> Array:
        """What multiplies the sum of a series' residuals to give its level, (curves, channels)."""
        return self.levels / (self.noise + self.records.sizes * self.levels)

    def _sums(self) -> tuple[Array, Array]:
        records = self.records
        both = _residual_sums(records.t / self.scale, self.y, records.offsets, self.means)
        return both[0].reshape(*records.sizes.shape, -1), both[1].reshape(*records.sizes.shape, -1)

    def logs(self) -> Array:
        """The log density of each curve's values together with each start, (curves, starts)."""
        (sums, squares), sizes = self._sums(), self.records.sizes
        terms = (squares - self._shrinkage[..., None] * sums**2) / self.noise[:, None]
        spread = sizes * np.log(self.noise) + np.log1p(sizes * self.levels / self.noise)
        return np.asarray(self.prior - (terms.sum(axis=1) + spread.sum(axis=1, keepdims=True)) / 2)

    def score(self) -> float:
        """The log likelihood, less the penalty on the means' curvature."""
        logs = self.logs()
        top = logs.max(axis=1, keepdims=True)
        curves = (np.log(np.exp(logs - top).sum(axis=1)) + top[:, 0]).sum()
        return float(curves) - self.penalty

    @property
    def penalty(self) -> float:
        """On the means' curvature."""
        return float(((self.means @ _PENALTY.T) ** 2).sum() / 2)

    def weights(self) -> Array:
        """The posterior of each curve's start."""
        return _normalised(self.logs())

    def stages(self) -> Array:
        """The posterior mean of each curve's start."""
        return self.weights() @ STARTS

    def curve_levels(self) -> Array:
        """The posterior mean of each curve's mean residual, (curves, channels)."""
        sums = np.einsum("icg,ig->ic", self._sums()[0], self.weights())
        return np.asarray(sums / self.records.sizes.clip(1))

    def refitted(self, weights: Array) -> "Course":
        """After a step of expectation-maximisation from this posterior, or from a part of it."""
        records, shrinkage, sizes = self.records, self._shrinkage, self.records.sizes
        shares = weights.sum(axis=1, keepdims=True)
        grams, right = _normal_equations(
            records.t / self.scale, self.y, records.offsets, weights, shrinkage
        )
        prior = self.noise[:, None, None] * (_PENALTY.T @ _PENALTY + 1e-3 * np.eye(NODES.size))
        new = self._replace(means=np.linalg.solve(grams + prior, right[..., None])[..., 0])
        sums, squares = new._sums()
        sums, squares = (np.einsum("icg,ig->ic", part, weights) for part in (sums**2, squares))
        levels = shrinkage**2 * sums + shares * shrinkage * self.noise
        noise = (squares - 2 * shrinkage * sums + sizes * levels).sum(axis=0)
        noise /= (shares * sizes).sum(axis=0).clip(1)
        return new._replace(
            levels=levels.sum(axis=0) / max(shares.sum(), 1.0) + 1e-4, noise=noise + 1e-4
        )

    def rescaled(self, scales: Array) -> "Course":
        """With the likeliest of these values of σ."""
        tries = (self._replace(scale=float(one)) for one in scales.clip(*_SCALES[[0, -1]]))
        return max(tries, key=Course.score)

    def run(self, rounds: int) -> "Course":
        """After so many rounds, every other of which also moves σ."""
        course = self
        for count in range(rounds):
            course = course.refitted(course.weights())
            if count % 2:
                course = course.rescaled(
                    course.scale * 1.25 ** (np.arange(-1, 2) * 4 / (count + 3))
                )
        return course


def _normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _near(order: Array) -> Array:
    """Posteriors that put the curves in this order."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return _normalised(-4 * (STARTS - ndtri(rankdata(order) / (order.size + 1))[:, None]) ** 2)


def _guesses(records: Records, y: Array) -> Iterator[Array]:
    """Posteriors for a course that rises, falls, or turns once, in each leading direction."""
    sizes = records.sizes.clip(1)
    levels, times = (records.by_series(x).reshape(sizes.shape) / sizes for x in (y, records.t))
    changes = records.by_series(y * (records.t - times.ravel()[records.series]))
    changes = changes.reshape(sizes.shape)
    for axis in np.linalg.svd(levels, full_matrices=False)[2][:2]:
        height, rises = levels @ axis, np.sign(np.round(changes @ axis, 12))[:, None]
        yield _near(height * (np.sign(rises.sum()) or 1.0))
        for side in (1, -1):  # a peak, and a trough
            below = (side * height).max() - side * height
            before, after = np.split(_near(np.append(-below, below)), 2)
            early = (1 + side * rises) / 2
            yield early * before + (1 - early) * after


class Search(NamedTuple):
    """The likeliest course, its lead over one with another order, and each channel's units."""

    course: Course
    lead: float
    centres: Array
    spreads: Array


def first_guesses(records: Records) -> tuple[Iterator[Course], Array, Array]:
    """A course for each of `_guesses`, the monotone one first; and each channel's units."""
    records = records.pooled(_POINTS)
    eta, counts = records.roughly_eta, records.sizes.sum(axis=0).clip(1)
    centres = records.by_channel(eta) / counts
    eta = eta - centres[records.channel]
    spreads = np.sqrt(records.by_channel(eta**2) / counts) + 1e-9
    y, third = eta / spreads[records.channel], np.full(centres.size, 1 / 3)
    flat = Course(records, y, _SCALES[-1], np.outer(0 * third, NODES), third / 9, third, PRIORS[0])
    firsts = map(flat.refitted, _guesses(records, y))
    return (
        (one._replace(levels=one.noise / 2).rescaled(_SCALES) for one in firsts),
        centres,
        spreads,
    )


def first_course(records: Records) -> Search:
    """For times from 0 to 1."""
    firsts, centres, spreads = first_guesses(records)
    tries = [first._replace(prior=prior) for first in firsts for prior in PRIORS]
    for count, rounds in _ROUNDS:
        tries[:count] = [one.run(rounds) for one in tries[:count]]
        tries.sort(key=Course.score, reverse=True)
    stages = tries[0].stages()
    unlike = [one for one in tries if np.corrcoef(one.stages(), stages)[0, 1] < _UNLIKE][:1]
    best, *others = sorted([tries[0], *(one.run(16) for one in unlike)], key=Course.score)[::-1]
    lead = min((best.score() - one.score() for one in others), default=np.inf)
    return Search(best, lead, centres, spreads)


def on_course(records: Records, form: Form, heights: int) -> tuple[Candidate, float]:
    """The model with shifts, started from that course; and the course's lead."""
    origin, longest = records.t.min(), max(float(np.ptp(records.t)), 1e-9)
    course, lead, centres, spreads = first_course(
        replace(records, t=(records.t - origin) / longest)
    )
    unit, weights = course.scale * longest, course.weights().mean(axis=0)
    middle = weights @ STARTS
    axis = Axis.over(origin - 3 * unit, origin + 3 * unit + longest, max(unit / 5, 0.05))
    means = [np.interp((axis.grid - origin) / unit + middle, NODES, own) for own in course.means]
    splines = axis.interpolating(np.transpose(means) * spreads + centres).T
    mean = Smooth.mean(axis, splines[:, None].copy(), np.zeros(axis.size, bool))
    still = first_candidate(records, form, mean, heights)
    old, variances = still.parameters, zip(records.families, course.noise * spreads**2, strict=True)
    noise = old.noise._replace(log_variances=np.log([kind.bounded(v) for kind, v in variances]))
    levels = old.levels._replace(variances=(course.levels * spreads**2)[:, None][:, :heights])
    shifts = np.outer(unit * (STARTS[course.logs().argmax(axis=1)] - middle), scan.NODES**0)
    still = still.changed(replace(old, levels=levels, noise=noise))
    return still.with_warps(form, shifts, unit**2 * (weights @ (STARTS - middle) ** 2)), lead

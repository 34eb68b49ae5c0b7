"""Each channel's template, and how well a curve follows it at its own level and scale."""

from typing import NamedTuple

import numpy as np

from warpfit.core.smoothers import density, without_outliers
from warpfit.families import BINOMIAL, POISSON, Family
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

NODES = 2001
_LARGEST_BASIS = 120
_CHARGE = 1.4  # on each degree of freedom, as for single curves
_LEVEL_SD, _SCALE_SD = 1.0, 0.3  # of a curve's level in standard deviations, and of its scale
_FLOOR = 0.1  # a rate stays above this share of its mean, so that no single event decides


class Templates(NamedTuple):
    """Values (channels, NODES) from `first` to `last`, level beyond; and each channel's noise."""

    first: float
    last: float
    values: Array
    noise: Array

    def at(self, h: Array) -> Array:
        """Each channel's template at the registered times h, (channels, points)."""
        position = np.clip((h - self.first) / (self.last - self.first), 0.0, 1.0) * (NODES - 1)
        below = np.minimum(position.astype(np.int64), NODES - 2)
        low = self.values.take(below, axis=1)
        return low + (position - below) * (self.values.take(below + 1, axis=1) - low)


class Observed(NamedTuple):
    """Values (channels, points): counts and events as they are, others on their even scale."""

    values: Array
    t: Array
    offsets: Array
    ends: Array
    family: Family

    @staticmethod
    def of(sample: Sample) -> "Observed":
        """A sample's values."""
        family = sample.family
        values = np.array([without_outliers(own).y for own in sample.each()])
        values = values if family in (POISSON, BINOMIAL) else family.even(values)
        return Observed(values, sample.t, sample.offsets, sample.ends, family)

    def sums(self, values: Array) -> Array:
        """The sums over each curve's points, along the last axis."""
        return np.add.reduceat(values, self.offsets[:-1], axis=-1)

    def spread(self, each: Array) -> Array:
        """A value for each curve, at its points."""
        return np.repeat(each, np.diff(self.offsets), axis=-1)

    def matched(self, mean: Array, noise: Array, used: Array) -> tuple[Array, Array]:
        """Each curve's level and scale at its points, drawn towards 0 and 1."""
        y, noise = self.values, noise[:, None]
        if self.family is BINOMIAL:
            return np.zeros(1), np.ones(1)
        if self.family is POISSON:
            prior = noise / _SCALE_SD**2
            return np.zeros(1), self.spread(
                (self.sums(used * y) + prior) / (self.sums(used * mean) + prior)
            )
        count, total = self.sums(used) + noise / _LEVEL_SD**2, self.sums(used * mean)
        squares, rest = self.sums(used * mean**2) + noise / _SCALE_SD**2, used * (y - mean)
        plain, product = self.sums(rest), self.sums(rest * mean)
        more = (count * product - total * plain) / np.maximum(count * squares - total**2, 1e-300)
        more = np.clip(more, -0.7, 3.0)
        return self.spread((plain - more * total) / count), self.spread(1 + more)

    def variance(self, mean: Array) -> Array:
        """The family's variance function."""
        if self.family is POISSON:
            return mean
        return mean * (1 - mean) if self.family is BINOMIAL else np.ones(1)

    def losses(self, mean: Array) -> Array:
        """The negative log-likelihood at each point, for unit noise and up to a constant."""
        if self.family is POISSON:
            return mean - self.values * np.log(mean)
        if self.family is BINOMIAL:
            return -self.values * np.log(mean) - (1 - self.values) * np.log1p(-mean)
        return (self.values - mean) ** 2 / 2


def basis_size(sample: Sample) -> int:
    """Enough functions for whatever a curve's points can show."""
    return int(np.clip(density(sample), 12, _LARGEST_BASIS))


def _smoothed(h: Array, values: Array, size: int) -> Array:
    """P-splines through all points, each channel with the weight that GCV chooses."""
    basis = Basis.uniform(size)
    design = basis.design((h - h.min()) / max(np.ptp(h), 1e-9))
    gram = design.T @ design + 1e-8 * basis.roughness + 1e-10 * np.eye(size)
    root = np.linalg.inv(np.linalg.cholesky(gram + basis.roughness))
    shares, axes = np.linalg.eigh(root @ gram @ root.T)
    shares, axes = np.clip(shares, 1e-12, 1.0), root.T @ axes
    products = values @ design @ axes
    inverse = 1 / (shares + 10.0 ** np.arange(-5, 7, 0.5)[:, None] * (1 - shares))
    explained = products**2 @ (2 * inverse - shares * inverse**2).T
    left = np.maximum(h.size - _CHARGE * (inverse @ shares), 1e-9)
    errors = np.maximum((values**2).sum(axis=1, keepdims=True) - explained, 0.0) / left**2
    splines = (products * inverse[errors.argmin(axis=1)]) @ axes.T
    return splines @ basis.design(np.linspace(0.0, 1.0, NODES)).T


def with_noise(templates: Templates, data: Observed, h: Array) -> Templates:
    """The templates with Pearson's estimate of the noise about them."""
    mean, used = templates.at(h), (h >= templates.first) & (h <= templates.last)
    level, scale = data.matched(mean, templates.noise, used * 1.0)
    fitted = level + scale * mean
    noise = ((data.values - fitted) ** 2 / data.variance(fitted))[:, used].mean(axis=1)
    least = 1.0 if data.family in (POISSON, BINOMIAL) else 1e-10
    return templates._replace(noise=np.maximum(noise, least))


def mean_templates(
    data: Observed, h: Array, size: int, before: Templates | None = None
) -> Templates:
    """The smooth means of the curves at the registered times h, less their levels and scales."""
    values = data.values
    if before is not None:
        mean = before.at(h)
        level, scale = data.matched(mean, before.noise, np.ones(h.size))
        level, scale = (part - part.mean(axis=-1, keepdims=True) for part in (level, scale))
        values = values - level - scale * mean
    smooth, average = _smoothed(h, values, size), data.values.mean(axis=1, keepdims=True)
    if data.family in (POISSON, BINOMIAL):
        top = 1 - _FLOOR * (1 - average) - 1e-6 if data.family is BINOMIAL else np.inf
        smooth = np.clip(smooth, _FLOOR * average + 1e-6, top)
    noise = data.values.var(axis=1) + 1e-10 if before is None else before.noise
    return with_noise(
        Templates(float(h.min()), float(max(h.max(), h.min() + 1e-9)), smooth, noise), data, h
    )

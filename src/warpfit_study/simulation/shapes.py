"""The ingredients of a simulated curve. A new one is a function and a line in its table."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from warpfit.toolkit import Array
from warpfit_study.plumbing.functions import is_reference, load
from warpfit_study.simulation.design import Design


class Noise(NamedTuple):
    """The family that is fitted, and how values are drawn around their means."""

    family: str
    draw: Callable[[Generator, Array, Design], Array]


def _gaussian(rng: Generator, mean: Array, design: Design) -> Array:
    return rng.normal(mean, design.noise_sd)


def _gamma(rng: Generator, mean: Array, design: Design) -> Array:
    return rng.gamma(design.gamma_shape, mean / design.gamma_shape)


def _student(rng: Generator, mean: Array, design: Design) -> Array:
    return mean + design.noise_sd * rng.standard_t(design.df, mean.shape)


def _poisson(rng: Generator, mean: Array, design: Design) -> Array:
    return rng.poisson(mean).astype(float)


def _binomial(rng: Generator, mean: Array, design: Design) -> Array:
    return rng.binomial(1, mean).astype(float)


def _negative_binomial(rng: Generator, mean: Array, design: Design) -> Array:
    return rng.poisson(rng.gamma(design.theta, mean / design.theta)).astype(float)


def _tweedie(rng: Generator, mean: Array, design: Design) -> Array:
    """A Poisson number of Gamma amounts, with the variance mean^power."""
    p = design.tweedie_power
    amounts = rng.poisson(mean ** (2 - p) / (2 - p))
    return rng.gamma(amounts * (2 - p) / (p - 1), (p - 1) * mean ** (p - 1))


def _beta(rng: Generator, mean: Array, design: Design) -> Array:
    shares = rng.beta(design.beta_precision * mean, design.beta_precision * (1 - mean))
    return shares.clip(1e-12, 1 - 1e-12)  # rounding can give exactly 0 or 1


NOISES = {
    "gaussian": Noise("gaussian", _gaussian),
    "gamma": Noise("gamma", _gamma),
    "t3": Noise("gaussian", _student),
    "poisson": Noise("poisson", _poisson),
    "binomial": Noise("binomial", _binomial),
    "negative_binomial": Noise("negative_binomial", _negative_binomial),
    "tweedie": Noise("tweedie", _tweedie),
    "beta": Noise("beta", _beta),
}
# A mean of ours, with its peak at 1, is multiplied by the first and raised by the second.
_ON_LINK_SCALE = {
    "gaussian": (1, 0),
    "gamma": (3.5, -3),
    "poisson": (3, 0),
    "binomial": (6, -3),
    "negative_binomial": (3, 1),
    "tweedie": (3, -1),
    "beta": (4, -2),
}


def smooth_noise(rng: Generator, design: Design, t: Array) -> Array:
    """For each row of times, a Gaussian process with the correlation exp(-½(lag / range)²)."""
    step = design.noise_range / 2
    centres = np.arange(-6 * step, 1 + 7 * step, step)
    draws = design.smooth_sd * rng.normal(size=(len(t), centres.size))
    bumps = (np.exp(-(((row[:, None] - centres) / design.noise_range) ** 2)) for row in t)
    return np.array([b @ z / np.linalg.norm(b, axis=1) for b, z in zip(bumps, draws, strict=True)])


def normal_density(t: Array, mean: float, sd: float) -> Array:
    """The density of N(mean, sd²)."""
    return np.exp(-0.5 * ((t - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


MEANS: dict[str, Callable[[Array], Array]] = {
    "published": lambda t: normal_density(t, 0.45, 0.2),
    "density": lambda t: normal_density(t, 0.45, 0.2),
    "two_peaks": lambda t: normal_density(t, 0.3, 0.1) + 0.7 * normal_density(t, 0.7, 0.1),
}


def own_values(design: Design, field: str, t: Array, *arguments: Any) -> Array:
    """What the user's function in this field returns, if that is a finite number for each time."""
    reference = getattr(design, field)
    values = np.asarray(load(reference)(t, *arguments, **design.options_of(field)), dtype=float)
    if values.shape != t.shape or not np.isfinite(values).all():
        raise ValueError(f"{reference} must return a finite number for each of its times")
    return values


def latent_mean(design: Design, t: Array) -> Array:
    """α(t). All but "density" are scaled to a peak of 1, and then to suit the link.

    The user's own is taken as it is.
    """
    if is_reference(design.mean):
        return own_values(design, "mean", t.ravel()).reshape(t.shape)
    shape = MEANS[design.mean]
    if design.mean == "density":
        return shape(t)
    scaled = shape(t) / shape(np.linspace(0, 1, design.n_points)).max()
    factor, level = _ON_LINK_SCALE[NOISES[design.distribution].family]
    return factor * scaled + level


def eigenfunctions(design: Design, t: Array) -> Array:
    """Orthogonal polynomials of degree 2 to K + 1 at t, with K as the last axis."""
    degree = len(design.eigenvalues) + 1
    values = np.polynomial.legendre.legvander(2 * np.clip(t, 0, 1) - 1, degree)
    if design.eigenfunction_norm == "integral":
        return (values * np.sqrt(2 * np.arange(degree + 1) + 1))[..., 2:]
    return values @ _orthonormalising(design.n_points, degree)[:, 2:]


@functools.cache
def _orthonormalising(n_points: int, degree: int) -> Array:
    """What makes Legendre's polynomials orthonormal over equally spaced points."""
    on_grid = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_points), degree)
    return np.linalg.inv(np.linalg.cholesky(on_grid.T @ on_grid).T)

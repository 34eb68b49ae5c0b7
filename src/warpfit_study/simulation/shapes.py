"""The ingredients of a simulated curve. A new one is a function and a line in its table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from warpfit.toolkit import Array
from warpfit_study.simulation.settings import Design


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


NOISES = {
    "gaussian": Noise("gaussian", _gaussian),
    "gamma": Noise("gamma", _gamma),
    "t3": Noise("gaussian", _student),
}


def normal_density(t: Array, mean: float, sd: float) -> Array:
    """The density of N(mean, sd²)."""
    return np.exp(-0.5 * ((t - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


MEANS: dict[str, Callable[[Array], Array]] = {
    "published": lambda t: normal_density(t, 0.45, 0.2),
    "density": lambda t: normal_density(t, 0.45, 0.2),
    "two_peaks": lambda t: normal_density(t, 0.3, 0.1) + 0.7 * normal_density(t, 0.7, 0.1),
}


def latent_mean(design: Design, t: Array) -> Array:
    """α(t). All but "density" are scaled to a peak of 1, and for a log link to 3.5·m - 3."""
    shape = MEANS[design.mean]
    if design.mean == "density":
        return shape(t)
    scaled = shape(t) / shape(np.linspace(0, 1, design.n_points)).max()
    return scaled if NOISES[design.distribution].family == "gaussian" else 3.5 * scaled - 3


def eigenfunctions(design: Design, t: Array) -> Array:
    """Orthogonal polynomials of degree 2 to K + 1 at t, with K as the last axis."""
    degree = len(design.eigenvalues) + 1
    values = np.polynomial.legendre.legvander(2 * t - 1, degree)
    if design.eigenfunction_norm == "integral":
        return (values * np.sqrt(2 * np.arange(degree + 1) + 1))[..., 2:]
    on_grid = np.polynomial.legendre.legvander(np.linspace(-1, 1, design.n_points), degree)
    return (values @ np.linalg.inv(np.linalg.cholesky(on_grid.T @ on_grid).T))[..., 2:]


class Warps(NamedTuple):
    """Increasing maps of [0, 1], one for each row of the argument.

    They take internal to observed time if `forward`, and observed to internal time otherwise.
    """

    function: Callable[[Array], Array]
    forward: bool

    def at(self, t: Array, forward: bool) -> Array:
        """The maps in the direction asked for; the other one is found by bisection."""
        if forward == self.forward:
            return self.function(t)
        x = np.full(t.shape, 0.5)
        for step in 0.5 ** np.arange(2, 36):
            x += np.where(self.function(x) < t, step, -step)
        return np.where((t == 0) | (t == 1), t, x)


def cubic_warps(steps: Array) -> Warps:
    """The published warps: cubics whose B-spline coefficients rise by three `steps`."""
    b = (np.cumsum(steps, axis=1) / steps.sum(axis=1, keepdims=True))[:, :, None]
    return Warps(lambda t: 3 * t * (1 - t) * ((1 - t) * b[:, 0] + t * b[:, 1]) + t**3, True)


def _inverse_spline(rng: Generator, count: int) -> Warps:
    from scipy.interpolate import BSpline

    knots = np.array([0, 0, 0, 0, 1 / 3, 2 / 3, 1, 1, 1, 1])
    steps = np.array([1, 2, 3, 2, 1]) * rng.uniform(0.3, 1.7, (count, 5))
    coefficients = np.cumsum(steps, axis=1) / steps.sum(axis=1, keepdims=True)
    basis = BSpline(knots, np.eye(6)[:, 1:], 3)
    return Warps(lambda t: np.clip(np.einsum("ija,ia->ij", basis(t), coefficients), 0, 1), False)


def _exponential(rng: Generator, count: int) -> Warps:
    rate = rng.uniform(-1.5, 1.5, (count, 1))
    return Warps(lambda t: np.expm1(rate * t) / np.expm1(rate), True)


def _piecewise_linear(rng: Generator, count: int) -> Warps:
    knot = rng.uniform(0.35, 0.65, (count, 1))
    shift = rng.uniform(-0.15, 0.15, (count, 1))
    return Warps(lambda t: t + shift * np.minimum(t / knot, (1 - t) / (1 - knot)), True)


WARPS: dict[str, Callable[[Generator, int], Warps]] = {
    "cubic": lambda rng, count: cubic_warps(rng.uniform(size=(count, 3))),
    "inverse_spline": _inverse_spline,
    "exponential": _exponential,
    "piecewise_linear": _piecewise_linear,
    "none": lambda rng, count: Warps(lambda t: t, True),
}

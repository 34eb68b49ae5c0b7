"""The warps of simulated curves. A new kind is a function and a line in `WARPS`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from warpfit.toolkit import Array
from warpfit_study.plumbing.functions import is_reference
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.shapes import own_values

_NODES = np.linspace(0, 1, 501)
_LEAST_SLOPE = 0.02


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


def _shift(rng: Generator, count: int) -> Warps:
    shift = rng.normal(0, 0.05, (count, 1))
    return Warps(lambda t: t + shift, False)


def _affine(rng: Generator, count: int) -> Warps:
    shift, slope = rng.normal(0, [[[0.04]], [[0.1]]], (2, count, 1))
    return Warps(lambda t: t + shift + slope * (t - 0.5), False)


WARPS: dict[str, Callable[[Generator, int], Warps]] = {
    "cubic": lambda rng, count: cubic_warps(rng.uniform(size=(count, 3))),
    "inverse_spline": _inverse_spline,
    "exponential": _exponential,
    "piecewise_linear": _piecewise_linear,
    "shift": _shift,
    "affine": _affine,
    "none": lambda rng, count: Warps(lambda t: t, True),
}


def _through(rows: Array, forward: bool) -> Warps:
    """Straight between their values at `_NODES`."""
    return Warps(
        lambda t: np.array([np.interp(at, _NODES, row) for at, row in zip(t, rows, strict=True)]),
        forward,
    )


def resized(warps: Warps, size: float, count: int) -> Warps:
    """With a multiple of their displacement; where that would turn back, they slow down."""
    if size == 1:
        return warps
    rows = _NODES + size * (warps.function(np.tile(_NODES, (count, 1))) - _NODES)
    passed = np.cumsum(np.diff(rows, prepend=rows[:, :1]).clip(_LEAST_SLOPE * _NODES[1]), axis=1)
    passed -= passed[:, :1]
    length = np.maximum(rows[:, -1:] - rows[:, :1], _LEAST_SLOPE)
    return _through(rows[:, :1] + length * passed / passed[:, -1:], warps.forward)


def drawn(rng: Generator, design: Design) -> Warps:
    """Ours, or the user's `warps(t, rng)`, which gives one curve's true registered times."""
    if not is_reference(design.warps):
        return WARPS[design.warps](rng, design.n_curves)
    calls = range(design.n_curves)
    rows = np.array([own_values(design, "warps", _NODES.copy(), rng) for _ in calls])
    if (np.diff(rows) < 0).any():
        raise ValueError(f"{design.warps} returned times that fall")
    return _through(rows, False)

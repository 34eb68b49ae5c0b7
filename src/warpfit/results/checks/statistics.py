"""What is compared between the data and simulations from the fit, as in DHARMa (Hartig).

A value is its residual carried through its distribution. So to simulate values is to draw standard
normal residuals, and each statistic is a function of those. It takes a row of them for the data and
for each simulation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array
from warpfit.results.checks import cycles
from warpfit.results.checks.residuals import Channel, normal_scores

_CELLS = 20  # of time
_RUN, _JUMP = 4, 5.0  # values to either side of a jump, and its size in robust standard errors


class Draws(NamedTuple):
    """The residuals (rows, values); and a sign (rows, curves) for each curve's heights."""

    z: Array
    signs: Array


def _dispersion(channel: Channel, draws: Draws) -> Array:
    return (draws.z.clip(-4.0, 4.0) ** 2).mean(axis=1)


def _dispersion_by_mean(channel: Channel, draws: Draws) -> Array:
    order, third = np.argsort(channel.model.eta), channel.y.size // 3 + 1
    squares = draws.z.clip(-4.0, 4.0) ** 2
    return np.log2(squares[:, order[-third:]].mean(axis=1) / squares[:, order[:third]].mean(axis=1))


def _zeros(channel: Channel, draws: Draws) -> Array | None:
    family = channel.model.family
    if family.has_dispersion or family.value_range[0] != 0 or channel.sides.any():
        return None
    chances = channel.chances(0.0)[1]
    return (draws.z <= normal_scores(chances)).mean(axis=1) if chances.any() else None


def _floor(channel: Channel, draws: Draws) -> Array | None:
    if (channel.sides < 0).any():
        return None
    return (draws.z < normal_scores(channel.chances(channel.y.min())[0]) - 1e-9).mean(axis=1)


def _ceiling(channel: Channel, draws: Draws) -> Array | None:
    if (channel.sides > 0).any():
        return None
    return (draws.z > normal_scores(channel.chances(channel.y.max())[1]) + 1e-9).mean(axis=1)


def _tails(channel: Channel, draws: Draws) -> Array:
    return (np.abs(draws.z) > 3).mean(axis=1)


def _serial(channel: Channel, draws: Draws) -> Array | None:
    follows = (np.diff(channel.curve) == 0) & (np.diff(channel.t) > 0)
    products = draws.z[:, 1:] * draws.z[:, :-1]
    return products[:, follows].mean(axis=1) / (draws.z**2).mean(axis=1) if follows.any() else None


def _jumps(channel: Channel, draws: Draws) -> Array | None:
    curve, width = channel.curve, 2 * _RUN
    starts = np.flatnonzero(curve[width - 1 :] == curve[: max(curve.size - width + 1, 0)])
    if not starts.size:
        return None
    sums = np.pad(draws.z.cumsum(axis=1), ((0, 0), (1, 0)))
    steps = sums[:, starts + width] - 2 * sums[:, starts + _RUN] + sums[:, starts]
    firsts = np.flatnonzero(np.diff(curve[starts], prepend=-1))
    usual = 1.4826 * np.median(np.abs(steps), axis=1, keepdims=True)
    return np.logical_or.reduceat(np.abs(steps) > _JUMP * usual, firsts, axis=1).mean(axis=1)


def _cells(times: Array) -> list[Array]:
    return np.array_split(np.argsort(times, kind="stable"), min(_CELLS, times.size))


def _explained(values: Array, times: Array) -> Array:
    """The sum of squares of each row that a step function of the times explains."""
    return np.sum([values[:, cell].sum(axis=1) ** 2 / cell.size for cell in _cells(times)], axis=0)


def _shared_residuals(channel: Channel, draws: Draws) -> Array:
    """The share of their squares that the observed or the registered time explains."""
    explained = np.maximum(_explained(draws.z, channel.t), _explained(draws.z, channel.h))
    return explained / (draws.z**2).sum(axis=1)


def _shared_heights(channel: Channel, draws: Draws) -> Array:
    """The share of η's variance by which the curves differ from the mean in the same way.

    Their heights take up a pattern that the mean cannot follow, and leave none in the residuals.
    """
    heights = draws.signs[:, channel.curve] * (channel.model.eta - channel.mean)
    return _explained(heights, channel.h) / (heights.shape[1] * channel.model.eta.var() + 1e-300)


def _of_the_values(
    statistic: Callable[[Channel], float | None],
) -> Callable[[Channel, Draws], Array | None]:
    def rows(channel: Channel, draws: Draws) -> Array | None:
        found = statistic(channel)
        return None if found is None else np.append(found, np.zeros(len(draws.z) - 1))

    return rows


class Check(NamedTuple):
    """A statistic, and by how much the data must differ from the simulations for that to matter."""

    name: str
    statistic: Callable[[Channel, Draws], Array | None]  # None where it does not apply
    signs: tuple[int, ...]  # 1 if a high value is a misfit, -1 if a low one is
    enough: float
    finding: str  # with the observed and the expected value
    is_of_noise: bool = True  # whether it cannot matter if there is next to no noise


SHARED_RESIDUALS = Check(
    "shared residuals", _shared_residuals, (1,), 0.15, "all curves' residuals share a pattern"
)
CHECKS = (
    Check(
        "wrapped values",
        _of_the_values(cycles.wrapped_values),
        (1,),
        0.0,
        "{0:.0%} of the curves jump by about a full turn",
        is_of_noise=False,
    ),
    Check(
        "wrapped times",
        _of_the_values(cycles.wrapped_times),
        (1,),
        0.6,
        "each curve's end runs on into its start",
        is_of_noise=False,
    ),
    Check("floor", _floor, (-1,), 0.015, "the fit puts {1:.0%} of the values below the lowest one"),
    Check(
        "ceiling",
        _ceiling,
        (-1,),
        0.015,
        "the fit puts {1:.0%} of the values above the highest one",
    ),
    Check(
        "zeros", _zeros, (-1, 1), 0.04, "{0:.0%} of the values are 0, and the fit expects {1:.0%}"
    ),
    Check(
        "dispersion", _dispersion, (1,), 0.4, "the residuals' variance is {0:.1f} times the fit's"
    ),
    Check(
        "dispersion by mean",
        _dispersion_by_mean,
        (-1, 1),
        1.0,
        "the noise changes with the mean in another way than the fit has it",
    ),
    Check("tails", _tails, (1,), 0.03, "{0:.0%} of the residuals are over 3 in size"),
    Check(
        "serial dependence",
        _serial,
        (1,),
        0.5,
        "neighbouring residuals have a correlation of {0:.2f}",
    ),
    Check("jumps", _jumps, (1,), 0.4, "the residuals of {0:.0%} of the curves jump"),
    SHARED_RESIDUALS,
    Check(
        "shared heights",
        _shared_heights,
        (1,),
        0.05,
        "all curves differ from the mean in the same way",
        is_of_noise=False,
    ),
)

"""The mean of each channel: a P-spline whose smoothness varies along it.

Each second difference has its own variance, pooled with its neighbours'. So a sharp peak does not
make the flat stretches beside it ring or follow the noise.
"""

import functools
from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.kernels import Frame, mean_sums, slope_gram, slope_sums
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Modes, Place, Posterior, times
from warpfit.methods.mixed.variances import smooth_process
from warpfit.numerics.inverse import inverses
from warpfit.numerics.jit import Array

_VAGUE = 1e-2  # the precision of η, and of its slope, where no data tell
_LONGEST_STEP = 1.5  # of η, where the loss is not quadratic
_CENTRING = 30.0  # times the weight with which the prior alone holds an average at 0
_POOLED = 2.5  # spans over which variances are pooled
_BORROWED = 0.5  # degrees of freedom that a stretch takes from the whole mean


@functools.lru_cache(maxsize=32)
def _matrices(axis: Axis) -> tuple[Array, Array, Array]:
    """Second differences, the vague prior's precision, and the weights that pool neighbours."""
    first, second = axis.differences(1), axis.differences(2)
    vague = _VAGUE * (axis.step * np.eye(axis.size) + 0.1 * first.T @ first / axis.step)
    places = axis.step * np.arange(len(second))
    return second, vague, smooth_process(places, _POOLED * axis.step, axis.periodic)


def first_bends(axis: Axis, channels: int) -> Array:
    """Variances of the second differences that let the mean follow the data."""
    return np.full((channels, len(_matrices(axis)[0])), (100 * axis.step**2) ** 2 + 1e-4)


class MeanStep(NamedTuple):
    """A better mean, with what it leaves to the curves."""

    means: Array
    change: Array  # from the old ones
    bends: Array  # the variances of the second differences
    pull: Modes  # the curves' whitened gradient under the new mean
    freedom: Array  # of each channel's mean
    freest: float  # the most that the data, not the prior, decide of any second difference
    log_occam: float  # what integrating over the old mean adds to the log-likelihood
    covariances: Array  # of the coefficients


class _Equations(NamedTuple):
    """The mean's normal equations, and how the curves' whitened gradients answer a change."""

    information: Array  # (channels, size, size)
    gradient: Array
    by_heights: Array  # (channels, curves, K + R, size)
    by_warps: Array  # (channels, curves, U, size)


def _stacked(each: Array) -> Array:
    """(channels, curves, rows, columns) with the curves' rows below each other."""
    return each.reshape(len(each), each.shape[1] * each.shape[2], each.shape[3])


def _equations(data: Points, frame: Frame, place: Place, posterior: Posterior) -> _Equations:
    cross, gram = mean_sums(data, frame, place.moves, place.found.weights, posterior.features)
    split, pull = place.modes.heights.shape[2], posterior.pull
    by_heights = posterior.of_heights @ cross[..., :split].mT
    by_warps = posterior.of_warps @ (cross[..., split:-1].mT - posterior.coupling.mT @ by_heights)
    heights, warps = _stacked(by_heights), _stacked(by_warps)
    gradient = cross[..., -1].sum(axis=1) - pull.warps.ravel() @ warps
    gradient -= (pull.heights.reshape(len(gram), 1, -1) @ heights)[:, 0]
    information = (
        gram * (1 + 1e-11 * np.eye(frame.axis.size)) - heights.mT @ heights - warps.mT @ warps
    )
    return _Equations(information, gradient, by_heights, by_warps)


def _drift(
    tied: int, place: Place, posterior: Posterior, equations: _Equations
) -> tuple[Array, Array]:
    """The curves' summed modes of warp and tied heights, and how a step of the mean lowers them."""
    modes, roots = (
        place.modes.plus(posterior.step(posterior.pull)),
        posterior.of_heights[..., :tied],
    )
    warps = posterior.of_warps.mT @ equations.by_warps
    heights = _stacked(roots).mT @ _stacked(equations.by_heights)
    heights -= _stacked(posterior.coupling.mT @ roots).mT @ _stacked(warps)
    shared = np.tile(modes.warps.sum(axis=0), (len(heights), 1))
    sums = np.hstack([shared, modes.heights[..., :tied].sum(axis=1)])
    return sums, np.concatenate([warps.sum(axis=1), heights], axis=1)


def _steepness(
    data: Points, frame: Frame, place: Place, posterior: Posterior
) -> tuple[Array, Array]:
    """The gradient and the curvature of what a steep mean costs where the times are in doubt.

    Without this part of the evidence the mean grows wiggles, to which the warps then fit noise.
    """
    roots = posterior.of_warps @ frame.phase.T
    in_warps = roots.mT @ posterior.of_warps
    in_heights = -in_warps @ (posterior.coupling.mT @ posterior.of_heights)
    in_warps = np.broadcast_to(in_warps, (len(in_heights), *in_warps.shape))
    points = (data, frame, place.moves, place.found.weights)
    gradient = slope_sums(*points, posterior.features, np.concatenate([in_heights, in_warps], -1))
    return gradient, slope_gram(*points, (roots**2).sum(axis=1))


def _renewed_bends(axis: Axis, bends: Array, means: Array, shown: Array) -> Array:
    second, _, pooling = _matrices(axis)
    squares, freedom = (means @ second.T) ** 2 @ pooling + 1e-16, shown @ pooling
    usual = np.exp((shown * np.log(squares / freedom)).sum(axis=1) / shown.sum(axis=1))[:, None]
    renewed = (squares + _BORROWED * usual) / (freedom + _BORROWED)
    return np.maximum(np.clip(renewed, bends / 100, bends * 100), 1e-11)


def better_mean(
    data: Points,
    frame: Frame,
    bends: Array,
    place: Place,
    posterior: Posterior,
    last: MeanStep | None,
) -> MeanStep:
    """A step of generalised least squares, with the curves' heights and warps integrated out.

    Smoothing would gladly flatten or stretch the mean, and let all gains or warps make up for it.
    So the step also holds their averages at 0.
    """
    (second, vague, _), equations = _matrices(frame.axis), _equations(data, frame, place, posterior)
    prior = (second.T / bends[:, None]) @ second + vague
    # About the usual level, so that a change of units under the log link changes nothing.
    centred = frame.means - data.family.from_even(data.family.even(data.y).mean(axis=1))[:, None]
    precision, held = equations.information + prior, times(prior, centred)
    gradient, (covariances, log_precision) = equations.gradient - held, inverses(precision)
    stiffened = precision
    if frame.phase.size:
        pull, curvature = _steepness(data, frame, place, posterior)
        gradient, stiffened = gradient - pull, precision + curvature
    sums, response = _drift(frame.tied.shape[2], place, posterior, equations)
    firm, shared = _CENTRING / data.n_curves, frame.phase.shape[1]
    towards = gradient + firm * times(response.mT, sums)
    step = np.linalg.solve(stiffened + firm * response.mT @ response, towards[..., None])[..., 0]

    # Channels were solved one by one, but share the warps: so search along the line.
    alone, on_warps = np.vdot(step, towards), times(equations.by_warps, step[:, None])
    coupled = firm * _across(times(response[:, :shared], step)) - _across(on_warps)
    step *= min(alone / max(alone + coupled, 1e-300), 1.0)
    if last is not None and last.change.shape == step.shape:  # calm steps that swing to and fro
        back = -float((step * last.change).sum() / ((last.change**2).sum() + 1e-300))
        step /= 1 + min(max(back, 0.0), 3.0)
    if not data.family.is_standardised:
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    taken = Modes(
        times(equations.by_heights, step[:, None]),
        times(equations.by_warps, step[:, None]).sum(axis=0),
    )
    log_ratio = np.linalg.slogdet(prior)[1] - log_precision
    shown = np.clip(1 - ((second @ covariances) * second).sum(axis=2) / bends, 1e-9, 1.0)
    return MeanStep(
        means=frame.means + step,
        change=step,
        bends=_renewed_bends(frame.axis, bends, frame.means + step, shown),
        freest=float(shown.max()),
        pull=posterior.pull.plus(taken, -1.0),
        freedom=(covariances * equations.information).sum(axis=(1, 2)),
        log_occam=float(log_ratio.sum() - np.vdot(held, centred)) / 2,
        covariances=covariances,
    )


def _across(parts: Array) -> float:
    """The products between different channels in the square of their sum."""
    return float((parts.sum(axis=0) ** 2).sum() - (parts**2).sum())

"""Curves that show none of the common shape, and so say nothing of their timing.

Such a curve is faint: noise about a straight line, which the mean describes no better.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from warpfit.core.protocol import Model
from warpfit.inputs.curves import Curves
from warpfit.inputs.screening import FEWEST_FOR_SHAPE
from warpfit.messages import name_curves, warn
from warpfit.numerics.agreement import misfits_about
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

_FAINT = 0.1  # of the mean's variance over the curve's registered times
_WHITE = 1.0  # of its squared steps: white noise has a half, and any shape of its own far more
_UNLIKE = 0.75  # the mean's misfit, over that of a straight line


def squares(models: Iterable[Model], sample: Sample, registered: Array) -> Array:
    """Each curve's sums of squares (3, N), over the channels and where the noise is even.

    They are those of its misfit to the mean at its own level and scale, of itself, and of the mean.
    """
    sums = np.zeros((3, sample.n_curves))
    for model, channel in zip(models, sample.at(registered).each(), strict=True):
        own, family = channel.measured()[0], channel.family
        mean = np.repeat(model.components.mean[None], sample.n_curves, axis=0)
        mean = family.even(family.response(own.evaluate(model.components.basis, mean)))
        sums[:2] += misfits_about(mean, np.array(family.even(own.y)), own.offsets)
        sums[2] += misfits_about(mean, mean, own.offsets)[1]
    return sums


def _about_lines(sample: Sample) -> Array:
    """Each curve's sum of squares about a straight line of its own, over the channels."""
    sums = np.zeros(sample.n_curves)
    for channel in sample.each():
        own = channel.measured()[0]
        even = np.array(own.family.even(own.y))
        sums += np.minimum(*(misfits_about(sign * own.t, even, own.offsets)[0] for sign in (1, -1)))
    return sums


def _jumps(sample: Sample) -> Array:
    """Each curve's sum of squared steps from point to point."""
    even = np.array([own.family.even(own.y) for own in sample.each()])
    steps = (np.diff(even, prepend=0.0) ** 2).sum(axis=0)
    steps[sample.offsets[:-1]] = 0.0
    return np.add.reduceat(steps, sample.offsets[:-1])


def held_still(
    models: Iterable[Model], curves: Curves, sample: Sample, registered: Array
) -> Sample | None:
    """The sample with its blank curves unmovable, if it has any. A warning names them."""
    if sample.sides is not None or sample.errors is not None:  # the model weighs such values
        return None
    misfit, own, of_mean = squares(models, sample, registered)
    blank = sample.movable & (np.diff(sample.offsets) >= FEWEST_FOR_SHAPE)
    blank &= own < _FAINT * of_mean
    if blank.any():
        left = _about_lines(sample)
        blank &= (misfit > _UNLIKE * left) & (left < _WHITE * _jumps(sample))
    if not blank.any():
        return None
    names = name_curves(curves.named(np.flatnonzero(blank)))
    warn(f"Kept {names} unwarped: a curve without the common shape cannot show a warp.")
    return replace(sample, movable=sample.movable & ~blank)

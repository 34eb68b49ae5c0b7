"""The families' shape parameters: where they start, and a step towards those of most evidence."""

import numpy as np

from warpfit.model.gradient import Gradient
from warpfit.model.records import Records
from warpfit.numerics.jit import Array

Shapes = tuple[tuple[float, ...], ...]
_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.5
_RIDGE = 1e-3  # keeps a shape in place where the data say nothing of it
_LARGEST = 15.0  # on the scale without bounds, where it stands for the family's limiting case


def first_shapes(records: Records) -> Shapes:
    """For each channel; or nothing, if no family has a shape."""
    shapes = tuple(
        family.shape or family.first_shape(records.y[records.channel == k])
        for k, family in enumerate(records.families)
    )
    return shapes if any(shapes) else ()


def _expected_losses(gradient: Gradient, shapes: Shapes) -> Array:
    return gradient.expected_losses(gradient.at.parameters.noise._replace(shapes=shapes))


def shape_scores(gradient: Gradient) -> Array:
    """The objective's derivative by each record, in its family's k-th free shape: (k, records).

    It is taken by differences, so that a family need not write it.
    """
    shapes, scores = gradient.at.parameters.noise.shapes, []

    fixed = [family.fixed for family in gradient.at.records.families]

    def moved(k: int, step: float) -> Shapes:
        return tuple(
            tuple(x + step * (j == first + k) for j, x in enumerate(own))
            for own, first in zip(shapes, fixed, strict=True)
        )

    for k in range(max(len(own) - first for own, first in zip(shapes, fixed, strict=True))):
        above, below = (
            _expected_losses(gradient, moved(k, s)) for s in (_DIFFERENCE, -_DIFFERENCE)
        )
        scores.append((below - above) / (2 * _DIFFERENCE))
    return np.array(scores)


def next_shapes(gradient: Gradient, share: float) -> Shapes:
    """After this share of a step of Berndt, Hall, Hall and Hausman (1974)."""
    at, new = gradient.at, []
    if not (shapes := at.parameters.noise.shapes):
        return shapes
    every = shape_scores(gradient)
    for channel, (family, whole) in enumerate(zip(at.records.families, shapes, strict=True)):
        fixed, shape = whole[: family.fixed], np.array(whole[family.fixed :])
        scores = every[: shape.size, at.records.channel == channel]
        weighted = scores * at.record_shares[at.records.channel == channel]
        step = np.linalg.solve(
            weighted @ scores.T + _RIDGE * np.eye(shape.size), weighted.sum(axis=1)
        )
        step /= max(np.abs(step).max(initial=0.0) / _LONGEST_STEP, 1.0)
        new.append((*fixed, *(shape + share * step).clip(-_LARGEST, _LARGEST).tolist()))
    return tuple(new)

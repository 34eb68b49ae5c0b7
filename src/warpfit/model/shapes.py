"""The families' shape parameters: where they start, and a step towards those of most evidence."""

from dataclasses import replace

import numpy as np

from warpfit.model.gradient import Gradient
from warpfit.model.records import Records
from warpfit.numerics.jit import Array

Shapes = tuple[tuple[float, ...], ...]
_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.5
_LARGEST = 15.0  # on the scale without bounds, where it stands for the family's limiting case


def first_shapes(records: Records) -> Shapes:
    """For each channel; or nothing, if no family has a shape."""
    each = enumerate(records.families)
    shapes = tuple(family.first_shape(records.y[records.channel == k]) for k, family in each)
    return shapes if any(shapes) else ()


def _expected_losses(gradient: Gradient, shapes: Shapes) -> Array:
    """Each record's loss, with its part of the log determinant to first order."""
    likelihood = gradient.at.likelihood
    likelihood = replace(likelihood, noise=likelihood.noise._replace(shapes=shapes))
    (diagonal, left), (lagged, own) = likelihood.precision, gradient.eta_moments
    return likelihood.losses + diagonal * own / 2 + left * lagged


def shape_scores(gradient: Gradient) -> Array:
    """The objective's derivative by each record, in the k-th parameter of its family: (k, records).

    It is taken by differences, so that a family need not write it.
    """
    shapes, scores = gradient.at.parameters.noise.shapes, []

    def moved(k: int, step: float) -> Shapes:
        return tuple(tuple(x + step * (j == k) for j, x in enumerate(own)) for own in shapes)

    for k in range(max(map(len, shapes))):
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
    for channel, shape in enumerate(shapes):
        scores = every[: len(shape), at.records.channel == channel]
        weighted = scores * at.record_shares[at.records.channel == channel]
        step = np.linalg.solve(
            weighted @ scores.T + 1e-6 * np.eye(len(shape)), weighted.sum(axis=1)
        )
        step /= max(np.abs(step).max(initial=0.0) / _LONGEST_STEP, 1.0)
        new.append(tuple((shape + share * step).clip(-_LARGEST, _LARGEST).tolist()))
    return tuple(new)

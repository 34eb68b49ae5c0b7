"""A first guess at the groups of curves with clocks of their own: a mixture of simple courses."""

from dataclasses import replace
from itertools import product

import numpy as np

from warpfit.groups.pool import FEWEST_MEMBERS
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.search.course import PRIORS, Course, first_guesses

_SCALES = 1.3 ** np.arange(-2, 4)  # of the course's length, over that of the monotone one
_ROUNDS = 16


def _mixed(whole: Course, shares: Array) -> tuple[float, Array]:
    """The log likelihood and the shares (groups, curves) after expectation-maximisation."""
    courses, weights = [whole] * len(shares), shares[..., None] * whole.weights()
    for _ in range(_ROUNDS):
        courses = [course.refitted(own) for course, own in zip(courses, weights, strict=True)]
        sizes = np.log(weights.sum(axis=(1, 2)) + 1.0)
        logs = np.array([course.logs() for course in courses]) + sizes[:, None, None]
        curves = np.logaddexp.reduce(np.logaddexp.reduce(logs, axis=2), axis=0)
        weights = np.exp(logs - curves[:, None])
    return float(curves.sum()) - sum(course.penalty for course in courses), weights.sum(axis=2)


def by_courses(records: Records, count: int) -> Array:
    """Labels from the likeliest of several runs, each from the stages on a monotone course.

    A run starts from curves that miss that course in the same way.
    """
    start = records.t.min()
    # The best single course would run through one group after the other.
    whole = next(first_guesses(replace(records, t=(records.t - start) / np.ptp(records.t)))[0])
    levels, rng = whole.curve_levels(), np.random.default_rng(0)
    whole = whole._replace(levels=whole.noise)  # the groups' means are to take over the rest
    runs = []
    for prior, scale in product(PRIORS, whole.scale * _SCALES):
        centres = levels[rng.choice(len(levels), count, replace=False)]
        nearest = ((levels - centres[:, None]) ** 2).sum(axis=2).argmin(axis=0)
        runs.append(
            _mixed(
                whole._replace(prior=prior, scale=scale),
                0.01 + (nearest == np.arange(count)[:, None]),
            )
        )
    shares = max(runs, key=lambda run: run[0])[1]
    labels = shares.argmax(axis=0)
    while (sizes := np.bincount(labels, minlength=count)).min() < FEWEST_MEMBERS:
        spare = np.flatnonzero(sizes[labels] > FEWEST_MEMBERS)
        labels[spare[shares[sizes.argmin(), spare].argmax()]] = sizes.argmin()
    return labels

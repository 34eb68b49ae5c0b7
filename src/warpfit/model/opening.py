"""The first model of some records, and the nugget that its noise has while models are compared.

No model is right to the last digit. On very clean or smoothed curves, the evidence would reward
whatever imitates the smoother. So the noise has a least variance until one model has been chosen.
"""

from dataclasses import replace

import numpy as np

from warpfit.model import algebra, processes
from warpfit.model.axis import Axis, sparse_design, spline_at
from warpfit.model.candidate import Candidate, Form
from warpfit.model.monotone import with_monotone_means
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Noise, Parameters
from warpfit.model.records import Records
from warpfit.model.shapes import first_shapes
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array

_LEAST_VARIANCE = 1e-7
_ROUNDS_FOR_MEAN = 2
_DWARFS = 30.0  # the variance of all values, over that within a curve
# The nugget's deviation is the lesser of these shares of a typical curve's deviation, and of its
# step from point to point. The Berkeley velocities need the first, and handwriting the second.
_OF_DEVIATION, _OF_STEP = 0.025, 0.1


def _rounding(records: Records) -> Array:
    """The variance with which each channel's values have been rounded, if they have."""
    floors = np.where(records.continuous, _LEAST_VARIANCE, 1e-300)
    for channel, family in enumerate(records.families):
        step = np.diff(np.unique(records.y[records.channel == channel])).min(initial=np.inf)
        floors[channel] += step**2 / 12 if family.is_standardised and step < 0.5 else 0.0
    return floors


def _spreads(records: Records) -> tuple[Array, Array, Array]:
    """Each channel's variance on the link scale: of all values, within a curve, and the nugget."""
    eta, counts = records.roughly_eta, records.sizes.clip(1)
    levels = records.by_series(eta).reshape(counts.shape) / counts
    squares = records.by_series((eta - levels.ravel()[records.series]) ** 2).reshape(counts.shape)
    shares = records.sizes / records.sizes.sum(axis=0).clip(1)
    within = (shares * squares / counts).sum(axis=0)
    between = (shares * (levels - (shares * levels).sum(axis=0)) ** 2).sum(axis=0)
    steps = np.diff(eta, prepend=0.0) ** 2 * np.isfinite(records.gaps) * records.exact
    steps = np.median(records.by_series(steps).reshape(counts.shape) / counts, axis=0)
    nugget = np.minimum(_OF_DEVIATION**2 * np.median(squares / counts, axis=0), _OF_STEP**2 * steps)
    return np.maximum(within + between, 1e-6), within, nugget


def _dwarfed(records: Records) -> Array:
    """Which channels have curves that show a shape, beside levels that would hide it."""
    whole, within, _ = _spreads(records)
    return (whole > _DWARFS * within) & (within > 0) & (not records.are_sparse)


def first_mean(records: Records, axis: Axis) -> Smooth:
    """A smooth of all the values, on the scale where each family's variance is even."""
    y, channels = np.empty(records.y.size), records.n_channels
    for family, at in records.by_family:
        y[at] = family.even(records.y[at])
    (columns, basis), counts = sparse_design(axis.pieces, records.t), records.sizes.sum(0).clip(1)
    design, sizes, levels = (
        (columns, basis[0]),
        (channels, axis.size),
        records.by_channel(y) / counts,
    )
    y -= levels[records.channel]
    if (dwarfed := _dwarfed(records)).any():
        own = records.by_series(y) / records.sizes.ravel().clip(1)
        y -= own[records.series] * dwarfed[records.channel]
    gram = algebra.sparse_gram(design, (np.ones(y.size), 0 * y), records.channel, *sizes)[:, None]
    products = algebra.sparse_cross(design, y[:, None], records.offsets, *sizes).sum((2, 3))[
        :, None
    ]
    unknown, left = np.zeros(axis.size, bool), y
    smooth = Smooth.mean(axis, np.zeros(products.shape), unknown)
    for _ in range(_ROUNDS_FOR_MEAN):
        noise = (records.by_channel(left**2) / counts + _LEAST_VARIANCE)[:, None, None]
        covariance = np.linalg.inv(gram / noise[..., None] + smooth.precision)
        smooth = smooth.with_coefficients(algebra.times(covariance, products / noise))
        smooth = smooth.with_better_variances(covariance, 1.0)
        left = y - spline_at(axis.pieces, smooth.coefficients[:, 0], records.channel, records.t)[0]
    even = np.column_stack([levels, smooth.at(axis.grid)[:, 0] + levels[:, None]])
    eta = np.array(
        [family.from_even(row) for family, row in zip(records.families, even, strict=True)]
    )
    centre = np.broadcast_to(eta[:, :1, None], products.shape)
    return replace(smooth.with_coefficients(axis.interpolating(eta[:, 1:].T).T), centre=centre)


def first_candidate(records: Records, form: Form, mean: Smooth, heights: int) -> Candidate:
    """Unwarped curves about this mean, with a level and a gain or without, and simple noise."""
    (spreads, within, nuggets), families = _spreads(records), records.families
    spread, periodic, channels = spreads[:, None], mean.axis.periodic, records.n_channels
    spreads = np.where(_dwarfed(records) & (heights > 0), within, spreads)
    levels, gains = (
        whole(periodic)._replace(variances=start).first_terms(heights)
        for whole, start in ((processes.levels, spread / 10), (processes.gains, 0.01 + 0 * spread))
    )
    gaps = records.gaps[np.isfinite(records.gaps)]
    nothing = Smooth.none(Axis.over(0, 1, 1), channels)
    noise = Noise(
        log_variances=np.log([f.bounded(v / 4) for f, v in zip(families, spreads, strict=True)]),
        profile=nothing,
        floors=np.maximum(_rounding(records), nuggets),
        correlations=np.zeros(channels),
        spacing=float(np.median(gaps)) if gaps.size else 1.0,
        value_freedom=np.array([family.tail_freedom for family in families]),
        curve_freedom=np.full(channels, np.inf),
        shapes=first_shapes(records),
    )
    if mean.is_template:  # which may be in any units
        gains = gains._replace(largest=1e4 * gains.largest)
    form = form._replace(kind="none")
    model = Parameters(
        mean=mean,
        pivots=mean.centre[:, 0].mean(axis=1),
        loadings=nothing,
        clock=nothing,
        levels=levels,
        gains=gains,
        warps=form.process(periodic, 0.0),
        forward=False,
        limit=form.limit,
        warp_freedom=np.inf,
        noise=noise,
    )
    model = with_monotone_means(model, form.monotone)
    return Candidate(Evaluation(records, model, model.terms.typical(records)), form).refreshed()


def without_nugget(model: Candidate) -> Candidate:
    """The same fit, in which the nugget has become a part of the noise that is estimated."""
    noise, floors = model.parameters.noise, _rounding(model.records)
    nugget = np.log(np.maximum(noise.floors - floors, 1e-300))
    levels = np.logaddexp(noise.log_variances, nugget)
    logs = noise.profile.coefficients + noise.log_variances[:, None, None]
    logs = np.logaddexp(logs, nugget[:, None, None]) - levels[:, None, None]
    profile = replace(noise.profile, coefficients=logs)
    noise = noise._replace(log_variances=levels, profile=profile, floors=floors)
    return model.changed(replace(model.parameters, noise=noise))

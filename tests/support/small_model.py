"""A tiny model with every part switched on, and plain, slow versions of its pieces."""

from dataclasses import replace

import numpy as np
from scipy import optimize
from scipy.interpolate import BSpline

from warpfit.families import FAMILIES
from warpfit.model import processes
from warpfit.model.axis import Axis
from warpfit.model.candidate import Form
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Noise, Parameters
from warpfit.model.records import Records
from warpfit.model.shapes import first_shapes
from warpfit.model.smooths import Smooth


def with_some_shape(family):
    values = np.array([-1.0, 0.0, 0.5, 3.0]).clip(*family.link.mean_range)
    return family.with_shape(family.first_shape(values))


def small_case(families, forward=False, censored=False, limit=10.0, windows=False, points=6):
    """Three curves under a model with every part switched on, at effects that are no optimum."""
    rng, channels, count = np.random.default_rng(0), len(families), 3
    t = np.sort(rng.uniform(0.1, 0.9, (count, channels, points)))
    families = tuple(with_some_shape(FAMILIES.get(one, one)) for one in families)
    etas, dispersions = np.sin(5 * t).swapaxes(0, 1), np.full((count, points), 0.1)
    draws = [
        family.draw(np.random.default_rng(1), eta, dispersions.clip(*family.dispersions))
        for family, eta in zip(families, etas, strict=True)
    ]
    y = np.stack(draws, axis=1).ravel() * 1.0
    records = Records(
        t=t.ravel(),
        y=y,
        counts=rng.integers(1, 3, y.size) * 1.0,
        errors=rng.uniform(0, 0.05, y.size) * censored,
        sides=rng.choice([-1.0, 0.0, 0.0, 1.0], y.size) * censored,
        offsets=np.arange(count * channels + 1) * points,
        families=families,
        owners=np.array([0, 0, 1]) if windows else np.arange(count),
        windows=np.array([-0.02, 0.03, np.nan]) if windows else np.full(count, np.nan),
        window_step=0.05 * windows,
    )
    axis, coarse = Axis.over(-0.2, 1.2, 0.15), Axis.over(-0.2, 1.2, 0.5)

    def smooth(functions, size):
        return Smooth.of(coarse, rng.normal(0, size, (channels, functions, coarse.size)), size)

    def heights(whole):
        return whole._replace(variances=rng.uniform(0.02, 0.1, (channels, 2))).first_terms(2)

    shape = axis.interpolating(np.sin(5 * axis.grid)[:, None])[:, 0]
    mean = Smooth.mean(axis, np.tile(shape, (channels, 1, 1)), np.zeros(axis.size, bool))
    mean = replace(
        mean, log_variances=mean.log_variances + rng.normal(size=mean.log_variances.shape)
    )
    finite = np.where(records.continuous, 1.0, np.inf)
    profile = smooth(1, 0.5)
    profile.coefficients[~records.continuous] = 0.0
    noise = Noise(
        log_variances=np.where(records.continuous, -2.0, 0.0),
        profile=profile,
        floors=np.full(channels, 1e-3),
        correlations=0.6 * records.continuous,
        spacing=0.1,
        value_freedom=4 * finite,
        curve_freedom=6 * finite,
        shapes=first_shapes(records),
    )
    model = Parameters(
        mean=mean,
        pivots=rng.normal(0, 0.5, channels),
        loadings=smooth(2, 0.2),
        clock=smooth(1, 0.2),
        levels=heights(processes.levels(False)),
        gains=heights(processes.gains(False)),
        warps=Form("smooth", True, True, limit).process(False, 0.002),
        forward=forward,
        limit=limit,
        warp_freedom=np.inf,
        noise=noise,
    )
    none = model.terms.typical(records)
    effects = none._replace(
        value_weights=np.where(records.exact, rng.uniform(0.5, 1.2, y.size), 1.0),
        curve_weights=np.where(records.continuous, rng.uniform(0.5, 2, (count, channels)), 1.0),
    )
    scale, size = Evaluation(records, model, effects).deviations, model.terms.n_own
    own, shared = (0.5 * rng.normal(size=part.shape) for part in none[:2])
    effects = effects._replace(own=own * scale[..., :size], shared=shared * scale[:, 0, size:])
    return Evaluation(records, model, effects)


def differences(function, point, step=1e-6):
    """The gradient by central differences, in the shape of the point."""
    units = step * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + unit) - function(point - unit)) / (2 * step) for unit in units]
    return np.reshape(slopes, (*point.shape, *np.shape(slopes[0])))


def close(found, expected):
    return np.allclose(found, expected, rtol=2e-4, atol=2e-4)


def spline(axis, coefficients, t, derivative=0):
    """By SciPy, and level beyond the ends."""
    width = axis.high - axis.low
    curve = BSpline(axis.low + width * axis.basis.knots, coefficients, 3)
    return curve(np.clip(t, axis.low, axis.high), derivative)


def plain_curve(at, copy, z, beta):
    """η, h and v at a copy's records, for its effects over their deviations: own, then shared."""
    model, records = at.parameters.with_coefficients(beta), at.records
    rows, size = records.copy == copy, model.terms.n_own
    own = z[: size * records.n_channels].reshape(records.n_channels, size)
    shared = z[size * records.n_channels :] * at.deviations[copy, 0, size:]
    own = own * at.deviations[copy, :, :size]
    scores, warp = np.split(shared, [model.loadings.count])

    def moved(t):
        return t + spline(model.warps.axis, model.warps.functions[0] @ warp, t)

    def registered(t):
        if model.forward:
            return optimize.brentq(lambda h: moved(h) - t, -1, 2, xtol=1e-15)
        return moved(t)

    found = []
    for t, c in zip(records.t[rows], records.channel[rows], strict=True):
        h = registered(t)
        level, gain, other = np.split(own[c], np.cumsum([model.levels.size, model.gains.size]))
        mean = spline(model.mean.axis, model.mean.coefficients[c, 0], h)
        eta = mean + spline(model.levels.axis, model.levels.functions[0] @ level, t)
        eta += spline(model.gains.axis, model.gains.functions[0] @ gain, t) * (
            mean - model.pivots[c]
        )
        eta += spline(model.loadings.axis, scores @ model.loadings.coefficients[c], h)
        eta += spline(model.clock.axis, model.clock.coefficients[c, 0], t)
        for term in model.other_terms:  # there is one at most
            eta += spline(term.process.axis, term.process.functions[0] @ other, t)
        profile = model.noise.profile
        v = model.noise.log_variances[c] + spline(profile.axis, profile.coefficients[c].sum(0), h)
        found.append((eta, h, v))
    return np.array(found).T


def plain_smooth_prior(smooth):
    """Each function's precision, and the log density of them all."""
    axis, precisions, density = smooth.axis, [], 0.0
    second = (
        spline(axis, np.eye(axis.size), axis.breaks, 2) * np.gradient(axis.breaks)[:, None] ** 2
    )
    parts = (smooth.coefficients, smooth.centre, smooth.log_variances)
    for values, centre, logs in zip(*(x.reshape(-1, x.shape[2]) for x in parts), strict=True):
        places = np.linspace(0, logs.size - 2, len(second))
        variances = np.exp(np.interp(places, np.arange(logs.size - 1), logs[:-1]))
        precisions.append(second.T / variances @ second + np.eye(axis.size) / np.exp(logs[-1]))
        density += np.linalg.slogdet(precisions[-1])[1] / 2 - (np.diff(logs[:-1]) ** 2).sum() / 8
        density -= (values - centre) @ precisions[-1] @ (values - centre) / 2
    return np.reshape(precisions, (*smooth.coefficients.shape, axis.size)), density

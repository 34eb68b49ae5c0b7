"""The model's objective against dense algebra and quadrature, and its gradient by differences."""

from dataclasses import replace

import numpy as np
import pytest

from warpfit.methods.model import processes
from warpfit.methods.model.axis import Axis
from warpfit.methods.model.candidate import Form
from warpfit.methods.model.gradient import Gradient
from warpfit.methods.model.objective import Evaluation
from warpfit.methods.model.parameters import Effects, Noise, Parameters
from warpfit.methods.model.records import Records
from warpfit.methods.model.smooths import Smooth
from warpfit.methods.model.variances import variance_gradient
from warpfit.numerics.families import FAMILIES

CASES = {
    "everything": {"families": ("gaussian", "gaussian")},
    "forward": {"families": ("gaussian",), "forward": True},
    "families": {"families": ("gamma", "poisson", "binomial")},
    "bounds": {"families": ("gaussian",), "censored": True},
    "constrained": {"families": ("gaussian",), "limit": 0.04},
    "windows": {"families": ("gaussian",), "windows": True},
}


def small_case(families, forward=False, censored=False, limit=10.0, windows=False, points=6):
    """Three curves under a model with every part switched on, at effects that are no optimum."""
    rng, channels, count = np.random.default_rng(0), len(families), 3
    t = np.sort(rng.uniform(0.1, 0.9, (count, channels, points)))
    draws = {
        "gaussian": np.sin(5 * t) + rng.normal(0, 0.3, t.shape),
        "gamma": rng.gamma(4, 0.3, t.shape),
        "poisson": rng.poisson(2, t.shape),
        "binomial": rng.integers(0, 2, t.shape),
    }
    y = np.stack([draws[name][:, c] for c, name in enumerate(families)], axis=1).ravel() * 1.0
    records = Records(
        t=t.ravel(),
        y=y,
        counts=rng.integers(1, 3, y.size) * 1.0,
        errors=rng.uniform(0, 0.05, y.size) * censored,
        sides=rng.choice([-1.0, 0.0, 0.0, 1.0], y.size) * censored,
        offsets=np.arange(count * channels + 1) * points,
        families=tuple(FAMILIES[name] for name in families),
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
    none = Effects.none(records, model)
    effects = none._replace(
        value_weights=np.where(records.exact, rng.uniform(0.5, 1.2, y.size), 1.0),
        curve_weights=np.where(records.continuous, rng.uniform(0.5, 2, (count, channels)), 1.0),
    )
    scale, size = Evaluation(records, model, effects).deviations, model.n_own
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


@pytest.mark.parametrize("name", CASES)
def test_gradient_in_the_effects(name):
    at = small_case(**CASES[name])
    own, shared = Gradient(at).by_effects
    for part, found in (("own", own), ("shared", shared)):

        def cost(values, part=part):
            moved = at.with_effects(at.effects._replace(**{part: values}))
            moved.__dict__["shares"] = at.shares  # they are variational weights of their own
            return -moved.log_evidence

        expected = differences(cost, getattr(at.effects, part))
        assert close((found.T * at.shares).T, expected), part


@pytest.mark.parametrize("name", CASES)
def test_gradient_in_the_parameters(name):
    at = small_case(**CASES[name])
    model, noise, gradient = at.parameters, at.parameters.noise, Gradient(at)

    def evidence(model):
        moved = Evaluation(at.records, model, at.effects)
        moved.__dict__["shares"] = at.shares
        return moved.log_evidence

    def with_noise(**changes):
        return evidence(replace(model, noise=noise._replace(**changes)))

    expected = differences(lambda beta: evidence(model.with_coefficients(beta)), model.coefficients)
    assert close(model.prior_gradient - gradient.by_coefficients, expected)

    parts = []
    for name in ("levels", "gains", "warps"):

        def of_logs(logs, name=name):
            process = getattr(model, name)._replace(variances=np.exp(logs))
            return evidence(replace(model, **{name: process}))

        slopes = differences(of_logs, np.log(getattr(model, name).variances))
        parts.append(np.broadcast_to(slopes, (len(model.pivots), slopes.shape[1])))
    parts.append(differences(lambda v: with_noise(log_variances=v), noise.log_variances)[:, None])
    assert close(variance_gradient(gradient), np.hstack(parts))

    def of_profile(values):
        return with_noise(profile=replace(noise.profile, coefficients=values))

    expected = differences(of_profile, noise.profile.coefficients)[:, 0]
    assert close(noise.profile.prior_gradient[:, 0] - gradient.by_profile, expected)
    expected = differences(lambda rho: with_noise(correlations=rho), noise.correlations)
    assert close(-gradient.by_correlations, expected)

    def of_smoothness(logs):
        return evidence(replace(model, mean=replace(model.mean, log_variances=logs)))

    layout, logs = model.mean.layout, model.mean.log_variances
    shown, expected = model.mean.variance_terms(model.blocks(gradient.beta_covariance)[0])
    found = (shown - expected) @ layout.spread / 2 - logs @ layout.walk
    assert close(found, differences(of_smoothness, logs))

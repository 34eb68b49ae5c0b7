"""The model's objective against dense algebra and quadrature, and its gradient by differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.linalg import block_diag

from tests.support.small_model import (
    close,
    differences,
    plain_curve,
    plain_smooth_prior,
    small_case,
    spline,
)
from warpfit.families import FAMILIES
from warpfit.model.axis import Axis
from warpfit.model.candidate import Form
from warpfit.model.gradient import Gradient
from warpfit.model.locating import starts
from warpfit.model.modes import reweighted
from warpfit.model.noise import Likelihood, weight_costs
from warpfit.model.objective import Evaluation
from warpfit.model.opening import first_candidate
from warpfit.model.posterior import conditioned
from warpfit.model.records import Records
from warpfit.model.smooths import Smooth
from warpfit.model.variances import variance_gradient
from warpfit.numerics.sample import Sample

CASES = {
    "everything": {"families": ("gaussian", "gaussian")},
    "forward": {"families": ("gaussian",), "forward": True},
    "families": {"families": ("gamma", "poisson", "binomial")},
    "bounds": {"families": ("gaussian",), "censored": True},
    "constrained": {"families": ("gaussian",), "limit": 0.02},
    "windows": {"families": ("gaussian",), "windows": True},
}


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


def first_correlations(records):
    """After a round from independent noise, on values whose residuals run in long waves."""
    y = np.sin(6 * records.t + 2 * records.series)
    records = replace(records, y=y, errors=0 * y, counts=records.ones)
    many = records.take(np.tile(np.arange(records.n_copies), 10))
    axis = Axis.over(0.0, 1.0, 0.5)
    known = Smooth.mean(axis, np.zeros((1, 1, axis.size)), np.ones(axis.size, bool))
    model = first_candidate(many, Form("none", True, True, 10.0), known, 0)
    return replace(model, serial=True).run(2).parameters.noise.correlations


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
    assert close(variance_gradient(gradient, *gradient.at.standardised), np.hstack(parts))

    def of_profile(values):
        return with_noise(profile=replace(noise.profile, coefficients=values))

    expected = differences(of_profile, noise.profile.coefficients)[:, 0]
    assert close(noise.profile.prior_gradient[:, 0] - gradient.by_profile, expected)
    expected = differences(lambda rho: with_noise(correlations=rho), noise.correlations)
    if at.records.sides.any():  # that gradient leaves bounds out, so ρ must never be switched on
        assert not first_correlations(at.records).any()
        assert first_correlations(replace(at.records, sides=0 * at.records.sides)).all()
    else:
        assert close(-gradient.by_correlations, expected * (noise.correlations > 0))

    def of_smoothness(logs):
        return evidence(replace(model, mean=replace(model.mean, log_variances=logs)))

    layout, logs = model.mean.layout, model.mean.log_variances
    shown, expected = model.mean.variance_terms(model.blocks(gradient.beta_covariance)[0])
    found = (shown - expected) @ layout.spread / 2 - logs @ layout.walk
    assert close(found, differences(of_smoothness, logs))


def plain_noise_covariance(at, copy, v):
    """Of a copy's Gaussian residuals, from the recursion that defines them."""
    records, noise, blocks = at.records, at.parameters.noise, []
    rows = records.copy == copy
    for c in range(records.n_channels):
        own = records.channel[rows] == c
        t, weights = records.t[rows][own], at.effects.value_weights[rows][own]
        variances = np.exp(v[own]) / at.effects.curve_weights[copy, c] / records.counts[rows][own]
        rho = np.append(0.0, noise.correlations[c] ** (np.diff(t) / noise.spacing))
        variances = (variances + noise.floors[c]) * (1 - rho**2) / (1 - noise.correlations[c] ** 2)
        recursion = np.linalg.inv(np.eye(t.size) - np.diag(rho[1:], -1))
        blocks.append(recursion * (variances / weights) @ recursion.T)
    return block_diag(*blocks)


def plain_weight_cost(weight, freedom, count):
    """Minus the weight's expected log prior and its entropy, under its Gamma posterior."""
    shape = (freedom + count) / 2
    posterior, prior = (
        stats.gamma(shape, scale=weight / shape),
        stats.gamma(freedom / 2, scale=2 / freedom),
    )
    divergence = -posterior.expect(prior.logpdf) - posterior.entropy()
    return divergence - count / 2 * (special.digamma(shape) - np.log(shape))


def plain_objective(at):
    """The formula of docs/model.md for Gaussian channels, with dense matrices."""
    model, records, noise, beta = (
        at.parameters,
        at.records,
        at.parameters.noise,
        at.parameters.coefficients,
    )
    logs, informations = [], []
    for copy in range(records.n_copies):
        rows, z = records.copy == copy, np.append(*(part[copy] for part in at.standardised))
        eta, _, v = plain_curve(at, copy, z, beta)
        covariance = plain_noise_covariance(at, copy, v)
        jacobians = differences(lambda z, copy=copy: plain_curve(at, copy, z, beta), z)
        of_eta, of_variance = jacobians[:, 0], jacobians[:, 2]
        weighted = of_eta @ np.linalg.inv(covariance)
        precision = np.eye(z.size) + weighted @ of_eta.T + of_variance @ of_variance.T / 2
        log = stats.multivariate_normal.logpdf(records.y[rows], eta, covariance) - z @ z / 2

        shapes = model.warps.functions[0] * at.deviations[copy, 0, -model.warps.size :]
        warp, t = shapes @ z[-model.warps.size :], model.checks[0]
        log -= ((0.1 - 1 - spline(model.warps.axis, warp, t, 1)).clip(0) ** 2).sum() / 2 / 0.02**2
        beyond = np.abs(spline(model.warps.axis, warp, t)) * 300 / model.limit - 300
        log -= (beyond.clip(0) ** 2).sum() / 2
        if np.isfinite(middle := records.windows[copy]):
            row = spline(model.warps.axis, shapes, records.ends[copy].mean())
            width = 0.6 * records.window_step
            density = stats.norm.logpdf(row @ z[-row.size :], middle, width)
            log += density + np.log(records.window_step)
            precision[-row.size :, -row.size :] += np.outer(row, row) / width**2
        log -= sum(plain_weight_cost(w, 4, 1) for w in at.effects.value_weights[rows])
        log -= sum(
            plain_weight_cost(w, 6, records.sizes[0, 0]) for w in at.effects.curve_weights[copy]
        )
        logs.append(log - np.linalg.slogdet(precision)[1] / 2)

        design = differences(lambda b, copy=copy, z=z: plain_curve(at, copy, z, b)[0], beta, 1e-4)
        marginal = np.linalg.inv(covariance) - weighted.T @ np.linalg.solve(precision, weighted)
        informations.append(design @ marginal @ design.mT)
    logs = np.array(logs)
    curves = np.array(
        [special.logsumexp(logs[records.owners == k]) for k in np.unique(records.owners)]
    )
    shares = np.exp(logs - curves[records.owners])

    priors, densities = zip(*map(plain_smooth_prior, (*model.smooths, noise.profile)), strict=True)
    total = curves.sum() + sum(densities) - 2 * 2 * records.n_channels
    axis = noise.profile.axis
    basis = spline(axis, np.eye(axis.size), axis.grid)
    gram = basis.T * np.gradient(axis.grid.clip(0, 1)) @ basis
    for c, information in enumerate(np.tensordot(shares, informations, 1)):
        prior = block_diag(*(block for each in priors[:3] for block in each[c]), 1 / 9)
        total -= np.linalg.slogdet(information + prior)[1] / 2
        total -= (model.pivots[c] - model.mean.centre[c].mean()) ** 2 / 18 + np.log(3)
        total -= np.linalg.slogdet(priors[3][c, 0] + shares @ records.sizes[:, c] * gram / 2)[1] / 2
    return total


@pytest.mark.parametrize("name", ["everything", "forward", "constrained", "windows"])
def test_the_objective_against_dense_algebra(name):
    at = small_case(**CASES[name], points=4)
    assert at.excess.any() == (name == "constrained")
    assert at.log_evidence == pytest.approx(plain_objective(at), abs=1e-3)


def test_a_warp_pays_for_a_low_slope_and_may_not_fall():
    at = small_case(("gaussian",))
    costs = []
    for slope in (0.5, 0.05, -0.1):
        shared = 0 * at.effects.shared
        shared[:, at.parameters.loadings.count + 1] = (slope - 1) / np.sqrt(12)
        moved = at.with_effects(at.effects._replace(shared=shared))
        costs.append((moved.excess[0] ** 2).sum() if np.isfinite(moved.costs[0]) else np.inf)
    assert costs == pytest.approx([0, at.parameters.checks[0].size * 2.5**2, np.inf])


def test_the_prior_of_the_effects_and_the_cost_of_a_warps_weight():
    at = small_case(("gaussian",))
    model, effects = (
        replace(at.parameters, warp_freedom=3.0),
        at.effects._replace(warp_weights=np.full(3, 0.25)),
    )
    heavy = Evaluation(at.records, model, effects)
    levels = (model.levels.variances @ model.levels.spectra)[0]
    levels[1:] /= effects.curve_weights[0, 0]
    assert np.allclose(heavy.deviations[0, 0, : levels.size] ** 2, levels)
    assert np.allclose(heavy.deviations[..., -1], 2 * at.deviations[..., -1])
    costs = [plain_weight_cost(0.25, 3.0, rank) for rank in heavy.warp_rank]
    assert np.allclose(heavy.weight_costs - at.weight_costs, costs)
    assert heavy.log_evidence == pytest.approx(heavy.curve_evidence.sum() + heavy.shared_evidence)


@pytest.mark.parametrize(("freedom", "count"), [(2.0, 1), (6.0, 5)])
def test_the_best_weight_gives_students_density(freedom, count):
    x = np.linspace(0.5, 2, count)
    weight = (freedom + count) / (freedom + x @ x)
    normal = stats.norm.logpdf(x, scale=weight**-0.5).sum()
    student = stats.multivariate_t(np.zeros(count), df=freedom).logpdf(x)
    assert normal - weight_costs(weight, freedom, count) == pytest.approx(student)


def test_each_familys_loss_against_its_density():
    at, bounded = small_case(**CASES["families"]), small_case(**CASES["bounds"])

    def plain(at):
        noise = at.parameters.noise._replace(correlations=0 * at.parameters.noise.correlations)
        records = replace(at.records, counts=at.records.counts**0)
        noise = noise._replace(floors=0 * noise.floors)
        return Likelihood(records, noise, at.eta, at.log_variance[0], at.eta**0)

    y, mean, shape = at.records.y, np.exp(at.eta), np.exp(-at.log_variance[0])
    densities = [
        stats.gamma.logpdf(y, shape, scale=mean / shape) + np.log(y + 1e-300),
        stats.poisson.logpmf(y, mean) - stats.poisson.logpmf(y, y) - np.log(2 * np.pi) / 2,
        stats.bernoulli.logpmf(y, special.expit(at.eta)) - np.log(2 * np.pi) / 2,
    ]
    assert np.allclose(-plain(at).losses, np.choose(at.records.channel, densities))

    records = bounded.records
    normal = stats.norm(bounded.eta, np.sqrt(np.exp(bounded.log_variance[0]) + records.errors))
    densities = [each(records.y) for each in (normal.logcdf, normal.logpdf, normal.logsf)]
    assert np.allclose(-plain(bounded).losses, np.choose(records.sides.astype(int) + 1, densities))


@pytest.mark.parametrize("points", [1, 30])
def test_a_curves_evidence_against_quadrature(points):
    """One point on a bump could lie on either side of it, which takes the sum over windows."""
    base, t = small_case(("gaussian",)).parameters, np.linspace(0.1, 0.8, points)
    y = np.sin(5 * (t + 0.1)) + np.random.default_rng(1).normal(0, 0.1, points)
    records = Records.of(
        Sample(t, y, np.array([0, points]), np.ones(1, bool), FAMILIES["gaussian"])
    )
    noise = base.noise._replace(
        log_variances=np.log([0.04]),
        profile=base.clock.first(0),
        floors=np.zeros(1),
        correlations=np.zeros(1),
        value_freedom=np.full(1, np.inf),
        curve_freedom=np.full(1, np.inf),
    )
    model = replace(
        base,
        loadings=base.loadings.first(0),
        clock=base.clock.first(0),
        levels=base.levels.first_terms(1),
        gains=base.gains.first_terms(0),
        warps=Form("shift", True, True, 10.0).process(False, 0.12**2),
        noise=noise,
    )
    covariance = 0.04 * np.eye(points) + model.levels.variances[0, 0]

    def density(shift):
        mean = spline(model.mean.axis, model.mean.coefficients[0, 0], t + shift)
        return stats.multivariate_normal.pdf(y, mean, covariance) * stats.norm.pdf(shift, 0, 0.12)

    exact = np.log(integrate.quad(density, -0.6, 0.6, points=[0.1], epsabs=0)[0])
    found = conditioned(records, model, np.zeros((0, 1))).at
    assert found.curve_evidence[0] == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("bound", [-1.0, 0.0, 1.0])
def test_the_evidence_of_censored_values_against_quadrature(bound):
    """Three values are at least `bound`, under a flat mean and a level of deviation 1."""
    sample = Sample(
        np.linspace(0.2, 0.8, 3),
        np.full(3, bound),
        np.array([0, 3]),
        np.ones(1, bool),
        FAMILIES["gaussian"],
        sides=np.ones((1, 3)),
    )
    axis = Axis.over(0.0, 1.0, 0.2)
    known = Smooth.mean(axis, np.zeros((1, 1, axis.size)), np.ones(axis.size, bool))
    model = first_candidate(Records.of(sample), Form("none", True, True, 10.0), known, 1)
    old = model.parameters
    noise = old.noise._replace(log_variances=np.log([0.04]), floors=np.zeros(1))
    levels, gains = old.levels._replace(variances=np.ones((1, 1))), old.gains.first_terms(0)
    model = model.changed(replace(old, noise=noise, levels=levels, gains=gains))

    def at_level(level):
        effects = model.at.effects._replace(own=np.full((1, 1, 1), level))
        return replace(model, at=model.at.with_effects(effects))

    best = max(map(at_level, np.linspace(0, 2, 201)), key=lambda one: one.at.curve_evidence[0])
    exact = np.log(stats.norm.expect(lambda a: stats.norm.sf(bound, a, 0.2) ** 3))
    assert best.at.curve_evidence[0] + best.correction == pytest.approx(exact, abs=0.02)
    assert abs(best.correction) > 0.04


def test_bounds_and_replicates_under_serial_noise():
    at = small_case(**CASES["bounds"])
    records, noise = replace(at.records, errors=0 * at.records.errors), at.parameters.noise
    found = Likelihood(records, noise, at.eta, at.log_variance[0], at.eta**0)
    variances = (np.exp(at.log_variance[0]) / records.counts + noise.floors) / (1 - 0.6**2)
    expected = stats.norm.logcdf(records.sides * (at.eta - records.y) / np.sqrt(variances))
    assert np.allclose(-found.losses[records.sides != 0], expected[records.sides != 0])
    together = replace(records, t=0 * records.t + 0.5)
    assert Likelihood(together, noise, at.eta, at.log_variance[0], at.eta**0).losses.max() < 50


def test_bounds_that_say_nothing_leave_a_curves_scale_alone():
    at = small_case(**CASES["bounds"])
    far = replace(at.records, sides=1 + 0 * at.eta, y=at.eta - 50)
    none = at.effects._replace(own=0 * at.effects.own)
    assert np.allclose(reweighted(Evaluation(far, at.parameters, none)).effects.curve_weights, 1)


def test_a_single_function_of_the_levels_need_not_be_constant():
    at = small_case(("gaussian",))
    levels = at.parameters.levels
    levels = levels._replace(functions=levels.functions[..., 1:2], spectra=levels.spectra[:, :1])
    model = replace(at.parameters, levels=levels)
    none = model.terms.typical(at.records)
    none.own[..., 0] = 1.0
    raised, plain = (Evaluation(at.records, model, none._replace(own=k * none.own)) for k in (1, 0))
    assert np.allclose(
        raised.eta - plain.eta, spline(levels.axis, levels.functions[0, :, 0], at.records.t)
    )


@pytest.mark.parametrize("deviation", [1e-4, 0.05])
def test_the_posterior_of_a_start_against_quadrature(deviation):
    """One value of a falling mean, under shifts of this deviation."""
    axis, sample = (
        Axis.over(-0.5, 1.5, 0.04),
        Sample(
            np.zeros(1), np.full(1, 0.4), np.array([0, 1]), np.ones(1, bool), FAMILIES["gaussian"]
        ),
    )
    values = axis.interpolating(2 * special.expit(3 - 10 * axis.grid)[:, None])
    records, form = Records.of(sample), Form("shift", True, True, 10.0)
    mean = Smooth.mean(axis, values.T[None].copy(), np.zeros(axis.size, bool))
    model = first_candidate(records, form, mean, 0).parameters
    noise = model.noise._replace(log_variances=np.log([0.09]), floors=np.zeros(1))
    found = starts(
        records,
        replace(model, warps=form.process(False, deviation**2), noise=noise),
        np.zeros((0, 1)),
    )

    stages = np.linspace(found.means.min(), found.means.max(), 2001)
    slopes = np.abs(spline(axis, values[:, 0], stages, 1))
    prior = 1 + slopes / slopes[(stages >= 0) & (stages <= 1)].mean()
    weights = prior * stats.norm.pdf(0.4, spline(axis, values[:, 0], stages), 0.3)
    expected = np.average(stages, weights=weights)
    assert np.average(found.means, weights=found.weights) == pytest.approx(expected, abs=0.015)
    assert np.average(stages, weights=weights / prior) > expected + 0.05  # a flat prior would show

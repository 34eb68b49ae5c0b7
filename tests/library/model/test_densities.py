"""Each family's density and distribution against SciPy's, or against a plain sum."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from tests.support.small_model import close, differences, small_case, with_some_shape
from warpfit.families import FAMILIES
from warpfit.families.family import Uncertain
from warpfit.model.gradient import Gradient
from warpfit.model.objective import Evaluation

ETA = np.linspace(-2.0, 3.0, 11)
ONES = np.ones(ETA.size)


def log_density(family, y, eta, dispersion=ONES):
    return -family.deviance(y, eta).half / dispersion - family.normaliser(y, dispersion)[0]


@pytest.mark.parametrize("theta", [0.3, 4.0, 1e5])
def test_negative_binomial(theta):
    family, y = FAMILIES["negative_binomial"].with_shape((np.log(theta),)), np.arange(11.0) ** 2
    plain = stats.nbinom(theta, theta / (theta + np.exp(ETA)))
    assert np.allclose(log_density(family, y, ETA), plain.logpmf(y))
    assert np.allclose(family.cdf(y, ETA, ONES), plain.cdf(y))
    of_three = stats.nbinom(3 * theta, theta / (theta + np.exp(ETA)))
    assert np.allclose(log_density(family, y / 3, ETA, ONES / 3), of_three.logpmf(y))


@pytest.mark.parametrize("precision", [0.7, 12.0, 3000.0])
def test_beta(precision):
    family, y = FAMILIES["beta"].with_shape((np.log(precision),)), expit(3 * np.sin(5 * ETA))
    plain = stats.beta(precision * expit(ETA), precision * expit(-ETA))
    assert np.allclose(log_density(family, y, ETA), plain.logpdf(y))
    assert np.allclose(family.cdf(y, ETA, ONES), plain.cdf(y))
    etas = np.linspace(-8, 8, 160_001)
    assert family.deviance(np.full(etas.size, y[1]), etas).half.min() == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("logit", "dispersion"), [(-2.0, 1.0), (0.0, 0.01), (0.0, 5.0), (2.0, 0.5)]
)
def test_tweedie_against_a_plain_sum(logit, dispersion):
    family = FAMILIES["tweedie"].with_shape((np.log(3.0), logit))
    p, phi, mean = family.power, family.in_units(dispersion), np.exp(ETA)
    y, k = mean * np.resize([0.0, 0.9, 1.2], ETA.size), np.arange(1, 3000)[:, None]
    counts = stats.poisson(mean ** (2 - p) / (2 - p) / phi)
    sums = stats.gamma(k * (2 - p) / (p - 1), scale=phi * (p - 1) * mean ** (p - 1))
    with np.errstate(all="ignore"):
        density = np.where(y > 0, y * (counts.pmf(k) * sums.pdf(y)).sum(axis=0), counts.pmf(0))
    # Ours is the density of log y, which differs by what depends on y alone.
    assert np.allclose(log_density(family, y, ETA, dispersion * ONES), np.log(density))
    below = counts.pmf(0) + (counts.pmf(k) * sums.cdf(y)).sum(axis=0)
    assert np.allclose(family.cdf(y, ETA, dispersion * ONES), below, atol=1e-4)


def test_ordinal():
    family = FAMILIES["ordinal"].with_shape((-1.0, np.log(0.4), 0.5, -1.0))
    edges = np.hstack([-np.inf, family.cuts, np.inf])
    assert family.cuts[[0, -1]] == pytest.approx([-0.5, 2.5])
    chances = np.diff(stats.logistic.cdf(edges[:, None], ETA, 0.4), axis=0)
    for k, y in enumerate(range(-1, 4)):
        assert np.allclose(log_density(family, y * ONES, ETA), np.log(chances[k]))
        assert np.allclose(family.cdf(y * ONES, ETA, ONES), chances[: k + 1].sum(axis=0))
    assert np.allclose(family.response(ETA), np.arange(-1, 4) @ chances)


def test_successes():
    family, y = FAMILIES["binomial"], np.arange(11.0)
    plain, at_best = stats.binom(10, expit(ETA)), stats.binom.logpmf(y, 10, y / 10)
    assert np.allclose(-10 * family.deviance(y / 10, ETA).half, plain.logpmf(y) - at_best)
    assert np.allclose(family.chances(y / 10, ETA, ONES / 10, 10)[0], plain.cdf(y - 1))
    known = Uncertain(ETA, 0 * ONES, ONES, np.inf, 10 * ONES)
    assert np.allclose(10 * family.quantiles(0.9, known), plain.ppf(0.9))


@pytest.mark.parametrize("name", FAMILIES)
def test_the_weight_is_the_variance_of_the_score(name):
    rng, eta = np.random.default_rng(0), np.full(20_000, 0.7)
    family = with_some_shape(FAMILIES[name])
    dispersion = np.full(eta.size, family.bounded(0.5))
    _, score, weight, _ = family.deviance(family.draw(rng, eta, dispersion), eta)
    assert np.mean(score**2 / dispersion / weight) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_a_chain_keeps_each_values_mean(name):
    family, (eta, before) = FAMILIES[name], np.random.default_rng(0).normal(0, 1, (2, 50))
    y = np.arange(2.0 if name == "binomial" else 80.0)[:, None] + 0 * eta
    chances = np.diff(family.chances(y, before, np.ones(1)), axis=0)[0]
    means = family.response(family.carried(eta, before, y, 0.9))
    assert np.allclose((chances * means).sum(axis=0), family.response(eta), rtol=1e-4)


@pytest.mark.parametrize("name", [name for name, one in FAMILIES.items() if not one.has_dispersion])
def test_the_loss_and_the_gradient_of_a_chain(name):
    at = small_case((name, "gaussian"))
    model, noise = at.parameters, at.parameters.noise._replace(correlations=np.array([0.4, 0.6]))
    at = Evaluation(at.records, model := replace(model, noise=noise), at.effects)
    family, own = noise.shaped(at.records.families)[0], slice(*at.records.offsets[:2])
    t, y, eta, variances = (
        x[own] for x in (at.records.t, at.records.y, at.eta, at.likelihood.variances)
    )
    given = np.append(eta[0], family.carried(eta[1:], eta[:-1], y[:-1], 0.4 ** (np.diff(t) / 0.1)))
    assert np.allclose(-at.likelihood.losses[own], log_density(family, y, given, variances))

    def cost(shared):
        return -at.with_effects(at.effects._replace(shared=shared)).log_evidence

    def evidence(rho):
        return Evaluation(
            at.records, replace(model, noise=noise._replace(correlations=rho)), at.effects
        ).log_evidence

    assert close(Gradient(at).by_effects[1], differences(cost, at.effects.shared))
    assert close(-Gradient(at).by_correlations, differences(evidence, noise.correlations))


@pytest.mark.parametrize("name", ["poisson", "negative_binomial", "tweedie"])
@pytest.mark.parametrize("deviation", [0.3, 3.0])
def test_an_interval_holds_new_values_however_uncertain_their_mean(name, deviation):
    rng, family = np.random.default_rng(0), with_some_shape(FAMILIES[name])
    new = Uncertain(np.full(1, 4.0), np.full(1, deviation**2), np.ones(1), np.inf)
    values = family.draw(rng, rng.normal(4.0, deviation, 1000), np.ones(1000))
    assert np.mean(values <= family.quantiles(0.95, new)) == pytest.approx(0.95, abs=0.025)

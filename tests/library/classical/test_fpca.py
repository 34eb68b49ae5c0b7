"""The GFPCA routines against slow, independent ones."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import warpfit
from tests.support import sample_of, simulate
from warpfit.classical.bauer import varem
from warpfit.classical.bauer.covariance import pair_equations
from warpfit.classical.bauer.mixed import MixedFit, fit_mixed
from warpfit.core.components import Components, RankRule
from warpfit.core.mean import fit_mean
from warpfit.core.smoothing import smooth
from warpfit.numerics.splines import Basis

GLM_FAMILIES = {
    "gaussian": sm.families.Gaussian(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
    "poisson": sm.families.Poisson(),
    "binomial": sm.families.Binomial(),
}


def curve_numbers(sample):
    return np.repeat(np.arange(sample.n_curves), np.diff(sample.offsets))


@pytest.mark.parametrize("family", GLM_FAMILIES)
def test_pooled_mean_is_the_glm(family):
    sample, basis = sample_of(simulate(family, 60, 100), family), Basis.uniform(6)
    design = basis.design(sample.t)
    expected = sm.GLM(sample.y, design, GLM_FAMILIES[family]).fit()
    found = fit_mean(sample, basis, penalised=False)
    room = 0.2 * expected.bse if family == "binomial" else 2e-3  # its vague prior shows a little
    assert (np.abs(found.coefficients - expected.params) < room).all()


def test_smoothing_parameter_minimises_reml():
    rng, basis = np.random.default_rng(0), Basis.uniform(12)
    design = basis.design(t := rng.uniform(size=200))
    y, gram = np.sin(6 * t) + rng.normal(0, 0.3, 200), design.T @ design

    def reml(log_weight):
        matrix = gram + np.exp(log_weight) * basis.roughness
        misfit = y @ y - y @ design @ np.linalg.solve(matrix, design.T @ y)
        return 198 * np.log(misfit) + np.linalg.slogdet(matrix)[1] - 10 * log_weight

    coefficients, weight = smooth(gram, y @ design, y @ y, 200, (basis.roughness, 10))
    assert np.log(weight) == pytest.approx(optimize.minimize_scalar(reml, (-3, 0)).x, abs=0.05)
    assert np.allclose(coefficients, np.linalg.solve(gram + weight * basis.roughness, y @ design))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("size", [4, 7])
def test_covariance_equations_are_those_of_explicit_pairs(size, periodic):
    sample = sample_of(simulate("gamma", 6, 12, "full"), "gamma")
    basis, mean = Basis.uniform(size, periodic), (Basis.uniform(5), np.linspace(0, 1, 5))
    design, residuals = (
        basis.design(sample.t),
        sample.y - np.exp(mean[0].design(sample.t) @ mean[1]),
    )
    curve = curve_numbers(sample)
    pairs = [(j, k) for j, k in permutations(range(curve.size), 2) if curve[j] == curve[k]]
    rows = np.array([np.kron(design[j], design[k]) for j, k in pairs])
    products = np.array([residuals[j] * residuals[k] for j, k in pairs])
    found = pair_equations(sample, basis, mean, lambda y, eta: y - np.exp(eta))
    assert np.allclose(found.gram, rows.T @ rows)
    assert np.allclose(found.total, products @ rows)
    assert (found.squares, found.n_rows) == pytest.approx((products @ products, len(pairs)))


def mixed_fit(family, rng):
    """A mixed model on two given functions, with its data."""
    basis, t = Basis.uniform(7), rng.uniform(size=(25, 14))
    functions = np.column_stack([np.ones(7), 2 * basis.identity - 1])
    scores = rng.normal(size=(25, 2)) * (0.5, 0.3)
    eta = np.sin(6 * t) + scores[:, :1] + scores[:, 1:] * (2 * t - 1)
    values = {
        "gaussian": rng.normal(eta, 0.2),
        "gamma": rng.gamma(8, np.exp(eta) / 8),
        "poisson": rng.poisson(np.exp(eta + 1)),
    }
    table = pd.DataFrame(
        {"id": np.repeat(np.arange(25), 14), "time": t.ravel(), "value": values[family].ravel()}
    )
    sample, start = (
        sample_of(table, family),
        Components(basis, np.zeros(7), functions, np.ones(2), np.ones(2), 1.0),
    )
    return sample, fit_mixed(sample, MixedFit(start, np.zeros(7), 1.0), basis, np.eye(7), 1e-7)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
@pytest.mark.filterwarnings("ignore")
def test_mixed_model_is_statsmodels(family):
    """Under the log link the Gamma working model has unit weights, so MixedLM must return it."""
    sample, (model, _, smoothing) = mixed_fit(family, np.random.default_rng(1))
    design, scores = model.basis.design(sample.t), model.scores(sample)
    eta = sample.evaluate(model.basis, model.splines(scores))
    response = sample.y if family == "gaussian" else eta + sample.y / np.exp(eta) - 1
    values, vectors = np.linalg.eigh(model.basis.roughness)
    curve = np.eye(25)[curve_numbers(sample)]
    random = [curve * (design @ model.functions)[:, [k]] for k in range(2)]
    random.append(design @ vectors[:, 2:] / np.sqrt(values[2:]))
    columns = [[list(map(str, range(part.shape[1])))] for part in random]
    spec = sm.regression.mixed_linear_model.VCSpec(
        ["a", "b", "c"], columns, [[part] for part in random]
    )
    slow = sm.MixedLM(response, design @ vectors[:, :2], np.zeros(eta.size), exog_vc=spec)
    expected = slow.fit(reml=True, method="powell", xtol=1e-6, ftol=1e-10)
    assert model.dispersion == pytest.approx(expected.scale, rel=2e-3)
    assert [*model.variances, model.dispersion / smoothing] == pytest.approx(
        expected.vcomp, rel=0.01
    )
    assert np.allclose(eta, expected.fittedvalues, atol=2e-3)


def test_poisson_mixed_model_solves_the_dense_equations():
    sample, (model, mean, smoothing) = mixed_fit("poisson", np.random.default_rng(2))
    design, scores = model.basis.design(sample.t), model.scores(sample)
    curve, functions = np.eye(25)[curve_numbers(sample)], design @ model.functions
    whole = np.hstack([design, curve * functions[:, :1], curve * functions[:, 1:]])
    theta, prior = (
        np.append(mean, scores.T),
        np.diag(np.append(np.zeros(7), np.repeat(1 / model.variances, 25))),
    )
    prior[:7, :7] = smoothing * model.basis.roughness + sample.family.ridge * (np.eye(7) - 1 / 7)
    fitted = np.exp(whole @ theta)
    assert np.abs(whole.T @ (sample.y - fitted) - prior @ theta).max() < 1e-3
    uncertain = np.linalg.inv(whole.T * fitted @ whole + prior).diagonal()[7:].reshape(2, 25)
    assert model.variances == pytest.approx((scores.T**2 + uncertain).mean(axis=1), rel=1e-3)


@pytest.mark.parametrize("periodic", [False, True])
def test_varem_maximises_the_marginal_likelihood(periodic, monkeypatch):
    monkeypatch.setattr(varem, "_TOLERANCE", 1e-9)
    sample = sample_of(simulate(count=25, points=10, incomplete="trailing"))
    model = varem.VariationalEM(5, periodic, RankRule(2, 1, 0, 2))(sample)
    designs, values = model.basis.design(sample.t).reshape(25, 10, 5), sample.y.reshape(25, 10)

    def deviance(theta):
        loadings, noise = designs @ theta[5:15].reshape(5, 2), np.exp(theta[15]) * np.eye(10)
        parts = zip(
            values, designs @ theta[:5], loadings @ loadings.swapaxes(1, 2) + noise, strict=True
        )
        return -sum(stats.multivariate_normal.logpdf(*part) for part in parts)

    ours = np.concatenate(
        [
            model.mean,
            (model.functions * np.sqrt(model.variances)).ravel(),
            [np.log(model.dispersion)],
        ]
    )
    assert deviance(ours) - optimize.minimize(deviance, ours, options={"maxiter": 15}).fun < 0.01


@pytest.mark.parametrize(
    ("family", "method"),
    [*((family, "fgamm") for family in GLM_FAMILIES), ("gaussian", "varem"), ("binomial", "varem")],
)
def test_gfpca_recovers_a_known_process(family, method):
    rng, t = np.random.default_rng(3), np.linspace(0, 2, 120)
    function, scores = np.sin(np.pi * t), rng.normal(0, 0.6, 300)
    eta = 0.5 * np.cos(t) + scores[:, None] * function
    values = {
        "gaussian": rng.normal(eta, 0.3),
        "gamma": rng.gamma(10, np.exp(eta) / 10),
        "poisson": rng.poisson(np.exp(eta)),
        "binomial": rng.binomial(1, 1 / (1 + np.exp(-eta))),
    }[family]
    fit = warpfit.gfpca(values, family, method, 1, time=t)
    assert abs(np.trapezoid(fit.eigenfunctions(t)[:, 0] * function, t)) > 0.97
    assert fit.variances[0] == pytest.approx(scores.var(), rel=0.2)
    assert fit.dispersion == pytest.approx({"gaussian": 0.09, "gamma": 0.1}.get(family, 1), rel=0.1)
    assert (fit.curves["registered_time"] == fit.curves["time"]).all()


@pytest.mark.parametrize(
    ("shares", "rank"),
    [
        ([0.95, 0.05], 1),
        ([0.6, 0.3, 0.1], 2),
        ([0.8, 0.05, 0.019, 0.019], 2),
        ([0.0, 0.0], 1),
        ([0.1] * 10, 5),
    ],
)
def test_rank_rule(shares, rank):
    assert RankRule(None, 0.9, 0.02, 5).choose(np.array(shares)) == rank


@pytest.mark.parametrize(("family", "decades"), [("poisson", 2), ("gamma", 3), ("gamma", 6)])
def test_link_correction_holds_over_many_decades_of_the_mean(family, decades):
    rng, t = np.random.default_rng(4), np.linspace(0, 1, 40)
    mean = 20 * 10 ** (decades * t) * np.exp(rng.normal(0, 0.2, (300, 1)))
    values = rng.poisson(mean) if family == "poisson" else rng.gamma(100, mean / 100)
    fit = warpfit.gfpca(values, family, components=1, time=t)
    assert np.allclose(fit.eigenfunctions(t), 1, atol=0.15)
    assert np.abs(fit.curves["fitted"] / mean.ravel() - 1).mean() < 0.03

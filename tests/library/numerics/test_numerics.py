"""The shared kernels against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.interpolate import BSpline
from scipy.optimize import nnls

from warpfit.families import FAMILIES
from warpfit.numerics.batches import whiteners
from warpfit.numerics.elementary import exp, log
from warpfit.numerics.likelihood import log_gamma_and_derivatives, point_loss
from warpfit.numerics.qp import new_problem, solve_problem
from warpfit.numerics.rows import medians
from warpfit.numerics.splines import Basis


@pytest.mark.parametrize("size", [4, 5, 12])
def test_basis_is_scipys(size):
    t = np.append(np.sort(np.random.default_rng(0).beta(2, 3, 200)), [0, 1])
    basis = Basis.at_quantiles(t[:-2], size)
    assert np.allclose(basis.breaks[1:-1], np.quantile(t[:-2], np.linspace(0, 1, size - 2))[1:-1])
    assert np.allclose(basis.design(t), BSpline.design_matrix(t, basis.knots, 3).toarray())
    assert np.allclose(basis.design(t) @ basis.identity, t)


@pytest.mark.parametrize("size", [4, 9])
def test_periodic_basis_joins_up_smoothly(size):
    basis, step = Basis.at_quantiles(np.linspace(0, 1, 50) ** 1.5, size, periodic=True), 1e-7
    start, end = basis.design([0, step]), basis.design([1 - step, 1])
    assert np.allclose(start[0], end[1])
    assert np.allclose(np.diff(start, axis=0) / step, np.diff(end, axis=0) / step, atol=1e-3)


def test_roughness_is_the_p_spline_penalty():
    basis, grid = Basis.uniform(9), np.linspace(0, 1, 100)
    coefficients = np.random.default_rng(0).normal(size=9)
    unclamped = BSpline.design_matrix(grid, np.arange(-3, 10) / 6, 3).toarray()
    same = np.linalg.lstsq(unclamped, basis.design(grid) @ coefficients)[0]
    assert coefficients @ basis.roughness @ coefficients == pytest.approx(
        (np.diff(same, 2) ** 2).sum()
    )


@pytest.mark.parametrize("x", [1e-8, 0.01, 0.9, 5.0, 80.0, 3e6])
def test_log_gamma_and_its_derivatives(x):
    expected = (special.gammaln(x), special.digamma(x), float(special.polygamma(1, x)))
    assert log_gamma_and_derivatives(x) == pytest.approx(expected, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "y", "log_density"),
    [
        ("gaussian", 0.7, stats.norm.logpdf),
        ("gamma", 0.7, lambda y, mean: stats.gamma.logpdf(y, 1, scale=mean)),
        ("poisson", 3.0, stats.poisson.logpmf),
        ("binomial", 1.0, stats.bernoulli.logpmf),
    ],
)
@pytest.mark.parametrize("eta", [-2.0, 0.4])
def test_losses_and_their_derivatives(name, y, log_density, eta):
    family, step = FAMILIES[name], 1e-4
    etas = eta + np.array([-step, 0, step])
    exact = -log_density(y, family.response(etas))
    loss, first, second, _ = np.array([point_loss(family.code, y, value) for value in etas]).T
    assert np.allclose(np.diff(loss), np.diff(exact), rtol=1e-7, atol=1e-13)
    assert first[1] == pytest.approx((exact[2] - exact[0]) / (2 * step), rel=1e-6)
    assert second[1] == pytest.approx(np.diff(exact, 2)[0] / step**2, rel=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 7))
def test_quadratic_problem_meets_the_optimality_conditions(seed, size):
    rng, problem = np.random.default_rng(seed), new_problem(size, size + 3)
    root = rng.normal(size=(size, size + 1))
    problem.hessian[:] = hessian = root @ root.T + 0.01 * np.eye(size)
    problem.gradient[:] = 3 * rng.normal(size=size)
    problem.constraints[:] = rng.normal(size=(size + 3, size))
    problem.slack[:] = rng.exponential(size=size + 3) * rng.binomial(1, 0.8, size + 3)
    assert solve_problem(problem)
    room, force = (
        problem.constraints @ problem.step + problem.slack,
        hessian @ problem.step + problem.gradient,
    )
    assert room.min() > -1e-8
    binding = np.vstack([problem.constraints[room < 1e-7], np.zeros(size)])
    assert nnls(binding.T, force)[1] < 1e-6
    assert np.allclose(problem.multipliers @ problem.constraints, force, atol=1e-6)


def test_exp_and_log_agree_with_numpy():
    x = np.append(np.random.default_rng(0).uniform(-700, 700, 300), np.linspace(-2, 2, 101))
    assert np.allclose([exp(one) for one in x], np.exp(x), rtol=1e-12, atol=0)
    assert np.allclose([log(one) for one in np.exp(x)], x, rtol=1e-14, atol=1e-14)
    assert np.isnan(exp(np.nan))
    assert exp(np.inf) > 1e307
    assert 0 < exp(-np.inf) < 1e-307


@pytest.mark.parametrize(("count", "size"), [(1, 1), (16, 9), (37, 30), (3, 0)])
def test_whiteners_agree_with_lapack(count, size):
    rows = np.random.default_rng(size).normal(size=(count, 20, size + 2))
    grams = rows.mT @ rows
    roots = np.linalg.cholesky(grams[:, :size, :size] + np.eye(size))
    inverses, log_roots = whiteners(grams, size)
    assert np.allclose(inverses, np.linalg.inv(roots))
    assert np.allclose(log_roots, np.linalg.slogdet(roots)[1])


def test_a_matrix_that_rounding_spoils_leaves_its_neighbours_alone():
    grams = np.array([np.eye(3), np.full((3, 3), 1e20), np.full((3, 3), np.nan)])
    inverses, log_roots = whiteners(grams, 3)
    assert np.allclose(inverses[0], np.eye(3) / np.sqrt(2), rtol=1e-14)
    assert np.isfinite(inverses[1]).all()
    assert log_roots[1] > np.log(1e10)


def test_medians_agree_with_numpy():
    rng = np.random.default_rng(0)
    for size in range(1, 80):
        values = rng.normal(size=size).cumsum().round()  # rounding makes ties
        assert medians(values) == np.median(values)

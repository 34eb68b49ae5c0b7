"""The compiled solver against SciPy and finite differences, and `register`."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import approx_fprime
from scipy.stats import norm

import warpfit
from benchmarks.scipy_registration import curve_loss, register_curve, warp_design
from tests.support import MODES, sample_of, simulate
from warpfit.classical.bauer.registration import Registration, Templates, loss
from warpfit.classical.bauer.registration.warps import fill_warp_design, new_design
from warpfit.core.mean import fit_mean
from warpfit.families import EXPONENTIAL, FAMILIES
from warpfit.numerics.piecewise import fill_pieces
from warpfit.numerics.qp import new_problem
from warpfit.numerics.splines import Basis


def template_of(sample):
    basis = Basis.at_quantiles(sample.ordered_times, 8)
    mean = fit_mean(sample, basis, penalised=False).coefficients
    return Templates.common(basis, mean), BSpline(basis.knots, mean, 3)


@pytest.mark.parametrize("size", [4, 7])
@pytest.mark.parametrize("incomplete", MODES)
@pytest.mark.parametrize("family", EXPONENTIAL)
def test_solver_reaches_what_slsqp_does(family, incomplete, size):
    sample = sample_of(simulate(family, 8, 80, incomplete), family)
    templates, spline = template_of(sample)
    warps, gaps = Registration(incomplete, size, 0.3).run(sample, templates), []
    for i in range(sample.n_curves):
        t, y = (part[sample.offsets[i] : sample.offsets[i + 1]] for part in (sample.t, sample.y))
        problem = (t, y, spline, family, incomplete, size, 0.3)
        # Started at our solution, SLSQP must confirm its loss and find no way down.
        polished = register_curve(*problem, start=warps.coefficients[i])[1]
        assert warps.losses[i] == pytest.approx(polished, rel=2e-3, abs=2e-3)
        gaps.append((warps.losses[i] - register_curve(*problem)[1]) / abs(polished))
    assert np.median(gaps) < 1e-3  # from the identity, either may find another local minimum


@pytest.mark.parametrize("family", EXPONENTIAL)
def test_gradient_and_hessian_by_finite_differences(family):
    sample = sample_of(simulate(family, 6, 40), family)
    (basis, mean, _), spline = template_of(sample)
    t, y, pieces = np.linspace(0, 1, 40), sample.y[:40], np.empty((5, 4))
    curve = loss.Curve(y, new_design(6, 40), basis.breaks, pieces, loss.new_work(6, 40))
    fill_warp_design(t, curve.design)
    fill_pieces(basis.table, mean, pieces)
    curve.work.log_y[:] = np.log(y) if family == "gamma" else 0.0
    rules, size = loss.Rules(FAMILIES[family].code, 0, 6, 40 * 0.3, 1.0), 6 + (family == "gamma")
    theta, design = np.array([0.05, 0.1, 0.4, 0.6, 0.8, 0.9, 1.0]), warp_design(t, 6)[0]

    def derivatives(at):
        problem, full = new_problem(size, 1), np.append(at, theta[size:])
        loss.penalised_loss(curve, rules, full)
        loss.fill_derivatives(curve, rules, full, True, problem)
        return problem.gradient, problem.hessian

    def plain(at):
        return curve_loss(at[:6], at[-1], design, y, spline, family, 0.3, 1.0)

    gradient, hessian = derivatives(theta[:size])
    assert loss.penalised_loss(curve, rules, theta) == pytest.approx(plain(theta[:size]))
    assert np.allclose(gradient, approx_fprime(theta[:size], plain, 1e-7), rtol=1e-4, atol=1e-3)
    numeric = approx_fprime(theta[:size], lambda at: derivatives(at)[0], 1e-7)
    assert np.allclose(np.tril(hessian), np.tril(numeric), rtol=1e-3, atol=1e-2)


def test_loss_and_penalty_are_in_the_units_of_the_data():
    data = simulate(incomplete="full").eval("time = 16 * time + 2").eval("value = 5 * value")
    result = warpfit.register(data, incomplete="full", penalty=0.025)
    curves = result.curves.groupby("id")
    change = curves["registered_time"].agg(np.ptp) - curves["time"].agg(np.ptp)
    squares = ((result.curves["value"] - result.curves["fitted"]) ** 2).sum()
    assert result.loss == pytest.approx(squares / 2 + 0.025 * (curves.size() * change**2).sum())


def test_a_larger_penalty_keeps_the_lengths():
    def change(penalty):
        curves = warpfit.register(simulate(incomplete="full"), "gaussian", "full", penalty).curves
        return (
            (curves["registered_time"] - curves["time"])
            .groupby(curves["id"])
            .agg(lambda d: abs(d.iloc[-1] - d.iloc[0]))
            .mean()
        )

    assert change(0) > change(0.05) > change(1e4)
    assert change(1e4) < 1e-5


def test_templates_by_ids_table_and_function():
    data, grid = simulate(), np.linspace(0, 1, 500)

    def bump(t):
        return np.exp(-0.5 * ((t - 0.4) / 0.16) ** 2)

    by_ids = warpfit.register(data, template=[3, 4])
    by_table = warpfit.register(data, template=data[data["id"].isin([3, 4])])
    assert np.allclose(by_ids.mean(grid), by_table.mean(grid))
    for template in (bump, pd.DataFrame({"time": grid, "value": bump(grid)})):
        curves = warpfit.register(data, template=template).curves
        peaks = curves.loc[curves.groupby("id")["value"].idxmax(), "registered_time"]
        assert peaks.mean() == pytest.approx(0.4, abs=0.02)


def test_a_template_table_may_be_longer_than_the_domain():
    grid = np.linspace(-1, 2, 600)
    result = warpfit.register(
        simulate(), template=pd.DataFrame({"time": grid, "value": np.sin(5 * grid)})
    )
    assert np.allclose(result.mean([0, 0.5, 1]), np.sin([0, 2.5, 5]), atol=0.01)


def test_a_huge_penalty_pins_the_end_and_nothing_else():
    pinned, penalised = (
        warpfit.register(simulate()),
        warpfit.register(simulate(), "gaussian", "trailing", 1e10),
    )
    assert np.allclose(
        penalised.curves["registered_time"], pinned.curves["registered_time"], atol=1e-3
    )


def test_a_hump_at_the_templates_end_does_not_hold_a_curve():
    grid, bumps = np.linspace(0, 1, 100), ((0.4, 0.09), (0.57, 0.07), (0.93, 0.15))
    values = np.array([norm.pdf(grid, *bump) for bump in bumps])
    fit = warpfit.register(values, incomplete="trailing", penalty=0, time=grid)
    peaks = fit.curves.loc[fit.curves.groupby("id")["value"].idxmax(), "registered_time"]
    assert fit.loss <= 125.2  # registr reaches 124.0, and a descent from the identity 179.7
    assert np.ptp(peaks) < 0.05


@pytest.mark.parametrize("family", EXPONENTIAL)
def test_a_peak_far_from_the_templates_is_found(family):
    def mean(t, peak=0.3):
        return {"binomial": 1, "poisson": 30}.get(family, 5) * (
            0.02 + 0.96 * norm.pdf(t, peak, 0.06) / 6.65
        )

    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 300)
    noisy = {"gaussian": lambda m: rng.normal(m, 0.1), "gamma": lambda m: rng.gamma(50, m / 50)}
    noisy |= {"poisson": rng.poisson, "binomial": lambda m: rng.binomial(1, m)}
    values = noisy[family](mean(grid, 0.65))[None]
    fit = warpfit.register(values, family, time=grid, template=mean, mean_basis=20, warp_basis=5)
    assert fit.predict([0.65])["registered_time"][0] == pytest.approx(0.3, abs=0.03)

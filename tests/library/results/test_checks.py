"""A fit that does not suit its values says so, and names the option that would."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import warpfit
from tests.support import quiet_fit, simulate
from tests.support.families import KINDS, T, in_bouts, signal
from tests.support.waves import bump
from warpfit import FitWarning


def matters(fit):
    return set(fit.check().query("matters")["check"])


@pytest.mark.parametrize(
    ("kind", "family", "check", "advice"),
    [
        ("negative_binomial", "poisson", "dispersion by mean", "'negative_binomial'"),
        ("tweedie", "gaussian", "floor", "'tweedie'"),
        ("beta", "gaussian", "floor", "'beta'"),
        ("ordinal", "gaussian", "floor", "'ordinal'"),
        ("successes", "gaussian", "floor", "`trials`"),
    ],
)
def test_a_wrong_family_is_noticed(kind, family, check, advice):
    rng = np.random.default_rng(0)
    with pytest.warns(FitWarning, match=f"does not fit the values.*{advice}"):
        fit = warpfit.fit(KINDS[kind][0](rng, signal(rng)[0]), family, "full", time=T)
    assert check in matters(fit)


@pytest.mark.parametrize(("sign", "limits"), [(1, r"\(0.3, None\)"), (-1, r"\(None, -0.3\)")])
def test_a_limit_that_was_not_declared_is_named(sign, limits):
    rng = np.random.default_rng(1)
    values = sign * np.maximum(rng.normal(signal(rng)[0], 0.1), 0.3)
    with pytest.warns(FitWarning, match=f"limits={limits}"):
        warpfit.fit(values, incomplete="full", time=T)
    declared = (0.3, None)[::sign] if sign > 0 else (None, -0.3)
    assert not matters(quiet_fit(values, incomplete="full", time=T, limits=declared))


def test_too_many_zeros_and_wild_values_are_noticed():
    rng = np.random.default_rng(2)
    truth = signal(rng)[0]
    counts = rng.poisson(np.exp(2 + 2 * truth)) * (rng.random(truth.shape) > 0.2)
    assert "zeros" in matters(quiet_fit(counts, "poisson", "full", time=T))
    wild = warpfit.gfpca(
        1 * (rng.random(truth.shape) < 0.05) * 9 + rng.normal(size=truth.shape),
        time=T,
        components=1,
    )
    assert "tails" in matters(wild)


def test_rare_successes_among_many_trials_and_independent_channels():
    rng = np.random.default_rng(8)
    values = np.dstack([rng.binomial(n, 0.5 / n, (20, T.size)) for n in (50_000, 1)])
    fit = quiet_fit(values, "binomial", time=T, trials={0: 50_000})
    residuals = fit.residuals().pivot(index=["id", "time"], columns="channel", values="residual")
    assert residuals.mean().abs().max() < 0.1
    assert abs(residuals.corr().iloc[0, 1]) < 0.1


def test_a_method_without_serial_noise_jumps_or_a_supple_mean_is_caught_out():
    rng, t = np.random.default_rng(3), np.linspace(0, 1, 100)
    noise, hill = rng.normal(0, 0.1, (20, 100)), bump(t, 0.5, 0.2)
    cases = {
        "serial dependence": hill + 0.2 * in_bouts(rng, noise.shape, 0.9),
        "jumps": hill + noise + 1.5 * np.cumsum(rng.random(noise.shape) < 0.04, axis=1) % 3,
        "shared residuals": hill + noise + 0.3 * np.sin(10 * np.pi * t),
    }
    for check, values in cases.items():
        # Left to itself, gfpca would make its mean supple enough for the waves.
        fit = warpfit.gfpca(values, time=t, components=1, mean_basis=8, covariance_basis=10)
        assert check in matters(fit), check
    assert not matters(warpfit.gfpca(hill + noise, time=t, components=1))


def test_a_mean_that_is_not_monotone_is_noticed():
    rng = np.random.default_rng(4)
    values = bump(T, 0.6, 0.18) + rng.normal(0, 0.1, (16, 1)) + rng.normal(0, 0.05, (16, T.size))
    with pytest.warns(FitWarning, match="leave out `monotone`"):
        warpfit.fit(values, incomplete="full", time=T, monotone=True)


@pytest.mark.parametrize("noise", ["serial", "heavy", "gamma", "sparse"])
def test_residuals_of_the_models_own_noise_are_standard_normal(noise):
    rng, options = np.random.default_rng(5), {"time": T, "incomplete": "full"}
    truth = signal(rng, 60)[0]
    values = {
        "serial": lambda: truth + 0.1 * in_bouts(rng, truth.shape, 0.6),
        "heavy": lambda: truth + 0.05 * rng.standard_t(3, truth.shape),
        "gamma": lambda: rng.gamma(5, np.exp(2 * truth) / 5),
        "sparse": lambda: np.where(rng.random(truth.shape) < 0.15, rng.normal(truth, 0.05), np.nan),
    }[noise]()
    fit = quiet_fit(values, "gamma" if noise == "gamma" else "gaussian", **options)
    table = fit.residuals()
    assert len(table) == np.isfinite(values).sum()
    assert stats.kstest(table["residual"], "norm").pvalue > 0.005
    assert not matters(fit)


def test_the_checks_do_not_depend_on_the_order_of_rows_or_on_threads():
    data = simulate("poisson")[["id", "time", "value"]]
    one = quiet_fit(data, "poisson", threads=1)
    other = quiet_fit(data.sample(frac=1, random_state=0), "poisson", threads=2)
    pd.testing.assert_frame_equal(one.residuals(), other.residuals())
    pd.testing.assert_frame_equal(one.check(), other.check())


def test_bands_stay_wide_beyond_a_limit():
    rng, t = np.random.default_rng(6), np.linspace(0, 10, 12)
    truth = 2 * expit(t - 5 - rng.normal(0, 0.6, (40, 1)))
    values = np.minimum(rng.normal(truth, 0.1), 1.5)
    bands = quiet_fit(values, incomplete="full", time=t, limits=(None, 1.5)).intervals(0.9)
    late = bands.assign(truth=truth.ravel()).query("time > 8")
    assert late["truth"].between(late["fitted_lower"], late["fitted_upper"]).mean() > 0.85


def test_noise_is_not_located_in_silence():
    rng = np.random.default_rng(7)
    values = rng.normal(signal(rng)[0], 0.05)
    fit = quiet_fit(values, incomplete="full", time=T)
    with pytest.warns(FitWarning, match="No stretch of the course fits"):
        fit.locate(rng.normal(0.3, 0.5, (1, 12)), time=T[:12])
    with warnings.catch_warnings(action="error"):
        fit.locate(values[:, 10:22], time=T[:12])

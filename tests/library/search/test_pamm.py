"""PAMM: its choices, its intervals and completion."""

import numpy as np
import pytest

import warpfit
from tests.support import simulate
from warpfit import plot
from warpfit.search import fitting


@pytest.fixture(scope="module")
def known():
    data = simulate(count=150, points=40, incomplete="trailing")
    return data, warpfit.fit(data, incomplete="trailing", method="pamm")


def test_rank_direction_and_phase_mode_are_found(known):
    _, fit = known
    summary, grid = fit.summary(), fit.grid()
    assert (fit.n_components, summary["warp_direction"], fit.penalty) == (1, "inverse", None)
    assert np.allclose(
        fit.phase_modes(grid)[:, 0], 0.6 / np.sqrt(3) * grid * (1 - grid), atol=0.015
    )


def test_the_mean_warp_is_the_identity(known):
    _, fit = known
    mean_warp = fit.predict(fit.grid()).groupby("time")["registered_time"].mean()
    assert np.allclose(mean_warp, mean_warp.index, atol=0.005)


def test_intervals_cover(known):
    data, fit = known
    wide, narrow = fit.intervals(), fit.intervals(0.5)
    assert (
        0.88 < data["true_mean"].between(wide["fitted_lower"], wide["fitted_upper"]).mean() < 0.98
    )
    assert (
        0.4 < data["true_mean"].between(narrow["fitted_lower"], narrow["fitted_upper"]).mean() < 0.6
    )
    assert (
        data["true_time"].between(wide["registered_lower"], wide["registered_upper"]).mean() > 0.8
    )


def test_completion_predicts_what_was_cut_off(known):
    _, fit = known
    whole = simulate(count=40, points=40, seed=9)
    cut = fit.transform(whole[whole["time"] < 0.5])
    hidden = whole[whole["time"] >= 0.5]
    table = cut.predict(hidden, level=0.95)
    assert hidden["true_mean"].between(table["fitted_lower"], table["fitted_upper"]).mean() > 0.85
    assert (table["fitted"] - hidden["true_mean"]).std() < 0.5 * (
        fit.mean(hidden["time"]) - hidden["true_mean"]
    ).std()
    completed = cut.complete([0.1, 0.7], ids=[3])
    assert list(completed["observed"]) == [True, False]


def test_large_samples_are_fitted_in_stages(known, monkeypatch):
    data, fit = known
    monkeypatch.setattr(fitting, "_CURVES_FOR_CHOICE", 50)
    monkeypatch.setattr(fitting, "_CURVES_FOR_MODEL", 100)
    staged = warpfit.fit(data, incomplete="trailing", method="pamm")
    assert (staged.curves["fitted"] - fit.curves["fitted"]).abs().mean() < 0.005


def test_plots_of_uncertainty(known):
    _, fit = known
    assert plot.intervals(fit, curve=3).collections
    assert plot.intervals(fit, curve=3, which="registered").collections
    assert len(plot.completion(fit, curve=3).lines) == 3
    assert plot.phase_modes(fit).has_data()


def test_other_methods_say_that_they_have_no_intervals():
    with pytest.raises(ValueError, match="method='pamm'"):
        warpfit.fit(simulate(), method="fgamm").intervals()


def test_explained_counts_against_all_of_the_variance():
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 50)
    waves = np.sqrt(2) * np.cos(np.pi * np.arange(1, 5)[:, None] * t)
    scores = np.linalg.qr(rng.normal(size=(200, 4)))[0] * np.sqrt(
        200 * np.array([0.7, 0.17, 0.08, 0.05])
    )
    values = 8 * np.sin(9 * t) + scores @ waves + rng.normal(0, 0.1, (200, 50))
    fit = warpfit.fit(values, time=t, method="pamm", explained=0.9)
    assert fit.explained == pytest.approx([0.7, 0.17, 0.08], abs=0.03)


@pytest.mark.parametrize("seed", range(8))
def test_no_empty_component_is_kept(seed):
    fit = warpfit.fit(simulate("gaussian", 80, 40, "full", seed), incomplete="full", method="pamm")
    assert fit.explained.min() > 1e-3


def test_gamma_dispersion_at_a_small_shape():
    data = simulate("gamma", 150, 60)
    data["value"] = np.random.default_rng(0).gamma(0.5, 2 * data["true_mean"])
    assert warpfit.fit(data, "gamma", method="pamm").dispersion == pytest.approx(2, rel=0.05)

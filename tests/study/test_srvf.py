"""The compiled SRVF against a plain dynamic programme and against fdasrsf."""

import functools
import math
from importlib import import_module
from itertools import product

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from warpfit_study.methods.answer import Answer
from warpfit_study.methods.srvf import fit_srvf
from warpfit_study.methods.srvf.dynamic import best_warps
from warpfit_study.metrics.errors import paper_errors
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

align = import_module("warpfit_study.methods.srvf.align")  # the package exports a function so named


def test_dynamic_programme_finds_the_best_path():
    target, curve = np.random.default_rng(0).normal(size=(2, 14))
    steps = [step for step in product(range(1, 11), repeat=2) if math.gcd(*step) == 1]
    nodes, along = np.arange(14), (np.arange(4000) + 0.5) / 4000

    @functools.cache
    def best(i, j):
        options = [(0.0, ((0, 0),))] if i == j == 0 else [(-math.inf, ())]
        for a, b in steps:
            if a <= i and b <= j:
                p, q = (
                    np.interp(i - a * along, nodes, target),
                    np.interp(j - b * along, nodes, curve),
                )
                total, path = best(i - a, j - b)
                options.append((total + np.mean(p * q) * math.sqrt(a * b), (*path, (i, j))))
        return max(options)

    expected = np.interp(np.arange(14), *np.transpose(best(13, 13)[1])) / 13
    assert np.allclose(best_warps(target[None], curve[None])[0], expected)


@pytest.mark.parametrize("distribution", ["gaussian", "gamma"])
def test_the_two_back_ends_agree(distribution, monkeypatch):
    # fdasrsf differentiates a spline, where we follow the R package that the authors used.
    grid = np.linspace(0, 1, 30)
    monkeypatch.setattr(align, "_derivative", lambda _: CubicSpline(grid, np.eye(30))(grid, 1).T)
    data = draw(Design(distribution, n_curves=25, n_points=30), 1)
    ours, theirs = (
        paper_errors(data, fit_srvf(data.table, 1, name)) for name in ("compiled", "fdasrsf")
    )
    assert (ours["mise_y"], ours["mise_h"]) == pytest.approx(
        (theirs["mise_y"], theirs["mise_h"]), rel=0.05
    )
    assert ours["mise_h"] < 0.8 * ours["mise_h_unregistered"]


def test_slopes_are_central_differences():
    values = np.random.default_rng(0).normal(size=(3, 11))
    q = align.to_srvf(values)
    assert np.allclose((q * np.abs(q))[:, 1:-1], (values[:, 2:] - values[:, :-2]) / 0.2)


def test_an_adaptive_rank_ends_in_the_fit_at_that_rank():
    curves = draw(Design("gamma", n_curves=15, n_points=20), 1).table
    adaptive = fit_srvf(curves, 1, "compiled", adapts=True)
    assert adaptive.n_components > 1
    assert np.array_equal(
        adaptive.fitted, fit_srvf(curves, adaptive.n_components, "compiled").fitted
    )


def test_the_true_level_removes_an_error_of_level_and_the_honest_error_keeps_it():
    data = draw(Design(n_curves=10), 1)
    fitted = data.true_mean + data.curve
    errors = paper_errors(data, Answer(data.true_time, fitted, fitted_at=lambda h: fitted))
    assert errors["mise_y"] == pytest.approx(np.mean(np.arange(10) ** 2))
    assert errors["mise_y_true_level"] < 1e-20

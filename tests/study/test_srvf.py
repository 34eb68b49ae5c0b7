"""The compiled SRVF against a plain dynamic programme and against fdasrsf."""

import functools
import math
from itertools import product

import numpy as np
import pytest

from warpfit_study.methods.srvf import fit_srvf
from warpfit_study.methods.srvf.dynamic import best_warps
from warpfit_study.metrics.errors import paper_errors
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw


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
def test_the_two_back_ends_agree(distribution):
    data = draw(Design(distribution, n_curves=25, n_points=30), 1)
    ours, theirs = (
        paper_errors(data, fit_srvf(data.table, 1, name)) for name in ("compiled", "fdasrsf")
    )
    assert (ours["mise_y"], ours["mise_h"]) == pytest.approx(
        (theirs["mise_y"], theirs["mise_h"]), rel=0.05
    )
    assert ours["mise_h"] < 0.8 * ours["mise_h_unregistered"]

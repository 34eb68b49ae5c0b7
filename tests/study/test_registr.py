"""The authors' FGAMM against plain dense computations."""

import numpy as np
import pandas as pd
import pytest

from tests.support import sample_of
from warpfit.core.components import RankRule
from warpfit.numerics.splines import Basis
from warpfit_study.applications import illustrations
from warpfit_study.methods import registr
from warpfit_study.methods.registr_varem import _regressed, r_normal
from warpfit_study.metrics.errors import span_mismatch
from warpfit_study.reports.claims.berkeley import subordinate_shares
from warpfit_study.simulation.design import PUBLISHED_EIGENVALUES, Design
from warpfit_study.simulation.draw import draw


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
@pytest.mark.parametrize("end", [1.0, 0.4])
def test_the_leading_eigenvectors_are_those_of_the_whole_matrix(family, end):
    table = draw(Design(family, PUBLISHED_EIGENVALUES[4], end=(end, 1.0)), 1).table.round(
        {"time": 3}
    )
    sample, grid = sample_of(table, family), np.unique(table["time"])
    values, vectors = np.linalg.eigh(registr.covariance(sample, grid))
    bases, rule = (Basis.uniform(8), Basis.uniform(38)), RankRule(4, 1.0, 0.0, 4)
    keys = {"covariance_basis": Basis.uniform(10), "floor": registr.FLOOR, "step": 1e-3}
    found = registr.RegistrTwoStep(*bases, rule, **keys)(sample)
    assert found.shares == pytest.approx(values[:-5:-1] / values.sum(), rel=0.01)
    design = found.basis.design(grid)
    smoothed = design @ np.linalg.lstsq(design, vectors[:, -4:])[0]
    assert span_mismatch(smoothed, design @ found.functions) < 0.01


def test_a_spike_leads_where_the_floor_is_far_above_the_diagonal():
    grid = np.linspace(0, 1, 300)
    factor, raised = Basis.uniform(5).design(grid), np.where(np.arange(300) == 77, 9.0, 0.01)
    surface = np.diag([1.0, 0.01, 0, 0, -0.1])
    values, vectors = np.linalg.eigh(factor @ surface @ factor.T + np.diag(raised))
    found, axes = registr.leading_eigenvectors(factor, surface, raised, factor)
    assert found[:3] == pytest.approx(values[:-4:-1])
    assert span_mismatch(vectors[:, -3:], axes[:, :3]) < 1e-9
    assert np.abs(axes[77, :3]).max() > 0.99


def test_the_subordinate_components_come_from_the_floor(tmp_path):
    illustrations.subordinate(tmp_path)
    shares = subordinate_shares(pd.read_csv(tmp_path / "shares.csv"))
    assert shares[True].estimate == pytest.approx(0.08, abs=0.015)
    assert shares[False].high < 0.01


def test_normal_numbers_are_those_of_r():
    assert r_normal(1, 3) == pytest.approx([-0.6264538, 0.1836433, -0.8356286])


def test_the_banded_m_step_against_dense_algebra():
    rng, size, width = np.random.default_rng(0), 7, 3
    rows = rng.uniform(size=(5, 30, size)) * (
        np.abs(np.arange(size) - rng.integers(1, 5, (5, 30, 1)) - 0.5) < 2
    )
    grams, totals, means = rows.mT @ rows, rng.normal(size=(5, size)), rng.normal(size=(5, width))
    seconds = means[:, :, None] * means[:, None] + np.eye(width)
    bands = np.stack([np.pad(grams.diagonal(k, 1, 2), ((0, 0), (0, k))).T for k in range(4)], 1)
    dense = np.linalg.solve(sum(map(np.kron, grams, seconds)), (totals.T @ means).ravel())
    found = _regressed(bands, totals.T, means.T, np.tril(seconds).transpose(1, 2, 0))
    assert np.allclose(found.T.ravel(), dense)

"""The authors' FGAMM against plain dense computations."""

import numpy as np
import pandas as pd
import pytest

from tests.support import sample_of
from warpfit.fpca.components import RankRule
from warpfit.numerics.splines import Basis
from warpfit_study import illustrations, registr
from warpfit_study.report.claims.berkeley import subordinate_shares
from warpfit_study.simulation.draw import draw
from warpfit_study.simulation.metrics import span_mismatch
from warpfit_study.simulation.settings import PUBLISHED_EIGENVALUES, Design


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_the_spline_eigenproblem_is_that_of_the_whole_matrix(family):
    table = draw(Design(family, PUBLISHED_EIGENVALUES[3]), 1).table.round({"time": 3})
    sample, grid = sample_of(table, family), np.unique(table["time"])
    values, vectors = np.linalg.eigh(registr.covariance(sample, grid))
    bases, rule = (Basis.uniform(8), Basis.uniform(10)), RankRule(2, 1.0, 0.0, 2)
    found = registr.RegistrTwoStep(*bases, rule, floor=registr.FLOOR, step=1e-3)(sample)
    assert found.shares == pytest.approx(values[:-3:-1] / values.sum(), rel=0.01)
    assert span_mismatch(vectors[:, -2:], found.basis.design(grid) @ found.functions) < 1e-3


def test_the_subordinate_components_come_from_the_floor(tmp_path):
    illustrations.subordinate(tmp_path)
    shares = subordinate_shares(pd.read_csv(tmp_path / "shares.csv"))
    assert shares[True].estimate == pytest.approx(0.08, abs=0.015)
    assert shares[False].high < 0.01

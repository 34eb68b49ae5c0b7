"""Verdicts follow from the results."""

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT
from warpfit_study.report import claims
from warpfit_study.seismic.analysis import regressions

PUBLISHED = pd.read_csv(ROOT / "data/published_simulation.csv")


def verdicts(rows):
    return [row.verdict for row in rows]


def test_the_published_medians_give_the_published_gains():
    rows = [row for row in claims.gains(PUBLISHED) if row.verdict != claims.UNTESTED]
    assert (
        [row.ours for row in rows]
        == [row.published for row in rows]
        == ["by 89%", "by 79%", "by 83%", "by 82%"]
    )


def test_verdicts_turn_with_the_results():
    reversed_order = PUBLISHED.assign(median=1 / PUBLISHED["median"])
    assert verdicts(claims.orderings(PUBLISHED, PUBLISHED))[0] == claims.HOLDS
    assert verdicts(claims.orderings(reversed_order, PUBLISHED))[0] == claims.FAILS
    assert verdicts(claims.gains(reversed_order))[0] == claims.FAILS
    assert set(verdicts(claims.orderings(PUBLISHED.head(0), PUBLISHED))) == {claims.UNTESTED}
    times = pd.read_csv(ROOT / "data/published_runtime.csv").query("method != 'varem_registr_1.0'")
    assert verdicts(claims.runtime(times, times))[0] == claims.HOLDS
    assert set(
        verdicts(claims.runtime(times.eval("median_seconds = 1 / median_seconds"), times))
    ) == {claims.FAILS}


def test_regression_errors_are_clustered_by_station():
    rng = np.random.default_rng(0)
    stations = pd.DataFrame(
        {
            "station": range(40),
            "distance": rng.uniform(18, 35, 40),
            "height": rng.uniform(0, 900, 40),
            "pc1": rng.normal(size=40),
        }
    )
    once = stations.assign(friction=rng.uniform(0.1, 0.5, 40)).eval("pc1 = pc1 - 30 * friction")
    single, repeated = (
        regressions(table).set_index("term") for table in (once, pd.concat([once] * 25))
    )
    assert single["estimate"]["friction"] == pytest.approx(-3, abs=0.4)
    assert np.allclose(repeated["standard_error"], single["standard_error"], rtol=0.1)

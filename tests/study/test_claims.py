"""Verdicts follow from the results."""

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT
from warpfit_study.applications.holdout import naive_guesses
from warpfit_study.applications.seismic.analysis import regressions
from warpfit_study.experiments.settings import LABELS
from warpfit_study.experiments.summary import Medians
from warpfit_study.metrics.intervals import Interval, bootstrap
from warpfit_study.reports.claims import simulation, software
from warpfit_study.reports.claims.verdicts import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    UNTESTABLE,
    UNTESTED,
    settled,
)

PUBLISHED = pd.read_csv(ROOT / "data/published_simulation.csv")


def verdicts(rows):
    return [row.verdict for row in rows]


def replicated(power=1.0, noise=0.0, shared=0.0, count=9):
    """Fits that scatter around a power of the published medians."""
    rng = np.random.default_rng(0)
    medians = PUBLISHED.query("correlation == 'none'").pivot_table("median", LABELS, "metric")
    tables = {
        number: medians**power
        * np.exp(noise * rng.normal(size=medians.shape) + shared * rng.normal())
        for number in range(1, count + 1)
    }
    return pd.concat(tables, names=["replication"]).reset_index()


def sources(**scatter):
    return simulation.Sources.of(replicated(**scatter), PUBLISHED)


def test_the_published_medians_give_the_published_gains():
    rows = list(simulation.gains(sources()))
    assert [row.ours[:5] for row in rows] == ["by 89", "by 79", "by 83", "by 82"]
    assert set(verdicts(rows)) == {HOLDS}


@pytest.mark.parametrize(
    ("scatter", "verdict"),
    [
        ({}, HOLDS),
        ({"power": -1}, FAILS),
        ({"noise": 2}, INCONCLUSIVE),
        ({"shared": 2}, HOLDS),  # what a data set does to both methods cancels in a pair
    ],
)
def test_verdicts_turn_with_the_results_and_their_error(scatter, verdict):
    assert next(simulation.orderings(sources(**scatter))).verdict == verdict


def test_missing_fits_and_other_software_get_no_verdict():
    nothing = simulation.Sources.of(replicated().head(0), PUBLISHED)
    for claims in (simulation.gains, simulation.orderings, simulation.similarities):
        assert set(verdicts(claims(nothing))) == {UNTESTED}
    times = pd.read_csv(ROOT / "data/published_runtime.csv")
    assert set(verdicts(software.runtime(times, times))) == {UNTESTABLE}


def test_an_interval_settles_a_rule_only_if_all_of_it_agrees():
    found = [settled(lambda x: x < 1, Interval(0.9, 0.8, high)) for high in (0.95, 1.1)]
    assert found == [HOLDS, INCONCLUSIVE]


def test_paired_intervals_cover_the_true_ratio():
    rng, covered = np.random.default_rng(1), []
    labels = dict.fromkeys(LABELS[:-1], "x")
    for _ in range(100):
        level = rng.normal(size=100)
        tables = [
            pd.DataFrame(
                {
                    **labels,
                    "method": name,
                    "replication": range(1, 101),
                    "error": factor * np.exp(level + 0.5 * rng.normal(size=100)),
                }
            )
            for name, factor in (("a", 1), ("b", 2))
        ]
        medians = Medians(pd.concat(tables))
        ratio = Interval.of(
            medians("error", method="a", **labels) / medians("error", method="b", **labels)
        )
        covered.append(ratio.low < 0.5 < ratio.high)
    assert np.mean(covered) >= 0.9


def test_copies_within_a_cluster_do_not_narrow_an_interval():
    values = np.random.default_rng(0).normal(size=30)
    copies = bootstrap(np.mean, np.repeat(values, 20), clusters=np.repeat(range(30), 20))
    assert copies == pytest.approx(bootstrap(np.mean, values))


def test_naive_guesses():
    seen = pd.DataFrame({"id": "a", "time": [2.0, 0.0], "value": [4.0, 0.0]})
    guesses = naive_guesses(seen, pd.DataFrame({"id": "a", "time": [0.5, 3.0]}))
    assert (list(guesses["lines"]), list(guesses["own_mean"])) == ([1, 4], [2, 2])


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

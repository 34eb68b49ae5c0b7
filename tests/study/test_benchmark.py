"""The benchmark's rivals, ablations, trials and leads."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import warpfit
from warpfit_study.benchmark import ablation, cohorts, leads, peers
from warpfit_study.metrics.timing import time_error
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

TIMES = np.linspace(0, 1, 40)
SHIFTS = np.linspace(-0.05, 0.05, 12)


def shifted(noise=0.0, heights=0.0):
    values = np.exp(-(((TIMES - 0.5 - SHIFTS[:, None]) / 0.12) ** 2))
    values += noise + heights
    ids = np.repeat(np.arange(SHIFTS.size), TIMES.size)
    return pd.DataFrame({"id": ids, "time": np.tile(TIMES, SHIFTS.size), "value": values.ravel()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (peers.fdasrsf, {}),
        (peers.fdars, {"band": 0.25}),
        (peers.dba, {"window": 0.2}),
        (peers.affinewarp, {}),
        (peers.affinewarp, {"knots": "shift"}),
        (peers.skfda, {}),
    ],
)
def test_each_rival_brings_shifted_peaks_together(method, options):
    curves = shifted()
    with warnings.catch_warnings(action="ignore"):
        registered = method(curves, **options).reshape(SHIFTS.size, -1)
    peaks = [np.interp(0.5 + shift, TIMES, h) for shift, h in zip(SHIFTS, registered, strict=True)]
    assert np.std(peaks) < 0.4 * SHIFTS.std()


def noise_that_needs(part):
    rng = np.random.default_rng(0)
    white = 0.03 * rng.normal(size=(SHIFTS.size, TIMES.size))
    return {
        "heavy tails": 0.02 * rng.standard_t(2, white.shape),
        "noise profile": white * np.exp(3 * TIMES - 2),
        "serial noise": pd.DataFrame(2 * white.T).ewm(alpha=0.4, adjust=False).mean().T.to_numpy(),
        "smooth heights": white / 3 + rng.normal(0, 0.1, (SHIFTS.size, 2)) @ [TIMES, TIMES**2],
    }[part]


@pytest.mark.filterwarnings("ignore::warpfit.FitWarning")
@pytest.mark.parametrize("part", ablation.PARTS)
def test_an_ablation_takes_its_part_out(part):
    curves = shifted(noise_that_needs(part))
    words = {"noise profile": "noise that changes"}.get(part, part)
    assert words not in ablation.fit_without(part, curves, incomplete="full").summary()["reason"]
    assert words in warpfit.fit(curves, incomplete="full").summary()["reason"]


def test_pieces_are_visits_in_a_row_whose_start_is_hidden():
    table = shifted().assign(value=lambda rows: rows["time"])
    seen, starts = cohorts.fragments(table, np.random.default_rng(0))
    assert set(seen.groupby("id").size()) == {1, 2, 3, 4}
    assert (seen.groupby("id")["time"].min() == 0).all()
    np.testing.assert_allclose(seen["time"] + seen["id"].map(starts), seen["value"])
    np.testing.assert_allclose(seen.groupby("id")["time"].diff().dropna(), TIMES[1])
    past, later = cohorts._past_and_next(table, np.random.default_rng(0))
    gaps = later.groupby("id")["time"].min() - past.groupby("id")["time"].max()
    np.testing.assert_allclose(gaps, np.full(SHIFTS.size, TIMES[1]))


def test_the_rival_forecast_continues_each_persons_line():
    rng = np.random.default_rng(0)
    table = shifted()
    lines = rng.normal(size=(SHIFTS.size, 2))[table["id"]]
    table["value"] = lines[:, 0] + lines[:, 1] * table["time"] + rng.normal(0, 0.01, len(table))
    past, later = table[table["time"] < 0.5], table[table["time"] > 0.9]
    with warnings.catch_warnings(action="ignore"):
        found = cohorts._linear_mixed(table, past, later)
    np.testing.assert_allclose(found, later["value"], atol=0.08)


def test_leads_keep_shares_and_ranks_apart_and_count_a_failure_as_nothing():
    def real(name, kind, **scores):
        truth = pd.DataFrame({method: [x] for method, x in scores.items() if x is not None})
        return SimpleNamespace(name=name, truth_name=kind, truth=truth, folders=scores)

    sets = [
        real("a", "event", auto=0.9, rival=0.5),
        real("b", "shift", auto=0.6, rival=0.7),
        real("c", "event", auto=0.3, rival=None),
        real("d", "later", auto=0.1, rival=0.9),
    ]
    table = leads.leads([], sets).set_index("part")
    half = 4.302653 * np.std([0.4, -0.1, 0.3], ddof=1) / np.sqrt(3)
    expected = [0.2, 0.2 - half, 0.2 + half, 0.3, 3, 2, 1]
    assert table.loc[leads.SHARES].tolist()[1:] == pytest.approx(expected, abs=1e-5)
    assert table.loc[leads.RANKS, "lead"] == pytest.approx(-0.8)


def test_the_default_finds_warps_that_smooth_heights_could_hide():
    data = draw(Design(eigenvalues=(0.4, 0.3, 0.2, 0.1), end=(0.4, 1.0)), 1)
    fit = warpfit.fit(data.table, incomplete="trailing")
    assert (
        time_error(data, fit.curves["registered_time"].to_numpy()) < time_error(data, data.time) / 3
    )

"""Each move of the search earns its place: without it, its own case gets a worse model."""

import numpy as np
import pytest

from tests.support import quiet_fit, search_cases
from warpfit.search import fitting
from warpfit.search.moves import MOVES
from warpfit.search.selection import select
from warpfit.search.spec import score

# A repair is needed only by some draws of its case. These are the first that need one.
SEEDS = {
    "other modes for misfits": 1,
    "other modes": 3,
    "other knots": 1,
    "a start without warps": 7,
    "far warps put back": 9,
    "no features on the clock": 8,
    "plain heights": 1,
    "more rounds": 2,
}


class Found(Exception):
    """Ends a fit once its search is over."""


def searched(monkeypatch, data, options, moves):
    def stop(search, _):
        raise Found(select(search, moves))

    monkeypatch.setattr(fitting, "select", stop)
    with pytest.raises(Found) as found:
        quiet_fit(data, **options)
    return found.value.args[0]


@pytest.mark.parametrize(("name", "case"), dict.fromkeys((m.name, m.needed_by) for m in MOVES))
def test_a_move_is_needed(name, case, monkeypatch):
    made = getattr(search_cases, case)(np.random.default_rng(SEEDS.get(name, 0)))
    whole = searched(monkeypatch, *made, MOVES)
    without = searched(monkeypatch, *made, [move for move in MOVES if move.name != name])
    assert name in [row.move for row in whole.trace]
    assert score(whole.best) > score(without.best) + 1


def test_the_candidates_show_every_step_of_the_search():
    data, options = search_cases.drifting_levels(np.random.default_rng(0))
    table = quiet_fit(data, **options).candidates
    assert sorted(table["step"]) == list(range(1, len(table) + 1))
    assert {"start", "smooth heights", "simpler warps"} <= set(table["move"])
    assert table.query("chosen")["evidence"].item() == table["evidence"].max()


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))])
def test_weekends_do_not_hide_a_wave(seed):
    counts, options = search_cases.weekends(np.random.default_rng(seed))
    peaks = np.random.default_rng(seed).normal(35, 6, 15)
    assert (quiet_fit(counts, **options).timing([35]).iloc[:, 0] - peaks).std() < 0.5


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2))])
def test_amounts_do_not_pass_for_timing(seed):
    values, options = search_cases.amounts(np.random.default_rng(seed))
    curves = quiet_fit(values, **options).curves
    assert (curves["registered_time"] - curves["time"]).abs().mean() < 0.002

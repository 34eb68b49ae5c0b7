"""`max_shift` and `free_height`, in Python and on the command line."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import warpfit
from tests.support import quiet_fit
from tests.support.waves import TIMES, left, moves_of, shape, warped
from warpfit import FitWarning
from warpfit.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = 100 * TIMES


@pytest.mark.parametrize(
    ("run", "options"),
    [
        (warpfit.fit, {}),
        (warpfit.fit, {"incomplete": "full"}),
        (warpfit.fit, {"warps": "shift"}),
        (warpfit.fit, {"warps": "affine"}),
        (warpfit.fit, {"warps": "piecewise_linear", "incomplete": "full"}),
        (warpfit.fit, {"method": "elastic", "incomplete": "full"}),
        (warpfit.register, {}),
        (warpfit.register, {"warps": "shift"}),
    ],
)
def test_no_point_moves_further_than_max_shift(run, options):
    values, moves = warped("shifts", size=0.05)
    fit = run(values, time=DAYS, max_shift=3, **options)
    for result in (fit, fit.transform(warped("shifts", 1, 0.08)[0], time=DAYS)):
        assert 2.5 < np.abs(moves_of(result)).max() < 3 + 1e-9
    wanted = np.clip(100 * moves[:, 31], -3, 3)
    assert np.corrcoef(moves_of(fit)[:, 31], wanted)[0, 1] > 0.9


@pytest.mark.parametrize("method", ["auto", "elastic"])
def test_max_shift_holds_on_a_cycle(method):
    values = warped("shifts", size=0.05)[0]
    fit = warpfit.fit(values, time=DAYS, max_shift=3, periodic=True, domain=(0, 101), method=method)
    assert 2.5 < np.abs((moves_of(fit) + 50.5) % 101 - 50.5).max() < 3 + 1e-9


def test_max_shift_may_be_a_timedelta():
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(90), "D")
    fit = quiet_fit(warped()[0], time=dates, max_shift=pd.Timedelta(hours=36))
    assert fit.summary()["max_shift"] == 1.5
    assert np.abs(moves_of(fit) / np.timedelta64(1, "D")).max() == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_shift": -1}, "`max_shift` must be"),
        ({"max_shift": 0}, "above 0"),
        ({"max_shift": pd.Timedelta(days=1)}, "times are numbers"),
        ({"max_shift": 1, "method": "fgamm"}, "no limit on its warps.*'auto'"),
    ],
)
def test_a_bad_max_shift_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        warpfit.fit(warped()[0], time=DAYS, **options)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("gain", "level"), [(1, 0), (1, 0.5), (0.4, 0), (30, -100)])
@pytest.mark.parametrize("count", [1, 10])
def test_a_free_height_ignores_the_templates_level_and_gain(gain, level, count):
    moves = np.linspace(0.06, -0.05, count)[:, None] * np.sin(np.pi * TIMES)
    values = shape(TIMES + moves) + np.random.default_rng(0).normal(0, 0.01, moves.shape)
    fit = warpfit.register(level + gain * values, time=TIMES, template=shape, free_height=True)
    assert np.abs(moves_of(fit) - moves)[:, 25:65].max() < 0.004
    assert np.allclose(fit.mean(TIMES), shape(TIMES), atol=0.01)


def test_a_fragment_on_its_own_clock_is_named_even_by_a_model_without_curves(tmp_path):
    warpfit.fit(warped()[0], time=TIMES, incomplete="full").save(tmp_path / "m.npz", curves=False)
    piece = pd.DataFrame({"id": "piece", "time": TIMES[:40], "value": shape(TIMES[45:85])})
    with pytest.warns(FitWarning, match="does not fit curve 'piece'"):
        warpfit.load(tmp_path / "m.npz").transform(piece)


@pytest.mark.parametrize("command", [["fit"], ["register", "--free-height"]])
def test_both_are_on_the_command_line(command, tmp_path):
    values, moves = warped()
    table = {"id": np.repeat(range(len(values)), DAYS.size), "time": np.tile(DAYS, len(values))}
    pd.DataFrame({**table, "value": values.ravel()}).to_csv(tmp_path / "in.csv", index=False)
    flags = [str(tmp_path / "in.csv"), "--max-shift", "6", "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, [*command, *flags])
    assert result.exit_code == 0, result.output
    found = moves_of(warpfit.load(tmp_path / "out/model.npz"))
    assert np.abs(found).max() < 6 + 1e-9
    assert left(found, np.clip(100 * moves, -6, 6)) < 0.3

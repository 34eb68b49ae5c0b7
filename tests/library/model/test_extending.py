"""A family or a term from outside the package is fitted, saved and used like one of its own."""

import ast

import numpy as np
import pandas as pd
import pytest

import warpfit
from tests.support import ROOT, quiet_fit
from tests.support.outside_family import InverseGaussian
from tests.support.outside_term import ADD_HUM, CYCLES, Hum
from tests.support.waves import TIMES, left, moves_of, shape, warped
from warpfit.families import FAMILIES
from warpfit.model.terms import OTHER_TERMS
from warpfit.search import fitting


def saved_and_loaded(fit, folder):
    fit.save(folder / "model.npz")
    return warpfit.load(folder / "model.npz")


def test_a_new_family_is_one_small_file(monkeypatch, tmp_path):
    monkeypatch.setitem(FAMILIES, "inverse_gaussian", InverseGaussian())
    rng, moves = np.random.default_rng(0), warped("shifts", size=0.06)[1]
    mean = np.exp(shape(TIMES + moves))
    values, new = rng.wald(mean, 1 / 0.02, (2, *mean.shape))
    fit = quiet_fit(values, "inverse_gaussian", "full", time=TIMES)
    assert left(moves_of(fit), moves) < 0.15

    loaded = saved_and_loaded(fit, tmp_path)
    pd.testing.assert_frame_equal(loaded.transform(values, time=TIMES).curves, fit.curves)
    bands = loaded.intervals(0.9)
    inside = (bands["value_lower"] < new.ravel()) & (new.ravel() < bands["value_upper"])
    assert 0.87 < inside.mean() < 0.93
    ahead = loaded.transform(values[:3, :60], time=TIMES[:60]).predict(TIMES[60:])
    assert np.allclose(ahead["fitted"], mean[:3, 60:].ravel(), rtol=0.2)
    with pytest.raises(ValueError, match="values above 0"):
        warpfit.fit(-values, "inverse_gaussian", time=TIMES)
    with pytest.raises(ValueError, match=r"'fgamm' takes the families .* not 'inverse_gaussian'"):
        warpfit.fit(values, "inverse_gaussian", time=TIMES, method="fgamm")


def test_a_new_term_is_one_small_file(monkeypatch, tmp_path):
    rng, (plain, moves) = np.random.default_rng(1), warped("shifts")
    hum = 0.3 * np.sin(2 * np.pi * (CYCLES * TIMES + rng.random((len(plain), 1))))
    monkeypatch.setattr(fitting, "MOVES", [ADD_HUM, *fitting.MOVES])
    fit = quiet_fit(plain + hum, incomplete="full", time=TIMES)
    assert left(moves_of(fit), moves) < 0.15
    with pytest.raises(ValueError, match="list it in OTHER_TERMS"):
        fit.save(tmp_path / "model.npz")

    monkeypatch.setitem(OTHER_TERMS, "Hum", Hum)
    begun = saved_and_loaded(fit, tmp_path).transform((plain + hum)[:, :60], time=TIMES[:60])
    ahead = begun.predict(TIMES[60:])
    assert (ahead["fitted"] - (plain + hum)[:, 60:].ravel()).std() < 0.5 * hum.std()


@pytest.mark.parametrize("name", ["outside_family", "outside_term"])
def test_the_manual_shows_both_files_and_they_are_short(name):
    assert len((ROOT / "tests" / "support" / f"{name}.py").read_text().splitlines()) < 60
    assert f"tests/support/{name}.py" in (ROOT / "docs" / "development.md").read_text()


def test_nothing_above_the_families_asks_which_one_it_has():
    classes = {type(family).__name__ for family in FAMILIES.values()}
    names = {*FAMILIES, *(name.upper() for name in FAMILIES), *classes}
    found = [
        f"{path.name}:{node.lineno}"
        for package in ("model", "search", "results", "plot")
        for path in (ROOT / "src" / "warpfit" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if any(getattr(node, field, None) in names for field in ("id", "attr", "name"))
        or (isinstance(node, ast.Constant) and node.value in names)
    ]
    assert found == []

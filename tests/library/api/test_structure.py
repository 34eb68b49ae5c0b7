"""A method has one home, and old names keep working."""

import ast
import graphlib
import importlib
import json

import grimp
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import warpfit
from tests.support import ROOT, simulate
from warpfit import moved
from warpfit.cli import app
from warpfit.methods.table import METHODS

LIBRARY = ROOT / "src" / "warpfit"


def test_a_new_method_is_one_file_and_one_line(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "toy", "tests.support.toy_method:TOY")
    data = simulate(points=60)
    fit = warpfit.fit(data, method="toy")
    before, after = (
        (times - data["true_time"]).std() for times in (data["time"], fit.curves["registered_time"])
    )
    assert after < before / 2
    assert (fit.summary()["method"], fit.summary()["mean_basis"]) == ("toy", 11)
    fit.save(tmp_path / "toy.npz")
    pd.testing.assert_frame_equal(
        warpfit.load(tmp_path / "toy.npz").transform(data).curves, fit.curves
    )
    assert all(ax.has_data() for ax in fit.plot().axes)

    data[["id", "time", "value"]].to_csv(tmp_path / "data.csv", index=False)
    command = ["fit", str(tmp_path / "data.csv"), "--method", "toy", "--out", str(tmp_path / "out")]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert np.allclose(pd.read_csv(tmp_path / "out/curves.csv")["fitted"], fit.curves["fitted"])
    for options, message in (
        ({"method": "toy", "family": "gamma"}, "'toy' takes the families 'gaussian', not 'gamma'"),
        ({"method": "toy", "penalty": 1}, "'toy' charges nothing: leave out `penalty`"),
        ({"method": "tyo"}, "Did you mean 'toy'"),
    ):
        with pytest.raises(ValueError, match=message):
            warpfit.fit(data, **options)


def test_the_root_is_small_and_no_imports_form_a_circle():
    assert len(list(LIBRARY.glob("*.py"))) <= 7
    graph = grimp.build_graph("warpfit", cache_dir=None)
    # The package's own names are imported on first use, and listed for type checkers only.
    needs = {
        name: graph.find_modules_directly_imported_by(name) for name in graph.modules - {"warpfit"}
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 50


def test_nothing_outside_methods_compares_a_methods_name():
    found = [
        f"{path.name}:{node.lineno}"
        for path in set(LIBRARY.rglob("*.py")) - set((LIBRARY / "methods").rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Compare)
        and any(
            getattr(part, "value", None) in [*METHODS.keys() - {"auto"}] for part in ast.walk(node)
        )
    ]
    assert found == []


def test_a_model_file_names_no_module(tmp_path):
    warpfit.fit(simulate(), method="pamm").save(tmp_path / "model.npz")
    tree = json.loads(np.load(tmp_path / "model.npz")["header"].tobytes())["tree"]
    assert "warpfit" not in json.dumps(tree)


@pytest.mark.parametrize(
    "path",
    [
        *("warpfit.curves.Curves", "warpfit.result.Fit", "warpfit.result.load", "warpfit.api.fit"),
        *("warpfit.io.read_curves", "warpfit.messages.DataWarning"),
    ],
)
def test_released_import_paths_lead_to_the_same_objects(path):
    module, _, name = path.rpartition(".")
    assert getattr(importlib.import_module(module), name) is getattr(warpfit, name)


def test_every_old_name_of_a_module_leads_to_the_present_one():
    for old, new in moved._HOMES.items():
        assert importlib.import_module(f"warpfit.{old}").__name__ == f"warpfit.{new}"
    assert importlib.import_module("warpfit.methods.model.axis").__name__ == "warpfit.model.axis"

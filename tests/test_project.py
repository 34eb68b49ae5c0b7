"""The repository's files agree with each other, and the docs' examples run."""

import doctest
import inspect
import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

import warpfit
from docs.reference import object_named, public_objects
from tests.support import ROOT, simulate
from warpfit.cli import app, fit

PINS = (ROOT / "requirements.lock").read_text().split()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_conda_environment_has_no_pins_of_its_own():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"][-1]["pip"] == ["-r requirements.lock"]


def test_the_pins_meet_every_requirement():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    versions = {
        canonicalize_name(name): version for name, version in (pin.split("==") for pin in PINS)
    }
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert versions[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_package_carries_the_same_heights():
    name = "data/berkeley_heights.csv"
    assert (ROOT / name).read_bytes() == (ROOT / "src/warpfit" / name).read_bytes()


def test_the_command_line_has_the_defaults_of_the_api():
    flags, options = (inspect.signature(function).parameters for function in (fit, warpfit.fit))
    # A file's own columns are its covariates.
    assert set(options) - set(flags) == {"data", "covariates", "progress", "unknown"}
    # --family may be repeated, by channel; --censored is the switch of `read_curves`.
    shared = set(options) & set(flags) - {"family", "censored"}
    assert all(flags[name].default == options[name].default for name in shared)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text() or "\nwarpfit " in page.read_text()],
    ids=lambda page: page.name,
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulate("gamma", incomplete="trailing").to_csv("curves.csv", index=False)
    simulate("gamma", count=2, seed=1).to_csv("new.csv", index=False)
    names = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^warpfit (.*)", code, re.MULTILINE):
            result = CliRunner().invoke(app, shlex.split(line, comments=True))
            assert result.exit_code == 0, result.output
    printed = capsys.readouterr().out
    for output in re.findall(r"```\n\n```text\n(.*?)```", page.read_text(), re.DOTALL):
        assert output in printed
    sentences = re.findall(
        r"^> .*?(\d+\.\d+).*interval (\d+\.\d+) to (\d+\.\d+)", page.read_text(), re.MULTILINE
    )
    findings = [row for row in names.values() if isinstance(row, pd.Series) and "p_value" in row]
    for said, row in zip(sentences, findings, strict=True):
        found = [abs(row["estimate"]), *sorted(row[["lower", "upper"]].abs())]
        assert found == pytest.approx(
            list(map(float, said)), abs=0.7 * 10.0 ** -len(said[0].split(".")[1])
        )


@pytest.mark.parametrize("page", [*PAGES, ROOT / "config/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", public_objects())
@pytest.mark.filterwarnings("error::UserWarning")
def test_each_public_object_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, runner = object_named(name), doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(thing, extraglobs={"warpfit": warpfit, "np": np}):
        runner.run(test)
    assert runner.tries > runner.failures == 0

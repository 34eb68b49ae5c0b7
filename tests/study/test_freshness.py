"""Each change to a study plans new jobs for exactly what it touches.

Snakemake runs a job if its name or its `params` are new, so these tests compare those.
"""

import os
import shutil
from pathlib import Path

import pytest
import yaml
from snakemake.utils import update_config

from tests.support import ROOT
from warpfit_study.experiments.checks import check_studies
from warpfit_study.experiments.plan import Grid
from warpfit_study.plumbing import freshness, sources
from warpfit_study.project import Project

FILES = {
    "mine.py": "import helper\nimport seldom_installed\ndef align(curves, size=1): ...\n",
    "helper.py": "from parts import inner\n",
    "parts/__init__.py": "",
    "parts/inner.py": "from . import deepest\n",
    "parts/deepest.py": "",
    "unused.py": "",
    "align.R": 'source("tools.R")\n',
    "tools.R": "",
    "design.py": "def hill(t):\n    return t * (1 - t)\n",
    "metric.py": "def worst(fit):\n    return 0.0\n",
    "data.csv": "id,time,value\n" + "".join(f"{k // 9},{k % 9},{k * k % 7}\n" for k in range(45)),
}
STUDY = """
methods:
  mine: {function: "mine.py:align", sweep: {size: [1, 2]}}
  in_r: {command: "Rscript align.R {input} {output}"}
metrics: {worst: "metric.py:worst"}
simulation:
  replications: 2
  grids:
    sizes:
      {methods: [mine, in_r], mean: "design.py:hill", n_curves: [10, 20, 30],
       distribution: gaussian, rank: 1, incompleteness: weak}
applications:
  real: {file: data.csv, methods: [mine]}
"""
MINE = {"mine[size=1]", "mine[size=2]"}
ALL = {*MINE, "in_r", "none", "xcorr"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "study/parts").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "study")
    for name, text in FILES.items():
        Path(name).write_text(text)


def config_of(text):
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    update_config(config, yaml.safe_load(text))
    return config


def jobs(text=STUDY):
    """What each job is, by its name and its `params`."""
    project, found = Project(config_of(text)), {}
    for study in project.plan.studies.values():
        kinds = {name: job.methods[0].name for name, job in study.jobs.items()}
        if isinstance(study, Grid):
            kinds |= dict.fromkeys(study.metrics.values(), "metric")
        else:
            found[study.data, *project.data_behind(study)] = study.name, "reading"
        found |= {(name, project.users_code(name)): (study.name, kinds[name]) for name in kinds}
    return found


def added(before, text=STUDY):
    return [what for name, what in jobs(text).items() if name not in before]


def of(sizes=(), real=()):
    return {*(("sizes", name) for name in sizes), *(("real", name) for name in real)}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("mine.py", of(MINE, MINE)),
        ("helper.py", of(MINE, MINE)),
        ("parts/deepest.py", of(MINE, MINE)),
        ("tools.R", of({"in_r"})),
        ("design.py", of(ALL)),
        ("metric.py", of({"metric"})),
        ("data.csv", of(real={"reading"})),
        ("unused.py", set()),
    ],
)
def test_an_edit_counts_even_in_a_file_that_looks_older(file, expected):
    before = jobs()
    Path(file).write_text(FILES[file] + "\n")
    os.utime(file, (0, 0))
    assert set(added(before)) == expected


def test_neither_the_time_nor_the_place_of_a_file_counts(monkeypatch):
    before = jobs()
    monkeypatch.chdir(shutil.copytree(".", "../copy", copy_function=shutil.copy))
    names = {"mine.py": "method.py", "design.py": "means.py", "data.csv": "rows.csv"}
    text = STUDY
    for old, new in names.items():
        Path(old).rename(new)
        text = text.replace(old, new)
    assert jobs(text) == before


def test_installing_a_package_reruns_the_methods_that_import_it(monkeypatch):
    before, usual = jobs(), freshness._version_of
    assert usual("seldom_installed") == "absent"
    assert usual("yaml") == yaml.__version__
    monkeypatch.setattr(
        freshness, "_version_of", lambda name: "1.0" if name == "seldom_installed" else usual(name)
    )
    assert set(added(before)) == of(MINE, MINE)


def test_one_changed_size_reruns_one_job_of_each_method():
    new = added(jobs(), STUDY.replace("[10, 20, 30]", "[10, 25, 30]"))
    assert sorted(new) == sorted(of({*ALL, "metric"}))


def test_a_longer_sweep_runs_only_its_new_setting():
    new = added(jobs(), STUDY.replace("[1, 2]", "[1, 2, 3]"))
    assert set(new) == of({"mine[size=3]", "metric"}, {"mine[size=3]"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("applications: {real: {file: data.csv, fit: {family: poison}}}", "real.fit.*poison"),
        ("methods: {ours: {method: auto, sweep: {max_shift: [0.1, -1]}}}", "ours.*max_shift"),
        ("methods: {ours: {function: 'design.py:hill', options: {size: 1}}}", "no argument 'size'"),
        ("metrics: {seconds: 'metric.py:worst'}", "metrics.seconds"),
        ("metrics: {mine: 'design.py:absent'}", "metrics.mine.*absent"),
    ],
)
def test_a_bad_study_stops_before_any_job(text, message):
    with pytest.raises(ValueError, match=message):
        check_studies(config_of(text))


def test_a_pattern_of_source_files_that_matches_nothing_is_an_error():
    assert sources.code(*sources.FITTING) != sources.code(*sources.DESIGN)
    with pytest.raises(ValueError, match="gone/"):
        sources.code(*sources.FITTING, "src/warpfit/gone/*.py")

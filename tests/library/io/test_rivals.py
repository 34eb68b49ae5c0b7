"""The reader weighs its readings: files as instruments write them, and in random layouts."""

import io
import json
import pickle
import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

import warpfit
from tests.support import ROOT, layouts, simulate
from warpfit import DataWarning, read_curves
from warpfit.cli import app
from warpfit.io.objects import as_curves

AWKWARD = ROOT / "tests" / "data" / "awkward"
EXPECTED = json.loads((AWKWARD / "expected.json").read_text())
ASKED = {
    "covariate_vector.mat": "no times that clearly fit it among 'age'.*--layout",
    "plate_stacked_blocks.xlsx": "several tables: 'Sheet block 1' from row 10.*--sheet",
    "glucose_export.csv": "Historic Glucose.*--value",
    "three_way_array.mat": "'force1', 'force2', 'force3' could be the value",
}
TIMES = np.linspace(0, 11, 12)
VALUES = np.sin(TIMES / 2 + np.array([[0.3], [0], [0.4], [0.1]])).round(3)

pytestmark = pytest.mark.filterwarnings("ignore::warpfit.DataWarning")


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="f.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curves(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize("name", [name for name in EXPECTED if name not in ASKED])
def test_files_of_instruments_give_their_curves(name):
    want = EXPECTED[name]
    table = read_curves(AWKWARD / name, **want.get("options", {})).dropna()
    assert (table["id"].nunique(), len(table)) == (want["curves"], want["points"])
    assert table["time"].agg(["min", "max"]).tolist() in (want["time"], want.get("or_time"))
    assert table["value"].agg(["min", "max"]).tolist() == want["value"]


@pytest.mark.parametrize("name", ASKED)
def test_the_others_name_the_flag_that_settles_them(name):
    with pytest.raises(ValueError, match=ASKED[name]):
        read_curves(AWKWARD / name)


def test_those_flags_work():
    second = read_curves(AWKWARD / "plate_stacked_blocks.xlsx", sheet="Sheet block 2")
    assert (second["id"].nunique(), second["value"].max()) == (4, 8725)
    cube = read_curves(AWKWARD / "three_way_array.mat", value=["force1", "force3"])
    assert (cube["id"].nunique(), list(cube)) == (5, ["id", "time", "force1", "force3"])
    columns = {"id": "Device", "time": "Device Timestamp", "value": "Historic Glucose mg/dL"}
    assert len(read_curves(AWKWARD / "glucose_export.csv", **columns)) == 24


@pytest.mark.parametrize(
    "seeds", [range(3000, 3100), pytest.param(range(3000, 5000), marks=pytest.mark.slow)]
)
def test_random_layouts_are_never_misread_and_seldom_need_a_flag(seeds, tmp_path):
    found = {seed: layouts.outcome(read_curves, tmp_path / "f.csv", seed) for seed in seeds}
    assert [seed for seed, outcome in found.items() if outcome == "misread"] == []
    assert Counter(found.values())["right"] >= 0.85 * len(seeds)


def test_tables_in_python_get_the_same_checks():
    table = pd.read_csv(AWKWARD / "row_number_id.csv")
    with pytest.warns(DataWarning, match="'subject' as id.*each curve would have one point"):
        assert len(as_curves(table)) == 4
    table = pd.read_csv(AWKWARD / "baseline_age_beside_session.csv")
    with pytest.warns(DataWarning, match="'age' is constant within each curve"):
        assert as_curves(table).time.max() == 8


def test_check_says_why_each_rival_lost(tmp_path):
    words = ["check", str(AWKWARD / "pcr_three_wells.csv"), "--out", str(tmp_path / "a.png")]
    assert "each row is a curve, 'cyc' as id: its values do not follow" in (
        CliRunner().invoke(app, words).output
    )


def test_a_bad_row_is_refused_and_a_short_last_curve_is_kept(read):
    rows = [f"m{k},1.{k},2.{k},3.{k},2.{k}" for k in range(6)]
    with pytest.raises(ValueError, match="'ND', which marks a detection limit"):
        read("\n".join(["id,0,1,2,4", *rows[:3], "m9,ND,ND,ND,2", *rows[3:]]))
    assert read("\n".join(["id,0,1,2,4", *rows, "m9,1.5,,,"])).dropna()["id"].iloc[-1] == "m9"


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["58:00", "59:30", "1:00:30"], [3480, 3570, 3630]),
        (["08:00", "08:30:36", "09:00"], [8, 8.51, 9]),
        (["11:30 am", "12:00 PM", "1:30 p.m."], [11.5, 12, 13.5]),
        (["１", "２．５", "－３"], [1, 2.5, -3]),
    ],
)
def test_a_column_has_one_form_of_time(read, cells, times):
    rows = "".join(f"a,{cell},{k * k}\n" for k, cell in enumerate(cells))
    assert read(f"id,time,value\n{rows}")["time"].tolist() == pytest.approx(times)


def test_a_hyphen_is_a_sign_only_if_times_then_rise(read):
    assert read("id,day-1,day-2,day-3\na,1,4,2\n")["time"].tolist() == [1, 2, 3]
    assert read("id,t−2,t−1,t0,t+1\na,1,4,2,3\n")["time"].tolist() == [-2, -1, 0, 1]


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


def test_numpy_files_are_read_but_never_unpickled(read):
    table = read(saved(np.savez_compressed, y=VALUES.T, t=TIMES), "f.npz")
    assert np.array_equal(table.pivot(index="id", columns="time", values="value"), VALUES)
    bare = read(saved(np.save, VALUES), "f.npy", header=False, layout="wide")
    assert np.array_equal(bare["value"], VALUES.ravel())
    with pytest.raises(ValueError, match="pickled objects"):
        read(saved(np.save, np.array([[1], [2, 3]], object)), "f.npy")


def test_channels_of_a_ts_file(read):
    cases = "".join(f"{','.join(map(str, y))}:{','.join(map(str, -y))}:up\n" for y in VALUES)
    text = f"@problemName p\n@classLabel true up down\n@data\n{cases}"
    table = read(text, "f.ts", value="channel2", covariates=True)
    assert np.array_equal(table["value"], -VALUES.ravel())
    assert set(table["label"]) == {"up"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"id": [1, 2]}', "JSON.*read_json"),
        (pickle.dumps([1]), "a pickle"),
        (b"ARROW1\0\0", "Feather"),
        (saved(savemat, {"a": np.zeros((3000, 1000))}, do_compression=True), "expands to more"),
    ],
    ids=["json", "pickle", "feather", "mat"],
)
def test_other_files_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_several_files_are_curves_by_their_names(tmp_path):
    files = sorted((AWKWARD / "one_file_each").iterdir())[1:]
    assert read_curves(files)["id"].unique().tolist() == ["trial2", "trial3"]
    result = CliRunner().invoke(app, ["check", *map(str, files), "--out", str(tmp_path / "a.png")])
    assert "the names of 2 files" in result.output


@pytest.fixture(scope="module")
def fit():
    with warnings.catch_warnings(action="ignore"):
        return warpfit.fit(simulate(count=30), method="varem", components=1)


@pytest.mark.parametrize("name", ["scale", "center", "age.y", "body mass", "C", "weight (kg)"])
def test_a_formula_takes_any_name(fit, name):
    numbers = pd.Series(np.arange(1.0, 31) ** 0.5, fit.scores.index)
    wanted = fit.effects("scale(x)", numbers.to_frame("x"), at=[0.5])
    for text in (name, f"`{name}`"):
        found = fit.effects(f"scale({text})", numbers.to_frame(name), at=[0.5])
        pd.testing.assert_frame_equal(found, wanted.assign(term=f"scale({name})"))


def test_the_simultaneous_band_holds_the_pointwise_one_wherever_it_is_asked(fit):
    group = pd.Series(np.arange(30) % 2, fit.scores.index, name="group")
    whole, one = fit.effects("group", group), fit.effects("group", group, at=[0.5])
    assert (whole["simultaneous_upper"] >= whole["upper"]).all()
    assert one["simultaneous_upper"].iloc[0] > one["upper"].iloc[0]
    assert one["simultaneous_upper"].iloc[0] == pytest.approx(whole["simultaneous_upper"].iloc[50])


def test_no_text_in_the_output_is_a_formula(tmp_path):
    data = simulate(count=8)[["id", "time", "value"]]
    data.assign(**{"=1+1": data["value"] ** 2}).to_csv(tmp_path / "f.csv", index=False)
    flags = ["--value", "value", "--value", "=1+1", "--out", str(tmp_path / "out")]
    assert CliRunner().invoke(app, ["fit", str(tmp_path / "f.csv"), *flags]).exit_code == 0
    texts = [path.read_text() for path in (tmp_path / "out").glob("*.csv")]
    assert all(text.count("=1+1") == text.count("'=1+1") > 0 for text in texts)


def test_a_straight_curve_and_a_short_one_with_a_long_name_are_curves(read):
    rows = ["a,1,2,3,4,5", "b,2,4,5,4,3", "c,1,3,5,4,2", "d,1,3,6,4,2", "New Zealand,3,,,,"]
    assert read("\n".join(["id,0,1,2,3,4", *rows])).dropna()["id"].nunique() == 5


@pytest.mark.parametrize("formula", ["I(abs(x))", "bs(x, df=4)", "poly(x, 2)", "np.log(x)"])
def test_a_formula_takes_the_usual_transforms(fit, formula):
    numbers = pd.Series(np.arange(1.0, 31), fit.scores.index, name="x")
    assert fit.effects(formula, numbers, at=[0.5])["term"].str.startswith(formula).all()

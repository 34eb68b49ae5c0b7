"""A file is read rightly or refused for its cause: never misread."""

import bz2
import gzip
import io
import lzma
import tarfile
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import warpfit
from tests.support import ROOT, simulate
from warpfit import DataWarning, read_curves
from warpfit.cli import app

INPUTS = ROOT / "tests" / "data" / "inputs"


def utc(text):
    return pd.Timestamp(text, tz="UTC")


# The file, its options, and then its curves, its rows, and its first and last time.
READ = [
    ("columns_transposed.csv", {}, 12, 360, 1.25, 18),
    ("fda_list_transposed.rds", {}, 3, 15, 0, 4),
    ("no_header_matrix.csv", {"header": False, "layout": "wide"}, 12, 372, 1, 31),
    ("ids_reused_in_groups.csv", {"id": "group+id"}, 12, 144, 0, 11),
    ("ids_reused_in_groups.csv", {"drop": ["group"]}, 6, 144, 0, 11),
    ("index_beats_age.csv", {}, 8, 96, 1, 6.5),
    ("xyz_takes_y.csv", {"value": "z"}, 2, 8, 0, 3),
    ("plate_reader_temperature.csv", {"drop": ["T° 600"]}, 8, 96, 0, 11),
    ("hash_ids_dropped.csv", {}, 3, 12, 0, 3),
    ("night_crosses_midnight.csv", {}, 8, 96, 21, 32),
    ("night_crosses_midnight.csv", {"day_starts": 0}, 8, 96, 0, 23),
    ("day_and_time_columns.csv", {}, 8, 96, 0, 66),
    ("stopwatch_mm_ss.csv", {}, 8, 96, 0, 110),
    ("gmt_offset_sign.csv", {}, 8, 96, utc("2024-01-30 23:00"), utc("2024-01-31 10:00")),
    ("posixlt.rds", {}, 3, 12, pd.Timestamp("2024-01-01 10:00"), pd.Timestamp("2024-01-01 13:00")),
    ("workspace.RData", {}, 3, 12, 0.5, 2),
    ("bare_matrix.rds", {"header": False, "layout": "wide"}, 3, 15, 1, 5),
    ("matrix_column.rds", {}, 3, 15, 0, 4),
    ("r_reshape_wide.csv", {}, 3, 12, 0.5, 2),
    ("units_row.csv", {}, 2, 8, 0, 3),
    ("below_detection.csv", {"missing": ["<0.01"]}, 2, 8, 0, 3),
    ("merged_ids.xlsx", {}, 2, 8, 0, 3),
    ("zipped.csv.zip", {}, 2, 8, 0, 3),
    ("stata.dta", {}, 2, 8, 0, 3),
    ("matlab.mat", {}, 4, 24, 0, 1),
]


def outline(table):
    return table["id"].nunique(), len(table), table["time"].min(), table["time"].max()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("case", READ, ids=lambda case: case[0])
def test_files_give_their_curves(case):
    assert outline(read_curves(INPUTS / case[0], **case[1])) == case[2:]


@pytest.mark.parametrize(
    ("name", "warning", "expected"),
    [
        ("plate_reader_temperature.csv", "T° 600", (8, 96, 0, 11)),
        ("zone_names.csv", "summer time", (2, 8, utc("2024-03-30 23:30"), utc("2024-03-31 02:30"))),
        ("mean_sd_footer.csv", "'Mean', 'SD'", (8, 240, 1.25, 18)),
        (
            "two_digit_years.csv",
            "1960 to 1993",
            (8, 96, pd.Timestamp("1960-06-15"), pd.Timestamp("1993-06-15")),
        ),
    ],
)
def test_what_is_left_out_or_assumed_is_said(name, warning, expected):
    with pytest.warns(DataWarning, match=warning):
        assert outline(read_curves(INPUTS / name)) == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no_header_matrix.csv", "looks like a curve.*--no-header"),
        ("ids_reused_in_groups.csv", r"'group' splits.*--id group\+id"),
        ("xyz_takes_y.csv", "'x', 'y', 'z'.*--value"),
        ("bare_matrix.rds", "no times.*--no-header"),
        ("below_detection.csv", "detection limit.*--missing"),
        ("spss.sav", "SPSS.*Export"),
        ("far_cell.xlsx", "row 1,048,576.*limit"),
    ],
)
def test_files_that_allow_several_readings_are_refused(name, cause):
    with pytest.raises(ValueError, match=cause):
        read_curves(INPUTS / name)


def test_ids_and_percentages_keep_their_digits():
    assert list(read_curves(INPUTS / "decimal_ids.xlsx")["id"].unique()) == ["1.101", "1.102"]
    assert list(read_curves(INPUTS / "percent.csv")["value"][:4]) == [12.5, 15, 30, 45]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,0,1\na,1,-999\na,2,3", "--missing=-999"),
        ("a,0,1%\na,1,0.5\na,2,3", "percentage"),
        ("a,2024-01-01 10:00 IST,1\na,2024-01-01 11:00 IST,2", "zone 'IST'"),
        ("a,2024-01-01 10:00Z,1\na,2024-01-01 11:00,2", "Give all a zone"),
        ("a,00:00,1\na,01:00,2\na,22:00,3\na,23:00,4", "--day-starts"),
    ],
)
def test_doubtful_cells_are_refused(rows, cause, tmp_path):
    (tmp_path / "f.csv").write_text(f"id,time,value\n{rows}\n")
    with pytest.raises(ValueError, match=cause):
        read_curves(tmp_path / "f.csv")


def test_a_date_and_an_hour_make_a_timestamp(tmp_path):
    (tmp_path / "f.csv").write_text(
        "id,date,time,value\na,2024-01-01,08:00,1\na,2024-01-02,08:30,3\n"
    )
    assert read_curves(tmp_path / "f.csv")["time"].iloc[1] == pd.Timestamp("2024-01-02 08:30")


def zipped(raw):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/curves.csv", raw)
    return packed.getvalue()


def tarred(raw):
    (part := tarfile.TarInfo("curves.csv")).size = len(raw)
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(part, io.BytesIO(raw))
    return packed.getvalue()


PACKINGS = [bytes, gzip.compress, bz2.compress, lzma.compress, zipped, tarred]


def spelt(rng, curves):
    """The curves in a layout, with names, a number format and extras, all drawn at random."""
    id_name, time_name, value_name = (
        rng.choice(names)
        for names in (
            ["id", "Subject", "mouse"],
            ["time", "Age (years)", "age_years", "x"],
            ["value", "height"],
        )
    )
    wide = curves.pivot(index="id", columns="time", values="value")
    layout = rng.choice(["long", "wide", "columns", "bare"], p=[0.4, 0.25, 0.25, 0.1])
    if layout == "long":
        table = curves.set_axis([id_name, time_name, value_name], axis=1)
        table = table.sample(frac=1, random_state=rng) if rng.random() < 0.3 else table
        table = table[list(rng.permutation(table.columns))]
        if rng.random() < 0.3:
            table.insert(0, rng.choice(["index", ""]), range(len(table)))
    elif layout == "columns":
        table = wide.T.rename_axis(time_name).reset_index()
    else:
        prefix = rng.choice(["", "t", "day_", "value."])
        table = wide.rename(columns=lambda time: f"{prefix}{time:g}")
        if rng.random() < 0.3:
            table = pd.concat([table, table.agg(["mean", "std"])])
        table = table.rename_axis(id_name).reset_index()
    separator, decimal = [(",", "."), (";", ","), ("\t", "."), ("|", ".")][rng.integers(4)]
    if layout == "bare":
        return wide.to_csv(sep=separator, decimal=decimal, header=False, index=False)
    text = table.to_csv(
        sep=separator, decimal=decimal, index=False, na_rep=rng.choice(["", "NA", "-999"])
    )
    return rng.choice(["", "Exported data\n\n", "# a note\n"]) + text


def test_known_curves_come_back_equal_or_are_refused(tmp_path):
    rng, read = np.random.default_rng(0), 0
    for _ in range(150):
        count, points = rng.integers(4, 12), rng.integers(7, 15)
        times = (
            np.cumsum(rng.choice([0.25, 0.5, 1, 2], points))
            if rng.random() < 0.6
            else np.arange(points)
        )
        stem = rng.choice(["boy0", "Zoë ", "s", "subject"])
        values = (
            50
            + 9 * np.sin(times / 4 + rng.normal(0, 0.2, (count, 1)))
            + rng.normal(0, 2, (count, 1))
        )
        values[rng.integers(1, count), rng.integers(points)] = np.nan
        ids = np.repeat([f"{stem}{k + 1}" for k in range(count)], points)
        curves = pd.DataFrame(
            {"id": ids, "time": np.tile(times, count) * 1.0, "value": values.ravel().round(2)}
        )
        text = spelt(rng, curves).replace("\n", rng.choice(["\n", "\r\n"]))
        raw = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        (tmp_path / "f.csv").write_bytes(PACKINGS[rng.integers(len(PACKINGS))](raw))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            try:
                found = read_curves(tmp_path / "f.csv")
            except ValueError as error:
                refusal = str(error)
            else:
                refusal = None
        if refusal is not None:
            causes = [
                "--layout",
                "--no-header",
                "No column is recognised",
                *["--missing"] * ("-999" in text),
            ]
            assert any(cause in refusal for cause in causes), text
            continue
        expected, found = (
            t.sort_values(["id", "time"], ignore_index=True) for t in (curves, found)
        )
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, obj=text)
        read += 1
    assert read > 50


@pytest.mark.parametrize("pack", [gzip.compress, zipped, tarred])
def test_a_file_may_not_expand_without_bound(pack, tmp_path):
    (tmp_path / "f.csv.gz").write_bytes(pack(b"id,time,value\n" + b"a,1,1\n" * 4_000_000))
    with pytest.raises(ValueError, match="expands to more than 20 MB"):
        read_curves(tmp_path / "f.csv.gz")


def test_nor_may_a_model(tmp_path):
    np.savez_compressed(tmp_path / "model.npz", format_version=2, header=np.zeros(3_000_000))
    with pytest.raises(ValueError, match="expands to more than"):
        warpfit.load(tmp_path / "model.npz")


def test_a_very_wide_file_is_read(tmp_path):
    values = np.random.default_rng(0).normal(size=(3, 25_000)).round(4)
    pd.DataFrame(values, pd.Index(list("abc"), name="id")).to_csv(tmp_path / "f.csv")
    assert np.array_equal(read_curves(tmp_path / "f.csv")["value"], values.ravel())


def test_check_says_what_was_read_and_draws_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = simulate(count=4)[["id", "time", "value", "true_time"]]
    data.assign(sex=data["id"].eq(data["id"][0])).to_csv("f.csv", index=False)
    result = CliRunner().invoke(app, ["check", "f.csv"])
    for fact in (
        "long",
        "4 curves, 120 points, times 0 to 1",
        "covariates  'sex'",
        "column 'true_time'",
    ):
        assert fact in result.output
    assert (tmp_path / "f.csv.check.png").read_bytes().startswith(b"\x89PNG")
    assert list(read_curves("f.csv")) == ["id", "time", "value"]
    assert list(read_curves("f.csv", covariates=True)) == ["id", "time", "value", "sex"]

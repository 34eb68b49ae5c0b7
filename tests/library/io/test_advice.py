"""Files that need a question get one, and its advice leads to the right curves."""

import datetime
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.support import ROOT
from warpfit import DataWarning, read_curves

FILES = ROOT / "tests" / "data" / "awkward"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="f.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return read_curves(tmp_path / name, **options)

    return write_and_read


def long(*times):
    return "id,time,value\n" + "".join(f'a,"{time}",{k}.5\n' for k, time in enumerate(times))


def outline(name, **options):
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        table = read_curves(FILES / name, **options).dropna()
    return table["id"].nunique(), len(table)


MONITOR = {"header": False, "layout": "columns"}
ADVICE = [  # the file, the first options, what the refusal says, the options then, and the result
    ("emptier_column.csv", {}, "'CT.Mean' could be the value", {"value": "CT.Mean"}, (12, 240)),
    ("variables_as_curves.csv", {}, "--value", {"value": "activity"}, (1, 60)),
    (
        "year_and_day_of_year.csv",
        {"value": "green"},
        "--id and --time",
        {"id": "year", "time": "doy"},
        (4, 28),
    ),
    (
        "days_in_rows.csv",
        {},
        "--layout wide --id 'ID+Day'",
        {"layout": "wide", "id": "ID+Day"},
        (20, 2400),
    ),
    (
        "advised_date_format.txt",
        {},
        "'%d/%m/%Y %H:%M:%S'",
        {"date_format": "%d/%m/%Y %H:%M:%S"},
        (4, 96),
    ),
    (
        "weeks_beside_age_groups.csv",
        {"id": "YEAR", "value": "RATE"},
        "'WEEK'",
        {"time": "WEEK"},
        (4, 28),
    ),
    ("monitor_without_header.txt", MONITOR, "--drop", {"drop": ["2", "3"]}, (6, 144)),
    ("names_above_pairs.txt", {}, "--no-header --layout columns", MONITOR, (4, 66)),
]


@pytest.mark.parametrize(("name", "first", "advice", "then", "expected"), ADVICE)
def test_advice_works_when_it_is_followed(name, first, advice, then, expected):
    with pytest.raises(ValueError, match=re.escape(advice)):
        outline(name, **first)
    assert outline(name, **first | then) == expected


@pytest.mark.parametrize("form", ["%d/%m/%y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y"])
def test_an_advised_date_format_reads_the_dates(read, form):
    stamps = pd.date_range("2022-03-02 09:30" if "M" in form else "2022-03-02", periods=4)
    text = long(*stamps.strftime(form))
    with pytest.raises(ValueError, match="day or the month") as refusal:
        read(text)
    advised = re.findall(r"'(%[^']+)'", str(refusal.value))
    assert list(stamps) in [list(read(text, date_format=one)["time"]) for one in advised]


def test_lines_that_would_be_pooled_are_named():
    roles = {"time": "timepoint", "value": "expression_value"}
    with pytest.warns(DataWarning, match=re.escape("--id accession+gene_id")):
        read_curves(FILES / "lines_pooled.csv", id="gene_id", **roles)
    assert outline("lines_pooled.csv", id="accession+gene_id", **roles) == (8, 264)


def test_doses_are_left_out_and_that_is_said():
    with pytest.warns(DataWarning, match="40 rows, such as doses"):
        assert read_curves(FILES / "dose_rows.csv", value="DV")["value"].min() > 2


def test_replicates_in_a_header_share_their_time():
    assert set(read_curves(FILES / "replicates_in_header.txt")["time"]) == set(range(0, 48, 4))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (("250 ms", "1,000 ms", "1,500 ms"), (250, 1000, 1500)),
        (("0.125 h", "0.5 h", "1.500 h"), (0.125, 0.5, 1.5)),
        (("-1h30m", "-0h45m", "0h45m"), (-1.5, -0.75, 0.75)),
        (("-1 day, 23:00:00", "0 days +01:00:00", "1 day, 0:30:00"), (-1, 1, 24.5)),
        (("0h", "24h", "7d", "1m"), (0, 24, 168, 730.5)),
        (("0h", "30m", "1h", "2d"), (0, 30, 60, 2880)),
        (("1d", "1d 30m", "2d"), (24, 24.5, 48)),
        (("999:30", "1000:00", "1200:30"), (999.5, 1000, 1200.5)),
        (("2020-01", "2020-02", "2020-03"), pd.date_range("2020-01", periods=3, freq="MS")),
    ],
)
def test_times_as_people_write_them(read, times, expected):
    assert list(read(long(*times))["time"]) == list(expected)


def test_an_m_that_could_be_either_is_asked_about(read):
    with pytest.raises(ValueError, match="minutes or months"):
        read(long("0h", "1m", "3m"))


def test_arff_keeps_its_date_format_and_its_rows_with_a_hash(read):
    head = '@relation r\n@attribute id string\n@attribute time date "yy/MM/dd"\n'
    rows = "".join(f"{name},20/02/0{day},{day}\n" for name in ("#1", "b") for day in (1, 2, 3))
    table = read(f"{head}@attribute value real\n@data\n{rows}", "f.arff")
    assert list(table["id"].unique()) == ["#1", "b"]
    assert table["time"].min() == pd.Timestamp("2020-02-01")


@pytest.mark.parametrize("epoch", [datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)])
def test_hours_past_a_day_in_either_date_system(tmp_path, epoch):
    book, hours = openpyxl.Workbook(), [0, 12, 24, 36, 48]
    book.epoch = epoch
    book.active.append(["id", "time", "value"])
    for row, hour in enumerate(hours, 2):
        book.active.append(["a", hour / 24, hour + 0.5])
        book.active.cell(row, 2).number_format = "h:mm"
    book.save(tmp_path / "f.xlsx")
    assert list(read_curves(tmp_path / "f.xlsx")["time"]) == hours


def test_a_list_of_id_columns_is_joined(read):
    rows = "".join(f"{g},{k},{t},{t * t}\n" for g in "ab" for k in "xy" for t in range(4))
    assert read(f"gene,line,time,value\n{rows}", id=["gene", "line"])["id"].nunique() == 4


def test_another_channel_is_never_the_id(read):
    rows = "".join(f"{t},{t + k / 10},{k}\n" for k in range(4) for t in range(5))
    with pytest.raises(ValueError, match="--id"):
        read(f"time,conc,sigma\n{rows}", value=["conc", "sigma"])


def test_naming_the_value_keeps_the_id_and_the_time(read):
    bare = "headerless_long.txt"
    assert outline(bare, value="3") == outline(bare)
    waves = pd.DataFrame(np.sin(np.arange(20)[:, None] / 4 + [0, 0.3, 0.6]), columns=list("abc"))
    text = waves.rename_axis("Frame").to_csv()
    assert list(read(text, value="b")["time"]) == list(read(text).query("id == 'b'")["time"])


@pytest.mark.parametrize("code", ["999999", "-9999999"])
def test_a_long_code_for_missing_is_named(read, code):
    with pytest.raises(ValueError, match=f"--missing={code}"):
        read(long(0, 1, 2) + f"a,3,{code}\n")

"""Times, ids and formats as people publish them."""

import datetime
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from warpfit import DataWarning, read_curves

MONTHS = pd.date_range("2001-01-01", periods=12, freq="MS")
WEEKS = pd.date_range("2001-01-01", periods=12, freq="7D")
TIMES = {
    "months": (MONTHS.strftime("%b"), range(1, 13)),
    "whole names": (MONTHS.strftime("%B").str.upper(), range(1, 13)),
    "a water year": (np.roll(MONTHS.strftime("%b"), 3), range(10, 22)),
    "days of the year": (WEEKS.strftime("%d-%b"), range(1, 85, 7)),
    "month first": (WEEKS.strftime("%b %d"), range(1, 85, 7)),
    "hours as intervals": (
        [f"{h:02}:00-{(h + 2) % 24:02}:00" for h in range(0, 24, 2)],
        range(0, 24, 2),
    ),
    "classes of age": ([*(f"{a}–{a + 4}" for a in range(0, 55, 5)), "55+"], range(0, 60, 5)),
    "months and years": (["1 Mo", "3 Mo", "6 Mo", "1 Yr", "2 Yr", "5 Yr"], [1, 3, 6, 12, 24, 60]),
    "minutes and hours": (
        ["0", "15 min", "30min", "1 h", "2 hrs", "1 day"],
        [0, 15, 30, 60, 120, 1440],
    ),
    "days and weeks": (
        ["Day 1", "Day 3", "Week 1", "Week 2", "Week 4", "Week 8"],
        [1, 3, 7, 14, 28, 56],
    ),
    "past a day": ([str(pd.Timedelta(hours=h)) for h in range(0, 60, 10)], range(0, 60, 10)),
}


def hills(points, curves=5):
    t = np.linspace(0, 1, points)
    return (np.sin(3 * t) * np.linspace(2, 3, curves)[:, None] + 0.013).round(3)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="curves.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curves(tmp_path / name, **options)

    return write_and_read


def assert_curves(table, values, times):
    table = table.dropna()
    assert table["id"].nunique() == len(values)
    for (_, own), row in zip(table.groupby("id", sort=False), values, strict=True):
        assert own["time"].tolist() == pytest.approx(list(times))
        assert own["value"].tolist() == pytest.approx(row)


@pytest.mark.parametrize("layout", ["wide", "columns", "long"])
@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.filterwarnings("ignore::warpfit.DataWarning")
def test_one_parser_serves_headers_and_cells(read, kind, layout):
    texts, times = TIMES[kind]
    wide = pd.DataFrame(values := hills(len(texts)), list("abcde"), pd.Index(texts, name="time"))
    table = {
        "wide": wide.rename_axis(index="id"),
        "columns": wide.T,
        "long": wide.rename_axis(index="id").stack().rename("value"),
    }[layout]
    assert_curves(read(table.to_csv()), values, times)


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("classes of age", "their starts"),
        ("days and weeks", "in days"),
        ("a water year", "from 13"),
    ],
)
def test_times_that_were_converted_are_announced(read, kind, said):
    table = pd.DataFrame(hills(len(TIMES[kind][0])), columns=TIMES[kind][0]).rename_axis("id")
    with pytest.warns(DataWarning, match=said):
        read(table.to_csv())


def test_years_name_curves_but_hours_beside_months_are_a_question(read):
    table = pd.DataFrame(hills(12, 8), range(2011, 2019), TIMES["months"][0])
    assert_curves(read(table.rename_axis("Year").to_csv()), hills(12, 8), range(1, 13))
    with pytest.raises(ValueError, match="--layout"):
        read(table.set_axis(range(0, 24, 3)).rename_axis("hour").to_csv())
    with pytest.raises(ValueError, match="which number is the year"):
        read(table.set_axis(MONTHS.strftime("%b-%y"), axis=1).rename_axis("id").to_csv())


def test_a_first_column_of_years_is_the_id_of_a_bare_table(read):
    table = pd.DataFrame(hills(12), range(2001, 2006))
    found = read(table.to_csv(header=False), header=False, layout="wide")
    assert_curves(found, hills(12), range(1, 13))
    assert found["id"].iloc[0] == "2001"


def test_curves_that_start_late_are_still_curves(read):
    table = pd.DataFrame(hills(300).T, range(1701, 2001), [f"PIN0{k}1" for k in range(1, 6)])
    table.iloc[:220, 1:] = np.nan
    found = read(table.rename_axis("Year").to_csv()).dropna()
    assert (found["id"].nunique(), found["time"].min(), len(found)) == (5, 1701, 620)


@pytest.mark.parametrize("name", ["", "X"])
def test_a_column_without_a_usual_name_is_a_curve(read, name):
    table = pd.DataFrame(
        hills(9).T, pd.RangeIndex(0, 45, 5, name="time"), ["a", "b", name, "d", "e"]
    )
    assert_curves(read(table.to_csv()), hills(9), range(0, 45, 5))


def test_each_curve_keeps_the_times_to_its_left(read):
    values, lines = hills(9, 3), ["x1,y1,x2,y2,x3,y3"]
    lines += [",".join(f"{10 * j + k}.5,{values[k, j]}" for k in range(3)) for j in range(9)]
    found = read("\n".join(lines), layout="columns")
    assert_curves(found[found["id"] == "y3"], values[2:], np.arange(9) * 10 + 2.5)


def test_ids_typed_in_two_ways_are_named(read):
    rows = [f"{id},{t},{t * 1.5}" for id in ("Ash", "Elm", "a", "A") for t in range(4)]
    with warnings.catch_warnings(action="error"):
        read("\n".join(["id,time,value", *rows]))
    with pytest.warns(DataWarning, match="'Ash', 'Elm', 'ASH', 'Elm.'|'Ash', 'ASH', 'Elm', 'Elm.'"):
        read("\n".join(["id,time,value", *rows, "ASH,4,6", "Elm.,4,6"]))


def test_a_mark_after_a_value_is_named(read):
    text = "id,time,value\n" + "".join(f"a,{t},{t}.5\n" for t in range(6))
    with pytest.warns(DataWarning, match=r"mark '\*'"):
        assert read(text.replace("3.5", "3.5*"))["value"][3] == 3.5
    with pytest.raises(ValueError, match="the 'E' that it ends in"):
        read(text.replace("3.5", "3.5E"))


def test_a_spreadsheets_durations_run_past_a_day():
    from warpfit.io.sheets import _mend_durations

    cells = [datetime.time(12), datetime.date(1900, 1, 1), datetime.datetime(1900, 1, 1, 12)]
    cells = np.array([cells, [1.5, 2.5, 3.5]], dtype=object).T
    _mend_durations(cells)
    assert cells[1:, 0].tolist() == [datetime.timedelta(hours=h) for h in (24, 36)]


def test_arff_follows_its_specification(read):
    head = "@relation r\n" + "".join(f"@attribute 't {k}' numeric\n" for k in (1, 2, 3, 4))
    head += "@attribute class {'it\\'s','b, c'}\n@data % cases\n"
    rows = "1,2,3,4,'it\\'s' % note\n2\t3\t?\t5\t\"b, c\", {5}\n3, 4, 5, 6, 'b, c'\n"
    found = read(head + rows, "series.arff", covariates=True)
    assert found["class"].unique().tolist() == ["it's", "b, c"]
    assert found["value"].sum() == 38
    with pytest.raises(ValueError, match="case 4 has 4 values for 5 attributes"):
        read(head + rows + "1,2,3,'b, c'\n", "series.arff")


def test_markers_may_be_missing_in_the_first_frames(read):
    head = "PathFileType\t4\n-\n-\nFrame#\tTime\tHEEL\t\t\n\t\tX1\tY1\tZ1\n\n1\t0\n2\t0.1\n"
    rows = [f"{j + 3}\t{(j + 2) / 10}\t" + "\t".join(map(str, hills(8, 3)[:, j])) for j in range(8)]
    assert_curves(read(head + "\n".join(rows), "walk.trc"), hills(8, 3), np.arange(2, 10) / 10)


def cell_array(entries):
    cells = np.empty(len(entries), object)
    cells[:] = list(entries)
    return cells


T = np.arange(20) / 10
MATLAB = {
    "a struct": {"data": {"time": T, "signal": hills(20), "rate": 10}},
    "beside a sparse matrix": {"time": T, "signal": hills(20), "s": sparse.eye(9000).tocsc()},
    "cells": {"time": cell_array([T] * 5), "value": cell_array(hills(20))},
    "cells and one time": {"time": T, "trials": cell_array(hills(20))},
    "structs": {"trials": [{"time": T, "value": row} for row in hills(20)]},
}


@pytest.mark.parametrize("kind", MATLAB)
def test_matlabs_containers_are_opened(read, kind):
    savemat(file := io.BytesIO(), MATLAB[kind])
    assert_curves(read(file.getvalue(), "curves.mat"), hills(20), T)


def test_numpys_dates_and_bytes_are_kept(read):
    days = np.datetime64("2020-01-01") + np.arange(20)
    ids = np.repeat([b"a", b"b", b"c", b"d", b"e"], 20)
    for arrays in (
        {"value": hills(20), "time": days},
        {"id": ids, "time": np.tile(days, 5), "value": hills(20).ravel()},
    ):
        np.savez(file := io.BytesIO(), **arrays)
        found = read(file.getvalue(), "curves.npz")
        assert (found["id"].nunique(), found["time"].max()) == (5, pd.Timestamp("2020-01-20"))
    assert found["id"].iloc[0] == "a"

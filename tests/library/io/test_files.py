"""Files as people save them."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rdata

from warpfit import DataWarning, read_curves

CLEAN = pd.DataFrame(
    {
        "id": np.repeat(["007", "7", "Zoë"], 3),
        "time": np.tile([0.5, 1.0, 12.25], 3),
        "value": [0.1, -2.5, 1234.5, 4.0, np.nan, 6e-9, 7.0, 8.0, 0.30000000000000004],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
WIDE = CLEAN.pivot(index="id", columns="time", values="value")
HEADER, ROWS = TEXT.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "curves.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_curves(path, **options)

    return write_and_read


def assert_clean(table):
    ordered = table.sort_values(["id", "time"], ignore_index=True)
    pd.testing.assert_frame_equal(ordered, CLEAN, check_exact=True, check_dtype=False)


VARIANTS = {
    "plain": TEXT,
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(TEXT.encode()),
    "windows": TEXT.replace("\n", "\r\n"),
    "old mac": TEXT.replace("\n", "\r"),
    "tabs": TEXT.replace(",", "\t"),
    "semicolons": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "thousands": CLEAN.to_csv(index=False, sep=";", decimal=",").replace("1234", "1.234"),
    "quoted commas": CLEAN.to_csv(index=False, decimal=","),
    "declared": "sep=;\n" + TEXT.replace(",", ";"),
    "headers": " ID , Time (s),VALUE\n" + ROWS,
    "registr": "id,index,value\n" + ROWS,
    "one unknown name": "id,age,height\n" + ROWS,
    "title": "Results, as of today\n\n,,\n" + TEXT.replace("\n7,", "\n\n,,\n7,") + "\n# end\n",
    "comments": TEXT.replace("\n7,", "\n# recalibrated, see, the, notes\n7,"),
    "NA": CLEAN.to_csv(index=False, na_rep="NA"),
    "row names": CLEAN.to_csv(),
    "write.table": CLEAN.to_csv(sep=" ", index_label=False, na_rep="NA"),
    "extra columns": CLEAN.assign(day=3, note="a, b")[
        ["note", "value", "day", "id", "time"]
    ].to_csv(index=False),
    "trailing commas": TEXT.replace("\n", ",\n"),
    "wide": WIDE.to_csv(),
    "wide from R": WIDE.add_prefix("X").rename_axis(index=None).to_csv(),
    "wide with extras": WIDE.assign(sex="f").to_csv(sep=";", decimal=","),
    "a column per curve": WIDE.T.to_csv(),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_text_variants(read, name):
    assert_clean(read(VARIANTS[name]))


def test_legacy_code_pages_are_never_guessed_in_silence(read):
    with pytest.warns(DataWarning, match="--encoding"):
        assert_clean(read(TEXT.encode("cp1252")))
    assert "Łódź" in set(
        read(TEXT.replace("Zoë", "Łódź").encode("cp1250"), encoding="cp1250")["id"]
    )


def test_binary_formats(tmp_path):
    plain = CLEAN.astype({"id": object})
    CLEAN.to_parquet(tmp_path / "long.parquet")
    WIDE.rename(columns=str).to_parquet(tmp_path / "wide.parquet")
    rdata.write_rds(tmp_path / "long.rds", plain)
    rdata.write_rda(tmp_path / "long.rda", {"curves": plain})
    for path in tmp_path.iterdir():
        assert_clean(read_curves(path))


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="notes", index=False)
        CLEAN.to_excel(book, sheet_name="long", index=False, startrow=2, startcol=1)
    pd.testing.assert_frame_equal(read_curves(path), CLEAN, check_dtype=False)
    with pd.ExcelWriter(path, mode="a") as book:
        WIDE.to_excel(book, sheet_name="wide")
    with pytest.raises(ValueError, match="--sheet"):
        read_curves(path)
    pd.testing.assert_frame_equal(read_curves(path, sheet="wide"), CLEAN, check_dtype=False)


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-02-01", "2024-02-13", {}),
        ("2024-02-01T00:00:00", "2024-02-13 00:00", {}),
        ("01.02.2024", "13.02.2024", {}),
        ("01/02/2024", "13/02/2024", {}),
        ("2/1/2024", "2/13/2024", {}),
        ("1 Feb 2024", "13 Feb 2024", {}),
        ("20240201", "20240213", {"date_format": "%Y%m%d"}),
    ],
)
def test_dates(read, first, second, options):
    table = read(f"id,date,value\na,{first},1\na,{second},2\n", **options)
    assert list(table["time"]) == [pd.Timestamp("2024-02-01"), pd.Timestamp("2024-02-13")]


def test_times_of_day_and_relative_times_are_hours(read):
    assert list(read("id,time,value\na,08:30,1\na,13:15,2\n")["time"]) == [8.5, 13.25]
    text = (
        "id,time,value\na,2024-01-01 06:00Z,1\na,2024-01-01 09:00+01:00,2\nb,2024-03-01 07:00Z,3\n"
    )
    assert list(read(text, relative_time=True)["time"]) == [0, 2, 0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "header and rows"),
        (bytes(range(256)), "not text"),
        (b"PAR1 cut short", "Parquet"),
        (b"PK\x03\x04 cut short", "spreadsheet"),
        ("a,b,c\n" + ROWS, "--id and --time and --value"),
        ("id,age,day,value\na,1,2,3\n", "choose one with --time"),
        ("id,time,value\na,01/02/2024,1\na,03/02/2024,2\n", "--date-format"),
        ("id\ttime\tvalue\na\t1\t1,234\n", "--decimal"),
        ("id,time,value\na,1,2\na,2,high\n", "Row 3 of column 'value' holds 'high'"),
        ("id,time,value\na,1,2\n,2,3\n", "Row 3 has a value but no id"),
        ("id,time,value\na,1,2\na,2,3,5\na,3,4\n", "Row 3 has more cells"),
        ("year,1,2,3\n2020,1,2,3\n2021,4,5,6\n", "--layout wide"),
        ("id,time,value\na,Jan-20,1\na,Feb-20,3\n", "which number is the year"),
        ("id,time,value\na,24-01-30,1\na,24-01-31,3\n", "which number is the year"),
        ("id,1,2,3\na,1,2,3\na,4,5,6\n", "repeats the id 'a'"),
    ],
)
def test_unclear_files_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_chosen_columns(read):
    assert_clean(read("Child No,b,c\n" + ROWS, id="child no", time="b", value="c"))
    with pytest.raises(ValueError, match="no column 'd' for --value"):
        read(TEXT, value="d")


def test_numbers_that_are_left_out_or_look_like_totals_get_a_warning(read):
    with pytest.warns(DataWarning, match="column 'about 4'"):
        assert_clean(read(WIDE.assign(**{"about 4": 1.0}).to_csv()))
    with pytest.warns(DataWarning, match="'Total'"):
        read(TEXT + "Total,41,1252\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [("1.5,2.5,3.7,2.2\n1,2,3,4\n", "header missing"), ("id,time,value\na,20240131,1\n", "%Y%m%d")],
)
def test_doubtful_times_get_a_warning(read, content, message):
    with pytest.warns(DataWarning, match=message):
        read(content)


def test_negative_times_from_r_and_an_unnamed_index_of_dates(read):
    assert list(read("id,X.2,X.1,X0,X1.5\na,1,2,3,4\n")["time"]) == [-2, -1, 0, 1.5]
    assert list(read(",a,b\n2024-01-01,1,2\n2024-01-02,3,4\n")["id"]) == ["a", "b", "a", "b"]


def test_a_real_number_in_a_workbook_is_never_taken_for_thousands(tmp_path):
    table = pd.DataFrame({"id": "a", "time": [1, 2, 3], "value": [1.234, 2.345, "3,5"]})
    table.to_excel(tmp_path / "book.xlsx", index=False)
    with pytest.raises(ValueError, match="'3,5'"):
        read_curves(tmp_path / "book.xlsx")

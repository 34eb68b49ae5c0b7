"""The text formats of time-series archives: sktime's and aeon's .ts, and Weka's ARFF."""

import csv
import re

import numpy as np
import pandas as pd

from warpfit.io.arrays import long_table
from warpfit.io.labels import time_headers

_DATA = re.compile(r"(?im)^\s*@data\s*$")
_ATTRIBUTE = re.compile(r"""(?im)^\s*@attribute\s+('[^']*'|"[^"]*"|\S+)\s+(\S+)""")


def is_series(raw: bytes) -> bool:
    """Whether the first line that is no comment opens one of these formats."""
    opening = rb"(?i)(?:\xef\xbb\xbf)?(?:\s*[%#].*\n)*\s*@(?:relation|problemname)\b"
    return bool(re.match(opening, raw[:100_000]))


def _as_curves(cases: list[list[str]], labels: list[str] | None) -> pd.DataFrame:
    """From each case's channels, as numbers between commas."""
    if len({len(case) for case in cases}) != 1:
        raise ValueError("its cases differ in their number of channels, or there are none.")
    rows = [[text.replace("?", "nan").split(",") for text in case] for case in cases]
    length, width = max(len(cells) for row in rows for cells in row), len(rows[0])
    cube = np.full((len(rows), length, width), np.nan)
    for i, row in enumerate(rows):
        for c, cells in enumerate(row):
            cube[i, : len(cells), c] = np.array(cells, float)
    channels = ["value"] if width == 1 else [f"channel{k + 1}" for k in range(width)]
    table = long_table(cube, np.arange(1.0, length + 1), channels)
    if labels is not None:
        table["label"] = np.repeat(labels, length)
    return table


def _read_ts(head: str, lines: list[str]) -> pd.DataFrame:
    if re.search(r"(?i)@timestamps\s+true", head):
        raise ValueError(
            "it has time stamps. Load it with sktime, and save a CSV file of id, time and value."
        )
    cases = [line.split(":") for line in lines]
    if re.search(r"(?i)@(class|target)label\s+true", head):
        return _as_curves([case[:-1] for case in cases], [case[-1].strip() for case in cases])
    return _as_curves(cases, None)


def _read_arff(head: str, lines: list[str]) -> pd.DataFrame:
    attributes = [(name.strip("'\""), kind.lower()) for name, kind in _ATTRIBUTE.findall(head)]
    if any(line.startswith("{") for line in lines):
        raise ValueError("it is sparse. In Weka, save it as a CSV file.")
    quote = '"' if lines and '"' in lines[0] else "'"
    rows = list(csv.reader(lines, quotechar=quote, skipinitialspace=True))
    if any(kind == "relational" for _, kind in attributes):
        labels = [row[-1] for row in rows] if len(rows[0]) > 1 else None
        return _as_curves([row[0].split("\\n") for row in rows], labels)
    table = pd.DataFrame(rows, columns=[name for name, _ in attributes])
    if len(time_headers(table.columns.tolist(), list(range(table.shape[1]))).times) > 2:
        if "id" not in table:
            table.insert(0, "id", [f"curve{k + 1}" for k in range(len(table))])
        table.attrs["layout"] = "wide"
    return table


def read_series(raw: bytes) -> dict[str, pd.DataFrame]:
    """The one table of such a file."""
    head, *rest = _DATA.split(raw.decode("utf-8-sig", errors="replace"), maxsplit=1)
    lines = [line.strip() for line in "".join(rest).splitlines()]
    lines = [line for line in lines if line and not line.startswith(("%", "#"))]
    return {"": (_read_arff if _ATTRIBUTE.search(head) else _read_ts)(head, lines)}

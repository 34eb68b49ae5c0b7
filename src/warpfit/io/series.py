"""The text formats of time-series archives: sktime's .ts and Weka's ARFF; and TRC of markers."""

import re

import numpy as np
import pandas as pd

from warpfit.io.arrays import long_table
from warpfit.io.labels import time_headers

_DATA = re.compile(r"(?im)^\s*@data\s*(?:%.*)?$")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?im)^\s*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S+)(.*)")
_JAVA_DATE = {"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "a": "%p"}
_JAVA_DATE |= {"dd": "%d", "d": "%d", "HH": "%H", "hh": "%I", "mm": "%M", "ss": "%S", "SSS": "%f"}
_TOKEN, _ESCAPES = re.compile(rf"{_QUOTED}|[,%]|[^\s,%]+"), {"n": "\n", "t": "\t", "r": "\r"}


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


def _arff_row(line: str) -> list[str]:
    """Its values without their quotes and escapes, and without a comment or a weight."""
    cells, is_open = list[str](), False
    for token in _TOKEN.findall(line):
        if token[0] in "%{":
            break
        if token[0] in "'\"":
            token = re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), token[1:-1])
        elif token == ",":
            cells, is_open = cells + [""] * is_open, True
            continue
        cells.append(token)
        is_open = False
    return cells


def _read_arff(head: str, lines: list[str]) -> pd.DataFrame:
    found = _ATTRIBUTE.findall(head)
    attributes = [(_arff_row(name)[0], kind.lower(), _arff_row(rest)) for name, kind, rest in found]
    if any(line.startswith("{") for line in lines):
        raise ValueError("it is sparse. In Weka, save it as a CSV file.")
    rows = list(map(_arff_row, lines))
    if any(kind == "relational" for _, kind, _ in attributes):
        labels = [row[-1] for row in rows] if len(rows[0]) > 1 else None
        return _as_curves([row[0].strip().split("\n") for row in rows], labels)
    if odd := [(k, len(row)) for k, row in enumerate(rows, 1) if len(row) != len(attributes)]:
        raise ValueError(
            f"case {odd[0][0]} has {odd[0][1]} values for {len(attributes)} attributes."
        )
    table = pd.DataFrame(rows, columns=[name for name, *_ in attributes])
    for name, kind, declared in attributes:
        if kind == "date" and declared:
            form = re.sub("|".join(_JAVA_DATE), lambda code: _JAVA_DATE[code[0]], declared[0])
            table[name] = pd.to_datetime(table[name].replace("?", ""), format=form.replace("'", ""))
    if len(time_headers(table.columns.tolist(), list(range(table.shape[1]))).times) > 2:
        if "id" not in table:
            table.insert(0, "id", [f"curve{k + 1}" for k in range(len(table))])
        table.attrs["layout"] = "wide"
    return table


def read_series(text: str) -> dict[str, pd.DataFrame]:
    """The one table of such a file."""
    head, *rest = _DATA.split(text, maxsplit=1)
    read, comment = (_read_arff, "%") if _ATTRIBUTE.search(head) else (_read_ts, ("%", "#"))
    lines = [line.strip() for line in "".join(rest).splitlines()]
    return {"": read(head, [line for line in lines if line and not line.startswith(comment)])}


def read_markers(text: str) -> dict[str, pd.DataFrame]:
    """A TRC file. Its fourth line names the markers, and its fifth their three coordinates."""
    rows = [line.rstrip().split("\t" if "\t" in line else None) for line in text.splitlines()[3:]]
    markers, axes = [name for name in rows[0][2:] if name], [name for name in rows[1] if name]
    names = ["Time", *(f"{markers[k // 3]} {axis}" for k, axis in enumerate(axes))]
    if max(map(len, rows[2:]), default=0) > 1 + len(names):
        raise ValueError(f"a frame has more values than its {len(markers)} markers have.")
    frames = [row[1:] + [""] * (1 + len(names) - len(row)) for row in rows[2:] if any(row)]
    table = pd.DataFrame(frames, columns=names)
    table.attrs["layout"] = "columns"
    return {"": table}

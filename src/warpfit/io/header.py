"""One name for each column of a block, from its rows of header."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from warpfit.io.blocks import NUMBER, Block, kinds_of
from warpfit.io.cells import MISSING, trimmed
from warpfit.io.labels import UNIT, pattern_of, time_headers
from warpfit.io.matrices import CORNER, is_counter, is_monotone, rough_numbers
from warpfit.io.roles import hint, is_row_name, simplified, usual_names
from warpfit.messages import listing, warn

_STARTS_AS_NUMBER = re.compile(r"[-+−<>]?\s*[.,]?\d(?!/[^\W\d])")


def _without_comments(body: pd.DataFrame) -> pd.DataFrame:
    """A row that starts with "# " is a comment, unless that is how the table writes its ids."""
    first = body.iloc[:, 0]
    marked = body[first.str.startswith("#").to_numpy(bool)]
    if marked.empty:
        return body
    label, rest = marked.iloc[:, 0], marked.iloc[:, 1:]
    unmarked = first.drop(marked.index)
    like_data = rest.map(lambda cell: bool(_STARTS_AS_NUMBER.match(cell))).any(axis=1)
    bare = label.str.lstrip("# ")
    numbered = bare.str.isdigit() & ~bare.isin(unmarked)
    are_ids = unmarked.empty or not unmarked.str.fullmatch(r"[-\d.,]+").all()
    kept = like_data & ((numbered & are_ids) | unmarked.empty)
    comments = (label.str.startswith("# ") & ~kept) | ~(rest != "").any(axis=1)
    if (lost := comments & like_data).any():
        warn(
            f"Left out row {listing(marked.index[lost])}: it starts with '# ', like a comment. If "
            "it is data, remove that mark."
        )
    return body.drop(marked.index[comments])


def _joined(rows: list[list[str]], wanted: Collection[str], notes: list[str]) -> list[str]:
    """The row that names most columns, with its neighbours where they tell more columns apart."""

    def merit(k: int) -> tuple[int, bool, int, int]:
        row = rows[k]
        chosen = len({simplified(name) for name in wanted} & set(map(simplified, row)))
        of_units = np.mean([bool(UNIT.fullmatch(cell)) for cell in row if cell] or [True]) > 0.5
        known = usual_names(row) + chosen
        return known * (known > 1), not (k and of_units), len(set(row) - {""}), k

    main = max(range(len(rows)), key=merit)
    used = [main]

    def names_of(chosen: list[int]) -> list[str]:
        *upper, last = (rows[k] for k in sorted(chosen))
        spread = [
            pd.Series(row, dtype=object).replace("", None).ffill().fillna("") for row in upper
        ]
        return [" ".join(filter(None, parts)) for parts in zip(*spread, last, strict=True)]

    for k in sorted(set(range(len(rows))) - {main}, key=lambda k: (abs(k - main), -k)):
        tells = len(set(names_of([*used, k])) - {""}) > len(set(names_of(used)) - {""}) + 1
        if tells and (k > main or sum(map(bool, rows[k])) > 1):
            used.append(k)
    if len(rows) > len(used):
        notes.append(f"{len(rows) - len(used)} of {len(rows)} header rows, as titles or units")
    return names_of(used)


def _is_units(body: pd.DataFrame) -> bool:
    """Whether the first row has only units above numbers, as it may under a header of numbers."""
    if len(body) < 3 or any(_STARTS_AS_NUMBER.match(cell) for cell in body.iloc[0, :CORNER]):
        return False
    first, second = (body.iloc[k, :CORNER].tolist() for k in (0, 1))
    units = [
        cell for cell, below in zip(first, second, strict=True) if _STARTS_AS_NUMBER.match(below)
    ]
    return any(cell.lower() not in MISSING for cell in units) and all(map(UNIT.fullmatch, units))


def _times_below(names: list[str], body: pd.DataFrame, notes: list[str]) -> list[str] | None:
    """The header, if it is the first row that holds the times of a wide table."""
    row, labels = body.iloc[0].tolist() if len(body) > 2 else [], body.iloc[1:50, 0].tolist()
    if not row or row[0] in labels:
        return None
    first = int((kinds_of(body.head(1))[0] >= NUMBER).argmax())
    line, label = rough_numbers(pd.Series(row[first:], dtype=object)), " ".join(row[:first])
    if first == 0 or line.size < 3 or np.isnan(line[:3]).any() or re.search(r"\d", label):
        return None
    timed = time_headers(names, list(range(first, len(names)))).times
    if 2 * len(timed) > line.size:
        counted = is_counter(rough_numbers(pd.Series(list(timed.values()))))
        if not (counted and hint(label, "time") and is_monotone(line)):
            return None
        notes.append(f"the header's numbers, for the times in row {label!r}")
        return [*names[:first], *row[first:]]
    cornered = hint(label, "time") or hint(label, "id") or is_row_name(label)
    if is_monotone(line) and (cornered or pattern_of(row[0]) not in map(pattern_of, labels)):
        notes.append("a title")
        return row
    return None


def named(
    block: Block, wanted: Collection[str], delimiter: str | None, notes: list[str]
) -> pd.DataFrame:
    """The body under its names, without comments, repeated headers and empty columns."""
    rows, body = block.headers.to_numpy().tolist(), block.body
    if not rows:
        rows, body = body.head(1).to_numpy().tolist(), body.iloc[1:]
    names = _joined(rows, wanted, notes) if len(rows) > 1 else rows[0]
    for row in rows:
        alike = body[(body.iloc[:, 0] == row[0]).to_numpy(bool)]
        if len(again := alike.index[(alike.to_numpy() == row).all(axis=1)]):
            body = body.drop(again)
    body = _without_comments(body)
    if usual_names(names) < 2 and (below := _times_below(names, body, notes)):
        names, body = below, body.iloc[1:]
    if _is_units(body):
        notes.append(f"row {body.index[0]}, of units")
        body = body.iloc[1:]
    used = (np.array(names) != "") | (body != "").any(axis=0).to_numpy(bool)
    names, body = np.array(names, dtype=object)[used].tolist(), body.loc[:, used]
    if delimiter and names[-1] == "" and (extra := body.iloc[:, -1] != "").any():
        if "" in names[:-1] or not (body.iloc[:, 0].is_unique and extra.mean() > 0.5):
            raise ValueError(
                f"Row {extra.idxmax()} has more cells than the header. Put quotes around cells "
                f"that hold {delimiter!r}, or give every column a name."
            )
        names = ["", *names[:-1]]  # R leaves its row names out of the header
    names = [name or f"column {k + 1}" * bool(k) for k, name in enumerate(names)]
    return body.set_axis(pd.Index(names, dtype=object), axis=1)


def bare(block: Block) -> pd.DataFrame:
    """The body of a block that has no header."""
    body = _without_comments(block.body)
    return numbered(body.loc[:, (body != "").any(axis=0).to_numpy(bool)])


def numbered(cells: pd.DataFrame) -> pd.DataFrame:
    """Columns named 1, 2, 3, ...; a first column of words is the id."""
    labelled = not trimmed(cells.iloc[:, 0]).str.match(r"(?:[-+−]?[.,]?\d|$)").any()
    numbers = map(str, range(1, cells.shape[1] + 1 - labelled))
    return cells.set_axis(["id"] * labelled + list(numbers), axis=1)

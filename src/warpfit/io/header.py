"""Where a table's header, units, comments and footer are."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from warpfit.inputs.roles import ALIASES, simplified
from warpfit.io.cells import MISSING, to_text, trimmed
from warpfit.io.sources import Table
from warpfit.messages import listing, warn

_HEADER_SEARCH = 200
_STARTS_AS_NUMBER = re.compile(r"[-+−<>]?\s*[.,]?\d(?!/[^\W\d])")


def _as_text(cells: pd.DataFrame) -> pd.DataFrame:
    if len(cells) > cells.shape[1]:
        return cells.apply(trimmed)
    text = np.frompyfunc(lambda cell: to_text(cell).strip().strip("\u200b\ufeff"), 1, 1)
    return pd.DataFrame(text(cells.to_numpy()), cells.index, dtype=object)  # one block is quick


def _header_row(cells: pd.DataFrame, chosen: Mapping[str, str | None]) -> int:
    top = cells.head(_HEADER_SEARCH)
    known = {alias for aliases in ALIASES.values() for alias in aliases}
    known |= {simplified(name) for name in chosen.values() if name}
    rows = top.iloc[:, :_HEADER_SEARCH].to_numpy()
    named = np.array([len(known & set(map(simplified, row))) >= 2 for row in rows])
    widths = (top != "").sum(axis=1).to_numpy()
    wide_enough = widths >= max(2, np.quantile(widths, 0.6, method="lower") - 1)
    wide_enough &= ~top.iloc[:, 0].str.startswith("# ").to_numpy(bool)
    return int(named.argmax() if named.any() else wide_enough.argmax())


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


def _is_units(body: pd.DataFrame) -> bool:
    """Whether the first row has words above columns of numbers, and no number or id of its own."""
    first, *below = body.iloc[:20, :_HEADER_SEARCH].to_numpy().tolist()
    if len(below) < 2 or any(_STARTS_AS_NUMBER.match(cell) for cell in first):
        return False
    words = [
        (cell, column)
        for cell, column in zip(first, zip(*below, strict=True), strict=True)
        if cell.lower() not in MISSING
    ]
    over_numbers = any(
        np.mean([bool(_STARTS_AS_NUMBER.match(cell)) for cell in column]) > 0.5
        for _, column in words
    )
    return over_numbers and not any(cell in column for cell, column in words)


def with_header(
    table: Table, chosen: Mapping[str, str | None], header: bool, notes: list[str]
) -> pd.DataFrame:
    """The cells under their header, without titles, units, notes, and empty rows and columns."""
    if table.unnamed and header:
        raise ValueError(table.unnamed)
    if table.has_header:
        return table.cells if header else _numbered(table.cells)
    cells = _as_text(table.cells)
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2 or cells.shape[1] < 2:
        raise ValueError(
            "It needs a header and rows of data in several columns. If it has them, name their "
            "delimiter with --delimiter."
        )
    if not header:
        return _numbered(_without_comments(cells))
    position = _header_row(cells, chosen)
    headers, body = cells.iloc[position].to_numpy(dtype=object), cells.iloc[position + 1 :]
    if position:
        notes.append(f"{position} row{'s' * (position > 1)} above the header")
    alike = body[(body.iloc[:, 0] == headers[0]).to_numpy(bool)]
    body = _without_comments(body.drop(alike.index[(alike.to_numpy() == headers).all(axis=1)]))
    if len(body) and _is_units(body):
        notes.append(f"row {body.index[0]}, of units")
        body = body.iloc[1:]
    used = (headers != "") | (body != "").any(axis=0).to_numpy(bool)
    names, body = list(headers[used]), body.loc[:, used]
    if table.delimiter and names[-1] == "" and (extra := body.iloc[:, -1] != "").any():
        if not (body.iloc[:, 0].is_unique and extra.mean() > 0.5):
            raise ValueError(
                f"Row {extra.idxmax()} has more cells than the header. Put quotes around cells "
                f"that hold {table.delimiter!r}, or give every column a name."
            )
        names = ["", *names[:-1]]  # R leaves its row names out of the header
    return body.set_axis(pd.Index(names, dtype=object), axis=1)


def _numbered(cells: pd.DataFrame) -> pd.DataFrame:
    """Columns named 1, 2, 3, ...; a first column of words is the id."""
    labelled = not trimmed(cells.iloc[:, 0]).str.match(r"(?:[-+−]?[.,]?\d|$)").any()
    numbers = map(str, range(1, cells.shape[1] + 1 - labelled))
    return cells.set_axis(["id"] * labelled + list(numbers), axis=1)

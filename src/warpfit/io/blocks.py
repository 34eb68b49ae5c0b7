"""The tables in a grid of cells, each without what stands above and below it."""

import re
import unicodedata
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.io.cells import MISSING, to_text, trimmed
from warpfit.io.labels import UNIT, is_summary, pattern_of
from warpfit.io.roles import usual_names
from warpfit.messages import listing, warn
from warpfit.numerics.jit import Array

EMPTY, MARK, WORD, NUMBER, DATE = range(5)
_WHOLE, _ENDS, _COLUMNS = 5000, 300, 40  # of a longer grid only the ends are looked at
_NUMBER = re.compile(r"(?i)[-+−<>]?\s*[.,]?\d[\d\s.,'’]*(e[-+]?\d+)?\s*[%*†‡]*|true|false|-?inf")
_COMMENT = re.compile(r"# (?!\d+$)")
_DATE = re.compile(
    r"(?i)\d{1,4}[-/.:]\d\d?([-/.: T].*|[ap]m)?|(\w+,? )?(\d\d?[-/. ]?)?"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/., ].*\d\d.*"
)


class Block(NamedTuple):
    """A table: the rows of words that head it, if any; its other rows; and what was passed over."""

    headers: pd.DataFrame
    body: pd.DataFrame
    notes: list[str]


def _kind(cell: str) -> int:
    text = unicodedata.normalize("NFKC", cell)
    if text.lower() in MISSING:
        return MARK if text else EMPTY
    return NUMBER if _NUMBER.fullmatch(text) else DATE if _DATE.fullmatch(text) else WORD


def kinds_of(cells: pd.DataFrame) -> Array:
    """What each cell of the first columns holds. A comment holds nothing."""
    corner = cells.iloc[:, :_COLUMNS]
    kinds = np.frompyfunc(_kind, 1, 1)(corner.to_numpy(dtype=object)).astype(np.int64)
    for row in np.flatnonzero([bool(_COMMENT.match(cell)) for cell in corner.iloc[:, 0].tolist()]):
        kinds[row] *= usual_names(corner.iloc[row]) >= 2
    return kinds


def _as_text(cells: pd.DataFrame) -> pd.DataFrame:
    if len(cells) > cells.shape[1]:
        return cells.apply(trimmed)
    text = np.frompyfunc(lambda cell: to_text(cell).strip().strip("\u200b\ufeff"), 1, 1)
    return pd.DataFrame(text(cells.to_numpy()), cells.index, dtype=object)  # one block is quick


class _Grid:
    """The rows of a grid that are not empty, by their positions."""

    def __init__(self, cells: pd.DataFrame) -> None:
        self.cells, self.lines = cells, cells.index.to_numpy()
        self.kinds = kinds_of(cells if len(cells) <= _WHOLE else cells.head(_ENDS))
        self.numbers = (self.kinds >= NUMBER).sum(axis=1)
        self.filled = (self.kinds > EMPTY).sum(axis=1)
        self.extents = ((self.kinds > EMPTY) * np.arange(1, self.kinds.shape[1] + 1)).max(axis=1)

    def _text(self, row: int) -> list[str]:
        return self.cells.iloc[row, :_COLUMNS].tolist()

    def _below(self, row: int) -> int:
        """Of the next few rows, the one with the most numbers."""
        return row + 1 + int(self.numbers[row + 1 : row + 5].argmax())

    def _touches(self, row: int) -> bool:
        return row > 0 and self.lines[row] == self.lines[row - 1] + 1

    def _heads(self, row: int) -> bool:
        """Whether a row has words of its own over most of the numbers below it."""
        below = self._below(row)
        words = np.array(self._text(row))[(self.kinds[row] == WORD) & (self.kinds[below] >= NUMBER)]
        if 2 * words.size <= self.numbers[below] and usual_names(self._text(row)) < 2:
            return False
        under_header = self._touches(row) and self.extents[row - 1] >= self.extents[row]
        if under_header and all(map(UNIT.fullmatch, words)) and usual_names(self._text(row)) < 2:
            return False
        # Among rows of data, words such as ND are bad cells, and must be refused as such.
        return not (self._touches(row) and (self.kinds[row - 1] == self.kinds[below]).mean() >= 0.8)

    def zones(self) -> list[range]:
        """The runs of rows that head a table."""
        most = pd.Series(self.numbers[::-1]).rolling(4, 1).max().shift().to_numpy()[::-1]
        zones: list[range] = []
        for row in np.flatnonzero((self.numbers < most) & (self.filled > 1)).tolist():
            if (zones and row < zones[-1].stop) or not self._heads(row):
                continue
            first, end, below = row, row + 1, self._below(row)
            while first > max(row - 2, 0) and self._touches(first) and not self.numbers[first - 1]:
                first -= 1
            numeric = self.kinds[below] >= NUMBER
            while end < below and (self.kinds[end, numeric] == WORD).sum() > self.numbers[end]:
                end += 1
            if self.extents[first:end].max() >= 0.6 * self.extents[below]:
                zones.append(range(max(first, zones[-1].stop if zones else 0), end))
        return zones

    def starts(self, rows: range, zone: range) -> list[tuple[range, int]]:
        """The headers and first rows of the tables in these rows, which follow a zone."""
        known = np.arange(rows.start, min(rows.stop, len(self.kinds)))
        widest = self.extents[known[self.numbers[known] > 0]].max(initial=0)
        if zone and self.extents[zone].max() >= 0.6 * widest:
            return [(zone, rows.start)]
        wide = known[(self.extents[known] >= 0.6 * widest) & (self.filled[known] > 1)].tolist()
        wide = [row for row in wide if self.filled[row] >= 0.6 * self.filled[wide].max()] or wide
        if not wide:
            return []
        full = next((row for row in wide if self.extents[row] >= widest), wide[0])
        gaps = [row for row in wide if row <= full and not self._touches(row)]
        wide = [row for row in wide if row >= max(gaps, default=0)]
        # A header of numbers begins another table where it comes again after a break.
        label = self._text(wide[0])[0]
        again = [row for row in wide if self._text(row)[0] == label] if len(wide) < _ENDS else []
        apart = [row for row in again[1:] if not self._touches(row) or self.filled[row - 1] < 2]
        return [(range(0), row) for row in [wide[0], *apart * (3 * len(again) <= len(wide))]]


def _footer(body: pd.DataFrame) -> int:
    """How many of the last rows have a label of their own, and next to no values."""
    tail = body.tail(_ENDS // 10)
    kinds, first = kinds_of(tail), body.head(min(_ENDS // 6, max(len(body) // 2, 2)))
    usual = pd.DataFrame(kinds_of(first)).replace({EMPTY: np.nan, MARK: np.nan}).median().to_numpy()
    column = int((~np.isnan(usual)).argmax())
    patterns = {pattern_of(label) for label in first.iloc[:, column]}
    count, doubtful = 0, list[str]()
    for row in range(len(tail) - 1, max(len(tail) - len(body) + 1, -1), -1):
        label, place = tail.iloc[row, column], len(body) - len(tail) + row
        values = int(((kinds[row] == usual) & (usual >= NUMBER))[column + 1 :].sum())
        after_gap = (np.diff(body.index[max(place - 3, 0) : place + 1]) > 1).any()
        if usual[column] >= NUMBER:
            foreign = kinds[row, column] not in (NUMBER, DATE) and (kinds[row] == WORD).any()
            foreign &= values < 2 or after_gap or is_summary(label)
        else:
            new = label not in tail.iloc[:row, column].tolist()
            numbered = all("0" in pattern for pattern in patterns)
            odd = after_gap or (pattern_of(label) not in patterns and (numbered or not values))
            odd |= bool(((kinds[row] == WORD) & (usual >= NUMBER)).any())
            foreign = new and odd and values < min(2, (usual >= NUMBER).sum())
        if not foreign and kinds[row].any():
            break
        count, doubtful = count + 1, [label] * (values > 0) + doubtful
    if doubtful:
        warn(f"Left out {listing(doubtful)} below the table: it is unlike the rows above it.")
    return count


def blocks_of(grid: pd.DataFrame, header: bool) -> list[Block]:
    """The tables, from the top. Those with the same header, of a long table, are one."""
    cells = _as_text(grid)
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2 or cells.shape[1] < 2:
        raise ValueError(
            "It needs a header and rows of data in several columns. If it has them, name their "
            "delimiter with --delimiter."
        )
    rows = _Grid(cells)
    starts = [(range(0), int((rows.numbers > 0).argmax()))]
    if header:
        zones = [range(0), *rows.zones(), range(len(cells), len(cells))]
        spans = [(range(zone.stop, after.start), zone) for zone, after in pairwise(zones)]
        starts = [start for span in spans for start in rows.starts(*span)] or starts
    ends = [zone.start if zone else first for zone, first in starts[1:]]
    blocks: list[Block] = []
    for (zone, first), end in zip(starts, [*ends, len(cells)], strict=True):
        headers, body = cells.iloc[zone.start : zone.stop], cells.iloc[first:end]
        body = body.iloc[: len(body) - (below := _footer(body) if len(body) > 2 else 0)]
        notes = [f"{below} row{'s' * (below > 1)} below the table"] * bool(below)
        last = blocks[-1] if blocks and len(headers) and len(blocks[-1].headers) else None
        names = headers.iloc[-1].tolist() if last else []
        if last and usual_names(names) >= 2 and names == last.headers.iloc[-1].tolist():
            blocks[-1] = Block(last.headers, pd.concat([last.body, body]), last.notes + notes)
        else:
            blocks.append(Block(headers, body, notes))
    tables = [block for block in blocks if len(block.body) + bool(len(block.headers)) > 2]
    return tables or [max(blocks, key=lambda block: len(block.body) + len(block.headers))]

"""Delimited text as a grid of cells: its encoding and its delimiter."""

import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from warpfit.io.roles import ALIASES, simplified
from warpfit.messages import warn

_DELIMITERS = ("\t", ";", "|", ",", " ")
_ANY_MESS = 5.0  # tables are full of symbols, which the library's default takes for garbled text
_USUAL = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251"]
_USUAL += ["cp1253", "cp932", "gbk", "cp949", "big5"]
_SAMPLE_LINES = 500
_SAMPLE_LENGTH = 20_000
_WIDE = 500  # columns


def decode(raw: bytes, encoding: str | None) -> str:
    """The text of a file. A guess at a legacy code page is never silent."""
    if encoding is not None:
        try:
            return raw.decode(encoding).lstrip("\ufeff")
        except (LookupError, UnicodeError) as error:
            raise ValueError(f"--encoding {encoding} does not read the file: {error}.") from None
    matches = from_bytes(raw, threshold=_ANY_MESS, cp_isolation=_USUAL)
    # Other encodings hardly ever make valid UTF-8, however odd its symbols may look.
    found = next((one for one in matches if one.encoding == "utf_8"), matches.best())
    if found is None:
        raise ValueError("The file is not text, nor in a known format. Export it as CSV.")
    if found.encoding not in ("ascii", "utf_8") and not found.bom:
        word = re.search(r"\w*[^\x00-\x7f]+\w*|$", str(found))
        warn(
            f"The file is not UTF-8, and was read as {found.encoding}, giving "
            f"{word and word[0]!r}. If that is misspelt, give its --encoding, such as cp1252."
        )
    return str(found).lstrip("\ufeff")


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _find_delimiter(lines: list[str]) -> str:
    """The one that reveals a known header, or else splits the most lines alike."""
    known = {alias for aliases in ALIASES.values() for alias in aliases}

    def merit(delimiter: str) -> tuple[bool, float]:
        rows = _split([line[:_SAMPLE_LENGTH] for line in lines if line.strip()], delimiter)
        width, count = Counter(min(len(row), _WIDE) for row in rows).most_common(1)[0]
        named = any(
            len(known & set(map(simplified, row))) >= 2 and abs(len(row) - width) <= 1
            for row in rows[:50]
        )
        regular = count / len(rows) if width > 1 else 0.0
        # Commas and spaces also occur inside cells, so the other delimiters get the benefit.
        return named and width > 1, regular * {",": 0.6, " ": 0.3}.get(delimiter, 1.0)

    return max(_DELIMITERS, key=merit)


def read_text(raw: bytes, encoding: str | None, delimiter: str | None) -> tuple[pd.DataFrame, str]:
    """The cells as text, indexed by line number, and the delimiter."""
    text = decode(raw, encoding)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], text[declared.end() - 1 :]
    if not text.strip():
        raise ValueError("The file is empty.")
    if "\x00" in text:
        raise ValueError("The file holds zero bytes: it is damaged, not text, or needs --encoding.")
    lines = text.lstrip("\n")[:5_000_000].split("\n")[:_SAMPLE_LINES]
    longest = max(map(len, lines))
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter) or _find_delimiter(lines)
    if len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character or 'tab', not {delimiter!r}.")
    if longest > _WIDE and text.count("\n") < max(line.count(delimiter) for line in lines):
        rows = _split(text.split("\n"), delimiter)  # pandas is slow with very many columns
        grid = np.full((len(rows), max(map(len, rows)) + 1), "", dtype=object)
        for number, row in enumerate(rows):
            grid[number, : len(row)] = row
        return pd.DataFrame(grid, range(1, len(rows) + 1), dtype=object), delimiter
    cells = pd.read_csv(
        io.BytesIO(text.encode()),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        names=range(max(map(len, _split(lines, delimiter))) + 1),
        index_col=False,
        dtype=str,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    return cells.set_axis(cells.index + 1), delimiter

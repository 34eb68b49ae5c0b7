"""Delimited text as a grid of cells: its encoding and its delimiter."""

import codecs
import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from warpfit.io.roles import ALIASES, simplified
from warpfit.messages import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ("\t", ";", "|", ",", " ")
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "big5"]
_SAMPLE_LINES = 500
_SAMPLE_LENGTH = 20_000
_WIDE = 500  # columns


def decode(raw: bytes, encoding: str | None) -> str:
    """The text of a file. A guess at a legacy code page is never silent."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or marked or "utf-8").lstrip("\ufeff")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}: try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding or marked:
            raise ValueError(
                f"The file is not {encoding or marked} text ({error}). Name its encoding with "
                "--encoding."
            ) from None
    if 0 in head:
        raise ValueError(
            "The file is not text, nor in another format that warpfit knows. Export it as CSV."
        )
    guess = _code_page(raw)
    text = raw.decode(guess, errors="replace")
    word = re.search(r"\w*[^\x00-\x7f]+\w*", text)
    warn(
        f"The file is not UTF-8, and was read as {guess}, giving {word[0] if word else ''!r}. If "
        "that is misspelt, name the encoding with --encoding."
    )
    return text


def _code_page(raw: bytes) -> str:
    """Western European, unless most odd bytes come in runs, as those of other alphabets do."""
    runs = re.findall(rb"[\x80-\xff]+", raw[:1_000_000])
    if sum(len(run) > 2 for run in runs) * 2 <= len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]+", raw[:1_000_000]))
    best = from_bytes(b" ".join(words) * 4, cp_isolation=_OTHER_ALPHABETS).best()
    return best.encoding if best else "cp1252"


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
        raise ValueError("The file holds zero bytes, so it is damaged or is not text.")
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

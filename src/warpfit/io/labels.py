"""What the labels along a table's edge say: times in a header, and summaries among the curves."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.io.roles import simplified
from warpfit.io.spelled import may_be_spelled, spelled
from warpfit.io.times import looks_like_date

SPELLED = "spelled time"  # the words of a header of months, intervals or mixed units
_NUMBERED = re.compile(r"(\D*?)\s*([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)")
_REPLICATE = re.compile(r"(?i)(?<=\w)[-_. ]+(?:replicate|rep|r)[-_. ]?\d+$")
_SUMMARY = re.compile(
    r"(grand|overall|group)?(totals?|sum|mean|average|avg|median|sd|stdev|std|stddev|sem?"
    r"|standard(deviation|error)|var|variance|cv|min|minimum|max|maximum|count|n)"
)
UNIT = re.compile(r"(?i)[(\[].*|.*[/%°µ].*|[mck]?[smgvl]|h|d|sec|min|hours?|days?|weeks?|years?|")
_TEMPERATURE = re.compile(r"(?i)\btemp(erature)?\b|\bT ?°|°[CF]\b")


class Timed(NamedTuple):
    """The times in a header, by column; and the words that stand before and after each."""

    times: dict[int, str]
    words: str = ""


def pattern_of(label: str) -> str:
    """A label with each run of letters as a, and each of digits as 0."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", label))


def _is_hyphen(numbers: list[str]) -> bool:
    """In day-1, day-2 the mark joins. In t-2, t-1 it is a sign: times rise along a header."""
    sizes = [float(re.sub(r"\D", "", number)) for number in numbers]
    return not all(number[0] == "-" for number in numbers) or bool((np.diff(sizes) >= 0).any())


def time_headers(headers: Sequence[str], candidates: list[int]) -> Timed:
    """The columns headed by dates, or by numbers with one prefix and unit, and their times."""
    plain = {i: unicodedata.normalize("NFKC", headers[i]).replace("−", "-") for i in candidates}
    plain = {i: _REPLICATE.sub("", text) for i, text in plain.items()}
    dates = {i: text for i, text in plain.items() if looks_like_date(text)}
    matches = {i: found.groups() for i in plain if (found := _NUMBERED.fullmatch(plain[i]))}
    forms = {
        i: (parts[0].casefold().rstrip("."), parts[2].casefold()) for i, parts in matches.items()
    }
    usual, count = next(iter(Counter(forms.values()).most_common(1)), (("", ""), 0))
    worded = {i: text for i, text in plain.items() if may_be_spelled(text) or text == "0"}
    if len(worded) > max(count, 2) and spelled(pd.Series(list(worded.values()))):
        return Timed(worded, SPELLED)
    if len(dates) >= len(matches):
        return Timed(dates, "date")
    own, words = {i: matches[i] for i, form in forms.items() if form == usual}, " ".join(usual)
    if usual[0] == "x":  # R writes the header -2 as X.2
        signed = {i: re.sub(r"^x\.", "-", f"{p[0]}{p[1]}".lower()) for i, p in own.items()}
        return Timed({i: text.lstrip("x") for i, text in signed.items()}, usual[1])
    # After a name, as in day-1 or day.1, a mark may be neither a sign nor a decimal point.
    joined = (
        usual[0][-1:].isalpha()
        and all(number[0] in "-.," or prefix.endswith(".") for prefix, number, _ in own.values())
        and _is_hyphen([number for _, number, _ in own.values()])
    )
    times = {
        i: number.lstrip("-.,") if joined and not prefix.endswith(".") else number
        for i, (prefix, number, _) in own.items()
    }
    return Timed(times, words.strip())


def is_summary(label: str) -> bool:
    """Whether a label is one such as Mean or Total."""
    return bool(_SUMMARY.fullmatch(simplified(label)))


def not_curves(names: Sequence[str], side_by_side: bool) -> list[str]:
    """The summaries that end a list of curves, and a temperature logged beside them."""
    odd = list(takewhile(is_summary, reversed(names)))[::-1]
    if all(len(name) == 1 for name in odd):  # the last of the ids a to n
        odd = []
    if side_by_side:
        warm = [name for name in names if _TEMPERATURE.search(name)]
        odd += warm if 3 * len(warm) < len(names) else []
    return odd if len(odd) < len(names) else []

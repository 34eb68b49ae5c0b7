"""What a verdict is, and how an interval settles one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from warpfit_study.metrics.intervals import Interval

HOLDS, PARTLY, FAILS, INCONCLUSIVE = "holds", "partly", "does not hold", "inconclusive"
UNTESTABLE = "not testable here"  # it is about other software, or about data that we lack
UNTESTED = "not tested"  # this run lacks the fits or the real files


class Claim(NamedTuple):
    """A row of the table. `earlier` is the result under a measure or rule that was replaced."""

    topic: str
    claim: str
    published: str
    ours: str
    verdict: str
    rule: str
    earlier: str = ""


def verdict(holds: bool, partly: bool = False) -> str:
    """The word for a rule's outcome."""
    return HOLDS if holds else PARTLY if partly else FAILS


def agreed(verdicts: Iterable[str]) -> str:
    """The verdict that all share, if there is one."""
    distinct = set(verdicts)
    return distinct.pop() if len(distinct) == 1 else INCONCLUSIVE


def settled(rule: Callable[[float], bool], *intervals: Interval) -> str:
    """Whether the rule holds for all of the intervals, wherever in them the truth is."""
    each = [agreed(verdict(rule(value)) for value in interval) for interval in intervals]
    return FAILS if FAILS in each else agreed(each)

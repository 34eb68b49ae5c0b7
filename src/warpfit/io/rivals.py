"""Rival readings of a table, and which of them the values bear out.

A reading is out if its result is no set of curves. Of the others, one whose values follow each
other along time beats one whose values do not. Names and habits only settle what is then left.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.numerics.jit import Array


class Order(NamedTuple):
    """Von Neumann's ratio, which is 1 for values in random order, and the points in a curve."""

    ratio: float = 1.0
    points: float = 0.0

    @staticmethod
    def of(curve: Array, time: Array, value: Array) -> "Order":
        """From the ranks of the values, so that no outlier decides."""
        seen = ~(np.isnan(time) | np.isnan(value))
        order = np.flatnonzero(seen)[np.lexsort((time[seen], curve[seen]))]
        own = np.unique(curve[order], return_inverse=True)[1]
        ranks, sizes = pd.Series(value[order]).rank().to_numpy(), np.bincount(own)
        spread = ((ranks - (np.bincount(own, ranks) / np.maximum(sizes, 1))[own]) ** 2).sum()
        if not spread:
            return Order()
        steps = np.diff(ranks)[np.diff(own) == 0]
        return Order(float(steps @ steps / (2 * spread)), float(np.median(sizes)))

    @property
    def deviations(self) -> float:
        """Below random order, as for one curve: the curves may all repeat one accident."""
        n = self.points
        return (1 - self.ratio) * np.sqrt((n * n - 1) / (n - 2)) if n > 2 else 0.0

    @property
    def follows(self) -> bool:
        """Whether neighbours in time are more alike than chance has them."""
        return self.deviations > 2

    @property
    def is_clear(self) -> bool:
        """Whether they are far more alike, which sorted groups of curves are not."""
        return self.deviations > 2.5 and self.ratio < 0.25

    @property
    def is_random(self) -> bool:
        """Whether there are enough points to show an order, and they show none."""
        return self.points >= 6 and self.ratio > 0.75


class Rival(NamedTuple):
    """A way to read a table. `roles` are positions of columns."""

    layout: str
    roles: Mapping[str, int]
    hints: float = 0.0  # how far names and habits speak for it
    order: Order = Order()
    fault: str | None = None  # why its result is no set of curves
    named: bool = False  # whether usual names, or the user, fix all its roles
    excused: bool = False  # whether it will do in spite of its fault, if nothing else does
    header: bool = True

    def compares_with(self, other: "Rival") -> bool:
        """Values can tell which way they run, but not which variable is wanted."""
        if self.named or other.named:
            return False
        if self.layout != "long" or other.layout != "long":
            return True
        same = self.roles["value"] == other.roles["value"]
        return same or set(self.roles.values()) == set(other.roles.values())


def _why_better(rival: Rival, other: Rival) -> str | None:
    """Why the other loses to the rival, if it does."""
    own, theirs = (rival.order, other.order) if rival.compares_with(other) else (Order(), Order())
    unordered = "its values do not follow one another along time"
    if own.is_clear and theirs.is_random:
        return unordered
    if theirs.is_clear and own.is_random:
        return None
    if (lead := rival.hints - other.hints) == 0:
        better = own.follows > theirs.follows or theirs.is_random > own.is_random
        return unordered if better else None
    doubtful = theirs.deviations > max(own.deviations, 1.5)
    return "the names speak for another" if lead > 0 and not doubtful else None


class Decision(NamedTuple):
    """The readings that nothing beats, the likeliest first, and each other with why it lost."""

    left: list[Rival]
    lost: list[tuple[Rival, str]]


def decide(rivals: Sequence[Rival]) -> Decision:
    """Weigh every reading against every other."""
    ranked = sorted(rivals, key=lambda rival: -rival.hints)
    sound = [rival for rival in ranked if rival.fault is None]
    sound = sound or [rival for rival in ranked if rival.excused][:1]
    left, lost = [], []
    for rival in ranked:
        if rival not in sound:
            lost.append((rival, str(rival.fault)))
        elif why := next(filter(None, (_why_better(other, rival) for other in sound)), None):
            lost.append((rival, why))
        else:
            left.append(rival)
    return Decision(left or sound, lost)

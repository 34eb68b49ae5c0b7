"""What the per-curve solvers share: a block's curves, and the rule for a step's length."""

from typing import NamedTuple

from warpfit.numerics.jit import Array, inline


class Points(NamedTuple):
    """Curve i has the points offsets[i]:offsets[i + 1], and is warped only if `movable`."""

    t: Array
    y: Array
    offsets: Array
    movable: Array


class Backtracking(NamedTuple):
    """A step is halved until it gains `share` of what its slope promises, or is `shortest`."""

    share: float
    shortest: float


@inline
def must_halve(
    rule: Backtracking, length: float, start: float, reached: float, promised: float
) -> bool:
    """Armijo's test. `promised` is the gain of a whole step; a loss of NaN is too large."""
    return length > rule.shortest and not reached <= start - rule.share * length * promised


@inline
def points_of(offsets: Array, i: int) -> slice:
    """The positions of curve i's points."""
    return slice(offsets[i], offsets[i + 1])

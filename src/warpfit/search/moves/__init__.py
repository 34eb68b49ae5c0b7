"""The table of moves. `select` takes the first that is due, so those that often pay come first."""

from warpfit.search.moves import clock, heights, loadings, repairs, warps
from warpfit.search.selection import Move

__all__ = ["MOVES", "Move"]

MOVES: list[Move] = [
    clock.EARLY,
    repairs.MISFITS,
    warps.INVERSE,
    heights.SMOOTH,
    clock.ON_SHIFTS,
    clock.FIRST,
    repairs.OTHER_MODES,
    heights.SERIAL,
    repairs.KNOTS,
    heights.FINEST,
    clock.ADD,
    repairs.STILL_START,
    repairs.MODEST_START,
    loadings.ON_CUBIC_WARPS,
    loadings.FEWER,
    heights.RICH_NOISE,
    *warps.FREER,
    *warps.SIMPLER,
    repairs.SLIPS,
    clock.DROP,
    heights.PLAIN,
    loadings.WITHOUT_WARPS,
    loadings.ADD,
    repairs.CENTRE,
    *repairs.TIE,
]

"""Moves that add a function of the observed time, for features that do not move, or drop it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from warpfit.model.candidate import Candidate
from warpfit.model.objective import PART_PENALTY
from warpfit.model.smooths import Smooth
from warpfit.numerics.jit import Array
from warpfit.search import signs
from warpfit.search.heights import with_serial_noise, with_smooth_heights
from warpfit.search.moves.repairs import opened
from warpfit.search.selection import Move, Search
from warpfit.search.spec import Spec
from warpfit.search.starts import FEWEST_POINTS, on_reach, searched

_MOST_CELLS = 150
_BLUR = 1 / 3  # of the shifts' standard deviation: detail so fine vanishes from a plain average
_SHARED = 0.1  # the correlation between two curves' detail, from which on it may be on the clock
_STILL = 0.25
_CHANCE = 5.0  # standard errors of that correlation


def _is_allowed(search: Search) -> bool:
    """It would let a mean turn that is to be monotone."""
    return search.flexible and not search.top.monotone


def _to_clock(search: Search, spec: Spec) -> Spec | None:
    applies = _is_allowed(search) and spec.warps != "none" and not spec.clock
    return spec._replace(clock=True) if applies else None


def _holds_still(model: Candidate) -> bool:
    """Whether on a cycle its warps leave a steep part of the curves in place, and move another.

    Off a cycle, a feature that stays put is mostly the one at which the curves were cut.
    """
    spreads, weights = model.moves.std(axis=0), model.steepness
    still = spreads < _STILL * spreads[weights > 1].max(initial=0.0)
    return model.parameters.mean.axis.periodic and np.average(still, weights=weights) > _STILL


def _is_worth(search: Search, target: Spec) -> bool:
    return signs.gain_of_clock(search.best) > PART_PENALTY


def _is_worth_early(search: Search, target: Spec) -> bool:
    return _holds_still(search.best)


def _with_clock(search: Search, target: Spec) -> Candidate:
    return search.best.with_clock(search.best.moves)


def _detail(shifted: Candidate) -> tuple[Array, Array]:
    """A grid, and on it what each series has that is far finer than the spread of the shifts.

    The detail has the shape (curves, channels, grid), and is 0 near the ends of a series.
    """
    records, periodic = shifted.records, shifted.parameters.mean.axis.periodic
    grid = np.linspace(0.0, 1.0, min(round(records.density), _MOST_CELLS))
    width, apart = _BLUR * shifted.moves.std() + 1e-9, grid[:, None] - grid
    blur = np.exp(-0.5 * ((apart - periodic * np.rint(apart)) / width) ** 2)
    sharpen = np.linalg.matrix_power(np.eye(grid.size) - blur / blur.sum(axis=0), 3)
    detail, margin = np.zeros((records.sizes.size, grid.size)), 0.0 if periodic else 3 * width
    for row, (start, end) in zip(detail, pairwise(records.offsets), strict=True):
        if (t := records.t[start:end]).size:
            row[:] = np.interp(grid, t, records.roughly_eta[start:end]) @ sharpen
            row *= (grid >= t[0] + margin) & (grid <= t[-1] - margin)
    return grid, detail.reshape(*records.sizes.shape, grid.size)


def _to_clock_first(search: Search, spec: Spec) -> Spec | None:
    applies = _is_allowed(search) and "shift" in search.kinds and "none" in search.kinds
    applies &= search.loadings != "required" and search.best.records.density >= FEWEST_POINTS
    return Spec("shift", False, "plain", False, 0, True) if applies else None


def _shares_detail(shifted: Candidate) -> bool:
    """Whether the curves agree in their detail as they stand, although they are shifted.

    The residuals cannot show that if the warps have lined such detail up, as by whole weeks.
    """
    detail = _detail(shifted)[1]
    count, own = len(detail), (detail**2).sum(axis=0)
    between = (detail.sum(axis=0) ** 2 - own).sum(axis=1)
    by_chance = np.sqrt(2 * (own**2).sum(axis=1))
    least = np.maximum(_SHARED * (count - 1) * own.sum(axis=1), _CHANCE * by_chance)
    return bool((between > least).any())


def _clock_first_is_worth(search: Search, target: Spec) -> bool:
    return _shares_detail(search.start.shifted)


def _shifts_are_worth(search: Search, target: Spec) -> bool:
    """Curved warps can hold a feature still, which then stays in the mean."""
    return _holds_still(search.start.warped)


def _on_shifts(search: Search, target: Spec) -> Candidate:
    shifted = search.start.shifted
    model = shifted.with_suited_knots().with_clock().run(2).with_rich_noise()
    is_plain = Spec.of(search.best).heights == "plain"
    return with_serial_noise(model) if is_plain else with_smooth_heights(model).refreshed()


def _with_clock_first(search: Search, target: Spec) -> Candidate:
    """Give the shared detail to the clock, and only then look for shifts."""
    shifted = search.start.shifted
    model = search.start.still.with_clock(shifted.moves, _MOST_CELLS)
    (grid, detail), old = _detail(shifted), model.parameters

    def nearest(smooth: Smooth) -> Array:
        values = [np.interp(smooth.axis.grid, grid, row) for row in detail.mean(axis=0)]
        return smooth.axis.interpolating(np.transpose(values)).T[:, None]

    clock = old.clock.with_coefficients(nearest(old.clock)).without_slow_waves(
        old.clock.barred_waves
    )
    mean = old.mean.with_coefficients(old.mean.coefficients - nearest(old.mean))
    model = model.changed(replace(old, mean=mean, clock=clock))
    model = replace(model, form=shifted.form._replace(kind="none"))
    model = on_reach(model, shifted).with_warps(shifted.form, None, shifted.moves.var())
    return opened(search, searched(model, 3))


def _to_no_clock(search: Search, spec: Spec) -> Spec | None:
    return spec._replace(clock=False) if spec.clock else None


def _without_clock(search: Search, target: Spec) -> Candidate:
    return search.best.without_clock().refreshed()


ADD = Move("features on the clock", _to_clock, _with_clock, _is_worth, needed_by="a_faint_hum")
EARLY = ADD._replace(is_worth=_is_worth_early)  # before smooth heights can take the timing
FIRST = Move(
    "the clock before the shifts",
    _to_clock_first,
    _with_clock_first,
    _clock_first_is_worth,
    needed_by="weekends",
)
ON_SHIFTS = Move(
    "shifts beside the clock",
    _to_clock_first,
    _on_shifts,
    _shifts_are_worth,
    needed_by="an_evening_peak",
)
DROP = Move("no features on the clock", _to_no_clock, _without_clock, needed_by="faint_timing")

"""Between the user's units and the estimators': times on [0, 1], Gaussian values standardised."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from warpfit.inputs.clock import Clock, are_timestamps
from warpfit.inputs.curves import Curves, numeric_times
from warpfit.inputs.measurements import Measurements
from warpfit.inputs.options import Options
from warpfit.numerics.jit import Array
from warpfit.numerics.robust import centre_and_scale

# New curves may reach this share of the domain past its ends, where the model is held constant.
OVERHANG = 0.05


@dataclass(frozen=True)
class Units:
    """The domain [start, end]; a link-scale value is centre + scale·η."""

    start: float
    end: float
    centre: float
    scale: float
    clock: Clock | None
    rescale: bool = False  # whether every curve is first stretched over the whole domain
    others: tuple[tuple[float, float], ...] = ()  # the centre and scale of each further channel
    origin: float | None = None  # with clock="own": where each curve's first time is put
    line: tuple[float, float] | None = None  # intercept and slope, to registered times' own units

    @staticmethod
    def of(curves: Curves, options: Options, domain: Any = None) -> "Units":
        """The units for these curves, whose range is the domain unless one is given.

        With `rescale` it is the median curve's range. With clocks of their own it is the longest
        curve's, until a fit finds the length of the course.
        """
        start, end, rescale = float(curves.time.min()), float(curves.time.max()), options.rescale
        origin, found = 0.0 if options.clock == "own" else None, Measurements.of(curves, options)
        if origin is not None:
            start, end = origin, float(np.diff(curves.ends).max())
        if rescale:
            start = float(np.median(curves.ends[:, 0]))
            end = start + float(np.median(np.diff(curves.ends)))
        if domain is not None:
            ends = numeric(domain, curves.clock)
            if ends.shape != (2,) or not (
                np.isfinite(ends).all()
                and (ends[0] < ends[1] if rescale else ends[0] <= start <= end <= ends[1])
            ):
                raise ValueError(
                    f"`domain` must be a first and a last time that enclose the data, not {domain}."
                )
            start, end = float(ends[0]), float(ends[1])
        if end == start:
            raise ValueError(f"Column 'time' is {start:g} in every row: curves need several times.")
        first, *others = (
            centre_and_scale(own, curves.offsets) if family.is_standardised else (0.0, 1.0)
            for family, own in zip(found.families, found.values, strict=True)
        )
        return Units(start, end, *first, curves.clock, rescale, tuple(others), origin)

    @property
    def span(self) -> float:
        """The length of the domain."""
        return self.end - self.start

    @property
    def penalty_factor(self) -> float:
        """λ for the estimators over λ in the user's units."""
        return (self.span / self.scale) ** 2

    def common(self, time: Array, offsets: Array, ends: Array) -> Array:
        """Times of curves with these `ends`, on the axis that all curves share."""
        if self.shares_clock:
            return time
        if self.line is not None:
            return self.line[0] + self.line[1] * time
        first, last = np.repeat(ends, np.diff(offsets), axis=0).T
        if self.origin is not None:
            return time - first + self.origin
        share = np.clip((time - first) / np.maximum(last - first, 1e-300), 0.0, 1.0)
        return (1 - share) * self.start + share * self.end

    @property
    def shares_clock(self) -> bool:
        """Whether the curves' own times are those of the domain."""
        return not self.rescale and self.origin is self.line is None

    def observed(self, time: Array, offsets: Array, ends: Array) -> Array:
        """The `common` times as the estimators take them."""
        common = self.common(time, offsets, ends)
        return self.to_unit(common) if self.origin is None else (common - self.start) / self.span

    def to_unit(self, time: Array) -> Array:
        """Times on [0, 1]; those past an end stop at it."""
        unit = time - self.start
        unit /= self.span
        return unit.clip(0.0, 1.0, out=unit)

    def registered(self, time: Array, unit: Array) -> Array:
        """Registered times in the user's units, as shifts of `time`, so pinned ends are exact."""
        if self.origin is not None:
            return self.start + self.span * unit
        shifted = self.to_unit(time)
        np.subtract(unit, shifted, out=shifted)
        shifted *= self.span
        shifted += time
        inside = (time >= self.start) & (time <= self.end)
        return np.clip(shifted, self.start, self.end, out=shifted, where=inside)

    def outside(self, time: Array) -> Array:
        """Which times are missing or too far from the domain."""
        room = OVERHANG * self.span
        return ~((time >= self.start - room) & (time <= self.end + room))

    def checked(self, times: Any, observed: bool = False) -> Array:
        """A user's registered times, or a curve's `observed` ones, as numbers."""
        time = numeric(times, self.clock)
        is_free = observed and not self.shares_clock
        if (outside := np.isnan(time) if is_free else self.outside(time)).any():
            raise ValueError(
                "The time "
                f"{self.to_user(time[outside])[0]} "
                f"is outside the model's domain, {self.describe()}."
            )
        return time

    def to_user(self, time: Array) -> Any:
        """Numeric times in the form in which the user gave them."""
        return time if self.clock is None else self.clock.to_timestamps(time)

    def describe(self) -> str:
        """The domain in words."""
        first, last = self.to_user(np.array([self.start, self.end]))
        return f"{first:.10g} to {last:.10g}" if self.clock is None else f"{first} to {last}"


def numeric(times: Any, clock: Clock | None) -> Array:
    """Times as a vector of numbers; on a clock they must be timestamps."""
    series = pd.Series([times] if np.ndim(times) == 0 else times, name="time")
    if clock is None:
        time, found = numeric_times(series)
        if found is None:
            return time
    elif are_timestamps(series) or pd.api.types.is_string_dtype(series):
        return clock.to_days(series)
    kind = "numbers" if clock is None else "timestamps"
    raise ValueError(f"The curves' times are {kind}: give these times in the same form.")

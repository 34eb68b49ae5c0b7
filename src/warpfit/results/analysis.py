"""A fit's answers about timing: who is earlier, by how much, and why."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from warpfit.inputs.options import thread_count
from warpfit.inputs.tables import with_covariates
from warpfit.io.objects import as_curves, as_new_curves
from warpfit.messages import FitWarning, check_choice, name_curves, warn
from warpfit.numerics.jit import Array
from warpfit.results import distances, odd_curves, tables, timing
from warpfit.results.result import Result
from warpfit.running.estimate import apply


class Analysis(Result):
    """All of `warpfit.Fit` but its covariates' effects, its files and its figure."""

    def transform(
        self,
        new_data: Any,
        *,
        time: Any = None,
        id: Any = None,
        value: Any = None,
        covariates: Any = None,
        threads: int | None = None,
    ) -> Self:
        """Register and score new curves, each on its own, against this model.

        Under a `formula`, each curve needs its covariates, among its columns or in `covariates`.
        It borrows from its person if the model knows that person.
        """
        curves = as_new_curves(self._outcome.curves, new_data, time, id, value)
        new = apply(self._outcome, with_covariates(curves, covariates), thread_count(threads))
        for fault in odd_curves.faults(new):
            warn(fault, FitWarning)
        return type(self)(replace(new, phase=self._phase_axes))

    def locate(
        self,
        new_data: Any,
        level: float = 0.9,
        *,
        time: Any = None,
        id: Any = None,
        value: Any = None,
        threads: int | None = None,
    ) -> pd.DataFrame:
        """When each new curve began, on the clock of the curves that the model was fitted to.

        It answers questions such as "how old is this chick?". Only the values count, and how far
        apart in time they lie. Every start that keeps the curve within the domain is equally
        likely beforehand.

        Returns:
            start, lower and upper, by id. `start` is the posterior median of the time of the
            curve's first point. The interval includes the variation in timing between curves.
        """
        from warpfit.results.locating import located

        curves = as_new_curves(self._outcome.curves, new_data, time, id, value)
        return located(self._outcome, curves, level, thread_count(threads))

    @cached_property
    def _phase_axes(self) -> timing.PhaseAxes:
        return timing.phase_axes(self._outcome)

    @cached_property
    def covariates(self) -> pd.DataFrame:
        """The data's other columns that are constant within a curve, indexed by id."""
        curves = self._outcome.with_curves().curves
        table = pd.DataFrame(index=curves.ids) if curves.covariates is None else curves.covariates
        return table.iloc[curves.by_id].rename_axis("id")

    def _registered_times(self, t: Any) -> tuple[Array, Array]:
        """As numbers in the user's units, and on [0, 1]."""
        units = self._outcome.with_curves().units
        time = units.checked(self.grid() if t is None else t)
        return time, (time - units.start) / units.span

    def _by_id(self, values: Array, time: Array) -> pd.DataFrame:
        curves = self._outcome.curves
        columns = pd.Index(self._outcome.units.to_user(time), name="registered_time")
        return pd.DataFrame(values[curves.by_id], curves.ids[curves.by_id].rename("id"), columns)

    def timing(self, t: Any = None) -> pd.DataFrame:
        """When each curve reaches the registered times t, in its own time: ids by times.

        `extrapolated(t)` marks the times at which a curve was not seen.
        """
        outcome, (time, at) = self._outcome, self._registered_times(t)
        unit = timing.unit_times(outcome, at)
        if timing.wraps(outcome):
            unit = np.where((unit < 0) | (unit > 1), unit % 1.0, unit)
        table = self._by_id(timing.own_times(outcome, unit), time)
        if outcome.units.clock is None:
            return table
        return table.apply(
            lambda days: pd.Series(outcome.units.to_user(days.to_numpy()), days.index)
        )

    def timing_error(self, t: Any = None) -> pd.DataFrame:
        """The standard errors of `timing(t)`, in the data's units (days for timestamps).

        Ids by times. Like `intervals`, they need a model of the warps, and take it to be right.
        Those of elastic alignment can be two to four times too small on noisy curves.
        """
        time, at = self._registered_times(t)
        return self._by_id(timing.standard_errors(self._outcome, at), time)

    def extrapolated(self, t: Any = None) -> pd.DataFrame:
        """Where `timing(t)` lies outside the curve's observed range: ids by times."""
        time, at = self._registered_times(t)
        return self._by_id(timing.unseen(self._outcome, timing.unit_times(self._outcome, at)), time)

    @cached_property
    def phase_scores(self) -> pd.DataFrame:
        """phase1, phase2, ... by id: the principal components of `timing`, in the user's time.

        A mode has unit mean square, so a pure shift scores its own size. Positive is later.
        """
        curves, (mean, modes) = self._outcome.with_curves().curves, self._phase_axes
        scores = (timing.lateness(self._outcome) - mean) @ modes.T / mean.size
        names = [f"phase{k + 1}" for k in range(len(modes))]
        return pd.DataFrame(scores[curves.by_id], curves.ids[curves.by_id].rename("id"), names)

    def aligned(
        self, t: Any = None, other: Any = None, *, fill: bool = False, **columns: Any
    ) -> pd.DataFrame:
        """The registered values, joined by straight lines, at the registered times t: ids by times.

        They are NaN past a curve's ends and in its gaps; with `fill`, the model's values. `other`
        is another variable of the same curves, to be aligned by the same warps, with `id=`,
        `time=` and `value=` as in `fit`.
        """
        outcome, (time, at) = self._outcome, self._registered_times(t)
        curves, registered = outcome.curves, outcome.estimates.registered
        rows = np.arange(len(curves))
        if other is not None:
            curves = as_curves(other, **columns).on_clock(outcome.units.clock)
            if fill or curves.channels is not None:
                raise ValueError("Another variable is aligned one at a time, and without `fill`.")
            rows = tables.positions(outcome, curves.ids)
            registered = tables.unit_registered(
                outcome, tables.Query(rows, curves.offsets, curves.time)
            )
        elif columns:
            raise ValueError(
                f"`{next(iter(columns))}=` describes another variable: give its data too."
            )
        values, wraps = np.full((len(outcome.curves), at.size), np.nan), timing.wraps(outcome)
        for row, start, end in zip(rows, curves.offsets, curves.offsets[1:], strict=False):
            if not (seen := start + np.flatnonzero(~np.isnan(curves.value[start:end]))).size:
                continue
            h, y = registered[seen], curves.value[seen]
            line = np.interp(at, h, y, period=1.0 if wraps else None)
            values[row] = (
                line if wraps else np.where((at < h[0] - 1e-9) | (at > h[-1] + 1e-9), np.nan, line)
            )
            values[row, timing.in_gaps(curves.time[seen], h, at, wraps)] = np.nan
        if wraps:
            values[timing.unseen(outcome, timing.unit_times(outcome, at))] = np.nan
        if fill:
            model = outcome.model.components
            eta = model.splines(outcome.estimates.scores) @ model.basis.design(np.clip(at, 0, 1)).T
            values = np.where(np.isnan(values), outcome.response(eta), values)
        return self._by_id(values, time)

    def _heights(self, at: Array) -> Array:
        """Each curve after alignment (curves, times): the model's, if it has components."""
        outcome = self._outcome
        model, units = outcome.model.components, outcome.units
        if not model.rank:
            values = self.aligned(units.to_user(units.start + units.span * at), fill=True)
            return values.to_numpy()[np.argsort(outcome.curves.by_id)]
        eta = model.splines(outcome.estimates.scores) @ model.basis.design(at).T
        return units.centre + units.scale * eta

    def distances(self, part: str = "height") -> pd.DataFrame:
        """Root mean square differences over the registered times that two curves share: ids by ids.

        "height" compares the fitted curves on the link scale, or after `register` the aligned
        values. Channels count alike, each in units of its own deviation. "timing" compares
        `timing`, in the data's units of time. For a tree, use SciPy's `linkage(squareform(...))`.

        Raises:
            ValueError: For over 10,000 curves.
        """
        check_choice("part", part, ("height", "timing"))
        outcome = self._outcome.with_curves()
        curves, order = outcome.curves, outcome.curves.by_id
        distances.check_count(len(curves))
        at = np.linspace(0.0, 1.0, max(201, 2 * outcome.model.components.basis.size))
        unit = timing.unit_times(outcome, at)
        values = timing.own_times(outcome, unit) if part == "timing" else self._heights(at)
        seen = np.tile(~timing.unseen(outcome, unit), values.shape[1] // at.size)
        period = outcome.units.span if part == "timing" and timing.wraps(outcome) else None
        found, apart = distances.pairwise(values[order], seen[order], period)
        if apart.any():
            warn(
                f"Some pairs among {name_curves(curves.named(order[apart]))} share no stretch. "
                "Their distances are those of the model's curves over the whole domain."
            )
        ids = curves.ids[order].rename("id")
        return pd.DataFrame(found, ids, ids, copy=False)

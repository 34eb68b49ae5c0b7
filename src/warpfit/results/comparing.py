"""A fit's answers about covariates and groups: who is earlier, by how much, and how surely."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from warpfit.messages import Progress, reporter
from warpfit.numerics.jit import Array
from warpfit.results import timing
from warpfit.results.analysis import Analysis
from warpfit.results.landmarks import landmarks_of

if TYPE_CHECKING:
    from warpfit.results.effects import Study

_STEP = 1e-3  # of the domain, for slopes
_BANDS = ["estimate", "lower", "upper"]


def _listed(by: Any) -> list[str]:
    return [] if by is None else [by] if isinstance(by, str) else list(by)


def crossed(by: list[str]) -> str:
    """The formula in which every combination of these covariates has its own mean."""
    return " * ".join(f"C(`{name}`)" for name in by)


class Comparing(Analysis):
    """All of `warpfit.Fit` but its files and its figure."""

    @property
    def formula(self) -> str | None:
        """The formula that the model was fitted with, if any."""
        return self._outcome.formula and self._outcome.formula.design.text

    @cached_property
    def _studies(self) -> dict[str | None, "Study"]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_studies"}

    def _study(
        self,
        formula: str | None,
        covariates: Any = None,
        cluster: Any = None,
        progress: Progress = False,
    ) -> "Study":
        """That of a formula, or of the fit's own. Those of its own covariates are kept."""
        from warpfit.results.effects import Study

        formula, report = formula or self.formula, reporter(progress)
        if covariates is not None or cluster is not None or progress:
            return Study.of(self._outcome, formula, covariates, cluster, report)
        if formula not in self._studies:
            self._studies[formula] = Study.of(self._outcome, formula, None, None, report)
        return self._studies[formula]

    def _study_by(self, by: list[str]) -> "Study":
        return self._study(self.formula or crossed(by) or None)

    def effects(
        self,
        formula: str | None = None,
        covariates: Any = None,
        *,
        at: Any = None,
        cluster: Any = None,
        level: float = 0.95,
        progress: Progress = False,
    ) -> pd.DataFrame:
        """How covariates change timing and height, at the registered times `at`.

        Args:
            formula: By default the fit's own. Another one, such as "group * dose + (1 | person)",
                is fitted under this model. It is run as code, so take none from a stranger.
            covariates: A table indexed by id: by default the data's own columns.
            at: By default the `grid`.
            cluster: In place of a random intercept: the covariate that groups dependent curves.
                The effects are then those of least squares, with errors that allow for any
                dependence within a cluster.
            level: Of the bands.
            progress: True to print each step of the work, or a function that takes the lines.

        Returns:
            part ("timing" or "height"), term, time, estimate, lower, upper and p_value. A timing
            estimate is how much later, in the user's units, or in days for timestamps. A height is
            on the link scale. p_value tests the row's term over the whole domain, for that part,
            and factor_p_value tests all levels of its factor together. simultaneous_lower and
            simultaneous_upper hold at all times at once: where they exclude 0, there is an effect.
        """
        if formula is None and self.formula is None:
            raise ValueError("The fit has no `formula`. Give one here, such as 'sex + weight'.")
        study = self._study(formula, covariates, cluster, progress)
        return study.effects(self._registered_times(at)[0], level)

    def variance_components(
        self,
        formula: str | None = None,
        covariates: Any = None,
        *,
        at: Any = None,
        progress: Progress = False,
    ) -> pd.DataFrame:
        """How much people, words or other groups vary, beyond the fixed effects.

        The arguments are those of `effects`.

        Returns:
            part, group, time, sd and share. The group "curve" is what is left to single curves,
            without their noise. The shares of one part and time add up to 1.
        """
        study = self._study(formula, covariates, None, progress)
        return study.variance_components(self._registered_times(at)[0])

    def means(self, by: Any = None, at: Any = None, *, level: float = 0.95) -> pd.DataFrame:
        """Each group's timing and mean curve with their bands; without `by`, those of all curves.

        Args:
            by: A covariate, or a list of them. Under a `formula` they must be among its fixed
                effects, and the other covariates are then those of the whole sample in every group.
            at: Registered times: by default the `grid`.
            level: Of the bands.

        Returns:
            The columns of `by`, and part, time, estimate, lower and upper. For "timing", the
            estimate is when the group reaches that registered time; for timestamps, it is in days
            after that time. For "height", it is the group's mean curve on the link scale.
        """
        by, units = _listed(by), self._outcome.units
        table = self._study_by(by).means(by, self._registered_times(at)[0], level)
        if units.clock is not None:
            table[_BANDS] = table[_BANDS].sub(table["time"] * (table["part"] == "timing"), axis=0)
        return table.assign(time=units.to_user(table["time"].to_numpy()))

    def _marks(self, onset: float | None) -> tuple[pd.DataFrame, Array]:
        """Each landmark's name, kind and registered time; and that time as a number."""
        found, units, seen = landmarks_of(self._outcome, onset), self._outcome.units, Counter[str]()
        time, names = np.array([units.start + units.span * mark.at for mark in found]), []
        for mark in found:
            seen[mark.kind] += 1
            names.append(f"{mark.kind}{seen[mark.kind]}")
        columns = {"kind": [mark.kind for mark in found], "registered_time": units.to_user(time)}
        return pd.DataFrame({"landmark": names, **columns}), time

    def _landmarks_by(
        self, by: list[str], marks: pd.DataFrame, time: Array, level: float
    ) -> pd.DataFrame:
        outcome, units = self._outcome, self._outcome.units
        around = (time + units.span * _STEP * np.array([[0], [-1], [1]])).clip(
            units.start, units.end
        )
        means = self._study_by(by).means(by, around.ravel(), level)
        own = means[means["part"] == "timing"]
        times, lower, upper = (own[name].to_numpy().reshape(-1, *around.shape) for name in _BANDS)
        heights = means["estimate"][means["part"] == "height"].to_numpy()
        heights = (
            heights
            if heights.size
            else np.resize(self.mean(units.to_user(around.ravel())), times.size)
        )
        values = outcome.response((heights.reshape(times.shape) - units.centre) / units.scale)
        laps = np.floor((times[:, 0] - units.start) / units.span) * timing.wraps(outcome)
        columns = {
            name: units.to_user((part[:, 0] - laps * units.span).ravel())
            for name, part in (("time", times), ("lower", lower), ("upper", upper))
        }
        slopes = (values[:, 2] - values[:, 1]) / (times[:, 2] - times[:, 1])
        labels = own[by].iloc[:: around.size]
        return labels.merge(marks, how="cross").assign(
            **columns, value=values[:, 0].ravel(), slope=slopes.ravel()
        )

    def landmarks(
        self, onset: float | None = None, *, by: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Each curve's or group's time at the mean's peaks, troughs and steepest rises and falls.

        Args:
            onset: A share such as 0.1. It adds the kinds "rise_onset" and "fall_onset", where the
                mean has covered that share of a rise or fall, and "rise_end" and "fall_end", where
                that share is left. Heights are on the scale of the data.
            by: As in `means`. To compare groups, use this and not the means of the curves' rows,
                which are drawn towards the middle.
            level: Of the groups' intervals.

        Returns:
            id, landmark (such as "peak1"), kind, registered_time, time, extrapolated and delay.
            The delay is the time less the registered time, in days for timestamps, and does not
            wrap on a cycle. Both are missing for a curve that was kept unwarped among others that
            moved, such as an empty well.
            With `by`, its columns stand in place of id, and time is followed by
            lower, upper, and the value and the slope of the group's mean curve there.
        """
        (marks, time), outcome = self._marks(onset), self._outcome.with_curves()
        if marks.empty:
            last = ["extrapolated", "delay"] if by is None else ["lower", "upper", "value", "slope"]
            return pd.DataFrame(columns=[*(_listed(by) or ["id"]), *marks, "time", *last])
        if by is not None:
            return self._landmarks_by(_listed(by), marks, time, level)
        at, order = outcome.units.to_unit(time), outcome.curves.by_id
        unit = timing.unit_times(outcome, at)
        delays = (timing.own_times(outcome, unit) - time)[order]
        inside = np.where(timing.wraps(outcome) & ((unit < 0) | (unit > 1)), unit % 1.0, unit)
        table = pd.DataFrame({"id": outcome.curves.ids[order]}).merge(marks, how="cross")
        table = table.assign(
            time=outcome.units.to_user(timing.own_times(outcome, inside)[order].ravel()),
            extrapolated=timing.unseen(outcome, unit)[order].ravel(),
            delay=delays.ravel(),
        )
        is_known = np.repeat(outcome.movable[order] | ~outcome.movable.any(), len(marks))
        return table.assign(**{name: table[name].where(is_known) for name in ("time", "delay")})

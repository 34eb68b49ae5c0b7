"""The numbers and tables of a fit."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warpfit.core.protocol import Weighed
from warpfit.families import Family
from warpfit.inputs.options import whole_number
from warpfit.numerics.jit import Array
from warpfit.results import tables
from warpfit.results.diagnostics import diagnostics_table
from warpfit.results.summary import Summary, family_of, summarise
from warpfit.running.outcome import Outcome


class Result:
    """The model and the curves of a `warpfit.Fit`."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    def __repr__(self) -> str:
        return str(self.summary())

    @cached_property
    def curves(self) -> pd.DataFrame:
        """id, time, value, registered_time and fitted (response scale), by id and time."""
        return tables.curves_table(self._outcome)

    @cached_property
    def scores(self) -> pd.DataFrame:
        """pc1, pc2, ... indexed by id."""
        return tables.scores_table(self._outcome)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each curve, indexed by id.

        `points` counts its points, and `warped` says whether it could move. `shift` is how far it
        did, in root mean square. `misfit_before` and `misfit_after` are the shares of its variance
        that the mean curve misses, even at the curve's own level and scale. `at_limit` marks a warp
        that is over fivefold for a fifth of the curve. `rmse` is that of its fitted values.
        """
        return diagnostics_table(self._outcome)

    @property
    def n_components(self) -> int:
        """The number of components."""
        return self._outcome.model.components.rank

    @property
    def explained(self) -> Array:
        """Each component's share of the variation in height."""
        return self._outcome.model.components.shares.copy()

    @property
    def variances(self) -> Array:
        """The model's variance of each score."""
        units = self._outcome.units
        return self._outcome.model.components.variances[: self.n_components] * (
            units.scale**2 * units.span
        )

    @property
    def dispersion(self) -> float:
        """The noise variance (Gaussian), 1 / shape (Gamma), φ (Tweedie), or a factor on it."""
        return self._outcome.model.components.dispersion * self._outcome.units.scale**2

    @property
    def converged(self) -> bool:
        """Whether the registered times settled within `max_iter` rounds."""
        return self._outcome.converged

    @property
    def n_iter(self) -> int:
        """The number of rounds."""
        return len(self._outcome.changes)

    @property
    def changes(self) -> Array:
        """Each round's mean squared change of the registered times, on a domain of length 1."""
        return np.array(self._outcome.changes)

    @property
    def method(self) -> str:
        """The method that was used: for method="auto", the one that it chose."""
        return self._outcome.options.method

    @property
    def candidates(self) -> pd.DataFrame:
        """model, evidence, chosen, step and move, with a row for each model that was tried.

        The best model of each kind comes first. `evidence` is the log of how much better a model
        explains the curves than the first row does, less a penalty for its complexity. It is NaN
        for methods that compare no models. `step` orders the search, and `move` is what it changed.
        """
        rows = self._outcome.candidates or [Weighed(self.method, None, True)]
        return pd.DataFrame(rows).astype({"evidence": float, "step": "Int64", "move": object})

    @property
    def family(self) -> Any:
        """The name of the family; a dictionary by channel, if they differ."""
        return family_of(self._outcome.options, self._outcome.curves)

    @property
    def distribution(self) -> Family:
        """The first channel's family, with its estimated shape. Its `response` takes η to means."""
        return self._outcome.family

    @property
    def penalty(self) -> float | None:
        """The λ that was used, in registr's units; None where there is none."""
        return self._outcome.penalty

    @property
    def loss(self) -> float | None:
        """The summed penalised loss of `register`; None for other results."""
        losses = self._outcome.losses
        return None if losses is None else float(losses.sum()) * self._outcome.units.scale**2

    def grid(self, size: int = 101) -> Any:
        """Equally spaced times over the domain."""
        units = self._outcome.units
        return units.to_user(np.linspace(units.start, units.end, whole_number("size", size, 2)))

    def _design(self, t: Any) -> Array:
        units = self._outcome.units
        return self._outcome.model.components.basis.design(units.to_unit(units.checked(t)))

    def mean(self, t: Any) -> Array:
        """The mean on the link scale at registered times t, of shape (len(t),)."""
        units = self._outcome.units
        return units.centre + units.scale * (self._design(t) @ self._outcome.model.components.mean)

    def eigenfunctions(self, t: Any) -> Array:
        """The eigenfunctions on the link scale, (len(t), K), each with unit integral of squares."""
        functions = self._outcome.model.components.functions[:, : self.n_components]
        return self._design(t) @ functions / np.sqrt(self._outcome.units.span)

    def predict(self, at: Any, *, ids: Any = None, level: float | None = None) -> pd.DataFrame:
        """id, time, registered_time and fitted at other times, observed or not.

        `at` is a table of ids and times, whose rows are kept, or times for all curves or for `ids`.
        With a `level`, it adds the columns of `intervals`.
        """
        outcome = self._outcome
        if not isinstance(at, pd.DataFrame):
            return tables.prediction_table(outcome, tables.on_grid(outcome, at, ids), level)
        if ids is not None:
            raise ValueError("The table already names its curves: leave out `ids`.")
        query, order = tables.from_rows(outcome, at)
        table = tables.prediction_table(outcome, query, level)
        return table.iloc[np.argsort(order)].set_index(at.index)

    def intervals(self, level: float = 0.95, *, ids: Any = None) -> pd.DataFrame:
        """Pointwise intervals at the observed times.

        Adds to `predict` the columns registered_lower and registered_upper for time, fitted_lower
        and fitted_upper for the curve's mean, and value_lower and value_upper for a new value.
        The elastic method's intervals for registered time can cover far less than `level`.
        """
        query, _ = tables.observed(self._outcome, tables.positions(self._outcome, ids))
        return tables.prediction_table(self._outcome, query, level)

    def complete(self, t: Any = None, *, ids: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Forecast each curve over the whole domain, with bands for its mean and for new values.

        Has the columns of `intervals`, and `observed`: whether a time is in the curve's own range.
        """
        outcome = self._outcome
        query = tables.on_grid(outcome, self.grid() if t is None else t, ids)
        own, curve = outcome.curves, np.repeat(query.curves, np.diff(query.offsets))
        first, last = own.time[own.offsets[curve]], own.time[own.offsets[curve + 1] - 1]
        table = tables.prediction_table(outcome, query, level)
        return table.assign(observed=(query.time >= first) & (query.time <= last))

    def phase_modes(self, t: Any) -> Array:
        """The modes of variation in timing, largest first, (len(t), modes).

        A column is how much later than average a curve reaches t, at one standard deviation.
        """
        units = self._outcome.units
        return units.span * tables.mixed_model(self._outcome).phase_modes(
            units.to_unit(units.checked(t))
        )

    def check(self) -> pd.DataFrame:
        """Whether the model fits the values: a row for each check against simulations from the fit.

        The checks are of a floor or ceiling, zeros, dispersion, tails, serial dependence, jumps,
        and patterns that all curves share. They use up to about 20,000 values.

        Returns:
            check, observed, expected (the mean of the simulations), p_value, matters and advice.
            With many values a trifle has a small p_value, so `matters` says whether the misfit is
            large enough to pass for timing. `advice` then names the option that would help.
        """
        from warpfit.results.checks import check_table

        return check_table(self._outcome)

    def residuals(self, most: int | None = None) -> pd.DataFrame:
        """`curves` with the column `residual`, for all curves or for the `most` of `some_curves`.

        These are randomised quantile residuals. If the model is right, they are independent and
        standard normal, whatever the family. The same fit always gives the same ones.
        """
        from warpfit.results.checks.residuals import residuals_table

        outcome = self._outcome.with_curves()
        return residuals_table(
            outcome if most is None else outcome.some(whole_number("most", most, 1))
        )

    def summary(self) -> Summary:
        """The main facts as a dictionary that prints as text."""
        return summarise(self._outcome)

    def curve_batches(self, size: int = 10_000) -> Iterator[pd.DataFrame]:
        """`curves` in consecutive parts of `size` curves, for results too large to hold twice."""
        order = self._outcome.with_curves().curves.by_id
        for start in range(0, order.size, whole_number("size", size, 1)):
            yield tables.curves_table(self._outcome, order[start : start + size])

    def some_curves(self, most: int) -> pd.DataFrame:
        """`curves` for at most this many, spread evenly over their levels."""
        count = len(self._outcome.curves)
        if count <= whole_number("most", most, 1):
            return self.curves
        return tables.curves_table(self._outcome, np.linspace(0, count - 1, most).astype(np.int64))

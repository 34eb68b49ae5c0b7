"""How covariates change timing and height: effects, variance components and the groups' means."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warpfit.formulas.design import Design
from warpfit.inputs.options import share
from warpfit.messages import FitWarning, listing, warn
from warpfit.numerics.jit import Array
from warpfit.results.effects import inference
from warpfit.results.effects.explaining import Explanation, explain, has_posterior
from warpfit.results.effects.sandwich import checked_design, effects_in_clusters
from warpfit.results.effects.tables import by_part, tiled
from warpfit.results.timing import NODES
from warpfit.running.estimate import numerical_work
from warpfit.running.outcome import Outcome

_MOST_LEVELS = 30


def cells_of(design: Design, by: list[str]) -> pd.DataFrame:
    """The combinations of these covariates that occur."""
    if unknown := [name for name in by if name not in design.covariates]:
        raise ValueError(f"`by` must name fixed effects of the formula, not {listing(unknown)}.")
    cells = design.table[by].drop_duplicates().sort_values(by) if by else pd.DataFrame(index=[0])
    if len(cells) > _MOST_LEVELS:
        raise ValueError(
            f"{listing(by)} has {len(cells)} values, and `by` takes up to {_MOST_LEVELS}. Cut it "
            "into classes, or use `effects`."
        )
    return cells.reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Study:
    """A formula, and the curves that have all of its covariates."""

    outcome: Outcome
    design: Design
    cluster: Any
    report: Callable[[str], None]

    @staticmethod
    def of(
        outcome: Outcome,
        formula: str | None,
        covariates: Any,
        cluster: Any,
        report: Callable[[str], None],
    ) -> "Study":
        """Without a formula, there is only the mean."""
        if formula is None:
            table = pd.DataFrame(index=range(len(outcome.with_curves().curves)))
            return Study(outcome, Design("1", table), None, report)
        curves, has_formula = outcome.with_curves().curves, outcome.formula is not None
        rows, design = checked_design(curves, formula, covariates, cluster, has_formula)
        return Study(outcome.take(rows), design, cluster, report)

    @cached_property
    def _explanation(self) -> Explanation:
        return explain(self.outcome, self.design, self.report)

    def _explained(self) -> Explanation:
        if self._explanation.doubt:
            warn(self._explanation.doubt, FitWarning)
        return self._explanation

    def _needs_least_squares(self) -> bool:
        """Independent curves need no mixed model, where that is missing or in doubt."""
        if self.cluster is not None:
            return True
        if self.design.groups or self.outcome.formula is not None:
            return False
        return not has_posterior(self.outcome) or bool(self._explanation.doubt)

    def _times(self, time: Array) -> Array:
        """On [0, 1]: those for the tests, and then these."""
        return np.append(NODES, self.outcome.units.to_unit(time))

    def effects(self, time: Array, level: float) -> pd.DataFrame:
        """The table that `Fit.effects` describes."""
        design, outcome, level = self.design, self.outcome, share("level", level)
        if not design.names:
            raise ValueError(
                "The formula needs a covariate for effects. See `variance_components`."
            )
        with numerical_work():
            if self._needs_least_squares():
                self.report("registering the curves again")
                found = effects_in_clusters(outcome, design, self.cluster, self._times(time), level)
            else:
                solution, parts, _ = self._explained()
                each = parts(self._times(time)).items()
                found = {
                    k: inference.effects_on(part, solution, design.terms, level) for k, part in each
                }
        time = outcome.units.to_user(time)
        return by_part(outcome, {k: one.columns(design.names, time) for k, one in found.items()})

    def variance_components(self, time: Array) -> pd.DataFrame:
        """The table that `Fit.variance_components` describes."""
        names, found = [*map(":".join, self.design.groups), "curve"], {}
        with numerical_work():
            solution, parts, _ = self._explained()
            for key, part in parts(self._times(time)).items():
                variances = np.roll(inference.variances_of(part, solution), -1, axis=0)
                found[key] = {
                    "group": np.repeat(names, time.size),
                    "time": tiled(self.outcome.units.to_user(time), len(names)),
                    "sd": np.sqrt(variances).ravel(),
                    "share": (variances / variances.sum(axis=0)).ravel(),
                }
        return by_part(self.outcome, found)

    def means(self, by: list[str], time: Array, level: float) -> pd.DataFrame:
        """The table that `Fit.means` describes, with times as numbers."""
        design, cells, level, tables = (
            self.design,
            cells_of(self.design, by),
            share("level", level),
            [],
        )
        with numerical_work():
            solution, parts, _ = self._explained()
            each = parts(self._times(time))
            for place in range(len(cells)):
                labels, found = {name: cells[name].iloc[place] for name in by}, {}
                rows = design.rows_for(design.table.assign(**labels)) if by else design.matrix
                weights = np.append(1.0, rows.mean(axis=0))
                for key, part in each.items():
                    mean, lower, upper = inference.mean_of(part, solution, weights, level)
                    found[key] = {"time": time, "estimate": mean, "lower": lower, "upper": upper}
                table = by_part(self.outcome, found)
                tables.append(pd.concat([pd.DataFrame(labels, table.index), table], axis=1))
        return pd.concat(tables, ignore_index=True)

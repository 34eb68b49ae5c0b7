"""What a fitted formula says of a curve's coordinates before its values are seen."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from warpfit.formulas.design import Design
from warpfit.formulas.mixed_model import Solution
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array


class FittedFormula(NamedTuple):
    """The parts of a `Solution` that new curves need."""

    design: Design
    coefficients: Array  # (1 + fixed effects, k)
    covariances: Array  # of each coordinate's coefficients, (k, 1 + fixed effects, the same)
    variances: Array  # (1 + groups, k)
    levels: tuple[Array, ...]  # of each group: its effects' means and variances, (2, levels, k)

    @staticmethod
    def of(design: Design, solution: Solution) -> "FittedFormula":
        """A level's variance is that given all other effects, whose errors mostly cancel it."""
        shape, levels = solution.coefficients.shape, []
        information = solution.marginal.precisions.diagonal(axis1=1, axis2=2)
        for number, (codes, prior) in enumerate(
            zip(design.codes, solution.variances[1:], strict=True)
        ):
            sums = np.column_stack([np.bincount(codes, one) for one in information.T])
            levels.append(np.array([solution.of_group(number)[0], 1 / (sums + 1 / prior)]))
        covariances = np.einsum("akbk->kab", solution.covariance.reshape(*shape, *shape)).copy()
        return FittedFormula(
            design, solution.coefficients, covariances, solution.variances, tuple(levels)
        )

    def priors(self, table: pd.DataFrame | None = None) -> Array:
        """The means and variances (curves, 2, k) for these covariates, or for the fitted ones."""
        design = self.design
        rows = design.matrix if table is None else design.rows_for(table)
        codes = design.codes if table is None else design.codes_for(table)
        rows = np.column_stack([np.ones(len(rows)), rows])
        of_fixed = np.einsum("ia,kab,ib->ik", rows, self.covariances, rows)
        is_known = np.all([own >= 0 for own in codes], axis=0) & bool(codes)
        found = np.array([rows @ self.coefficients, self.variances[0] + (of_fixed.T * ~is_known).T])
        for own, levels, prior in zip(codes, self.levels, self.variances[1:], strict=True):
            found += np.where(
                (own >= 0)[:, None], levels[:, own], np.array([0 * prior, prior])[:, None]
            )
        return np.ascontiguousarray(found.swapaxes(0, 1))

    def check(self, size: int) -> None:
        """Raise ValueError unless a loaded one is sound, and has so many coordinates."""
        self.design.check_code()
        count, codes = 1 + len(self.design.names), self.design.codes
        require_array(self.coefficients, (count, size), "effects")
        require_array(self.covariances, (size, count, count), "effects")
        require_array(self.variances, (1 + len(codes), size), "variances")
        require(len(self.levels) == len(codes), "effects")
        for levels, own in zip(self.levels, codes, strict=True):
            require_array(levels, (2, own.max() + 1, size), "effects")

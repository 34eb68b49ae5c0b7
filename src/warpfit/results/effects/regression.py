"""Least squares for many responses at once, with errors that allow for clusters.

Bands use the CR2 sandwich and Satterthwaite's degrees of freedom (Bell and McCaffrey 2002). The
simultaneous band raises their level to that of the largest deviation over time. A test
flips the signs of the clusters' scores under the null hypothesis (Hemerik, Goeman and Finos 2020).
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr, stdtrit

from warpfit.formulas.design import Design
from warpfit.numerics.jit import Array

FLIPS = 1999
_MOST_SIGNS = 2000  # more clusters than this share their signs


def largest(scores: Array, level: float) -> float:
    """What the largest size over time stays below, for a normal process of these correlations."""
    _, sizes, modes = np.linalg.svd(scores, full_matrices=False)
    draws = np.random.default_rng(0).normal(size=(FLIPS, sizes.size)) @ (sizes[:, None] * modes)
    return float(np.quantile(np.abs(draws).max(axis=1), level))


class Regression:
    """`weights @ values` are the effects on values of shape (curves, times)."""

    def __init__(self, design: Design, clusters: Array) -> None:
        self.design, count = design, len(design.matrix)
        self.weights = np.linalg.pinv(design.matrix)
        self.members = csr_array((np.ones(count), (clusters, np.arange(count))))
        self.span = np.linalg.qr(np.column_stack([np.ones(count), design.matrix]))[0]

    def fitted(self, values: Array) -> Array:
        """The part of the values that the covariates explain."""
        return self.design.matrix @ (self.weights @ values)

    def _adjusted_weights(self) -> Array:
        """Each cluster's weights times (I - H)^(-1/2), which undoes the shrinking of residuals."""
        leverage = (self.span**2).sum(axis=1)
        adjusted = self.weights / np.sqrt(np.maximum(1 - leverage, 1e-9))
        for rows in np.split(self.members.indices, self.members.indptr[1:-1]):
            if rows.size > 1:
                axes, sizes, _ = np.linalg.svd(self.span[rows], full_matrices=False)
                more = np.where(sizes < 1 - 1e-9, np.maximum(1 - sizes**2, 1e-18) ** -0.5, 0.0) - 1
                own = self.weights[:, rows]
                adjusted[:, rows] = own + (own @ axes * more) @ axes.T
        return adjusted

    @cached_property
    def estimable(self) -> Array:
        """Which effects have an error that the residuals can show.

        One that rests on a single cluster has not, and its sandwich is too small on average.
        """
        adjusted = self._adjusted_weights()
        seen = [
            own @ own - ((self.members @ (own[:, None] * self.span)) ** 2).sum() for own in adjusted
        ]
        return np.array(seen) > 0.99 * (self.weights**2).sum(axis=1)

    def bands(
        self,
        values: Array,
        level: float,
        nodes: int,
        curve_error: Array | float = 0.0,
        noise: float = 0.0,
    ) -> tuple[Array, Array, Array]:
        """The effects, and the half-widths of their pointwise and their simultaneous bands.

        The first `nodes` columns of the values span the domain. `curve_error` is the standard
        error of one curve's values. An effect of so many deviations may have an unseen part of so
        many such errors, as past the end of cut curves, and the simultaneous band allows for that.
        No error is less than `noise` in each curve would cause, however far the values are shrunk.
        """
        residuals, widths = values - self.span @ (self.span.T @ values), []
        effects, spread = self.weights @ values, (residuals**2).mean(axis=0)
        sizes = np.sqrt((effects[:, :nodes] ** 2).sum(axis=1) / (spread[:nodes].sum() + 1e-300))
        unseen = np.outer(sizes, curve_error)
        is_still = spread.max() <= 1e-24 * max(np.abs(values).max() ** 2, 1.0)
        for weights, more in zip(self._adjusted_weights(), unseen, strict=True):
            scores = self.members @ (weights[:, None] * residuals)
            errors = np.sqrt((scores**2).sum(axis=0))
            if is_still:  # no curve was moved, and only their standard errors are left to go by
                each_error = curve_error * np.linalg.norm(self.members @ weights)
                errors, more = (
                    (each_error if np.any(curve_error) else np.nan) + 0 * errors,
                    0 * more,
                )
            whole = np.nan_to_num(scores / np.maximum(errors, 1e-300))[:, :nodes]
            errors = np.maximum(errors, noise * np.linalg.norm(weights))
            own, shared = self.members @ weights**2, self.members @ (weights[:, None] * self.span)
            overlap = (shared**2).sum(axis=1)
            squares = own @ own - 2 * own @ overlap + ((shared.T @ shared) ** 2).sum()
            freedom = max((own.sum() - overlap.sum()) ** 2 / max(squares, 1e-300), 1.0)
            each = 0.5 + level / 2
            every = max(ndtr(largest(whole, level)), each)
            widths.append(stdtrit(freedom, [[each], [every]]) * [errors, np.hypot(errors, more)])
        pointwise, simultaneous = np.where(
            self.estimable[:, None], np.swapaxes(widths, 0, 1), np.nan
        )
        return effects, pointwise, simultaneous

    def p_values(self, values: Array, terms: Array) -> Array:
        """For each column, that of all with its number in `terms`, from the squared scores."""
        matrix, found = self.design.matrix, np.ones(terms.size)
        values = values - values.mean(axis=0)
        count = min(self.members.shape[0], _MOST_SIGNS)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, count))
        for term in np.unique(terms):
            others = np.linalg.qr(matrix[:, terms != term])[0]
            own, residuals = (
                part - others @ (others.T @ part) for part in (matrix[:, terms == term], values)
            )
            spread = (residuals**2).mean(axis=0)
            if spread.max() <= 1e-24 * max(np.abs(values).max() ** 2, 1.0):
                continue
            residuals = residuals / np.sqrt(spread + 0.1 * spread.mean())
            each = np.hstack(
                [self.members @ (axis[:, None] * residuals) for axis in np.linalg.qr(own)[0].T]
            )
            scores = np.zeros((count, each.shape[1]))
            np.add.at(scores, np.arange(len(each)) % count, each)
            flipped, observed = ((signs @ scores) ** 2).sum(axis=1), (scores.sum(axis=0) ** 2).sum()
            found[terms == term] = (1 + (flipped >= observed * (1 - 1e-9)).sum()) / (FLIPS + 1)
        return np.where(np.isin(terms, terms[~self.estimable]), np.nan, found)

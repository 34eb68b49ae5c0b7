"""Effects by least squares at each time, with errors that allow for any dependence in clusters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from warpfit.formulas.design import Design, design_of
from warpfit.inputs.curves import Curves
from warpfit.messages import listing, warn
from warpfit.numerics.jit import Array
from warpfit.results import timing
from warpfit.results.effects.regression import Regression
from warpfit.results.effects.tables import Effects
from warpfit.results.effects.unshrinking import unshrunk
from warpfit.running.outcome import Outcome

_CURVES_FOR_ERRORS = 200
FEWEST_CLUSTERS = 6  # with fewer, no pattern of signs is rare enough for p < 0.05


def checked_design(
    curves: Curves, text: str, covariates: Any, cluster: Any, has_formula: bool = False
) -> tuple[Array, Design]:
    """`design_of`, where the curves of a fit without a formula may be clustered by one column."""
    if cluster is not None and has_formula:
        raise ValueError(
            "`cluster` needs a fit without `formula`, whose curves have not borrowed from each "
            f"other. Fit without it, or leave out `cluster` and write (1 | {cluster})."
        )
    rows, design = design_of(curves, text, covariates, cluster)
    if others := {group[0] for group in design.groups} - {cluster} if cluster is not None else None:
        raise ValueError(
            f"Curves are clustered by one column, not by {listing(sorted({cluster, *others}))}. "
            "Leave out `cluster`, to fit the formula's random intercepts."
        )
    count = rows.size if cluster is None else design.table[cluster].nunique()
    if count < FEWEST_CLUSTERS:
        raise ValueError(
            f"{rows.size} curves in {count} clusters are too few for effects: it takes "
            f"{FEWEST_CLUSTERS} clusters."
        )
    return rows, design


def values_of(
    outcome: Outcome, regression: Regression, at: Array
) -> Iterator[tuple[int | None, Array]]:
    """The curves' own times at the registered `at`; and each channel's number and heights there."""
    reached, scores = unshrunk(outcome, regression, at)
    yield None, timing.own_times(outcome, reached)
    for k, own in enumerate(scores):
        model, units = outcome.channel(k).model.components, outcome.channel(k).units
        if model.rank:
            yield k, units.centre + units.scale * model.splines(own) @ model.basis.design(at).T


def effects_in_clusters(
    outcome: Outcome, design: Design, cluster: Any, at: Array, level: float
) -> dict[int | None, Effects]:
    """Of timing, and of each channel's height. `at` begins with `timing.NODES`, for the tests."""
    count, nodes, found = len(design.table), timing.NODES.size, {}
    clusters = np.arange(count) if cluster is None else pd.factorize(design.table[cluster])[0]
    regression = Regression(design, clusters)
    for channel, values in values_of(outcome, regression, at):
        if channel is None:
            bands = regression.bands(values, level, nodes, _timing_errors(outcome, at))
        else:
            bands = regression.bands(values, level, nodes, 0 * at, _noise(outcome.channel(channel)))
        own = regression.p_values(values[:, :nodes], np.arange(design.terms.size))
        has_factors = np.unique(design.terms).size < design.terms.size
        together = regression.p_values(values[:, :nodes], design.terms) if has_factors else own
        estimate, width, wider = (part[:, nodes:] for part in bands)
        found[channel] = Effects(estimate, width, wider, own, together)
    unknown = np.any([np.isnan(one.width).any(axis=1) for one in found.values()], axis=0)
    if terms := [name for name, lacks in zip(design.names, unknown, strict=True) if lacks]:
        why = (
            "no curve was warped" if regression.estimable.all() else "it rests on too few clusters"
        )
        warn(f"An error of {listing(terms)} cannot be estimated, since {why}. Its band is NaN.")
    return found


def _timing_errors(outcome: Outcome, at: Array) -> Array:
    """The typical standard error of a curve's timing; 0 for a method that has none."""
    try:
        errors = timing.standard_errors(outcome.some(_CURVES_FOR_ERRORS), at)
    except ValueError:
        return np.zeros(at.size)
    return np.sqrt((np.nan_to_num(errors) ** 2).mean(axis=0))


def _noise(channel: Outcome) -> float:
    """The standard error of a curve's level, if its height varied in no other way."""
    if not channel.family.has_dispersion:
        return 0.0
    points = np.diff(channel.curves.offsets).max()
    return float(channel.units.scale * np.sqrt(channel.model.components.dispersion / points))

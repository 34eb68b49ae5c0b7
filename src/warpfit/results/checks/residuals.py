"""Randomised quantile residuals (Dunn and Smyth 1996): standard normal if the model is right."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from warpfit.core.components import Components
from warpfit.core.protocol import Conditional
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.results import tables
from warpfit.running.estimate import numerical_work
from warpfit.running.outcome import Outcome

_LEAST = 1e-12  # probability, so that a residual is at most 7 in size


def normal_scores(probabilities: Array) -> Array:
    """The standard normal numbers with these probabilities below them."""
    return ndtri(np.clip(probabilities, _LEAST, 1 - _LEAST))


@dataclass(frozen=True, eq=False)
class Channel:
    """The values of one channel that were measured, and their distribution under the model."""

    number: int
    points: Array  # their places among all points
    curve: Array
    t: Array
    h: Array
    y: Array
    sides: Array
    trials: Array
    mean: Array  # the fit's mean at the registered times, on the scale of η
    model: Conditional
    scale: float = 1.0  # of the values, in the user's units
    is_periodic: bool = False

    @staticmethod
    def of(
        number: int, sample: Sample, registered: Array, mean: Components, model: Conditional
    ) -> "Channel":
        """From arrays with an entry for every point."""
        points = np.flatnonzero(~np.isnan(model.eta))
        curve = np.repeat(np.arange(sample.n_curves), np.diff(sample.offsets))
        sides = np.zeros(sample.t.size) if sample.sides is None else sample.sides[0]
        trials = np.ones(sample.t.size) if sample.trials is None else sample.trials[0]
        splines = np.repeat(mean.mean[None], sample.n_curves, axis=0)
        at_points = sample.at(registered).evaluate(mean.basis, splines)
        parts = (sample.t, registered, sample.y, sides, trials, at_points)
        t, h, y, sides, trials, at_points = (part[points] for part in parts)
        model = model._replace(eta=model.eta[points], dispersion=model.dispersion[points])
        return Channel(number, points, curve[points], t, h, y, sides, trials, at_points, model)

    def chances(self, y: Array | float) -> tuple[Array, Array]:
        """The probability that each value lies below y, and that it is at most y."""
        family, eta, dispersion, freedom = self.model
        y = np.broadcast_to(y, eta.shape).copy()
        if freedom < np.inf:
            at_most = stdtr(freedom, family.residuals(y, eta).value / np.sqrt(dispersion))
            return at_most, at_most
        return family.chances(y, eta, dispersion, self.trials)

    @cached_property
    def residuals(self) -> Array:
        """A count or a bound stands for a range of probabilities, from which one is drawn."""
        below, at_most = self.chances(self.y)
        below, at_most = (
            np.where(self.sides < 0, 0.0, below),
            np.where(self.sides > 0, 1.0, at_most),
        )
        return normal_scores(
            below + np.random.default_rng(self.number).random(below.size) * (at_most - below)
        )


def _plainly(outcome: Outcome) -> Conditional:
    """For a method without a posterior: independent values about the fitted ones."""
    query, points = tables.observed(outcome, np.arange(len(outcome.curves)))
    eta, family = tables.fitted_values(outcome, query, points), outcome.family
    dispersion = np.full(eta.size, family.bounded(outcome.model.components.dispersion))
    return Conditional(family, eta, dispersion, family.tail_freedom)


def channels_of(outcome: Outcome) -> list[Channel]:
    """One for each channel of the outcome."""
    whole = outcome.whole or outcome
    sample = whole.sample()
    with numerical_work():
        if conditional := getattr(whole.model, "conditional", None):
            models = conditional(sample, whole.estimates.warps)
        else:
            models = [_plainly(whole.channel(k)) for k in range(len(whole.models))]
    each, registered = (
        zip(sample.each(), whole.models, models, strict=True),
        whole.estimates.registered,
    )
    found = [
        Channel.of(k, own, registered, one.components, model)
        for k, (own, one, model) in enumerate(each)
    ]
    scales = (whole.units.scale, *(scale for _, scale in whole.units.others))
    found = [
        replace(one, scale=scale, is_periodic=whole.options.periodic)
        for one, scale in zip(found, scales, strict=True)
    ]
    if outcome.whole is None:
        return found
    return [found[whole.models.index(outcome.model)]]


def residuals_table(outcome: Outcome) -> pd.DataFrame:
    """The `curves` of an outcome of one channel, with the column `residual`."""
    (channel,), residuals = channels_of(outcome), np.full(outcome.curves.time.size, np.nan)
    with numerical_work():
        residuals[channel.points] = channel.residuals
    table = tables.curves_table(outcome).assign(residual=residuals[tables.observed(outcome)[1]])
    return table.dropna(subset="value").reset_index(drop=True)

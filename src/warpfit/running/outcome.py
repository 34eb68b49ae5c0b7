"""A fit as it is stored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from warpfit.core.protocol import Channel, Estimates, Model, Weighed
from warpfit.core.smoothers import without_outliers
from warpfit.families import FAMILIES, Family
from warpfit.formulas.predictor import FittedFormula
from warpfit.inputs import screening
from warpfit.inputs.curves import Curves
from warpfit.inputs.measurements import Measurements
from warpfit.inputs.options import Options
from warpfit.inputs.units import Units
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample, gather

Task = Literal["fit", "register", "gfpca"]


class PhaseAxes(NamedTuple):
    """How late the fitted curves are on average, and its modes, at equal registered steps."""

    mean: Array
    modes: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """A model, how it came about, and what it says of some curves."""

    task: Task
    options: Options
    units: Units
    model: Model
    penalty: float | None  # λ in the user's units
    changes: tuple[float, ...]
    converged: bool
    curves: Curves
    estimates: Estimates
    movable: Array
    losses: Array | None = None  # of a registration alone
    reason: str = ""  # why this method was chosen, if it was
    overlaps: Array | None = None  # of the curves that the model was fitted to; see `overlap`
    others: tuple[Channel, ...] = ()
    phase: PhaseAxes | None = None  # kept once the curves are not those that were fitted
    candidates: tuple[Weighed, ...] = ()
    misfit_limits: tuple[float, float] | None = None  # past which a curve fits nobody
    whole: "Outcome | None" = None  # that this is one channel of; it is not stored
    formula: FittedFormula | None = None
    priors: Array | None = None  # that the formula gives the curves

    @property
    def models(self) -> list[Model]:
        """The model of each channel."""
        return [self.model, *(other.model for other in self.others)]

    @property
    def families(self) -> list[Family]:
        """That of each channel, with its estimated shape."""
        each = zip(self.options.families(self.curves.channel_names), self.models, strict=True)
        return [FAMILIES[name].with_shape(getattr(one, "family_shape", ())) for name, one in each]

    @property
    def family(self) -> Family:
        """That of the first channel."""
        return self.families[0]

    @property
    def extent(self) -> tuple[float, float]:
        """The highest mean η; and the spread of the curves about it, or 1 if that is more."""
        model = self.model.components
        return float(model.mean.max()), max(float(np.sqrt(model.variances.sum())), 1.0)

    @cached_property
    def trials(self) -> Array | None:
        """Of each of the first channel's values, if they are successes."""
        trials = Measurements.of(self.curves, self.options).trials
        return None if trials is None else trials[0]

    def response(self, eta: Array, trials: Array | None = None) -> Array:
        """The mean of a value in the user's units. Successes are by default of the usual trials."""
        mean = self.family.response(self.units.centre + self.units.scale * eta)
        if trials is None and self.trials is not None and self.trials.size:
            return mean * np.median(self.trials[~np.isnan(self.curves.value)])
        return mean if trials is None else mean * trials

    def sample(self, chosen: Array | None = None) -> Sample:
        """The curves at these positions, or all, in the estimators' units."""
        curves, movable, priors = self.with_curves().curves, self.movable, self.priors
        if chosen is not None:
            curves, movable = curves.take(chosen), movable[chosen]
            priors = None if priors is None else priors[chosen]
        return replace(screening.in_units(curves, self.options, self.units, movable), priors=priors)

    def with_curves(self) -> "Outcome":
        """Itself, or a ValueError if it is a model alone."""
        if not len(self.curves):
            raise ValueError(
                "This model was saved without its curves. Call `transform` on data, and ask its "
                "result."
            )
        return self

    def take(self, chosen: Array) -> "Outcome":
        """The same model, with the curves at these positions."""
        warps, scores, registered, fitted, _ = self.estimates
        points = gather(self.curves.offsets, chosen)[1]
        fitted = None if fitted is None else fitted[:, points]
        return replace(
            self,
            curves=self.curves.take(chosen),
            estimates=Estimates(warps[chosen], scores[chosen], registered[points], fitted),
            whole=self.whole and self.whole.take(chosen),
            movable=self.movable[chosen],
            priors=None if self.priors is None else self.priors[chosen],
            losses=None,
            others=tuple(Channel(model, own[chosen]) for model, own in self.others),
        )

    def some(self, most: int) -> "Outcome":
        """The same with at most this many curves, spread evenly over their levels."""
        count = len(self.curves)
        return (
            self if count <= most else self.take(np.linspace(0, count - 1, most).astype(np.int64))
        )

    def channel(self, number: int) -> "Outcome":
        """One channel, as if it were the only one."""
        if not self.others:
            return self
        model, scores = (Channel(self.model, self.estimates.scores), *self.others)[number]
        fitted = self.estimates.fitted
        fitted = None if fitted is None else fitted[number : number + 1]
        centre, scale = ((self.units.centre, self.units.scale), *self.units.others)[number]
        name = [self.curves.channel_names[number]]
        return replace(
            self,
            options=self.options.for_channels(name),
            units=replace(self.units, centre=centre, scale=scale, others=()),
            model=model,
            curves=self.curves.with_channels(name),
            estimates=self.estimates._replace(scores=scores, fitted=fitted),
            others=(),
            whole=None if fitted is None else self,
        )

    def other_scores(self, sample: Sample, found: Estimates) -> list[Array]:
        """The further channels' scores for curves with these estimates."""
        return list(found.other_scores) or [
            other.model.components.scores(without_outliers(channel).at(found.registered))
            for other, channel in zip(self.others, sample.each()[1:], strict=True)
        ]

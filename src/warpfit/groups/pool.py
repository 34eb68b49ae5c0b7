"""The curves from which a mixture is fitted, and the model of any part of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.core.protocol import Problem
from warpfit.core.smoothers import Smoother, without_outliers
from warpfit.families import GAUSSIAN
from warpfit.groups.model import records_of
from warpfit.model.axis import Axis
from warpfit.model.candidate import WARP_KINDS, Candidate, Form
from warpfit.model.effects import Effects
from warpfit.model.modes import reweighted
from warpfit.model.objective import Evaluation
from warpfit.model.opening import first_candidate, first_mean
from warpfit.model.posterior import weighed
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.search.fitting import population_of, top_form
from warpfit.search.heights import with_smooth_heights
from warpfit.search.own_clock import course_starts
from warpfit.search.starts import Starts, first_step, on_reach, starts

FEWEST_MEMBERS = 3
_MOST_SPANS, _BINS_PER_SPAN = 64, 1.5
_CURVES_TO_OPEN = 20
_FREEDOM = 6.0  # of the noise's tails


class Part(NamedTuple):
    """A model; and every curve's effects, log evidence and misfit under it."""

    model: Candidate
    effects: Effects
    logs: Array
    misfits: Array


@dataclass(frozen=True, eq=False)
class Pool:
    """Curves from which groups are formed, pooled to what the groups' means can show."""

    sample: Sample
    smoothers: tuple[Smoother, ...]
    top: Form
    axis: Axis
    bins: int
    records: Records
    own_clocks: bool

    @staticmethod
    def of(problem: Problem, sample: Sample) -> "Pool":
        """The pool of a sample, with the smoothers, warps and axis that its groups share."""
        sample = replace(sample, movable=np.ones_like(sample.movable))  # flat is a shape too
        cleaned = [without_outliers(own) for own in sample.each()]
        smoothers, periodic = tuple(map(Smoother.of, cleaned)), problem.options.periodic
        step = max(first_step(cleaned, smoothers), 1 / _MOST_SPANS)
        top, bins = top_form(problem, sample, periodic), round(_BINS_PER_SPAN / step)
        top = top._replace(kind=top.kind if top.kind in WARP_KINDS else "rough", fixed_knots=True)
        axis, own_clocks = Axis.over(0.0, 1.0, step, periodic), problem.options.clock == "own"
        return Pool(sample, smoothers, top, axis, bins, records_of(sample, bins), own_clocks)

    def starts(self, members: Array, most: int) -> Starts:
        """The starts for models of at most so many of the curves at these positions."""
        own = self.sample.take(members).at_most(most)
        records = records_of(own, self.bins)
        if self.own_clocks:
            return course_starts(records, self.top)
        still = first_candidate(records, self.top, first_mean(records, self.axis), 1).run(1)
        return starts(still, own, self.smoothers, self.top)

    def opened(self, members: Array) -> Candidate:
        """A first model of the curves at these positions, from some of them."""
        start = self.starts(members, members.size if self.own_clocks else _CURVES_TO_OPEN)
        return with_heights(on_reach(start.warped, start.shifted).with_warps(self.top)).run(4, 1.0)

    def part(self, model: Candidate) -> Part:
        """The model, with the effects, log evidence and misfit of every curve of the pool."""
        return Part(model, *weighed(self.records, model.parameters, population_of(model).known))

    def renewed(self, old: Part, model: Candidate, near: Array) -> Part:
        """`part`, where all curves but those at the positions `near` keep their old evidence."""
        known, records = population_of(model).known, self.records
        new = Part(
            model, model.parameters.terms.typical(records), old.logs.copy(), old.misfits.copy()
        )
        effects, new.logs[near], new.misfits[near] = weighed(
            records.take(near), model.parameters, known
        )
        new.effects.put(records, near, effects)
        return new

    def _on_members(self, part: Part, members: Array) -> Evaluation:
        effects = part.effects.take(self.records, members)
        return Evaluation(self.records.take(members), part.model.parameters, effects)

    def refitted(self, part: Part, members: Array, rounds: int) -> Candidate:
        """The part's model, moved on to the curves at these positions."""
        at = self._on_members(part, members)
        return replace(part.model, at=at, gain=np.inf).run(rounds, 1.0)

    def leftovers(self, part: Part, members: Array) -> Sample:
        """These curves at their registered times, less what the part's mean explains of them."""
        at = self._on_members(part, members)
        records, mean = at.records, at.mean[0]
        left = (records.roughly_eta - mean) * at.effects.value_weights.clip(max=1.0)

        def each(values: Array) -> Array:
            return records.by_series(values)[records.series]

        for shape in (np.ones(mean.size), mean - each(mean) / each(records.t**0)):
            left -= shape * each(shape * left) / (each(shape**2) + 1e-9)
        t = at.h % 1.0 if self.axis.periodic else (at.h - at.h.min()) / (np.ptp(at.h) + 1e-12)
        values = np.full((records.n_channels, t.size), np.nan)
        values[records.channel, np.arange(t.size)] = left
        offsets, movable = records.offsets[:: records.n_channels], np.ones(members.size, bool)
        return Sample(t, values[0], offsets, movable, GAUSSIAN, channels=values)


def with_heights(model: Candidate) -> Candidate:
    """With smooth heights, and the tails that all groups have.

    If each had its own, a curve with a wild value would join the group whose tails are heaviest.
    """
    tails = np.where(model.records.continuous, _FREEDOM, np.inf)
    noise = model.parameters.noise._replace(value_freedom=tails)
    model = with_smooth_heights(model.changed(replace(model.parameters, noise=noise)))
    return replace(model, at=reweighted(model.at), heavy_values=False).refreshed()

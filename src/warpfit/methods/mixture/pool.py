"""The curves from which a mixture is fitted, and the model of any part of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.fpca.each import Smoother, without_outliers
from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.candidate import SERIAL_AGE, Candidate, Form
from warpfit.methods.mixed.descent import unwarped, weighed
from warpfit.methods.mixed.fitting import aligner_of, top_form
from warpfit.methods.mixed.ladder import RUNGS
from warpfit.methods.mixed.opening import Opening, first_step, on_reach, opening, registered
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Modes
from warpfit.methods.protocol import Problem
from warpfit.numerics.families import GAUSSIAN
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample

FEWEST_MEMBERS = 3
_MOST_SPANS, _BINS_PER_SPAN = 64, 1.5
_CURVES_TO_OPEN = 20


class Part(NamedTuple):
    """A model; and every curve's modes, log evidence and misfit under it."""

    model: Candidate
    modes: Modes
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
    data: Points

    @staticmethod
    def of(problem: Problem, sample: Sample) -> "Pool":
        """The pool of a sample, with the smoothers, warps and axis that its groups share."""
        sample = replace(sample, movable=np.ones_like(sample.movable))  # flat is a shape too
        smoothers = tuple(Smoother.of(without_outliers(own)) for own in sample.each())
        periodic = problem.options.periodic
        step = max(first_step(sample, smoothers), 1 / _MOST_SPANS)
        top, bins = top_form(problem, sample, periodic), round(_BINS_PER_SPAN / step)
        top = top if top.rung in RUNGS else top._replace(rung="rough")
        axis = Axis.over(0.0, 1.0, step, periodic)
        return Pool(sample, smoothers, top, axis, bins, Points.of(sample, bins))

    def opening(self, members: Array, most: int) -> Opening:
        """The starts for models of at most so many of the curves at these positions."""
        own = self.sample.take(members).at_most(most)
        return opening(own, self.smoothers, self.top, self.axis, None, self.bins)

    def opened(self, members: Array) -> Candidate:
        """A first model of the curves at these positions, from some of them."""
        start = self.opening(members, _CURVES_TO_OPEN)
        return on_reach(start.bent, start.shifted).with_form(self.top).run(SERIAL_AGE + 2, 0.0)

    def part(self, model: Candidate) -> Part:
        """The model, with the modes, log evidence and misfit of every curve of the pool."""
        known = aligner_of(model).known
        return Part(model, *weighed(self.data, model.frame, model.form.bounds, known))

    def renewed(self, old: Part, model: Candidate, near: Array) -> Part:
        """`part`, where all curves but those at the positions `near` keep their old evidence."""
        frame, known = model.frame, aligner_of(model).known
        new = Part(model, unwarped(frame, old.logs.size), old.logs.copy(), old.misfits.copy())
        modes, *rest = weighed(self.data.take(near), frame, model.form.bounds, known)
        new.modes.heights[:, near], new.modes.warps[near] = modes
        new.logs[near], new.misfits[near] = rest
        return new

    def refitted(self, part: Part, members: Array, rounds: int) -> Candidate:
        """The part's model, moved on to the curves at these positions."""
        data, modes = self.data.take(members), part.modes.take(members)
        return replace(part.model, data=data, modes=modes).run(rounds, 1.0)

    def leftovers(self, part: Part, members: Array) -> Sample:
        """These curves at their registered times, less what the part's mean explains of them."""
        own = replace(part.model, data=self.data.take(members), modes=part.modes.take(members))
        data, h = own.data, registered(own)
        mean = own.frame.means @ own.frame.axis.design(h).T
        left = data.family.from_even(data.family.even(data.y)) - mean
        counts = np.diff(data.offsets)
        for shape in (np.ones(mean.shape), mean - np.repeat(data.sums(mean) / counts, counts, 1)):
            sizes = data.sums(shape * left) / (data.sums(shape**2) + 1e-9)
            left -= shape * np.repeat(sizes, counts, 1)
        t = h % 1.0 if self.axis.periodic else (h - h.min()) / (np.ptp(h) + 1e-12)
        movable = np.ones(members.size, bool)
        return Sample(t, left[0], data.offsets, movable, GAUSSIAN, channels=left)

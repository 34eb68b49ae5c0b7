"""Timing and height whose effects are not shrunk, for any method.

A method draws each curve towards the mean, and may take some height for timing. So the estimated
effects are taken out of the data, and the curves are registered again. Whatever effect then
remains was missed. Newton's method removes it, with the method's response to small, known changes
of timing and height as its Jacobian. The residuals are scaled by the same response.
"""

from dataclasses import dataclass, replace

import numpy as np

from warpfit.families import LOG
from warpfit.inputs.options import LANDMARKS
from warpfit.methods.table import method_named
from warpfit.numerics.jit import Array
from warpfit.numerics.rows import interpolate, interpolate_each
from warpfit.numerics.sample import Sample, offsets_of
from warpfit.results import timing
from warpfit.results.effects.regression import Regression
from warpfit.running.outcome import Outcome

_NEWTON_STEPS = 2
_LEAST_RESPONSE = 0.3  # so that no direction is magnified without bound
_MOST_SCORES = 6
_PROBE = 0.5  # standard deviations


@dataclass(frozen=True)
class _Experiment:
    """A curve's coordinates are its scores on the `modes` of timing, then on the first
    components.
    """

    outcome: Outcome
    sample: Sample
    modes: Array
    heights: int
    at: Array  # `timing.NODES`, then any other times
    average: Array  # when the average curve reaches `timing.NODES`

    def coordinates(self, reached: Array, scores: Array) -> Array:
        late = reached[:, : timing.NODES.size] - timing.NODES
        return np.hstack([late @ self.modes.T / timing.NODES.size, scores[:, : self.heights]])

    def delay(self, change: Array) -> Array:
        """The timing part of coordinates, at `timing.NODES`."""
        return change[:, : len(self.modes)] @ self.modes

    def _delay_in_observed_time(self, change: Array) -> Array:
        """The same where the average curve is at `timing.NODES`: a method's warps may drift."""
        registered = np.interp(timing.NODES, self.average, timing.NODES)
        return interpolate(self.delay(change), np.tile(registered, (len(change), 1)))

    def _lowered(self, change: Array) -> Array:
        """The values without this change of height."""
        model, sample = self.outcome.model.components, self.sample
        aligned, family = sample.at(self.outcome.estimates.registered), sample.family
        fall = aligned.evaluate(
            model.basis, change[:, len(self.modes) :] @ model.functions[:, : self.heights].T
        )
        if family.link is LOG:
            return sample.y * np.exp(-fall)
        eta = aligned.evaluate(model.basis, model.splines(self.outcome.estimates.scores))
        return sample.y + family.response(eta - fall) - family.response(eta)

    def without(self, change: Array) -> tuple[Array, list[Array]]:
        """Register the curves with a change taken out, then put the change back."""
        sample, outcome, wraps = self.sample, self.outcome, timing.wraps(self.outcome)
        delay, count = self._delay_in_observed_time(change), sample.n_curves
        t = sample.t
        for _ in range(8):  # solves t + delay(t) = observed time
            t = (
                t + sample.t - interpolate_each(delay, t % 1.0 if wraps else t, sample.offsets)
            ) / 2
        curve, t = np.repeat(np.arange(count), np.diff(sample.offsets)), t % 1.0 if wraps else t
        kept = (t > -0.01) & (t < 1.01)
        kept |= (np.bincount(curve, kept, count) < 4)[curve]
        order = np.flatnonzero(kept)[np.lexsort((t[kept], curve[kept]))]
        moved = replace(
            sample.reordered(order),
            t=np.clip(t[order], 0.0, 1.0),
            offsets=offsets_of(np.bincount(curve[order], minlength=count)),
        )
        if self.heights:
            moved = replace(moved, y=self._lowered(change)[order])
        found = outcome.model.apply(moved)
        reached = timing.reached(outcome.model, moved, found.warps, self.at, wraps)
        scores = [found.scores, *outcome.other_scores(moved, found)]
        scores[0][:, : self.heights] += change[:, len(self.modes) :]
        return reached + interpolate(delay, reached % 1.0 if wraps else reached), scores


def _inverse_response(experiment: _Experiment, base: Array, spread: Array) -> Array:
    """The matrix that takes a change of the estimates to the change of the truth behind it."""
    probe = np.random.default_rng(0).choice([-_PROBE, _PROBE], base.shape)
    sides = []
    for sign in (1, -1):
        reached, scores = experiment.without(base + sign * probe * spread)
        sides.append(experiment.coordinates(reached, scores[0]) / spread)
    # What is put back but was not noticed as taken out shows as a difference between the sides.
    missed = np.linalg.lstsq(probe, (sides[0] - sides[1]) / 2)[0]
    left, sizes, right = np.linalg.svd(np.eye(len(missed)) - missed)
    return (right.T / np.maximum(sizes, _LEAST_RESPONSE)) @ left.T * spread / spread[:, None]


def unshrunk(outcome: Outcome, regression: Regression, at: Array) -> tuple[Array, list[Array]]:
    """When the curves reach `at` on the common axis, and each channel's scores."""
    reached = timing.unit_times(outcome, at)
    scores = [outcome.estimates.scores, *(other.scores for other in outcome.others)]
    average = reached[:, : timing.NODES.size].mean(axis=0)
    late = reached[:, : timing.NODES.size] - average
    count = len(late)
    if late.std() < 1e-9 or outcome.options.warps == LANDMARKS:
        return reached, scores
    heights = min(outcome.model.components.rank, _MOST_SCORES, count // 6)
    if not method_named(outcome.options.method).joint:
        heights = 0  # such components also hold what the warps missed
    modes = timing.principal_modes(late)[: max(count // 6, 1)]
    experiment = _Experiment(outcome, outcome.sample(), modes, heights, at, average)
    estimates = experiment.coordinates(reached, scores[0])
    change = regression.fitted(estimates)
    spread = (estimates - change).std(axis=0) + 1e-3 * estimates.std(axis=0) + 1e-12
    inverse = _inverse_response(experiment, change, spread)
    for _ in range(_NEWTON_STEPS):
        reached, scores = experiment.without(change)
        estimates = experiment.coordinates(reached, scores[0])
        corrected = change + (estimates - estimates.mean(axis=0) - change) @ inverse
        change = regression.fitted(corrected)
    more = corrected - estimates + estimates.mean(axis=0)
    scores[0][:, :heights] += more[:, len(modes) :]
    return reached + interpolate(experiment.delay(more), np.tile(at, (count, 1))), scores

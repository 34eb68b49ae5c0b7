"""The phase-amplitude mixed model of formats 1 to 3."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from warpfit.core.components import Components, signed
from warpfit.core.protocol import Estimates, Forecast, WarpShape
from warpfit.families import STUDENT
from warpfit.inputs.options import FREE_ENDS
from warpfit.model.algebra import times
from warpfit.model.axis import Axis
from warpfit.model.objective import Evaluation
from warpfit.model.population import Population
from warpfit.model.posterior import Posterior
from warpfit.model.predictor import registered_times
from warpfit.model.scan import NODES
from warpfit.model.windows import posterior_means
from warpfit.numerics.checks import require, require_array, require_splines
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis
from warpfit.storage.older.conversion import converted, standard_process

_MARGIN = 0.005  # of the domain, by which a warp could pass its ends


class WarpBasis(NamedTuple):
    """`size` splines on the whole domain, without those at a complete end."""

    size: int
    forward: bool
    incomplete: str


@dataclass(frozen=True, eq=False)
class PammParameters:
    """The mean, the loadings of heights and of warps, the dispersion, and a remainder's sizes."""

    basis: Basis
    warps: WarpBasis
    mean: Array
    amplitude: Array
    phase: Array
    dispersion: float
    remainder: Array = field(default_factory=lambda: np.zeros(0))


def _within_walls(at: Evaluation) -> Array:
    """The nearest effects, by their posterior, that keep each curve's ends within the domain."""
    effects, process, ends = at.effects.shared.copy(), at.parameters.warps, at.records.ends
    if not process.size:
        return effects
    covariances, forward = at.factors.shared.mT @ at.factors.shared, at.parameters.forward
    for end, outwards in ((0, -1.0), (1, 1.0)) * 10:
        t = np.full(len(ends), float(end)) if forward else ends[:, end]
        rows, sign = np.zeros(effects.shape), -outwards if forward else outwards
        rows[:, at.terms.warps.span] = sign * process.axis.design(t) @ process.functions[0]
        excess = (rows * effects).sum(axis=1) - np.abs(ends[:, end] - end) - _MARGIN
        direction = times(covariances, rows)
        effects -= (
            direction * (excess.clip(0.0) / ((direction * rows).sum(axis=1) + 1e-300))[:, None]
        )
    return effects


@dataclass(frozen=True, eq=False)
class PammModel:
    """Parameters, and the covariance of the estimates of the mean and the loadings."""

    parameters: PammParameters
    covariance: Array
    n_curves: int
    components: Components

    @property
    def warp_shape(self) -> WarpShape:
        """A curve's warp is its effects."""
        size, forward, _ = self.parameters.warps
        return WarpShape(len(self.parameters.phase), size, "forward" if forward else "inverse")

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        at, rank = self.parameters, self.components.rank
        require(4 <= at.warps.size < 1000, "warps")
        require_splines(at.basis, at.mean, at.amplitude, rank)
        require_array(at.remainder, (self.components.variances.size - rank,), "remainders")
        free = at.warps.size - 2 + sum(FREE_ENDS[at.warps.incomplete])
        require_array(at.phase, (free, free), "warps")
        require_array(self.covariance, (at.basis.size, rank + 1) * 2, "covariances")

    def population(self, student: bool = False) -> Population:
        """The present form of the model."""
        old, own = self.parameters, self.components
        size, forward, incomplete = old.warps
        first = 1 - FREE_ENDS[incomplete][0]
        functions = np.pad(old.phase, ((first, size - first - len(old.phase)), (0, 0)))
        warps = standard_process(Axis(Basis.uniform(size), 0.0, 1.0), functions[None])
        loadings, axis = (own.functions * np.sqrt(own.variances)).T[None], Axis(old.basis, 0.0, 1.0)
        model = converted(
            axis, old.mean[None], loadings, warps, np.array([old.dispersion]), student
        )
        covariance, used = np.zeros(model.prior_precision.shape), axis.size * (own.rank + 1)
        covariance[0, :used, :used] = self.covariance.transpose(1, 0, 3, 2).reshape(used, used)
        # The sample's mean warp set the registered axis.
        drift = ((warps.axis.design(NODES) @ functions) ** 2).sum(axis=1) / self.n_curves
        return Population(replace(model, forward=forward), covariance, 0 * old.phase[:0], drift)

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        count = self.components.variances.size
        effects = np.zeros((sample.n_curves, count + len(self.parameters.phase)))

        def work(chosen: Array, posterior: Posterior) -> None:
            found = posterior_means(posterior.at, _within_walls(posterior.at))
            effects[chosen, : found.shape[1]] = found

        self.population(sample.family is STUDENT).map(sample, work)
        warps, scores = (
            effects[:, count:].copy(),
            effects[:, :count] * np.sqrt(self.components.variances),
        )
        return Estimates(warps, scores, self.warp_times(sample, warps, sample.t, sample.offsets))

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The registered times. A warp that passes an end of the domain is squeezed back."""
        model, ends = self.population().parameters, sample.ends
        curve = np.repeat(np.arange(len(warps)), np.diff(offsets))
        edges, twice = np.tile([0.0, 1.0], len(warps)), np.repeat(np.arange(len(warps)), 2)
        reach = registered_times(replace(model, forward=not model.forward), warps, twice, edges)
        cuts = (np.clip(ends, reach[::2, None], reach[1::2, None]) - ends)[curve]
        first, last = ends[curve].T
        share = np.clip((t - first) / np.maximum(last - first, 1e-300), 0.0, 1.0)
        at = np.clip(t + (last > first) * ((1 - share) * cuts[:, 0] + share * cuts[:, 1]), 0.0, 1.0)
        h = registered_times(model, warps, curve, at).clip(0.0, 1.0)
        return np.where(sample.movable[curve], h, t)

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """η under the stored effects, with the errors of the curves' posterior."""
        found = self.population(sample.family is STUDENT).forecasts(sample, t, offsets)[0]
        h, own = self.warp_times(sample, warps, t, offsets), self.components
        asked = Sample(h, h, offsets, sample.movable, sample.family)
        return found._replace(eta=asked.evaluate(own.basis, own.splines(scores)))

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""
        process = self.population().parameters.warps
        basis, functions = process.axis.basis, process.functions[0]
        axes = np.linalg.eigh(functions.T @ basis.gram @ functions)[1][:, ::-1]
        late = functions @ axes * (1.0 if self.parameters.warps.forward else -1.0)
        return basis.design(t) @ signed(basis, late)


PARTS = {"pamm": PammModel, "pamm_parameters": PammParameters, "warp_basis": WarpBasis}

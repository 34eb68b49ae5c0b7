"""A fitted model, as it is stored and as it meets new curves."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from warpfit.core.components import Components
from warpfit.core.protocol import Conditional, Estimates, Forecast, Placed, WarpShape, every_channel
from warpfit.model import scan
from warpfit.model.checks import check_parameters
from warpfit.model.conditional import given
from warpfit.model.coordinates import Coordinates
from warpfit.model.locating import stages, starts
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.posterior import Asked, Posterior, conditioned, resumed, weighed
from warpfit.model.predictor import registered_times
from warpfit.model.records import Records
from warpfit.model.windows import extra_turns, mean_moves, mean_warps
from warpfit.numerics.checks import require, require_array
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property
from warpfit.numerics.rows import interpolate_each
from warpfit.numerics.sample import Sample, gather
from warpfit.numerics.splines import Basis
from warpfit.numerics.threads import ordered_map

Result = TypeVar("Result")
_ROUNDING = 1e-14
_VALUES_AT_ONCE = 10_000  # each has a row of the Jacobian for each start


@dataclass(frozen=True, eq=False)
class Population:
    """Parameters in the time of the fitted data, in which the domain runs from `low` to `high`."""

    parameters: Parameters
    beta_covariance: Array
    known: Array  # the effects of fitted curves' warps, from which others are sought
    model_variance: Array  # at `scan.NODES`: what the choice of this model leaves open of any warp
    low: float = 0.0
    high: float = 1.0
    stretch_variance: float | None = None  # with clocks of their own: of the log of the time scale
    coordinates: Coordinates | None = None  # in which a formula acts

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        check_parameters(self.parameters)
        channels, size = self.parameters.coefficients.shape
        require_array(self.beta_covariance, (channels, size, size), "covariances")
        require_array(self.known, (len(self.known), self.parameters.warps.size), "warps")
        require_array(self.model_variance, scan.NODES.shape, "variances")
        require(self.low < self.high, "warps")
        if self.coordinates is not None:
            terms, (basis, dual, rest) = self.parameters.terms, self.coordinates
            require_array(rest, (channels * terms.n_own + terms.n_shared,), "variances")
            for part in (basis, dual):
                require_array(part, (rest.size, basis.shape[-1]), "effects")

    def own_time(self, t: Array) -> Array:
        """Times of the domain, on [0, 1], converted to those in which the model was fitted."""
        return self.low + (self.high - self.low) * t

    def records(self, sample: Sample) -> Records:
        """The values of curves with all of the model's channels."""
        every_channel(sample, len(self.parameters.pivots))
        records = Records.of(sample.at(self.own_time(sample.t)))
        if self.coordinates is None or sample.priors is None or not sample.movable.all():
            return records
        own_shape = (records.n_channels, self.parameters.terms.n_own)
        means, variances = sample.priors.swapaxes(0, 1)
        return replace(records, priors=self.coordinates.priors(means, variances, own_shape))

    def _batches(self, sample: Sample) -> Iterator[Array]:
        """Curves that can move and those that cannot, apart; short ones have many copies."""
        sizes = np.diff(sample.offsets)
        costs = len(self.parameters.pivots) * np.maximum(sizes, 20)
        for movable in (True, False):
            chosen = np.flatnonzero(sample.movable == movable)
            batch = np.cumsum(costs[chosen]) // _VALUES_AT_ONCE
            yield from filter(len, np.split(chosen, np.flatnonzero(np.diff(batch)) + 1))

    def map(
        self, sample: Sample, work: Callable[[Array, Posterior], Result], warps: Array | None = None
    ) -> list[Result]:
        """The results of `work` for batches of curves: their positions, and their posterior.

        If their `warps` are known, no others are sought.
        """
        still = replace(self.parameters, warps=self.parameters.warps.first_terms(0))

        def run(chosen: Array) -> Result:
            model = self.parameters if sample.movable[chosen[0]] else still
            records = self.records(sample.take(chosen))
            if warps is None:
                return work(chosen, conditioned(records, model, self.known))
            return work(chosen, resumed(records, model, warps[chosen]))

        return list(ordered_map(run, list(self._batches(sample)), sample.threads))

    def warps(self, sample: Sample) -> Array:
        """The posterior means of the effects of the curves' warps."""
        warps = np.zeros((sample.n_curves, self.parameters.warps.size))

        def work(chosen: Array, posterior: Posterior) -> None:
            at = posterior.at
            warps[chosen, : at.warps.shape[1]] = mean_warps(at)

        self.map(sample, work)
        return warps

    def displacements(self, warps: Array, t: Array, offsets: Array) -> Array:
        """Registered less observed time, as shares of the domain."""
        model, own = self.parameters, self.own_time(t)
        rows = np.repeat(np.arange(len(warps)), np.diff(offsets))
        moves = registered_times(model, warps, rows, own) - own
        moves[np.abs(moves) < _ROUNDING] = 0.0  # so that a pinned end stays exactly in place
        return moves.clip(-model.limit, model.limit) / (self.high - self.low)

    def warp_times(self, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        moves = self.displacements(warps, t, offsets)
        if self.parameters.mean.axis.periodic:
            return np.where(moves == 0, t, (t + moves) % 1.0)
        return np.clip(t + moves, 0.0, 1.0)

    def mean(self, channel: int, basis: Basis) -> Array:
        """The coefficients of μ + ν."""
        h, model = self.own_time(basis.quadrature[0]), self.parameters
        return basis.project(model.mean.at(h)[channel, 0] + model.clock.at(h)[channel].sum(axis=0))

    def heights(self, at: Evaluation, channel: int, basis: Basis) -> Array:
        """Each curve's posterior mean after alignment, less `mean`: coefficients (N, size)."""
        h, model = self.own_time(basis.sampling[0]), at.parameters
        moves, nodes = mean_moves(at), scan.NODES
        period = 1.0 if model.mean.axis.periodic else None
        t = h - np.array([np.interp(h, nodes + row, row, period=period) for row in moves])
        asked = Asked.of(at, channel, t.ravel(), h.size * np.arange(len(t) + 1))
        above = asked.fitted - asked.predictor.mean[0] - model.pivots[channel]
        on_clock = model.clock.at(h)[channel].sum(axis=0)
        return (asked.mean(above).reshape(t.shape) - on_clock) @ basis.sampling[1].T

    @cached_property
    def _last_forecast(self) -> dict[bytes, list[Forecast]]:
        return {}

    def forecasts(self, sample: Sample, t: Array, offsets: Array) -> list[Forecast]:
        """For every channel. The last ones are kept, since each channel asks for its own."""
        parts = (sample.t, *(own.y for own in sample.each()), sample.offsets, t, offsets)
        parts += () if sample.priors is None else (sample.priors,)
        parts += tuple(
            part for part in (sample.errors, sample.sides, sample.trials) if part is not None
        )
        key = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
        if (found := self._last_forecast.get(key)) is None:
            found = self._forecasts(sample, self.own_time(t), offsets)
            self._last_forecast.clear()
            self._last_forecast[key] = found
        return found

    def _forecasts(self, sample: Sample, t: Array, offsets: Array) -> list[Forecast]:
        model, process = self.parameters, self.parameters.warps
        out = np.empty((len(model.pivots), 5, t.size))
        shapes = process.axis.design(scan.NODES) @ process.functions[0]
        prior = shapes**2 @ (process.variances @ process.spectra)[0]

        def work(chosen: Array, posterior: Posterior) -> None:
            own, places = gather(offsets, chosen)
            more = posterior.other_modes + self.model_variance + prior * ~sample.movable[chosen[0]]
            more = interpolate_each(more, t[places], own)
            for channel, target in enumerate(out):
                asked = Asked.of(posterior.at, channel, t[places], own)
                of_eta, of_time, dispersion = asked.variances(self.beta_covariance)
                turns = extra_turns(posterior.at) * (-1 if model.forward else 1)
                fitted, h = asked.fitted, asked.predictor.h - turns[asked.predictor.records.copy]
                of_eta = asked.mean(of_eta + fitted**2) - (mean := asked.mean(fitted)) ** 2
                of_time = asked.mean(of_time + h**2) - asked.mean(h) ** 2 + more
                of_time += (self.stretch_variance or 0.0) * (asked.mean(h) - t[places]) ** 2
                target[:, places] = (
                    mean,
                    of_eta,
                    of_time,
                    *map(asked.mean, (dispersion, asked.tails)),
                )

        self.map(sample, work)
        out[:, 1:3] = np.sqrt(out[:, 1:3].clip(0.0))
        out[:, 2] /= self.high - self.low
        out[:, 4] = 1 / out[:, 4].clip(1e-9)
        each = zip(out, model.noise.correlations, strict=True)
        return [Forecast._make((*own, rho > 0)) for own, rho in each]


@dataclass(frozen=True, eq=False)
class MixedModel:
    """One channel of a population, with the principal components of every channel's heights."""

    population: Population
    channel: int
    every_components: tuple[Components, ...]
    phase: Array  # (modes, nodes): how late a curve is, at one standard deviation of each mode

    @property
    def components(self) -> Components:
        """The mean and the components in registered time."""
        return self.every_components[self.channel]

    @property
    def family_shape(self) -> tuple[float, ...]:
        """The estimated shape parameters of this channel's family."""
        shapes = self.population.parameters.noise.shapes
        return shapes[self.channel] if shapes else ()

    @property
    def warp_shape(self) -> WarpShape:
        """A warp is its effects."""
        model = self.population.parameters
        size, direction = model.warps.size, "forward" if model.forward else "inverse"
        return WarpShape(size, size, direction) if size else WarpShape(0)

    def check(self) -> None:
        """Raise ValueError if the arrays do not fit together."""
        self.population.check()
        count = len(self.every_components)
        require(0 <= self.channel < count == len(self.population.parameters.pivots), "channels")
        require_array(self.phase, (len(self.phase), max(self.phase.shape[-1], 2)), "warps")

    def apply(self, sample: Sample) -> Estimates:
        """Register and score curves, each on its own."""
        population, count = self.population, sample.n_curves
        warps = np.zeros((count, population.parameters.warps.size))
        scores = [np.zeros((count, one.variances.size)) for one in self.every_components]
        fitted = np.zeros((len(scores), sample.t.size))

        def work(chosen: Array, posterior: Posterior) -> None:
            at, (offsets, points) = posterior.at, gather(sample.offsets, chosen)
            warps[chosen, : at.warps.shape[1]] = mean_warps(at)
            for channel, one in enumerate(self.every_components):
                asked = Asked.of(at, channel, population.own_time(sample.t[points]), offsets)
                fitted[channel, points] = asked.mean(asked.fitted)
                if one.variances.size:
                    heights = population.heights(at, channel, one.basis)
                    heights += population.mean(channel, one.basis) - one.mean
                    scores[channel][chosen] = heights @ (one.basis.gram @ one.functions)

        population.map(sample, work)
        registered = population.warp_times(warps, sample.t, sample.offsets)
        return Estimates(warps, scores[0], registered, fitted, tuple(scores[1:]))

    def warp_times(self, sample: Sample, warps: Array, t: Array, offsets: Array) -> Array:
        """The curves' registered times at any times."""
        return self.population.warp_times(warps, t, offsets)

    def forecast(
        self, sample: Sample, warps: Array, scores: Array, t: Array, offsets: Array
    ) -> Forecast:
        """The curves' posterior at the times t. The sample may have this channel alone."""
        if len(sample.each()) < len(self.every_components):
            values = np.full((len(self.every_components), sample.t.size), np.nan)
            values[self.channel] = sample.y
            sample = replace(sample, channels=values)
        return self.population.forecasts(sample, t, offsets)[self.channel]

    def conditional(self, sample: Sample, warps: Array) -> list[Conditional]:
        """For every channel, the distribution of each value of these registered curves."""
        population, model = self.population, self.population.parameters
        found = np.full((2, len(model.pivots), sample.t.size), np.nan)

        def work(chosen: Array, posterior: Posterior) -> None:
            some, points = sample.take(chosen), gather(sample.offsets, chosen)[1]
            each = Records.of_each(some.at(population.own_time(some.t)))
            parts = np.array(given(posterior.at, each, np.random.default_rng(chosen[0])))
            for channel, own in enumerate(some.each()):
                seen = points if own.errors is None else points[np.isfinite(own.errors[0])]
                found[:, channel, seen] = parts[:, each.channel == channel]

        population.map(sample, work, warps)
        families = model.noise.families_of(tuple(own.family for own in sample.each()))
        return list(map(Conditional, families, *found, model.noise.value_freedom))

    def misfits(self, sample: Sample) -> Array:
        """Each curve's squared residuals and effects, for each value. A typical curve has 1."""
        population = self.population
        records = replace(population.records(sample), short=0)
        return weighed(records, population.parameters, population.known)[2]

    def placed(self, sample: Sample) -> Placed:
        """When curves began, on the domain's [0, 1], given only the steps between their times."""
        population, span = self.population, self.population.high - self.population.low
        on_course, parts = population.stretch_variance is not None, []
        for chosen in np.array_split(np.arange(sample.n_curves), 1 + sample.t.size // 500):
            if chosen.size:
                records, model = population.records(sample.take(chosen)), population.parameters
                found = (
                    stages(records, model, population.known, population.stretch_variance or 0.0)
                    if on_course
                    else starts(records, model, population.known)
                )
                parts.append(found._replace(owners=chosen[found.owners]))
        owners, weights, means, deviations = map(np.concatenate, list(zip(*parts, strict=True))[:4])
        bounds = (0.0, 1.0) if on_course else (-population.low / span, (1 - population.low) / span)
        return Placed(owners, weights, (means - population.low) / span, deviations / span, bounds)

    def phase_modes(self, t: Array) -> Array:
        """How late a curve is at t, one standard deviation along each principal mode."""
        nodes = np.linspace(0.0, 1.0, self.phase.shape[1])
        return np.column_stack([np.interp(t, nodes, mode) for mode in self.phase])

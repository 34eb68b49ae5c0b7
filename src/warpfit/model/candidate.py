"""One model on its way to convergence. Every round gives a new one, whose evidence is higher."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from warpfit.model import modes, processes, scan, windows
from warpfit.model.axis import Axis
from warpfit.model.censoring import censoring_correction
from warpfit.model.effects import Effects
from warpfit.model.gradient import Gradient
from warpfit.model.monotone import with_monotone_means
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.posterior import conditioned
from warpfit.model.processes import Process
from warpfit.model.profile import first_profile
from warpfit.model.records import Records
from warpfit.model.smooths import Smooth
from warpfit.model.steps import History, Step, with_unit_scores
from warpfit.model.terms.term import Term
from warpfit.model.terms.warps import Warps
from warpfit.model.variances import term_freedoms
from warpfit.numerics.jit import Array
from warpfit.numerics.lazy import cached_property

WARP_KINDS = ("none", "shift", "affine", "smooth", "rough")
_SMOOTH_TERMS = {"smooth": 2, "rough": 4}
_SHARES = (1.0, 0.4, 0.1, 0.02)  # of a step, in the order in which they are tried
_IDLE = 0.01  # degrees of freedom for each curve, below which the finest term of heights is dropped
_NEW_TERMS = 1e-3  # the share of the warps' variance with which further terms start
_LARGE = ("jacobian", "weighted_jacobian", "information", "covariances", "cross", "response")
_HOPES = (1.0, 10.0)  # multiples of the last gain
_WIDE_STARTS = 15
_ROUNDING = 0.01  # of log evidence
_LONG_WAVE = 1 / 6  # of the domain: the clock may have shorter ones, however slight the warps
_SHORTEST_SPAN, _MOST_SPANS, _CLOCK_SPANS = 1 / 1500, 250, 60


class Form(NamedTuple):
    """A model's kind of warps, and their limits."""

    kind: str
    free_start: bool
    free_end: bool
    limit: float
    size: int | None = None  # of the warps' basis, if the user has set it
    forward: bool = False
    fixed_knots: bool = False  # of the mean
    monotone: tuple[int, ...] = ()  # the channels whose mean only rises or only falls

    def process(self, periodic: bool, start: float) -> Process:
        """The warps' process, whose terms share the variance `start`."""
        whole = processes.displacements(self.free_start, self.free_end, periodic, self.size)
        lines = len(processes.lines_of(self.free_start, self.free_end, periodic))
        count = {"none": 0, "shift": 1}.get(self.kind, lines + _SMOOTH_TERMS.get(self.kind, 0))
        return whole.first_terms(count, start / max(count, 1))


def _hope(gain: float, before: float) -> float:
    """Three times the rest of a geometric series of gains, within limits; ∞ after one round."""
    if before == np.inf:
        return np.inf
    return gain * float(np.clip(3 * gain / max(before - gain, 1e-9), *_HOPES))


@dataclass(frozen=True, eq=False)
class Candidate:
    """The objective at some parameters and effects, and how the last round went."""

    at: Evaluation
    form: Form
    heavy_values: bool = False  # whether the noise may have heavy tails,
    rich_noise: bool = False  # differ between curves and times,
    serial: Array | bool = False  # and be correlated, in each channel
    gain: float = np.inf  # of log evidence in the last round; 0 if no step raised it
    hope: float = np.inf  # a generous guess at what all further rounds may gain
    change: float = 1.0  # the mean squared change of the registered times in that round
    history: History = History()  # noqa: RUF009  (it is a tuple)

    @property
    def parameters(self) -> Parameters:
        """Its parameters."""
        return self.at.parameters

    @property
    def records(self) -> Records:
        """Its data."""
        return self.at.records

    @property
    def log_evidence(self) -> float:
        """The objective."""
        return self.at.log_evidence

    @cached_property
    def correction(self) -> float:
        """By how much the log evidence exceeds the objective, under bounds or on a cycle."""
        of_bounds = censoring_correction(self.gradient) if self.records.sides.any() else 0.0
        wraps = self.form.free_start and self.parameters.mean.axis.periodic and self.at.warps.size
        return of_bounds + (windows.evidence_of_turns(self.at) if wraps else 0.0)

    @cached_property
    def gradient(self) -> Gradient:
        """The objective's gradient, and the posterior covariances that go into it."""
        return Gradient(self.at)

    @cached_property
    def moves(self) -> Array:
        """Each curve's posterior mean of its registered less its observed time at `scan.NODES`."""
        return windows.mean_moves(self.at)

    def release(self) -> None:
        """Free the large matrices of a model that is set aside. They come back when needed."""
        vars(self).pop("gradient", None)
        for name in _LARGE:
            vars(self.at).pop(name, None)

    def advanced(self) -> "Candidate":
        """After one round, with as much of its step as raises the evidence."""
        records = self.records
        noise = (self.heavy_values, self.rich_noise, self.serial)
        step = Step(self.gradient, *noise, self.form.monotone, self.history)
        for share in _SHARES if self.gain else ():
            try:
                new, history = step.taken(share)
                new = with_unit_scores(new) if share == 1 else new
            except np.linalg.LinAlgError:
                continue
            if (gain := new.log_evidence - self.log_evidence) > 0:
                change = np.average((new.h - self.at.h) ** 2, weights=new.shares[records.copy])
                gain /= max(share, 0.4)  # a part of a step shows what a whole one may gain
                hope = (
                    _hope(gain, self.gain)
                    if share == 1
                    else max(_hope(gain, self.gain), _HOPES[1] * gain)
                )
                return replace(
                    self, at=new, gain=gain, hope=hope, change=float(change), history=history
                )
        return replace(self, gain=0.0, hope=0.0, change=0.0)

    def run(self, rounds: int, least_gain: float = 0.0, to_beat: float = -np.inf) -> "Candidate":
        """After rounds until one gains less than `least_gain`, or `to_beat` is out of reach."""
        current = self
        for _ in range(rounds):
            if current.gain <= least_gain or not current.may_reach(to_beat):
                break
            current = current.advanced()
        return current

    def may_reach(self, log_evidence: float) -> bool:
        """Whether further rounds could. Nothing is known of a model that has just been changed."""
        return self.gain == np.inf or self.log_evidence + self.hope >= log_evidence

    def changed(self, model: Parameters, given: Mapping[type[Term], Array] = {}) -> "Candidate":
        """With other parameters, and effects that are cut or padded to suit them, or `given`."""
        effects = model.terms.carried(self.at.effects, self.at.terms, given)
        model = with_monotone_means(model, self.form.monotone)
        return replace(self, at=Evaluation(self.records, model, effects), gain=np.inf)

    def refreshed(self, steps: int = 1) -> "Candidate":
        """With the effects nearer to their modes, as they must be after a change of the model."""
        at = self.at
        for _ in range(steps):
            at = modes.descended(at)
        return replace(self, at=at, gain=np.inf)

    @property
    def steepness(self) -> Array:
        """How much the curves tell of their timing at each of `scan.NODES`, about 1 on average."""
        at, count = self.at, scan.NODES.size
        nearest = np.rint(self.records.t.clip(0.0, 1.0) * (count - 1)).astype(np.int64)
        sums = np.bincount(nearest, at.shape[1] ** 2 * at.likelihood.precision[0], count)
        return sums / (sums.mean() + 1e-300) + 0.01

    def warps_like(
        self, moves: Array, model: Parameters | None = None, weights: Array | float = 1.0
    ) -> Array:
        """The effects of the warps that are nearest to these moves at `scan.NODES`."""
        model = model or self.parameters
        process, nodes = model.warps, scan.NODES
        if model.forward:
            moves = -np.array([np.interp(nodes, nodes + row, row) for row in moves])
        deviations = np.sqrt(process.variances @ process.spectra)[0]
        shapes = process.axis.design(nodes) @ process.functions[0] * deviations
        ridge = 1e-4 * ((shapes**2).sum() + 1e-12) * np.eye(process.size)
        weighted = (shapes.T * weights).T
        warps = moves @ weighted @ np.linalg.inv(shapes.T @ weighted + ridge) * deviations
        return modes.admissible(model, warps)

    def containing(self, form: Form, start: float = 1e-12) -> "Candidate":
        """The same model as one with freer warps, whose further terms have the variance `start`."""
        old = self.parameters
        process = form.process(old.mean.axis.periodic, start).continuing(old.warps)
        return replace(self.changed(replace(old, warps=process)), form=form)

    def with_warps(self, form: Form, moves: Array | None = None, least: float = 0.0) -> "Candidate":
        """With another kind of warps, which start from the present ones or from other moves.

        The terms keep their variances, unless `least` asks for a new prior that is so wide.
        """
        old, form = self.parameters, form._replace(fixed_knots=self.form.fixed_knots)
        nested = form._replace(kind=self.form.kind) == self.form and old.warps.size > 0
        is_freer = WARP_KINDS.index(form.kind) > WARP_KINDS.index(self.form.kind)
        goes_on, moves = nested and moves is None, self.moves if moves is None else moves
        spread = max(float(np.mean(moves**2)), least, 1e-5)
        if goes_on and is_freer:
            return self.containing(form, spread * _NEW_TERMS).refreshed()
        process, at = form.process(old.mean.axis.periodic, spread), windows.single(self.at)
        if form == self.form:  # a term that was trimmed stays so
            process = process.first_terms(old.warps.terms)
        if nested and not least:
            process = process.continuing(old.warps)
            # What the terms that are dropped have moved, the others must now move.
            lost = old.warps.variances[:, process.terms :].sum() / max(process.terms, 1)
            process = process._replace(variances=process.variances + lost)
        model = replace(old, warps=process, forward=form.forward, warp_freedom=np.inf)
        warps = self.warps_like(moves, model, self.steepness if goes_on else 1.0)
        effects = model.terms.carried(at.effects, at.terms, {Warps: warps})
        effects = effects._replace(warp_weights=np.ones(len(warps)))
        at = windows.windowed(modes.with_best_heights(Evaluation(at.records, model, effects)))
        return replace(self, at=at, form=form, gain=np.inf)

    def recentred(self, form: Form) -> "Candidate":
        """With warps of this form, on the registered axis that makes their mean the identity.

        Steps reach that axis slowly, since all warps and the mean must move together.
        """
        old, nodes, moves = self.parameters, scan.NODES, self.moves
        if form.forward:
            back = np.mean([np.interp(nodes, nodes + row, row) for row in moves], axis=0)
        else:
            back = moves.mean(axis=0)
        beyond = np.append(np.append(-1.0, nodes), 2.0)
        slopes = np.diff(back)[[0, -1]] / nodes[1] * (form.kind == "affine")
        back = np.hstack([back[0] - slopes[0], back, back[-1] + slopes[1]])

        def moved(one: Smooth) -> Smooth:
            axis = one.axis
            if not (form.fixed_knots or axis.periodic):  # knots stay with their features
                axis = Axis.through(
                    axis.breaks - np.interp(axis.breaks, beyond + back, back), False
                )
            values = one.at(axis.grid + np.interp(axis.grid, beyond, back))
            return replace(one, axis=axis, coefficients=axis.interpolating(values.mT).mT.copy())

        noise = old.noise._replace(profile=moved(old.noise.profile))
        model = replace(old, mean=moved(old.mean), loadings=moved(old.loadings), noise=noise)
        moves = np.interp(nodes + moves, beyond + back, beyond) - nodes
        return self.changed(model).with_warps(form, moves).refreshed()

    def on_mean_line(self) -> "Candidate":
        """The same curves, with the registered time renamed so that the mean warp has no trend.

        The smoothness of the mean would otherwise stretch that axis a little.
        """
        old, (slope, shift) = self.parameters, np.polyfit(scan.NODES, self.moves.mean(axis=0), 1)

        def moved(one: Smooth) -> Smooth:
            low, high = ((end - shift) / (1 + slope) for end in (one.axis.low, one.axis.high))
            return replace(one, axis=Axis(one.axis.basis, low, high))

        noise = old.noise._replace(profile=moved(old.noise.profile))
        model = replace(old, mean=moved(old.mean), loadings=moved(old.loadings), noise=noise)
        return self.changed(model).refreshed(2)

    def with_clock(self, moves: Array | None = None, spans: int = _CLOCK_SPANS) -> "Candidate":
        """With a function of the observed time, for features that do not move with the warps.

        Given `moves`, it has only waves that those would blur. A slower one looks much the same
        whether it moves or not, so the mean could grow, the clock cancel it, and the warps shrink.
        """
        step = 1 / np.clip(self.records.density, 8, spans)
        axis = Axis.over(0.0, 1.0, step, self.parameters.mean.axis.periodic)
        clock = Smooth.of(axis, np.zeros((self.records.n_channels, 1, axis.size)), 2.0, True)
        if moves is not None:
            longest = max(2 * np.pi * float(np.sqrt(moves.var(axis=0).mean())), _LONG_WAVE)
            clock = clock.without_slow_waves(min(1 + 2 * int(1 / longest), axis.size // 2))
        return self.changed(replace(self.parameters, clock=clock))

    def without_clock(self) -> "Candidate":
        """With that function added to the mean instead."""
        model, axis = self.parameters, self.parameters.mean.axis
        added = axis.interpolating(model.clock.at(axis.grid).mT).mT
        mean = replace(model.mean, coefficients=model.mean.coefficients + added)
        return self.changed(replace(model, mean=mean, clock=model.clock.first(0)))

    def on_records(self, records: Records) -> "Candidate":
        """The same parameters with other curves."""
        known = self.at.warps[:: 1 + self.records.n_copies // 50]
        return replace(self, at=conditioned(records, self.parameters, known, 0.05).at, gain=np.inf)

    def with_heights(self, levels: int, gains: int) -> "Candidate":
        """With so many terms of each kind. New ones start with a small share of the noise."""
        old, periodic = self.parameters, self.parameters.mean.axis.periodic
        noise = np.exp(old.noise.log_variances)[:, None] / 20
        heights = self.records.by_channel(self.at.mean[0] ** 2 + 1e-3)
        heights /= self.records.sizes.sum(axis=0).clip(1)
        new = []
        for was, whole, count, start in (
            (old.levels, processes.levels(periodic), levels, noise),
            (old.gains, processes.gains(periodic), gains, noise / heights[:, None]),
        ):
            whole = whole._replace(variances=np.zeros((len(noise), whole.terms)))
            new.append(whole.continuing(was).first_terms(count, start))
        return self.changed(replace(old, levels=new[0], gains=new[1]))

    def trimmed(self) -> "Candidate":
        """Without the finest terms of the heights and of rough warps, where no curve uses them."""
        old, counts = self.parameters, []
        for freedoms in term_freedoms(self.gradient):
            used = np.flatnonzero(freedoms.mean(axis=0) > _IDLE)
            counts.append(min(used.max(initial=0) + 1, freedoms.shape[1]))
        whole = self.form.process(old.mean.axis.periodic, 0.0).terms
        counts[2] = max(counts[2], whole - (self.form.kind == "rough"))
        if counts == [old.levels.terms, old.gains.terms, old.warps.terms]:
            return self
        fewer = self.with_heights(*counts[:2])
        fewer = fewer.changed(replace(fewer.parameters, warps=old.warps.first_terms(counts[2])))
        fewer = replace(fewer, gain=self.gain)
        return fewer if fewer.log_evidence >= self.log_evidence - _ROUNDING else self

    def with_rich_noise(self) -> "Candidate":
        """With noise whose variance may follow the registered time."""
        at, model, rich = (
            self.at,
            self.parameters,
            replace(self, heavy_values=True, rich_noise=True),
        )
        if not at.records.continuous.any():
            return rich
        # Far below its floor the variance has no gradient, and a profile could never rise from it.
        levels = np.maximum(model.noise.log_variances, np.log(model.noise.floors))
        at = self.changed(replace(model, noise=model.noise._replace(log_variances=levels))).at
        noise = first_profile(at, model.mean.axis.thinned())
        at = modes.reweighted(Evaluation(at.records, replace(model, noise=noise), at.effects))
        return replace(rich, at=at, gain=np.inf)

    def with_noise_of(self, other: "Candidate") -> "Candidate":
        """With another model's heavy tails, if it has any, so that the two can be compared."""
        noise = other.parameters.noise
        if np.isinf(noise.value_freedom).all():
            return self
        at = Evaluation(self.records, replace(self.parameters, noise=noise), self.at.effects)
        return replace(self, at=modes.reweighted(at), heavy_values=True, gain=np.inf)

    def on_axis(self, axis: Axis) -> "Candidate":
        """The same curves with the mean on another axis."""
        model, noise = self.parameters, self.parameters.noise
        if noise.profile.count:
            noise = noise._replace(profile=noise.profile.on_axis(axis.thinned()))
        return self.changed(replace(model, mean=model.mean.on_axis(axis), noise=noise))

    @cached_property
    def suited_axis(self) -> Axis:
        """With the knots where the mean needs them, unless the user has set them."""
        model, records = self.parameters, self.records
        if self.form.fixed_knots or model.mean.is_template:
            return model.mean.axis
        covariance = model.blocks(self.gradient.beta_covariance)[0]
        shortest = max(0.4 / records.density, _SHORTEST_SPAN)
        return model.mean.suited_axis(covariance, min(shortest, 0.02), _MOST_SPANS)

    def with_suited_knots(self) -> "Candidate":
        """The same curves with the mean on that axis."""
        axis = self.suited_axis
        return self if axis is self.parameters.mean.axis else self.on_axis(axis)

    def searched(self, others: list[Array], scanned: int = 1, steps: int = 3) -> "Candidate":
        """With each curve at its best mode: from here, from a scan, and from other moves."""
        at, model = windows.single(self.at), self.parameters
        if not model.warps.size:
            return self
        starts = [self.warps_like(moves) for moves in others]
        starts += scan.proposals(at.records, model, at.warps[:0], scanned) if scanned else []
        tried = modes.from_each(at.records, model, starts, steps)
        effects, logs = modes.best_copies(tried, at.records)
        if (better := logs > at.copy_evidence).any():
            at = at.with_effects(effects.where(at.records, better, at.effects))
        at = windows.windowed(at)
        return self if at is self.at else replace(self, at=at, gain=np.inf)

    def searched_widely(self, curves: Array) -> "Candidate":
        """With these curves at their best modes, sought from the warps of many others.

        Unlike a scan, this uses the whole model of the heights.
        """
        at, records = self.at, self.records.take(curves)
        others = at.warps[:: -(-len(at.warps) // _WIDE_STARTS)]
        starts = [np.tile(warp, (curves.size, 1)) for warp in (0 * others[0], *others)]
        found, logs = modes.best_copies(modes.from_each(records, at.parameters, starts, 4), records)
        better = np.flatnonzero(logs > at.copy_evidence[curves])
        effects = Effects(*(part.copy() for part in at.effects))
        effects.put(self.records, curves[better], found.take(records, better))
        return replace(self, at=at.with_effects(effects), gain=np.inf)

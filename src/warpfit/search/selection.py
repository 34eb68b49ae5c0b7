"""Model selection: nested models from no warps to rough ones, each judged by its log evidence.

The search changes one thing at a time, from the best model so far. A model that is far behind is
given up early, so its evidence is a lower bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from warpfit.model.candidate import WARP_KINDS, Candidate, Form
from warpfit.model.objective import PART_PENALTY
from warpfit.model.processes import GAIN_RANGES, LEVEL_RANGES
from warpfit.model.variances import term_freedoms
from warpfit.numerics.jit import Array
from warpfit.search.starts import FEWEST_POINTS, Starts, best_of, on_reach

FREE = "free"  # the key of the model with free loadings
CLEAR = 0.5  # log evidence for each curve, which holds even if the model is not quite right
_SLIGHT = 0.002  # of the domain, in root mean square
_MANY_CHANNELS = 4
_ROUNDS = 15
_SAME_KNOTS = 0.1  # a relative change in their number that is not worth a fit
_DRIFT = 0.03  # of the warps' spread: a mean warp that is worth taking out
_SLIPPED = 4.0  # times the median curve's distance from the median warp
_CLOSE = 3 * PART_PENALTY  # a lead that further rounds could overturn
_TIE = 0.75 * PART_PENALTY  # a lead that is less than the penalty for an idle part
_SETTLED = 0.1  # the gain at which a close contest is called


def least_gain(model: Candidate) -> float:
    """The gain in log evidence below which another round is not worth its time."""
    values = float(model.at.shares @ model.records.sizes.sum(axis=1))
    return max(1.0, 5e-4 * values, 2e-4 * model.records.t.size)  # windows repeat the records


def complexity_penalty(model: Candidate) -> float:
    """What a model pays for its kind of warps, and for each further part that it has."""
    at = model.parameters
    parts = (at.levels.terms + at.gains.terms > 2, at.loadings.count, at.clock.count, at.forward)
    return PART_PENALTY * (WARP_KINDS.index(model.form.kind) + sum(parts))


def corrected(model: Candidate) -> float:
    """The log evidence, as accurately as it is known."""
    return model.log_evidence + model.correction


def score(model: Candidate) -> float:
    """The log evidence less the penalty."""
    return corrected(model) - complexity_penalty(model)


def _are_alike(one: Candidate, other: Candidate) -> bool:
    """Whether their warps hardly differ, but for a re-timing that all curves share."""
    return bool((one.moves - other.moves).var(axis=0).mean() < _SLIGHT**2)


def _is_serial(model: Candidate) -> bool:
    return bool(model.parameters.noise.correlations.any())


def with_smooth_heights(model: Candidate) -> Candidate:
    """With smooth terms as fine as the curves' points can show, in place of serial noise."""
    density, noise = model.records.density, model.parameters.noise
    if model.records.are_sparse:  # a few points show no more than a trend and their correlation
        return replace(model.with_heights(2, 1), serial=True)
    levels = 1 + sum(reach * density > 0.4 for reach in LEVEL_RANGES[:-1])
    levels = max(levels, model.parameters.levels.terms)
    gains = 1 + sum(reach * density > 0.8 for reach in GAIN_RANGES)
    whole = noise.log_variances - np.log1p(-(noise.correlations**2))
    noise = noise._replace(log_variances=whole, correlations=np.zeros(whole.size))
    model = replace(model.changed(replace(model.parameters, noise=noise)), serial=False)
    return model.with_heights(levels, gains)


def with_finest_levels(model: Candidate) -> Candidate | None:
    """With the finest term of the levels too, if the one before it is much used."""
    at, count = model.parameters, len(LEVEL_RANGES)
    if at.levels.terms != count or LEVEL_RANGES[-1] * model.records.density < 2:
        return None
    used = term_freedoms(model.gradient)[0][:, -1].mean() > at.levels.size / 2
    return model.with_heights(count + 1, at.gains.terms).refreshed() if used else None


def wants_smooth_heights(model: Candidate) -> bool:
    """Whether they are worth their time. With few channels the warps may be hiding them.

    With many, the residuals must lean to one side in stretches more than chance would have it.
    """
    at, records = model.at, model.records
    if records.n_channels < _MANY_CHANNELS:
        return True
    cells = 8 * records.series + (7.999 * records.t.clip(0, 1)).astype(np.int64)
    scores = at.likelihood.weights * at.likelihood.terms[0].value * at.likelihood.terms[0].by_eta
    sums, squares = np.bincount(cells, scores), np.bincount(cells, scores**2)
    return bool(sums @ sums > 1.1 * squares.sum())


def with_serial_noise(model: Candidate) -> Candidate:
    """With plain heights, and noise that may be correlated if the curves are long enough."""
    serial = np.median(model.records.sizes) > FEWEST_POINTS and not model.records.errors.any()
    serial |= model.records.are_sparse
    terms = min(model.parameters.levels.terms, 1)
    return replace(model.with_heights(terms, terms), serial=bool(serial))


def converged(model: Candidate, others: list[Array] | None, to_beat: float = -np.inf) -> Candidate:
    """After rounds until they gain little; with searches for better modes if `others` is a list."""
    gain = least_gain(model)
    model = model.run(3, gain, to_beat)
    if others is None and model.log_evidence + 10 * model.gain < to_beat:
        return model
    model = model.trimmed()
    for _ in range(0 if others is None else 3):
        before, model, others = model, model.searched(others or []), []
        if model.log_evidence - before.log_evidence < 10 * gain:
            break
        model = model.run(3, gain, to_beat)
    return model.run(_ROUNDS, gain, to_beat).trimmed()


def with_better_knots(model: Candidate) -> Candidate:
    """Move the mean's knots for as long as that pays."""
    for _ in range(0 if model.form.fixed_knots or model.parameters.mean.is_template else 4):
        other = model.with_suited_knots()
        if abs(other.parameters.mean.axis.size / model.parameters.mean.axis.size - 1) < _SAME_KNOTS:
            break
        other = other.run(6, least_gain(model), model.log_evidence)
        gain, model = other.log_evidence - model.log_evidence, best_of([model, other])
        if gain < 10 * least_gain(model):
            break
    return model


def without_slips(model: Candidate) -> Candidate | None:
    """With far warps put back in the middle, unless there are none or they all return.

    A curve that slips a cycle widens the prior, and bends the mean, to suit itself.
    """
    apart = model.moves - np.median(model.moves, axis=0)
    squares = (apart**2).mean(axis=1)
    far = squares > _SLIPPED**2 * np.median(squares)
    if not far.any() or model.parameters.mean.axis.periodic:
        return None
    other = model.with_warps(model.form, model.moves - far[:, None] * apart, 1e-5).searched([])
    returned = ((other.moves - model.moves) ** 2).mean(axis=1) < squares / _SLIPPED**2
    return None if returned[far].all() else other


@dataclass(eq=False)
class Selection:
    """The best model found so far for each kind of warps, and for free loadings."""

    start: Starts
    top: Form
    flexible: bool  # whether heights may be more than a level and a gain
    report: Callable[[str], None]
    models: dict[str, Candidate] = field(default_factory=dict)

    @property
    def winner(self) -> str:
        """The key of the highest score."""
        return max(self.models, key=lambda key: score(self.models[key]))

    @property
    def best(self) -> Candidate:
        """The model of the highest score."""
        return self.models[self.winner]

    @property
    def leader(self) -> Candidate:
        """The best model without free loadings."""
        return max((one for key, one in self.models.items() if key != FREE), key=score)

    def weigh(
        self, source: Candidate, others: list[Array] | None = None, goal: float | None = None
    ) -> Candidate:
        """Converge a model, unless it cannot reach the `goal`, and keep it if it is the best of
        its kind. The goal is by default the highest score so far.
        """
        key = FREE if source.parameters.loadings.count else source.form.kind
        self.report(f"weighing warps: {key}")
        for other in (*self.start[:4], *self.models.values()):
            other.release()
        if goal is None:
            goal = score(self.best) if self.models else -np.inf
        model = converged(source, others, goal + complexity_penalty(source) - _CLOSE)
        at = model.parameters
        if at.levels.terms + at.gains.terms > 2 and score(model) > goal - _CLOSE:
            freedom = sum(each[:, 1:].sum() for each in term_freedoms(model.gradient)[:2])
            if freedom < 1:  # smooth heights that are hardly used may not be worth their penalty
                model = max(model, model.with_heights(1, 1).refreshed().run(1), key=score)
        if key not in self.models or score(model) > score(self.models[key]):
            self.models[key] = model
        return model

    def start_for(self, model: Candidate, kind: str) -> Candidate:
        """A start for other warps. Fewer may need the heights that the model has dropped."""
        if kind == "none" and model.parameters.clock.count:  # without warps there is one clock
            model = model.without_clock()
        other = model.with_warps(self.top._replace(kind=kind))
        is_fewer = kind in self.offered(below=model.form.kind)
        has_lost = is_fewer and other.log_evidence < model.log_evidence - _CLOSE
        if has_lost and self.flexible and not _is_serial(model):
            return with_smooth_heights(other).refreshed()
        return other

    def first_model(self, start: Candidate) -> Candidate:
        """A start's warps, with the kind of heights and the knots of most evidence."""
        model = on_reach(start, self.start.shifted).with_suited_knots()
        gain = least_gain(model)
        serial = self.models and _is_serial(self.best)
        tries = [with_serial_noise(model.with_rich_noise()).run(3, gain)]
        self.flexible &= bool(self.models) or wants_smooth_heights(model)
        if self.flexible and not serial:
            if model.parameters.warps.size and model.parameters.mean.axis.periodic:
                model = max(model.run(2), model.with_clock().run(2), key=score)
            smooth = with_smooth_heights(model.with_rich_noise()).refreshed()
            tries.append(smooth.run(6, gain, tries[0].log_evidence).trimmed())
        is_first, model = (
            not self.models,
            self.weigh(max(tries, key=score), self.start.moves, -np.inf),
        )
        if is_first:
            self.models[model.form.kind] = model = with_better_knots(model)
        if self.flexible and (finer := with_finest_levels(model)):
            model = max(model, self.weigh(finer, None, score(model)), key=score)
        return model

    def offered(self, below: str | None = None) -> list[str]:
        """The kinds of warps that the options and the ends allow; or those simpler than one."""
        top, periodic = self.top, self.start.still.parameters.mean.axis.periodic
        lacking = {
            "shift": not (top.free_start and top.free_end),
            "affine": periodic or not (top.free_start or top.free_end),
        }
        end = WARP_KINDS.index(below) if below else WARP_KINDS.index(top.kind) + 1
        return [kind for kind in WARP_KINDS[:end] if not lacking.get(kind)]

    def first_models(self) -> Candidate:
        """Weigh the starts, and return the model from which the other kinds of warps go on."""
        first = self.first_model(self.start.warped)
        if first.parameters.clock.count and "shift" in self.offered(below=first.form.kind):
            # Curved warps can hold a feature still, and then it stays in the mean.
            return max(first, self.first_model(self.start.shifted), key=score)
        # Rough warps may have matched unlike features, so there is also a try without them.
        return self.first_model(self.start.modest) if first.form.kind == "rough" else first

    def weigh_kinds(self, first: Candidate) -> None:
        """Weigh every other kind of warps, and then what else the best of them might want."""
        simpler = self.offered(below=first.form.kind)
        for kind in self.offered()[len(simpler) + 1 :]:
            freer = self.weigh(self.start_for(first, kind))
            gains = freer.log_evidence > first.log_evidence + 1 and self.winner != FREE
            if gains or first.form.kind == "shift":  # else the starts have had the same search
                self.weigh(freer, [])
        for kind in reversed(simpler):
            shifts = [self.start.shifted.moves] if kind == "shift" else None
            first = self.weigh(self.start_for(first, kind), shifts)
        if self.winner != FREE and (model := without_slips(self.best)) is not None:
            self.weigh(model, [])
        self._keep_nesting()
        if self.flexible and _is_serial(self.leader):
            # The warps of the start, which are gone now, may have stood in for smooth heights.
            self.weigh(with_smooth_heights(self.leader).refreshed())
            self._keep_nesting()
        if self.leader.parameters.clock.count:  # it may only have stood in for smooth heights
            self.weigh(self.leader.without_clock().refreshed())
        best = self.leader  # it must win by its warps, and not by heights that the others lack
        for kind in reversed(self.offered(below=best.form.kind)):
            if self.flexible and _is_serial(self.models[kind]) != _is_serial(best):
                self.weigh(self.start_for(best, kind))
        self._keep_nesting()

    def _keep_nesting(self) -> None:
        """A model that scores below one that it contains has missed its optimum: start it there.

        Slight changes of the warps also mend slight faults in the model of the heights. So if those
        are all that a model adds, it keeps the simpler fit unless it is clearly ahead.
        """
        for simpler, kind in pairwise(kind for kind in WARP_KINDS if kind in self.models):
            below = self.models[simpler]
            same = below.containing(self.top._replace(kind=kind))
            if corrected(self.models[kind]) < corrected(below) - 0.5:
                self.models[kind] = same
                if score(below) > score(self.best) - _CLOSE:
                    self.weigh(self.start_for(below, kind))
            lead = score(self.models[kind]) - score(below)
            clear = max(CLEAR * below.records.n_curves, 3 * least_gain(below))
            if 0 < lead < clear and _are_alike(self.models[kind], below):
                self.models[kind] = same

    def decide(self) -> None:
        """Give more rounds to the leaders of a close contest, which stopping early could decide."""
        best, mean = self.best, self.best.parameters.mean
        if not (mean.is_template or mean.axis.periodic or best.form.forward):
            drift, spread = np.abs(best.moves.mean(axis=0)).max(), best.moves.std()
            if drift > _DRIFT * spread > 0 and not best.records.window_step:
                self.weigh(best.recentred(best.form))
        for kind in () if self.winner == FREE else reversed(self.offered(self.best.form.kind)):
            if kind in self.models and _are_alike(self.best, self.models[kind]):
                self.weigh(self.start_for(self.best, kind))  # its lead may only be more rounds
        close = [key for key, one in self.models.items() if score(one) > score(self.best) - _TIE]
        for key in close if len(close) > 1 else ():
            self.models[key] = self.models[key].run(_ROUNDS, _SETTLED)
        self._keep_nesting()

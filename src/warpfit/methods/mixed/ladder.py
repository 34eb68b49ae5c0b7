"""The rungs, from no warps to rough ones, and the evidence for each."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from warpfit.methods.mixed.axis import Axis
from warpfit.methods.mixed.candidate import SERIAL_AGE, Candidate, Form
from warpfit.methods.mixed.opening import FINEST, Opening, on_reach
from warpfit.methods.mixed.variances import Sizes
from warpfit.numerics.jit import Array

RUNGS = ("none", "shift", "affine", "smooth", "rough")
CHARGE = 2.0  # for each rung: a variance of 0 gains this by chance about once in forty times
CLEAR = 0.5  # log evidence for each curve, which holds even if the model is not quite right
_SLIGHT = 0.002  # of the domain, in root mean square
_ROUNDS = 12
_FINER = 1.6
_UNSMOOTHED = 0.8
_SETTLED = 0.05  # the change in log evidence at which a close contest is called
_SLIPPED = 5.0  # times the median curve's distance from the median warp

Ladder = dict[str, Candidate]


def _charge(model: Candidate, height: int) -> float:
    """Slight warps also mend slight faults in the heights' model, so they must be clear."""
    slight = height and np.mean(model.shapes.moves**2) < _SLIGHT**2
    return CHARGE * height + (CLEAR * model.data.n_curves if slight else 0.0)


def scores(ladder: Ladder) -> dict[str, float]:
    """Each rung's log evidence less its charge, from the lowest rung up."""
    climbed = [rung for rung in RUNGS if rung in ladder]
    return {
        rung: ladder[rung].log_evidence - _charge(ladder[rung], k) for k, rung in enumerate(climbed)
    }


def best_rung(ladder: Ladder) -> str:
    """The rung of the highest score."""
    found = scores(ladder)
    return max(found, key=found.__getitem__)


def least_gain(model: Candidate) -> float:
    """The gain in log evidence below which another round is not worth its time."""
    return max(1.0, 0.025 * model.data.n_curves)


def _fitted(start: Candidate, others: list[Array], to_beat: float = -math.inf) -> Candidate:
    """Converge, with one more search for each curve's mode; give up once it cannot catch up."""
    model = start.advanced() if start.age > SERIAL_AGE else start.advanced().advanced()
    for count in range(_ROUNDS):
        before, model = model, model.advanced()
        gain = model.log_evidence - before.log_evidence
        # Rungs can be compared only once each has had its serial correlation fitted.
        settled = model.age > SERIAL_AGE + 2 * model.frame.serial.any()
        settled |= model.form.heights != "smooth"
        if count and settled and 6 * abs(gain) < to_beat - model.log_evidence:
            break
        if not count and others:
            model = model.searched(others[1:])
        elif settled and abs(gain) < least_gain(model):
            break
    return model


def _is_strained(model: Candidate) -> bool:
    """Whether somewhere the mean bends as freely as its spans allow, with no smoothing."""
    return model.mean_step is not None and model.mean_step.freest > _UNSMOOTHED


def _finer(model: Candidate) -> Candidate:
    """Shorten the mean's spans for as long as that pays."""
    while (axis := model.frame.axis).step > FINEST * 1.2 and _is_strained(model):
        step = max(axis.step / _FINER, FINEST)
        finer = model.on_axis(Axis.over(axis.low, axis.high, step, axis.periodic)).run(2, 0.0)
        if finer.log_evidence > model.log_evidence + CHARGE:
            model = model.run(2, 0.0)  # or the rounds alone could make the finer one win
        if finer.log_evidence < model.log_evidence + CHARGE:
            break
        model = finer.advanced()
    return model


def _without_slips(model: Candidate) -> Candidate:
    """Try the far warps from the middle. One that slips a cycle widens the prior to suit itself."""
    moves = model.shapes.moves - np.median(model.shapes.moves, axis=0)
    squares = (moves**2).mean(axis=1)
    far = squares > _SLIPPED**2 * np.median(squares)
    if not far.any() or model.frame.axis.periodic:
        return model
    sizes = Sizes.of(model.sizes.phase.values * squares[~far].mean() / squares.mean())
    narrow = replace(model, sizes=model.sizes._replace(phase=sizes))
    narrow = narrow.rebuilt(model.shapes._replace(moves=model.shapes.moves - far[:, None] * moves))
    return max(model, narrow.searched([]).run(4, 0.0), key=lambda one: one.log_evidence)


def _decided(ladder: Ladder) -> Ladder:
    """With more rounds for the leaders of a close contest, which stopping early could decide."""
    found = scores(ladder)
    close = [rung for rung, score in found.items() if score > max(found.values()) - CHARGE]
    if len(close) < 2:
        return ladder
    return ladder | {rung: ladder[rung].run(_ROUNDS // 2, _SETTLED) for rung in close}


def fitted_with_free_ends(start: Opening, best: Candidate) -> Candidate:
    """The rung of shifts, with the heights and the fineness of a model that holds an end."""
    source, axis = start.shifted, start.shifted.frame.axis
    if not best.form.fixed_mean:
        source = source.on_axis(Axis.over(axis.low, axis.high, best.frame.axis.step))
    form = best.form._replace(rung="shift", bounds=source.form.bounds)
    return _fitted(source.with_form(form), [], best.log_evidence)


def climb(start: Opening, top: Form, refine: bool, report: Callable[[str], None]) -> Ladder:
    """Every rung that the ends allow up to `top`, whose mean may be made finer if `refine`."""
    ladder: Ladder = {}

    def weigh(
        rung: str, source: Candidate, others: list[Array], moves: Array | None = None
    ) -> None:
        report(f"weighing warps: {rung}")
        form, best = top._replace(rung=rung), max(scores(ladder).values(), default=-math.inf)
        if source.form.fixed_mean != top.fixed_mean:
            source = on_reach(source.with_free_mean())
        if ladder and source.frame.axis != (axis := next(iter(ladder.values())).frame.axis):
            source = source.on_axis(axis)
        model = _fitted(source.with_form(form, moves), others, best)
        if not ladder and refine:
            model = _finer(model)
        if rung not in ladder or model.log_evidence > ladder[rung].log_evidence:
            ladder[rung] = model

    bent, first = on_reach(start.bent, start.shifted), start.bent.form.rung
    weigh(first, bent, [bent.shapes.moves])
    if first == "none":
        return ladder
    weigh("none", start.still, [])
    if first != "shift" and top.bounds.free_start and top.bounds.free_end:
        weigh("shift", ladder[first], [start.shifted.shapes.moves], start.shifted.shapes.moves)
    # A rung holds those below it. If one of them does better, the rung has missed its optimum.
    for rung in ("shift", first):
        lower = [other for other in RUNGS[: RUNGS.index(rung)] if other in ladder]
        rival = max(lower, key=lambda other: ladder[other].log_evidence)
        if rung in ladder and ladder[rival].log_evidence > ladder[rung].log_evidence + CHARGE:
            weigh(rung, ladder[rival], [])
    if first == "smooth":
        if (
            ladder["smooth"].warp_shapes(top._replace(rung="affine"))
            and not bent.frame.axis.periodic
        ):
            weigh("affine", ladder["smooth"], [])
        weigh("rough", ladder["smooth"], [bent.shapes.moves])
    best = best_rung(ladder)
    return _decided(ladder | {best: _without_slips(ladder[best])})

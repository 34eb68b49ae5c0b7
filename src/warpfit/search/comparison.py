"""What a selection has chosen, by how much, and what it leaves open about the timing."""

from dataclasses import replace

import numpy as np

from warpfit.core.protocol import Weighed
from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.model.objective import Evaluation
from warpfit.model.scan import NODES
from warpfit.model.windows import single
from warpfit.numerics.jit import Array
from warpfit.search.heights import with_smooth_heights
from warpfit.search.selection import Search, converged
from warpfit.search.spec import FREE, WARP_NAMES, Spec, score
from warpfit.search.starts import between

NAMES = WARP_NAMES | {FREE: "free components"}
_CLEAR = 0.5  # log evidence for each curve, which holds even if the model is not quite right
_SOUND = 0.05  # log evidence for each curve, within which two models may as well be equal
_PROBES = 8


def candidates(found: Search) -> tuple[Weighed, ...]:
    """The best model of each class, from the simplest up; and then the rest of the trace.

    Each has its score over that of the first.
    """
    steps = [(k, row) for k, row in enumerate(found.trace, 1) if found.allows(row.spec)]
    leaders = {}
    for key in (*WARP_KINDS, FREE):
        if own := [(k, row) for k, row in steps if row.spec.key == key]:
            leaders[max(own, key=lambda step: step[1].score)[0]] = NAMES[key]
    rows, winner = dict(steps), NAMES[Spec.of(found.best).key]
    names = leaders | {k: f"{row.spec} (step {k})" for k, row in steps if k not in leaders}
    base = rows[next(iter(leaders))].score
    return tuple(
        Weighed(name, rows[k].score - base, name == winner, k, rows[k].move)
        for k, name in names.items()
    )


def _parts(model: Candidate) -> str:
    """The parts of the heights and the noise that the evidence has switched on."""
    at, noise = model.parameters, model.parameters.noise
    varies = noise.profile.count and np.ptp(noise.profile.at(model.at.h[::7]), axis=2).max() > 1
    parts = {
        "smooth heights": at.levels.terms + at.gains.terms > 2,
        "features fixed to the clock": at.clock.count,
        "serial noise": noise.correlations.any(),
        "heavy tails": np.isfinite(noise.value_freedom).any(),
        "a scale for each curve": np.isfinite(noise.curve_freedom).any(),
        "noise that changes along the curve": varies,
    }
    used = [name for name, is_on in parts.items() if is_on]
    return f"; the model has {', '.join(used)}" if used else ""


def reason(found: Search) -> str:
    """The comparison in a sentence."""
    leaders = [row for row in candidates(found) if row.model in NAMES.values()]
    best, *others = sorted(leaders, key=lambda row: -(row.evidence or 0.0))
    if not others:
        return "too few curves can show a warp" if found.best.form.kind == "none" else ""
    gap = (best.evidence or 0.0) - (others[0].evidence or 0.0)
    lead = f"{gap:,.1f} above that of {others[0].model}"
    if found.best.form.kind == "none":
        return (
            "the curves do not vary in timing beyond their noise, so they are left as they are: "
            f"the log evidence is {lead}{_parts(found.best)}"
        )
    if others[0].model != NAMES["none"] == leaders[0].model:
        lead = f"{best.evidence:,.1f} above that of no warps, and {lead}"
    return f"{best.model} have the most evidence: its log is {lead}{_parts(found.best)}"


def between_models(found: Search) -> Array:
    """The mean square at `NODES` by which the other models' warps differ, each by its probability.

    No model is exactly right, so a small lead for each curve does not rule another one out.
    """
    best, models = found.best, found.rivals
    scale = max(1.0, _SOUND * best.records.n_curves)
    weights = np.exp([(score(one) - score(best)) / scale for one in models])
    return weights @ [(one.moves - best.moves).var(axis=0) for one in models] / weights.sum()


def hidden_by_heights(found: Search) -> Array:
    """The variance at `NODES` of the further timing that the best model's heights could hide.

    The plain model's warps show how much there could be, and in which directions. Where one curve
    has the precision a for such a direction, N curves fix its variance only to within √(2/N)/a.
    """
    at, more = single(found.best.at), found.start.warped.moves - found.best.moves
    _, sizes, shapes = np.linalg.svd(more - more.mean(axis=0), full_matrices=False)
    probes, old = (shapes.T * sizes)[:, :_PROBES] / np.sqrt(len(more)), at.parameters.warps
    values = np.column_stack([np.interp(old.axis.grid, NODES, probe) for probe in probes.T])
    functions = np.dstack([old.functions, old.axis.interpolating(values)[None]])
    spectra = np.append(old.variances @ old.spectra, np.ones(len(probes.T)))[None]
    process = old._replace(functions=functions, spectra=spectra, variances=np.ones((1, 1)))
    model = replace(at.parameters, warps=process)
    effects = model.terms.carried(at.effects, at.terms)
    probed = Evaluation(at.records, model, effects._replace(warp_weights=np.ones(len(more))))
    roots = probed.factors.shared
    span, count = model.terms.warps.span, len(probes.T)
    precision = np.linalg.inv(roots.mT @ roots).mean(axis=0)[span, span][-count:, -count:]
    precisions, axes = np.linalg.eigh(precision - np.eye(len(precision)))
    return (probes @ axes) ** 2 @ np.minimum(np.sqrt(2 / len(more)) / precisions.clip(1e-9), 1.0)


def hidden_by_clock(found: Search) -> Array:
    """The variance at `NODES` of the timing that a model with a clock may have lost.

    Once features may stay on the clock, the size of a warp is poorly known, and heights can take
    its place. The sign of that is warps of under half the size of the plain model's.
    """
    best, plain = found.best, found.start.warped
    own, other = (where_steep(best, one.moves.var(axis=0)) for one in (best, plain))
    is_lost = bool(best.parameters.clock.count) and own < other / 2
    return (plain.moves - best.moves).var(axis=0) * is_lost


def where_steep(model: Candidate, variances: Array) -> float:
    """The root of their mean, for variances at `NODES`, over the times at which curves change."""
    weights = np.abs(model.at.shape[1]) * model.at.shares[model.records.copy] + 1e-300
    return float(np.sqrt(np.average(np.interp(model.records.t, NODES, variances), weights=weights)))


def left_by_noise(model: Candidate) -> float:
    """The posterior deviation of the registered times, where the curves change."""
    weights = np.abs(model.at.shape[1]) * model.at.record_shares + 1e-300
    return float(np.sqrt(np.average(model.gradient.time_variances.clip(0.0), weights=weights)))


def wants_free_ends(found: Search) -> bool:
    """Whether plain shifts of whole curves clearly beat every model that holds an end."""
    best, shifted, top = found.best, found.start.shifted, found.top
    if (top.free_start and top.free_end) or shifted.log_evidence < found.start.warped.log_evidence:
        return False
    axis, model = shifted.parameters.mean.axis, best
    if found.flexible and not best.parameters.noise.correlations.any():
        model = with_smooth_heights(best)
    if not best.parameters.mean.is_template:
        model = model.on_axis(between(best.parameters.mean.axis, axis.low, axis.high))
    goal = best.log_evidence + max(_CLEAR * best.records.n_curves, 10.0)
    return converged(model.with_warps(shifted.form, shifted.moves), goal).log_evidence > goal

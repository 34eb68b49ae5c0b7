"""Each curve's most probable effects under given parameters, by Gauss-Newton steps."""

import numpy as np

from warpfit.families import LOG
from warpfit.model.algebra import Pair, times
from warpfit.model.effects import Effects, joined
from warpfit.model.gradient import cost_gradient
from warpfit.model.objective import Evaluation
from warpfit.model.parameters import Parameters
from warpfit.model.records import Records
from warpfit.model.tails import best_weights
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.linalg import add_scaled, cholesky, copy, dot, solve_lower, solve_upper

_SHARES = (0.4, 0.12, 0.02)  # of a step, if the whole of it does harm
_ACTIVE_SET_STEPS = 5


@kernel
def _bend(normals: Array, slack: Array, steps: Array) -> None:
    """Turn each step x into the one that minimises (|y - x|² + |(Ny - slack)₊|²) / 2 over y."""
    size = steps.shape[1]
    hessian, moved = np.empty((size, size)), np.empty(size)
    for i in range(len(steps)):
        active = slack[i] < 0.0
        for count in range(3 * _ACTIVE_SET_STEPS):
            copy(steps[i], moved)
            hessian[:] = 0.0
            for a in range(size):
                hessian[a, a] = 1.0
            for c in range(active.size):
                for a in range(size if active[c] else 0):
                    moved[a] += slack[i, c] * normals[i, c, a]
                    add_scaled(hessian[a], normals[i, c, a], normals[i, c])
            if not cholesky(hessian, size):
                break
            solve_lower(hessian, moved, size)
            solve_upper(hessian, moved, size)
            settled = True
            for c in range(active.size):  # after a few steps the set only grows, and so ends
                binds = dot(normals[i, c], moved, size) > slack[i, c]
                binds |= active[c] and count >= _ACTIVE_SET_STEPS
                settled, active[c] = settled and binds == active[c], binds
            if settled:
                break
        copy(moved, steps[i])


def _within_constraints(at: Evaluation, steps: Array) -> Array:
    """Whitened steps of the shared effects, once they foresee the constraints' penalty."""
    (rows, bounds), term = at.parameters.constraints, at.terms.warps
    scale, roots = term.of(at.scales), at.roots_of(term)
    slack, moves = bounds - at.warps @ rows.T, times(roots.mT, steps) * scale
    near = np.flatnonzero((np.maximum(moves @ rows.T, 0.0) > slack).any(axis=1))
    if near.size:
        normals = rows @ (roots[near] * scale[near, None]).mT
        bent = steps[near] + times(normals.mT, at.excess[near])
        _bend(normals, slack[near], bent)
        steps[near] = bent
    return steps


def newton_step(at: Evaluation, by_own: Array, by_shared: Array) -> Pair:
    """The step of the own and the shared effects for this gradient."""
    scales = at.scales
    ascent = -by_own * scales[0], -by_shared * scales[1]
    own, shared = at.factors.solve(*ascent, _within_constraints(at, at.factors.whitened(*ascent)))
    return own * scales[0], shared * scales[1]


def _on_log_scale(at: Evaluation, own: Array, shared: Array) -> Pair:
    """Newton's step, with its length corrected in each series that has a log link.

    For a curve at 100 times its mean, that step raises η by 99, where log 100 is wanted.
    """
    records = at.records
    logs = np.array([family.link is LOG for family in records.families])
    if not logs.any():
        return own, shared
    steps = (joined(own, shared) / at.deviations).reshape(at.series_deviations.shape)
    rises, weights = (at.jacobian * steps[records.series]).sum(axis=1), at.likelihood.precision[0]
    rises = records.by_series(weights * rises) / (records.by_series(weights) + 1e-300)
    rises = np.maximum(rises.reshape(records.sizes.shape) * logs, -0.9999)
    shares = np.divide(np.log1p(rises), rises, np.ones(rises.shape), where=rises != 0)
    return own * shares[..., None], shared * shares.min(axis=1, keepdims=True).clip(max=1.0)


def descended(at: Evaluation, tilt: Pair | None = None) -> Evaluation:
    """After a step that lowers each copy's cost, to which the effects times `tilt` are added.

    Where Newton's step overshoots a curved valley, a second one from there is tried before a
    shorter one.
    """
    tilt = tilt or (0 * at.effects.own, 0 * at.effects.shared)

    def tilted(point: Evaluation, copies: Array | slice) -> Array:
        own, shared = point.effects.own * tilt[0][copies], point.effects.shared * tilt[1][copies]
        return point.costs + own.sum(axis=(1, 2)) + shared.sum(axis=1)

    def part(effects: Effects, copies: Array) -> Evaluation:
        return Evaluation(at.records.take(copies), at.parameters, effects.take(at.records, copies))

    own, shared = _on_log_scale(at, *newton_step(at, *map(np.add, cost_gradient(at), tilt)))
    to_beat, shares = tilted(at, slice(None)), np.ones(at.records.n_copies)
    trial = at.with_effects(at.effects.moved(own, shared, shares))
    left = np.flatnonzero(~(tilted(trial, slice(None)) <= to_beat + 1e-3))
    if not left.size:
        return trial
    far = part(trial.effects, left)
    gradient = (mine + more[left] for mine, more in zip(cost_gradient(far), tilt, strict=True))
    more = _on_log_scale(far, *newton_step(far, *gradient))
    better = tilted(far.with_effects(far.effects.moved(*more, shares[left])), left) < to_beat[left]
    own[left[better]] += more[0][better]
    shared[left[better]] += more[1][better]
    left = left[~better]
    for share in _SHARES:
        if left.size:
            shares[left] = share
            left = left[
                ~(tilted(part(at.effects.moved(own, shared, shares), left), left) < to_beat[left])
            ]
    own[left], shared[left] = 0.0, 0.0
    return at.with_effects(at.effects.moved(own, shared, shares))


def admissible(parameters: Parameters, warps: Array) -> Array:
    """The warps' effects, each shrunk towards no warp until it keeps the constraints."""
    rows, bounds = parameters.constraints
    return warps / np.maximum((warps @ rows.T / bounds).max(axis=1, keepdims=True), 1.0)


def started(records: Records, parameters: Parameters, warps: Array) -> Evaluation:
    """Curves with these warps and the best heights for them."""
    terms = parameters.terms
    effects = terms.warps.put(terms.typical(records), admissible(parameters, warps))
    return with_best_heights(Evaluation(records, parameters, effects))


def with_best_heights(at: Evaluation) -> Evaluation:
    """After a step of the own effects alone."""
    scale, roots = at.scales[0], at.factors.own
    step = times(roots.mT, times(roots, cost_gradient(at)[0] * scale)) * scale
    step = _on_log_scale(at, -step, 0 * at.effects.shared)[0]
    trial = at.with_effects(at.effects._replace(own=at.effects.own + step))
    if (better := trial.costs <= at.costs).all():
        return trial
    return at.with_effects(trial.effects.where(at.records, better, at.effects))


def reweighted(at: Evaluation) -> Evaluation:
    """With the weights that suit the present residuals and warps."""
    records, noise, effects = at.records, at.parameters.noise, at.effects
    if np.isinf(at.parameters.freedoms).all():
        return at
    likelihood, shape = at.likelihood, records.sizes.shape
    squares = likelihood.innovations**2 * records.exact
    values = best_weights(squares, records.exact, noise.value_freedom[records.channel])
    counts = records.by_series(likelihood.estimated * records.exact).reshape(shape)
    sums = records.by_series(likelihood.estimated * values * squares).reshape(shape)
    sums += at.standardised[0] ** 2 @ at.terms.follows_noise
    curves = best_weights(sums / effects.curve_weights, counts, noise.curve_freedom)
    sizes = (at.terms.warps.of(at.standardised) ** 2).sum(axis=1) / effects.warp_weights
    rank = at.warp_rank if np.isfinite(at.parameters.warp_freedom) else 0.0
    warps = best_weights(sizes, rank, at.parameters.warp_freedom)
    return at.with_effects(Effects(effects.own, effects.shared, values, curves, warps))


def settled(at: Evaluation, steps: int, least_gain: float) -> Evaluation:
    """After so many steps at most. Each copy stops on its own, once a step gains less than this."""
    whole, active = Effects(*(part.copy() for part in at.effects)), np.arange(at.records.n_copies)
    current = at
    for _ in range(steps):
        before = reweighted(current)
        moved = descended(before)
        whole.put(at.records, active, moved.effects)
        going = np.flatnonzero(before.costs - moved.costs > least_gain)
        if not going.size:
            break
        current = moved
        if going.size < active.size:
            effects, active = moved.effects.take(moved.records, going), active[going]
            current = Evaluation(moved.records.take(going), at.parameters, effects)
    return at.with_effects(whole)


def from_each(
    records: Records, parameters: Parameters, starts: list[Array], steps: int
) -> Evaluation:
    """Copies of all curves, one after the other for each start, after a few steps."""
    copies = records.take(np.tile(np.arange(records.n_copies), len(starts)))
    return settled(started(copies, parameters, np.vstack(starts)), steps, 0.3)


def best_copies(tried: Evaluation, records: Records) -> tuple[Effects, Array]:
    """From `from_each`, each curve's effects of most evidence, and that evidence."""
    logs = tried.copy_evidence.reshape(-1, records.n_copies)
    best = logs.argmax(axis=0) * records.n_copies + np.arange(records.n_copies)
    return tried.effects.take(tried.records, best), logs.max(axis=0)

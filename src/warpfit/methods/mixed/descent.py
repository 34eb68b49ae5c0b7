"""Each curve's most probable warp and heights, by Newton's method from several starts."""

import numpy as np

from warpfit.methods.mixed.kernels import Frame
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Bounds, Modes, Place, Posterior
from warpfit.methods.mixed.scan import Scan, scan_losses
from warpfit.numerics.jit import Array

_ALONG_MAIN_MODE = np.linspace(-4.0, 4.0, 65)  # standard deviations
_DRAWS = 48
_GRID = 2001
_TRIAL_STEPS, _FINAL_STEPS = 4, 20


def stepped(
    data: Points, frame: Frame, bounds: Bounds, start: Place, posterior: Posterior, pull: Modes
) -> Place:
    """After the longest of a few steps that helps each curve; in the end, of its heights alone."""
    both = posterior.step(pull)
    heights = posterior.step(pull._replace(warps=0 * pull.warps))
    # What heights alone would gain is certain, so a step of the warp must do at least as well.
    certain = (pull.heights**2).sum(axis=(0, 2)) / 2 * (data.family.is_standardised)
    place, left = start, np.arange(data.n_curves)
    for share, length in ((1.0, 1.0), (0.3, 1.0), (0.0, 1.0), (0.0, 0.2)):
        step = heights.plus(both.plus(heights, -1.0), share)
        if left.size == data.n_curves:
            trial = Place.of(data, frame, bounds, start.modes.plus(step, length))
        else:
            modes = start.modes.plus(step, length).take(left)
            trial = Place.of(data.take(left), frame, bounds, modes)
        better = trial.costs <= start.costs[left] - (share > 0) * 0.9 * certain[left] + 1e-6
        if left.size == data.n_curves and better.all():
            return trial
        place, left = place.replaced(data, left, trial, better), left[~better]
        if not left.size:
            break
    return place


def settled(
    data: Points, frame: Frame, bounds: Bounds, modes: Modes, steps: int, least_gain: float = 0.01
) -> tuple[Modes, Array]:
    """The modes after so many steps at most, and minus the log of each curve's evidence there."""
    place, active = Place.of(data, frame, bounds, modes), np.arange(data.n_curves)
    heights, warps, costs = modes.heights.copy(), modes.warps.copy(), np.zeros(data.n_curves)
    for _ in range(steps):
        posterior = place.posterior(data, frame)
        moved = stepped(data, frame, bounds, place, posterior, posterior.pull)
        heights[:, active], warps[active] = moved.modes
        costs[active] = moved.costs + posterior.log_roots
        going = np.flatnonzero(place.costs - moved.costs > least_gain)
        if not going.size:
            break
        place = moved
        if going.size < active.size:
            data, active = data.take(going), active[going]
            place = Place.of(data, frame, bounds, moved.modes.take(going))
    return Modes(heights, warps), costs


def unwarped(frame: Frame, count: int) -> Modes:
    """The modes of curves that follow the mean."""
    heights = np.zeros((len(frame.means), count, frame.tied.shape[2] + frame.loose.shape[2]))
    return Modes(heights, np.zeros((count, frame.phase.shape[1])))


def _scan_of(frame: Frame) -> Scan:
    """The model with no more than a level and a gain, and all other heights counted as noise."""
    axis = frame.axis
    design = axis.design(np.linspace(axis.low, axis.high, 4 * axis.size))
    centres = (frame.means @ design.T).mean(axis=1)
    fine = axis.design(np.linspace(axis.low, axis.high, _GRID)) @ (frame.means.T - centres)
    shape = frame.means - frame.means.mean(axis=1, keepdims=True)
    power = (shape**2).mean(axis=1) + 1e-12
    gains = ((shape[:, None] @ frame.tied) ** 2).sum(axis=(1, 2)) / (axis.size * power) ** 2
    loadings = (frame.tied, frame.loose)
    levels = sum((part.mean(axis=1) ** 2).sum(axis=1) for part in loadings)
    whole = sum((part**2).mean(axis=1).sum(axis=1) for part in loadings)
    rest = np.maximum(whole - levels - gains * power, 0.0)
    step = (axis.high - axis.low) / (_GRID - 1)
    levels, gains, noise = np.asarray(levels + 1e-12), gains + 1e-12, frame.dispersions + rest
    return Scan(axis.low, step, axis.periodic, fine.T.copy(), centres, levels, gains, noise)


def proposals(data: Points, frame: Frame, bounds: Bounds, known: Array, count: int) -> list[Array]:
    """For each curve, the best few warps of a scan: the `known`, and others from the prior.

    Each later one lies away from those before it, in another valley if there is one.
    """
    size = frame.phase.shape[1]
    draws = np.random.default_rng(0).normal(size=(_DRAWS * (size > 1) // 2, size))
    tries = np.vstack([np.outer(_ALONG_MAIN_MODE, np.eye(size)[0]), draws, -draws, known])
    moves = bounds.admissible(tries @ frame.phase.T)
    costs = scan_losses(data, _scan_of(frame), moves.T.copy()) + (tries**2).sum(axis=1) / 2
    found, reach = [], np.sqrt((frame.phase**2).mean(axis=0).sum())
    for _ in range(count):
        best = costs.argmin(axis=1)
        found.append(tries[best])
        squares = (moves**2).mean(axis=1)
        apart = squares + squares[best, None] - 2 * moves[best] @ moves.T / moves.shape[1]
        costs = costs + np.where(apart < (reach / 2) ** 2, 1e12, 0.0)
    return found


def _from_each(
    data: Points, frame: Frame, bounds: Bounds, starts: list[Modes], steps: int
) -> tuple[Modes, Array]:
    """The modes from every start, below each other, and their costs as (starts, curves)."""
    every = Modes(*(np.concatenate(part, axis=-2) for part in zip(*starts, strict=True)))
    copies = data.take(np.tile(np.arange(data.n_curves), len(starts)))
    modes, costs = settled(copies, frame, bounds, every, steps, 0.1)
    return modes, costs.reshape(len(starts), -1)


def _least(modes: Modes, costs: Array) -> Modes:
    count = costs.shape[1]
    return modes.take(costs.argmin(axis=0) * count + np.arange(count))


def best_of(data: Points, frame: Frame, bounds: Bounds, starts: list[Modes], steps: int) -> Modes:
    """Each curve's mode of most evidence from these starts."""
    return _least(*_from_each(data, frame, bounds, starts, steps))


def weighed(data: Points, frame: Frame, bounds: Bounds, known: Array) -> tuple[Modes, Array, Array]:
    """Each curve's modes, its log evidence, and twice its cost for each value, which is about 1."""
    still = unwarped(frame, data.n_curves)
    tries = proposals(data, frame, bounds, known, 1) if frame.phase.size else []
    starts = [still, *(still._replace(warps=warps) for warps in tries)]
    best = _least(*_from_each(data, frame, bounds, starts, 2))
    best, costs = settled(data, frame, bounds, best, _TRIAL_STEPS, 0.5)
    sizes = np.diff(data.offsets)
    costs += sizes * sum(map(data.family.normaliser, frame.dispersions))
    costs += (sizes - 1) * np.log1p(-(frame.serial**2)).sum() / 2
    costs = np.nan_to_num(costs, nan=1e100, posinf=1e100)
    return best, -costs, 2 * Place.of(data, frame, bounds, best).costs / (sizes * len(data.y))


def located(data: Points, frame: Frame, bounds: Bounds, known: Array) -> tuple[Modes, Array]:
    """Each curve's modes, found afresh; and the variance of its displacement at the nodes.

    That holds the distance to the other modes that were found, as far as they are probable.
    """
    still = unwarped(frame, data.n_curves)
    if not frame.phase.size:
        return settled(data, frame, bounds, still, _FINAL_STEPS)[0], still.warps @ frame.phase.T
    tries = proposals(data, frame, bounds, known, 2)
    starts = [still, *(still._replace(warps=warps) for warps in tries)]
    every, costs = _from_each(data, frame, bounds, starts, _TRIAL_STEPS)
    best = settled(data, frame, bounds, _least(every, costs), _FINAL_STEPS)[0]
    place = Place.of(data, frame, bounds, best)
    roots = place.posterior(data, frame).of_warps @ frame.phase.T
    apart = bounds.admissible(every.warps @ frame.phase.T).reshape(len(starts), *place.moves.shape)
    apart -= place.moves
    if frame.axis.periodic:
        apart -= np.rint(apart)
    weights = np.exp(costs.min(axis=0) - costs)[..., None]
    return best, (roots**2).sum(axis=1) + (weights * apart**2).sum(axis=0) / weights.sum(axis=0)

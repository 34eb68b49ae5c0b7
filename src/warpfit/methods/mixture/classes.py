"""Classes with known labels: a model of each for every kind of warp, weighed by cross-validation.

Each model learns its own covariances of height and of timing, since a class may lie in either.
"""

from dataclasses import replace

import numpy as np

from warpfit.methods.mixed.candidate import Candidate
from warpfit.methods.mixed.descent import settled, weighed
from warpfit.methods.mixed.fitting import aligner_of
from warpfit.methods.mixed.ladder import RUNGS
from warpfit.methods.mixed.opening import on_reach
from warpfit.methods.mixed.points import Points
from warpfit.methods.mixed.posterior import Modes
from warpfit.methods.mixture.model import Found, Mixture, far_above
from warpfit.methods.mixture.pool import Pool
from warpfit.methods.protocol import Problem
from warpfit.numerics.jit import Array

_CURVES_FOR_CLASS = 100
_FOLDS, _ROUNDS, _FEW_ROUNDS = 5, 12, 3
_PRIOR_CURVES = 5  # that the smooth covariances count for, beside the class's own
_WRONG_LABELS = 0.02  # the share allowed for, so that one odd curve cannot decide the weights
_WEIGHT_SIZE = 3.0  # a weight's prior deviation, where a typical gap in evidence is 1


def _kinds(pool: Pool, members: Array) -> dict[str, Candidate]:
    """A model of these curves for each kind of warp that the options allow."""
    top, start = pool.top, pool.opening(members, members.size)
    models = {}
    for rung in RUNGS[: RUNGS.index(top.rung) + 1]:
        source, form = on_reach(start.bent, start.shifted), top._replace(rung=rung)
        if rung in ("shift", "affine"):  # these move both ends
            source, form = start.shifted, form._replace(bounds=start.shifted.form.bounds)
        model = (start.still if rung == "none" else source).with_form(form)
        models[rung] = model.run(_FEW_ROUNDS, 0.0).searched([]).run(_ROUNDS, 0.5)
    return models


def _with_own_covariances(model: Candidate) -> Candidate:
    """After a few steps of expectation-maximisation, under an inverse Wishart prior."""
    first, split, total = model.frame, model.frame.tied.shape[2], model.data.n_curves
    of_heights, of_warps = (np.eye(part.shape[-1]) for part in model.modes)

    def root(old: Array, modes: Array, doubt: Array, blocks: Array | float) -> Array:
        squares = old @ (modes.mT @ modes + doubt) @ old.mT + _PRIOR_CURVES * np.eye(old.shape[-1])
        return np.linalg.cholesky(squares * blocks / (total + _PRIOR_CURVES))

    is_tied = np.arange(len(of_heights)) < split
    for _ in range(_FEW_ROUNDS):
        (heights, warps), posterior = model.modes, model.posterior
        own = Modes(heights @ of_heights.mT, warps @ of_warps.T)
        blocks = is_tied[:, None] == is_tied
        of_heights = root(of_heights, heights, posterior.height_covariances, blocks)
        of_warps = root(of_warps, warps, posterior.warp_covariances.sum(axis=0), 1.0)
        frame = first._replace(
            tied=first.tied @ of_heights[:, :split, :split],
            loose=first.loose @ of_heights[:, split:, split:],
            phase=first.phase @ of_warps,
        )
        start = Modes(
            own.heights @ np.linalg.inv(of_heights).mT, own.warps @ np.linalg.inv(of_warps).T
        )
        modes = settled(model.data, frame, model.form.bounds, start, 2)[0]
        model = replace(model, frame=frame, modes=modes)
    return model


def _evidence_under(data: Points, model: Candidate) -> Array:
    """The curves' log evidence and misfits, (2, curves)."""
    return np.array(weighed(data, model.frame, model.form.bounds, aligner_of(model).known)[1:])


def _held_out(model: Candidate) -> Array:
    """The log evidence and misfit of each of the model's curves, by cross-validation."""
    folds, found = np.arange(model.data.n_curves) % _FOLDS, np.empty((2, model.data.n_curves))
    for fold in np.unique(folds):
        kept, left = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        rest = replace(model, data=model.data.take(kept), modes=model.modes.take(kept))
        found[:, left] = _evidence_under(
            model.data.take(left), _with_own_covariances(rest.run(_FEW_ROUNDS, 0.0))
        )
    return found


def _stacked(logs: Array, labels: Array) -> tuple[Array, Array]:
    """The kinds' weights and the classes' offsets that best predict the held-out labels."""
    from scipy.optimize import minimize
    from scipy.special import softmax

    kinds, size, classes = logs.shape
    gaps = logs - logs.max(axis=2, keepdims=True)
    scales = np.maximum(np.median(-gaps.min(axis=2), axis=1), 1.0)
    gaps, shares = gaps / scales[:, None, None], np.log(np.bincount(labels) / size)

    def loss(unknown: Array) -> float:
        weights, offsets = unknown[:kinds], unknown[kinds:]
        odds = np.tensordot(weights, gaps, 1) + offsets + shares
        right = softmax(odds, axis=1)[np.arange(size), labels]
        prior = weights @ weights / _WEIGHT_SIZE**2 + offsets @ offsets
        return prior / 2 - np.log((1 - _WRONG_LABELS) * right + _WRONG_LABELS / classes).sum()

    bounds = [(0, None)] * kinds + [(None, None)] * classes
    best = minimize(loss, np.append(np.ones(kinds), np.zeros(classes)), bounds=bounds).x
    return best[:kinds] / scales, best[kinds:]


def classified(problem: Problem, labels: Array) -> Found:
    """For labels from 0. The verdict on the training curves is that of cross-validation."""
    sample, sizes = problem.sample, np.bincount(labels)
    steps = np.ceil(sizes / _CURVES_FOR_CLASS).astype(np.int64)
    chosen = [np.flatnonzero(labels == k)[::step] for k, step in enumerate(steps)]
    positions = np.sort(np.concatenate(chosen))
    pool, labels = Pool.of(problem, sample.take(positions)), labels[positions]
    parts, words = [], []
    for k in range(sizes.size):
        problem.report(f"fitting class {k + 1} of {sizes.size}")
        models = _kinds(pool, np.flatnonzero(labels == k))
        final = [_with_own_covariances(model) for model in models.values()]
        word = np.array([_evidence_under(pool.data, model) for model in final])
        word[..., labels == k] = [_held_out(model) for model in models.values()]
        parts.append([aligner_of(model) for model in final])
        words.append(word)
    logs, misfits = np.transpose(words, (2, 1, 3, 0))
    weights, offsets = _stacked(logs, labels)
    used = np.flatnonzero((weights > 0) | (np.arange(weights.size) == weights.size - 1))
    mixture = Mixture(
        parts=tuple(tuple(own[kind] for own in parts) for kind in used),
        weights=weights[used],
        offsets=offsets + np.log(sizes / sizes.sum()),
        owners=np.arange(sizes.size),
        bins=pool.bins,
        largest_misfit=far_above(misfits[used].min(axis=(0, 2))),
    )
    right = (logs.argmax(axis=2) == labels).mean(axis=1)
    candidates = tuple(zip(models, right.tolist(), (weights > 0).tolist(), strict=True))
    return Found(mixture, positions, mixture.from_evidence(logs[used], misfits[used]), candidates)

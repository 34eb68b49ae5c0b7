"""Classes with known labels: a model of each for every kind of warp, weighed by cross-validation.

Each model learns its own covariances of height and of timing, since a class may lie in either.
"""

from dataclasses import replace

import numpy as np

from warpfit.core.protocol import Problem
from warpfit.groups.model import Found, Mixture, Verdict, far_above
from warpfit.groups.pool import Pool, with_heights
from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.model.effects import joined
from warpfit.model.modes import settled
from warpfit.model.objective import Evaluation
from warpfit.model.population import Population
from warpfit.model.posterior import weighed
from warpfit.model.processes import Process
from warpfit.model.records import Records
from warpfit.numerics.jit import Array
from warpfit.search.fitting import population_of
from warpfit.search.starts import on_reach

_CURVES_FOR_CLASS = 100
_FOLDS, _ROUNDS, _FEW_ROUNDS = 5, 12, 3
_PRIOR_CURVES = 5  # that the smooth covariances count for, beside the class's own
_WRONG_LABELS = 0.02  # the share allowed for, so that one odd curve cannot decide the weights
_WEIGHT_SIZE = 3.0  # a weight's prior deviation, where a typical gap in evidence is 1


def _kinds(pool: Pool, members: Array) -> dict[str, Candidate]:
    """A model of these curves for each kind of warp that the options allow."""
    top, start = pool.top, pool.starts(members, members.size)
    models = {}
    for kind in WARP_KINDS[: WARP_KINDS.index(top.kind) + 1]:
        source, form = on_reach(start.warped, start.shifted), top._replace(kind=kind)
        if kind in ("shift", "affine"):  # these move both ends
            source, form = start.shifted, start.shifted.form._replace(kind=kind)
        model = with_heights((start.still if kind == "none" else source).with_warps(form))
        models[kind] = model.run(_FEW_ROUNDS).searched([]).run(_ROUNDS, 0.5).trimmed()
    return models


def _turned(process: Process, roots: Array) -> Process:
    """The process whose standardised effects have the covariance roots·rootsᵀ."""
    functions = process.functions * np.sqrt(process.variances @ process.spectra)[:, None] @ roots
    ones = np.ones((len(roots), 1))
    return Process(process.axis, functions, np.ones((1, process.size)), ones, np.ones(1))


def _with_own_covariances(model: Candidate) -> Population:
    """After a few steps of expectation-maximisation, under an inverse Wishart prior."""
    at, first = model.at, model.parameters
    blocks, width = (
        [term.columns for term in (at.terms.levels, at.terms.gains, at.terms.warps)],
        at.terms.width,
    )
    total = np.tile(np.eye(width), (len(first.pivots), 1, 1))
    for _ in range(_FEW_ROUNDS):
        effects = joined(*at.standardised)
        squares = np.einsum("ica,icb->cab", effects, effects) + at.covariances.sum(axis=0)
        squares = total @ squares @ total.mT + _PRIOR_CURVES * np.eye(width)
        effects, total = (total @ effects[..., None]), 0 * total
        for block in blocks:
            total[:, block, block] = np.linalg.cholesky(
                squares[:, block, block] / (len(effects) + _PRIOR_CURVES)
            )
        levels, gains, warps = (total[:, block, block] for block in blocks)
        new = replace(
            first,
            levels=_turned(first.levels, levels),
            gains=_turned(first.gains, gains),
            warps=_turned(first.warps, warps[:1]),
        )
        own, shared = at.terms.split(np.linalg.solve(total, effects)[..., 0])
        start = at.effects._replace(own=own, shared=shared.copy())
        at = settled(Evaluation(at.records, new, start), 1, 0.01)
    return replace(population_of(model), parameters=new, known=at.warps)


def _evidence_under(records: Records, model: Population) -> Array:
    """The curves' log evidence and misfits, (2, curves)."""
    return np.array(weighed(records, model.parameters, model.known)[1:])


def _without(model: Candidate, kept: Array) -> Population:
    """The model of its curves at these positions alone."""
    at = model.at
    rest = Evaluation(at.records.take(kept), at.parameters, at.effects.take(at.records, kept))
    return _with_own_covariances(replace(model, at=rest, gain=np.inf).run(2))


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


def training_curves(labels: Array) -> Array:
    """The positions of the curves that the classes' models are fitted to."""
    steps = np.ceil(np.bincount(labels) / _CURVES_FOR_CLASS).astype(np.int64)
    return np.sort(np.hstack([np.flatnonzero(labels == k)[::step] for k, step in enumerate(steps)]))


def folds_of(labels: Array, clusters: Array) -> Array:
    """Each curve's fold. Clusters go to the folds in turn, class by class."""
    chosen = np.isin(np.arange(labels.size), training_curves(labels))
    order = clusters[np.lexsort((labels, ~chosen))]
    turns = np.argsort(np.argsort(np.unique(order, return_index=True)[1]))
    return turns[clusters] % _FOLDS


def classified(problem: Problem, labels: Array, folds: Array) -> Found:
    """For labels from 0. The verdict on a curve is that of models without its fold."""
    sample, sizes, chosen = problem.sample, np.bincount(labels), training_curves(labels)
    pool, known, used_folds = Pool.of(problem, sample.take(chosen)), labels[chosen], set(folds)
    # For each class and kind of warp: the whole model, and that without each fold.
    whole, without = [], {fold: list[list[Population]]() for fold in used_folds}
    for k in range(sizes.size):
        problem.report(f"fitting class {k + 1} of {sizes.size}")
        models = _kinds(pool, np.flatnonzero(known == k))
        whole.append([_with_own_covariances(model) for model in models.values()])
        for fold, parts in without.items():
            kept = np.flatnonzero(folds[chosen][known == k] != fold)
            parts.append([_without(model, kept) for model in models.values()])
    found = np.empty((sizes.size, len(models), 2, chosen.size))
    for fold in np.unique(folds[chosen]):
        records = pool.records.take(left := np.flatnonzero(folds[chosen] == fold))
        found[..., left] = [[_evidence_under(records, one) for one in own] for own in without[fold]]
    logs, misfits = found.transpose(2, 1, 3, 0)
    weights, offsets = _stacked(logs, known)
    used = np.flatnonzero((weights > 0) | (np.arange(weights.size) == weights.size - 1))

    def mixture_of(parts: list[list[Population]]) -> Mixture:
        return Mixture(
            parts=tuple(tuple(own[kind] for own in parts) for kind in used),
            weights=weights[used],
            offsets=offsets + np.log(sizes / sizes.sum()),
            owners=np.arange(sizes.size),
            bins=pool.bins,
            largest_misfit=far_above(misfits[used].min(axis=(0, 2))),
        )

    mixture, others = mixture_of(whole), np.setdiff1d(np.arange(labels.size), chosen)
    verdict = Verdict(np.empty((labels.size, sizes.size)), np.empty(labels.size, bool))
    probabilities, strange = verdict
    probabilities[chosen], strange[chosen] = mixture.from_evidence(logs[used], misfits[used])
    for fold in np.unique(folds[others]):
        left = others[folds[others] == fold]
        problem.report(f"placing the curves of fold {fold + 1}")
        probabilities[left], strange[left] = mixture_of(without[fold]).verdict(sample.take(left))
    right = (logs.argmax(axis=2) == known).mean(axis=1)
    candidates = tuple(zip(models, right.tolist(), (weights > 0).tolist(), strict=True))
    return Found(mixture, np.arange(labels.size), verdict, candidates)

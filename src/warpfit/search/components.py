"""Free loadings: a start for them, and a search for their number.

They come last, from aligned curves, since a loading in the shape of the mean's slope imitates a
shift. All channels share their scores, which is how heights are correlated between channels.
"""

from dataclasses import replace

import numpy as np

from warpfit.model.axis import Axis
from warpfit.model.candidate import Candidate
from warpfit.model.posterior import Asked
from warpfit.model.smooths import Smooth
from warpfit.model.terms.scores import Scores
from warpfit.model.terms.term import Term
from warpfit.model.windows import posterior_means
from warpfit.numerics.jit import Array

MOST_LOADINGS = 6
_FEWEST_SPANS, _MOST_SPANS = 9, 30
_DETERMINED = 0.2  # the least share of an effect's variance that its curve must reveal
_LEFT = 0.03  # the share of their variances with which the fixed terms of the heights go on


def surprising_directions(model: Candidate) -> int:
    """In how many directions the curves' heights vary far more than the fixed terms expect.

    These are the eigenvalues of the standardised effects that lie past the edge of the law of
    Marchenko and Pastur (1967), by enough to pay for a loading.
    """
    at, count = model.at, model.records.n_curves
    unknown = at.summed(at.factors.own_block(at.covariances)) / count
    revealed, axes = np.linalg.eigh(np.eye(at.terms.n_own) - unknown)
    effects = np.einsum("ica,cab->icb", posterior_means(at, at.standardised[0]), axes)
    kept = revealed > _DETERMINED
    values = (
        np.linalg.svd(effects[:, kept] / np.sqrt(revealed[kept]), compute_uv=False) ** 2 / count
    )
    edge = (1 + np.sqrt(kept.sum() / count)) ** 2
    gains = count / 2 * (values - 1 - np.log(values + 1e-300))
    return int(((values > edge) & (gains > kept.sum() + 5)).sum())


def _aligned_heights(model: Candidate, axis: Axis) -> Array:
    """Each curve's heights about the mean at the axis's `grid`, (curves, channels, times)."""
    nodes, h, heights = np.linspace(0.0, 1.0, model.moves.shape[1]), axis.grid, []
    t = h - np.array([np.interp(h, nodes + row, row) for row in model.moves])
    for channel, pivot in enumerate(model.parameters.pivots):
        asked = Asked.of(model.at, channel, t.ravel(), h.size * np.arange(len(t) + 1))
        above = asked.mean(asked.predictor.eta - asked.predictor.mean[0] - pivot)
        heights.append(above - model.parameters.clock.at(t.ravel())[channel].sum(axis=0))
    return np.reshape(heights, (-1, *t.shape)).swapaxes(0, 1)


def principal_start(model: Candidate, most: int) -> tuple[Smooth, Array, Array]:
    """Loadings, scores and shares of variance, from the principal components of its heights."""
    mean = model.parameters.mean.axis
    spans = int(np.clip(mean.size // 4, max(_FEWEST_SPANS, most), _MOST_SPANS))
    axis = Axis.over(mean.low, mean.high, (mean.high - mean.low) / spans, mean.periodic)
    axis = mean if model.form.fixed_knots and mean.size < axis.size else axis
    heights = _aligned_heights(model, axis)
    noise = np.sqrt(
        np.exp(model.parameters.noise.log_variances)[:, None]
        + heights.var(axis=(0, 2))[:, None] / 10
    )
    seen = (
        np.clip(np.histogram(model.at.h, axis.grid.size, (axis.low, axis.high))[0], 1, None) ** 0.5
    )
    weighted = (heights * seen / noise).reshape(len(heights), -1)
    scores, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
    scores = scores[:, :most] * np.sqrt(len(scores))
    shapes = np.einsum("ik,icg->cgk", scores, heights) / len(scores)
    coefficients = axis.interpolating(shapes).mT.copy()
    loadings = Smooth.of(axis, coefficients, 3 * np.sqrt((coefficients**2).mean(axis=2)) + 1e-4)
    return loadings, scores, sizes**2 / (sizes**2).sum()


def with_loadings(model: Candidate, loadings: Smooth, scores: Array) -> Candidate:
    """With these loadings in place of most of its other heights."""
    old, terms, effects = model.parameters, model.at.terms, model.at.effects
    levels, gains = (
        one._replace(variances=one.variances * _LEFT) for one in (old.levels, old.gains)
    )
    given: dict[type[Term], Array] = {
        type(term): term.of(effects) * _LEFT for term in (terms.levels, terms.gains)
    }
    new = replace(old, loadings=loadings, levels=levels, gains=gains)
    return model.changed(new, {**given, Scores: scores[model.records.owners]}).refreshed()


def without_weakest(model: Candidate) -> tuple[Candidate, float]:
    """Without the direction of the scores that curves reveal least, and the share revealed."""
    at, old = model.at, model.parameters.loadings
    roots = at.roots_of(at.terms.scores)
    unknown = np.tensordot(at.shares, roots.mT @ roots, 1) / model.records.n_curves
    values, axes = np.linalg.eigh(unknown)
    turn = axes[:, :-1]
    logs = np.log(turn.T**2 @ np.exp(old.log_variances))
    loadings = Smooth(old.axis, turn.T @ old.coefficients, logs, old.centre[:, 1:])
    scores = at.terms.scores.of(at.effects) @ turn
    fewer = model.changed(replace(at.parameters, loadings=loadings), {Scores: scores})
    return fewer, float(1 - values[-1])

"""Free loadings: a start for them, and a search for their number.

They come last, from aligned curves, since a loading in the shape of the mean's slope imitates a
shift. All channels share their scores, which is how heights are correlated between channels.
"""

from dataclasses import replace

import numpy as np

from warpfit.model.axis import Axis
from warpfit.model.candidate import Candidate, Form
from warpfit.model.objective import Evaluation
from warpfit.model.posterior import Asked
from warpfit.model.smooths import Smooth
from warpfit.model.terms.scores import Scores
from warpfit.model.terms.term import Term
from warpfit.model.windows import posterior_means, single
from warpfit.numerics.jit import Array
from warpfit.search.heights import with_smooth_heights
from warpfit.search.signs import serial_correlations
from warpfit.search.spec import Spec
from warpfit.search.starts import cubic_start

MOST_LOADINGS = 6
_FEWEST_SPANS, _MOST_SPANS = 9, 30
_MOST_COEFFICIENTS = 600  # of one channel's loadings
_LOST = 3.0  # times the noise's variance, which a start's own roughness may well reach
_LEAST_SHARE = 0.01  # of the heights' variance, for a loading to start with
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


def _residuals(at: Evaluation, channel: int, t: Array) -> Array:
    """Each curve's working residuals at its row of the times t; 0 beyond its first and last."""
    (residual, root, _), records, rows = at.likelihood.terms, at.records, np.zeros(t.shape)
    working, starts = residual.value / root.value, records.offsets[channel :: records.n_channels]
    for row, times, start, size in zip(rows, t, starts, records.sizes[:, channel], strict=False):
        if size:
            own = slice(start, start + size)
            row[:] = np.interp(times, records.t[own], working[own], left=0.0, right=0.0)
    return rows


def _aligned_heights(model: Candidate, h: Array) -> Array:
    """Each curve's heights about the mean at the registered times h, (curves, channels, times).

    Without smooth terms, most of the heights are still in the residuals.
    """
    nodes, heights = np.linspace(0.0, 1.0, model.moves.shape[1]), []
    t = h - np.array([np.interp(h, nodes + row, row) for row in model.moves])
    for channel, pivot in enumerate(model.parameters.pivots):
        asked = Asked.of(model.at, channel, t.ravel(), h.size * np.arange(len(t) + 1))
        above = asked.mean(asked.predictor.eta - asked.predictor.mean[0] - pivot)
        above -= model.parameters.clock.at(t.ravel())[channel].sum(axis=0)
        if Spec.of(model).heights == "plain":
            above += _residuals(single(model.at), channel, t).ravel()
        heights.append(above)
    return np.reshape(heights, (-1, *t.shape)).swapaxes(0, 1)


def _axes(model: Candidate, count: int) -> list[Axis]:
    """Those that so many loadings may have, from the coarsest to the finest."""
    mean = model.parameters.mean.axis
    spans = int(np.clip(mean.size // 4, max(_FEWEST_SPANS, count), _MOST_SPANS))
    coarse = Axis.over(mean.low, mean.high, (mean.high - mean.low) / spans, mean.periodic)
    if model.form.fixed_knots:
        return [mean if mean.size < coarse.size else coarse]
    finer = [axis for axis in (mean.thinned(), mean) if axis.size > 1.5 * coarse.size]
    return [coarse, *(axis for axis in finer if axis.size * count <= _MOST_COEFFICIENTS)]


def principal_start(model: Candidate, most: int) -> tuple[Smooth, Array, Array]:
    """Loadings, scores and shares of variance, from the principal components of its heights.

    The loadings get the coarsest axis that loses little of them, compared with the noise.
    """
    axes, variances = _axes(model, most), np.exp(model.parameters.noise.log_variances)[:, None]
    grid = axes[-1].grid
    heights = _aligned_heights(model, grid)
    noise = np.sqrt(variances + heights.var(axis=(0, 2))[:, None] / 10)
    edges = np.hstack([-np.inf, (grid[1:] + grid[:-1]) / 2, np.inf])
    seen = np.histogram(model.at.h, edges)[0].clip(1)
    weighted = (heights * np.sqrt(seen) / noise).reshape(len(heights), -1)
    scores, sizes, _ = np.linalg.svd(weighted, full_matrices=False)
    scores = scores[:, :most] * np.sqrt(len(scores))
    shapes = np.einsum("ik,icg->cgk", scores, heights) / len(scores)
    for axis in axes:
        design = axis.design(grid)
        coefficients = np.linalg.pinv(design) @ shapes
        lost = ((shapes - design @ coefficients) ** 2).sum(axis=2) / variances
        if np.average(lost.max(axis=0), weights=seen) < _LOST:
            break
    coefficients = coefficients.mT.copy()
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


def with_free_loadings(source: Candidate, rank: int | None, wanted: int = 0) -> Candidate:
    """With `rank` loadings; or else with one more than are `wanted`, or all of some size."""
    most = min(rank or MOST_LOADINGS, source.records.n_curves - 1)
    loadings, scores, shares = principal_start(source, most)
    if rank is None:
        count = wanted + 1 if wanted else max(int((shares[:most] > _LEAST_SHARE).sum()), 1)
        loadings, scores = loadings.first(count), scores[:, :count]
    model = with_loadings(source, loadings, scores)
    return model if source.rich_noise else model.with_heights(0, 0).refreshed()


def on_cubic_warps(still: Candidate, top: Form, rank: int | None) -> Candidate:
    """Free loadings with the simplest curved warps, from a model without warps."""
    model = cubic_start(still, top)
    if serial_correlations(model).min() < 0.5:  # mostly noise, which smooth heights filter out
        model = with_smooth_heights(model).refreshed().run(1)
    return with_free_loadings(model, rank)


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

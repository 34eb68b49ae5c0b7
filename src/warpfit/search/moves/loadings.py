"""Moves that add free loadings, or take the weakest away."""

from dataclasses import replace

import numpy as np

from warpfit.model.candidate import Candidate
from warpfit.search import components, signs
from warpfit.search.selection import Move, Search
from warpfit.search.spec import FREE, Spec

_NEEDED = 0.9  # a loading stays if curves reveal this share of the variance of its score
_MANY = 50  # curves, which may pay for free loadings even where none stands out
_SLIGHT = 0.3  # of the width of the features
_ANY_RANK = 1  # in a target, where the start decides the number


def _may_add(search: Search, spec: Spec) -> bool:
    return search.loadings != "barred" and not spec.rank


def _to_loadings(search: Search, spec: Spec) -> Spec | None:
    return spec._replace(rank=_ANY_RANK) if _may_add(search, spec) else None


def _could_only_blur(model: Candidate) -> bool:
    """Whether one channel is fitted to its noise, with sharper timing than loadings would leave.

    A loading can imitate a warp, so under loadings N curves fix their timing only to within 1/√N of
    its spread.
    """
    at, records = model.at, model.records
    if records.n_channels > 1 or signs.serial_correlations(model).max() > signs.RUNS:
        return False
    weights = at.record_shares * at.shape[1] ** 2
    unknown, spread = weights @ model.gradient.time_variances, weights @ (at.h - records.t) ** 2
    return bool(unknown * records.n_curves < spread)


def _are_worth(search: Search, target: Spec) -> bool:
    if search.loadings == "required":
        return True
    return components.surprising_directions(search.best) > 0 and not _could_only_blur(search.best)


def _with_loadings(search: Search, target: Spec) -> Candidate:
    wanted = components.surprising_directions(search.best) * (search.loadings == "weighed")
    return components.with_free_loadings(search.best, search.rank, wanted)


def _to_no_warps(search: Search, spec: Spec) -> Spec | None:
    applies = _may_add(search, spec) and spec.warps != "none" and "none" in search.kinds
    return Spec("none", False, "plain", False, _ANY_RANK, False) if applies else None


def _warps_are_slight(search: Search, target: Spec) -> bool:
    """Whether they are far narrower than the features, and so may only be mending the heights.

    Rough warps can do that so well that no direction of the heights stands out.
    """
    best = search.best
    if np.sqrt(best.moves.var(axis=0).mean()) > _SLIGHT * signs.feature_width(best):
        return False
    return best.form.kind == "rough" or components.surprising_directions(best) > 0


def _without_warps(search: Search, target: Spec) -> Candidate:
    best, still = search.best.parameters, search.start.still
    noise = still.parameters.noise._replace(log_variances=best.noise.log_variances)
    still = still.changed(replace(still.parameters, mean=best.mean, noise=noise))
    return components.with_free_loadings(still, search.rank)


def _to_cubic(search: Search, spec: Spec) -> Spec | None:
    if search.loadings == "barred" or not search.start.suits_cubics:
        return None
    return Spec("smooth", True, "plain", False, _ANY_RANK, False)


def _cubic_is_worth(search: Search, target: Spec) -> bool:
    """Smooth heights that many curves share may be standing in for free loadings."""
    best = search.best
    if search.loadings == "required":
        return FREE in search.models
    if FREE in search.models or Spec.of(best).heights == "plain":
        return False
    return best.records.n_curves >= _MANY or components.surprising_directions(best) > 0


def _on_cubic_warps(search: Search, target: Spec) -> Candidate:
    return components.on_cubic_warps(search.start.still, search.top, search.rank)


def _to_fewer(search: Search, spec: Spec) -> Spec | None:
    return spec._replace(rank=spec.rank - 1) if spec.rank > 1 and search.rank is None else None


def _fewer_are_worth(search: Search, target: Spec) -> bool:
    return components.without_weakest(search.best)[1] <= _NEEDED


def _with_fewer(search: Search, target: Spec) -> Candidate:
    return components.without_weakest(search.best)[0].refreshed()


ADD = Move("free components", _to_loadings, _with_loadings, _are_worth, needed_by="tilted_waves")
ON_CUBIC_WARPS = Move(
    "free components on cubic warps",
    _to_cubic,
    _on_cubic_warps,
    _cubic_is_worth,
    needed_by="the_papers_design",
)
WITHOUT_WARPS = Move(
    "free components for the warps",
    _to_no_warps,
    _without_warps,
    _warps_are_slight,
    needed_by="amounts",
)
FEWER = Move(
    "one component fewer", _to_fewer, _with_fewer, _fewer_are_worth, needed_by="an_unknown_rank"
)

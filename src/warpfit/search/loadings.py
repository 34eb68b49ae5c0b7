"""The search among models with free loadings. `rank` is their number, or None to choose it."""

from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.search import components
from warpfit.search.selection import (
    FREE,
    Selection,
    with_better_knots,
    with_serial_noise,
    with_smooth_heights,
)
from warpfit.search.starts import best_of, cubic_start

_LEAST_SHARE = 0.01  # of the heights' variance, for a loading to start with
_NEEDED = 0.9  # a loading stays if curves reveal this share of the variance of its score
_MANY = 50  # curves, which may pay for free loadings even where none stands out


def _drop_weakest(found: Selection, rank: int | None, model: Candidate) -> None:
    """Take the weakest loading from the best model for as long as that pays."""
    while rank is None and model is found.best and model.parameters.loadings.count > 1:
        fewer, revealed = components.without_weakest(model)
        if revealed > _NEEDED:
            break
        model = found.weigh(fewer.refreshed())


def weigh(found: Selection, rank: int | None, source: Candidate, wanted: int = 0) -> None:
    """Put free loadings in place of most of the source's heights.

    The search for their number starts from one more than are `wanted`, if that is known.
    """
    most = min(rank or components.MOST_LOADINGS, source.records.n_curves - 1)
    loadings, scores, shares = components.principal_start(source, most)
    if rank is None:
        count = wanted + 1 if wanted else max(int((shares[:most] > _LEAST_SHARE).sum()), 1)
        loadings, scores = loadings.first(count), scores[:, :count]
    model = components.with_loadings(source, loadings, scores)
    model = model if source.rich_noise else model.with_heights(0, 0).refreshed()
    _drop_weakest(found, rank, found.weigh(model, []))


def weigh_with_cubic_warps(found: Selection, rank: int | None) -> None:
    """With the simplest curved warps, from a start of their own."""
    start = with_smooth_heights(cubic_start(found.start.still, found.top))
    weigh(found, rank, start.refreshed().run(1))


def _may_hide_cubic_warps(found: Selection) -> bool:
    """Whether the best model has smooth heights that may be standing in for such warps."""
    best, is_curved = found.best, found.top.kind in WARP_KINDS[3:]
    if FREE in found.models or not is_curved or best.at.terms.n_own <= 2:
        return False
    return best.records.n_curves >= _MANY or components.surprising_directions(best) > 0


def weigh_among_others(found: Selection, rank: int | None, has_simple_mean: bool) -> None:
    """Weigh every kind of warps, and free loadings where the heights call for them."""
    first = found.first_models()
    if has_simple_mean and _may_hide_cubic_warps(found):
        weigh_with_cubic_warps(found, rank)  # early, since the rest is soon given up if they win
    found.weigh_kinds(first)
    if has_simple_mean and _may_hide_cubic_warps(found):
        weigh_with_cubic_warps(found, rank)
    best = found.best
    suits = has_simple_mean or best.records.n_channels > 1
    if suits and found.winner != FREE and (wanted := components.surprising_directions(best)):
        weigh(found, rank, best, wanted)


def improve(found: Selection, rank: int | None) -> None:
    """Try richer noise, a remainder of the heights and other warps for the best model."""
    if not found.best.rich_noise:
        found.weigh(with_serial_noise(found.best.with_rich_noise()))
    found.models[FREE] = with_better_knots(found.best)
    if found.best.at.terms.n_own <= 2:
        smooth = found.weigh(with_smooth_heights(found.best))
        if smooth.at.terms.n_own > 2:  # they may make a loading needless
            _drop_weakest(found, rank, smooth)
    if not found.best.form.forward:
        return
    freer = [] if found.top.size else [found.top._replace(kind=kind) for kind in WARP_KINDS[3:]]
    inverse = [found.best.form._replace(forward=False), *freer[:1]]
    model = found.weigh(best_of([found.best.recentred(form) for form in inverse]))
    for form in freer[model.form.size is None :]:
        if model is found.best:
            model = found.weigh(model.recentred(form))

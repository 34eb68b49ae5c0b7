"""Moves to another kind of warps."""

from functools import partial

from warpfit.model.candidate import WARP_KINDS, Candidate
from warpfit.model.variances import term_freedoms
from warpfit.search import signs
from warpfit.search.heights import with_smooth_heights
from warpfit.search.selection import CLOSE, Move, Search
from warpfit.search.spec import Spec, score
from warpfit.search.starts import best_of

_WEAK = 0.5  # degrees of freedom for each curve, which other terms may well take over,
_FEW = 20.0  # and further ones for the whole sample
_SAME = 1.0  # in log evidence


def _to_freer(kind: str, search: Search, spec: Spec) -> Spec | None:
    is_freer = WARP_KINDS.index(kind) > WARP_KINDS.index(spec.warps)
    applies = is_freer and kind in search.kinds and search.allows(spec) and not spec.forward
    return spec._replace(warps=kind) if applies else None


def _close_above(search: Search, target: Spec) -> Candidate | None:
    """If no warps have just won, a model with freer warps than these that was not far behind."""
    freer = (search.models.get(kind) for kind in WARP_KINDS[WARP_KINDS.index(target.warps) + 1 :])
    close = (one for one in freer if one and score(one) > score(search.best) - CLOSE)
    is_open = search.best.form.kind == "none" and target.key not in search.models
    return next(close, None) if is_open else None


def _freer_is_worth(search: Search, target: Spec) -> bool:
    """Not if that model has been fitted, unless it lies below the best one, which it contains."""
    best, form = search.best, search.top._replace(kind=target.warps)
    if _close_above(search, target):
        return True
    known, price = search.models.get(target.key), target.penalty - Spec.of(best).penalty
    if known and Spec.of(known) == target and score(known) + price > score(best) - _SAME:
        return False
    # The score test looks only at small warps. Few points hide those, and features may need more.
    if best.records.are_sparse or (target.warps == "rough" and signs.leaves_more_than_noise(best)):
        return True
    return signs.gain_of_warps(best, form) > price


def _with_freer(search: Search, target: Spec) -> Candidate:
    best, form = search.best, search.top._replace(kind=target.warps)
    if rival := _close_above(search, target):
        return rival.with_warps(form)
    if best.form.size != form.size:  # its warps are cubics
        return best.recentred(form)
    return best.with_warps(form)


def _to_simpler(kind: str, search: Search, spec: Spec) -> Spec | None:
    is_simpler = WARP_KINDS.index(kind) < WARP_KINDS.index(spec.warps)
    if not (is_simpler and kind in search.kinds and search.allows(spec)):
        return None
    return spec._replace(warps=kind, forward=False, clock=spec.clock and kind != "none")


def _simpler_is_worth(search: Search, target: Spec) -> bool:
    """Whether the terms that it drops are weak, or all the warps together add little.

    No warps are the baseline, and always tried.
    """
    best, still = search.best, search.models.get("none")
    if target.warps == "none" and not target.rank:
        return True
    if still and not target.rank and score(best) - score(still) < best.records.n_curves:
        return True
    kept = search.top._replace(kind=target.warps).process(best.parameters.mean.axis.periodic, 0.0)
    dropped = term_freedoms(best.gradient).warps[:, kept.terms :].sum()
    return dropped < _WEAK + _FEW / best.records.n_curves


def _with_simpler(search: Search, target: Spec) -> Candidate:
    """Fewer warps may need the smooth heights that the best model has dropped."""
    best, spec = search.best, Spec.of(search.best)
    model = best.without_clock() if spec.clock and not target.clock else best
    model = model.with_warps(search.top._replace(kind=target.warps))
    has_lost = model.log_evidence < best.log_evidence - CLOSE
    if has_lost and search.flexible and not (spec.serial or spec.rank):
        return with_smooth_heights(model).refreshed()
    return model


def _to_inverse(search: Search, spec: Spec) -> Spec | None:
    return spec._replace(forward=False) if spec.forward else None


def _inverse_is_worth(search: Search, target: Spec) -> bool:
    """Smooth heights may be standing in for them. Otherwise the residuals must ask for them."""
    if target.heights != "plain":
        return True
    return signs.gain_of_warps(search.best, search.top._replace(size=None)) > CLOSE


def _with_inverse(search: Search, target: Spec) -> Candidate:
    """Cubics from observed to registered time, or any smooth warps if those start better."""
    best = search.best
    forms = {best.form._replace(forward=False), search.top._replace(kind="smooth")}
    return best_of([best.recentred(form) for form in sorted(forms, key=str)])


FREER = [
    Move(
        "freer warps",
        partial(_to_freer, kind),
        _with_freer,
        _freer_is_worth,
        needed_by="coarse_spikes",
    )
    for kind in WARP_KINDS[1:]
]
SIMPLER = [
    Move(
        "simpler warps",
        partial(_to_simpler, kind),
        _with_simpler,
        _simpler_is_worth,
        needed_by="plain_shifts",
    )
    for kind in ("none", "smooth", "affine", "shift")
]
INVERSE = Move(
    "warps in the usual form",
    _to_inverse,
    _with_inverse,
    _inverse_is_worth,
    needed_by="inverse_warps",
)

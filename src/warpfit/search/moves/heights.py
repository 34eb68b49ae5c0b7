"""Moves that change the model of the heights or of the noise."""

from warpfit.model.candidate import Candidate
from warpfit.model.objective import PART_PENALTY
from warpfit.model.processes import LEVEL_RANGES
from warpfit.model.variances import term_freedoms
from warpfit.search import heights, signs
from warpfit.search.heights import with_serial_noise, with_smooth_heights
from warpfit.search.selection import Move, Search
from warpfit.search.spec import Spec


def _to_smooth(search: Search, spec: Spec) -> Spec | None:
    if not search.flexible or spec.heights != "plain":
        return None
    return spec._replace(heights="smooth", serial=False)


def _smooth_is_worth(search: Search, target: Spec) -> bool:
    """Serial noise may stand in for them. Otherwise the residuals must ask for them."""
    best = search.best
    if Spec.of(best).serial or best.records.are_sparse:
        return True
    return signs.gain_of_heights(best, *heights.smooth_terms(best.records)) > PART_PENALTY / 2


def _with_smooth(search: Search, target: Spec) -> Candidate:
    return with_smooth_heights(search.best).refreshed()


def _to_finest(search: Search, spec: Spec) -> Spec | None:
    model = search.best
    has_others = model.parameters.levels.terms == len(LEVEL_RANGES)
    can_show = LEVEL_RANGES[-1] * model.records.density >= 2
    return spec._replace(heights="finest") if has_others and can_show else None


def _finest_is_worth(search: Search, target: Spec) -> bool:
    """Whether the term before it is much used, or a chain of counts or events is left beside it."""
    best = search.best
    if best.at.likelihood.has_chains and best.form.kind != "none":
        return True
    return term_freedoms(best.gradient).levels[:, -1].mean() > best.parameters.levels.size / 2


def _with_finest(search: Search, target: Spec) -> Candidate:
    best = search.best
    return best.with_heights(len(LEVEL_RANGES) + 1, best.parameters.gains.terms).refreshed()


def _to_plain(search: Search, spec: Spec) -> Spec | None:
    return None if spec.heights == "plain" else spec._replace(heights="plain")


def _plain_is_worth(search: Search, target: Spec) -> bool:
    """Whether the smooth terms give a curve less than one degree of freedom."""
    levels, gains, _ = term_freedoms(search.best.gradient)
    return levels[:, 1:].sum() + gains[:, 1:].sum() < 1


def _with_plain(search: Search, target: Spec) -> Candidate:
    return search.best.with_heights(1, 1).refreshed()


def _to_serial(search: Search, spec: Spec) -> Spec | None:
    """Smooth heights may have beaten serial noise only because its warps were still too stiff."""
    applies = spec.heights != "plain" and not (spec.serial or spec.rank) and search.allows(spec)
    return Spec(search.top.kind, False, "plain", True, 0, False) if applies else None


def _was_serial(search: Search, target: Spec) -> bool:
    return search.trace[0].spec.serial


def _with_serial_noise(search: Search, target: Spec) -> Candidate:
    """The first model again, with the freest warps."""
    assert search.first is not None
    return search.first.with_warps(search.top)


def _to_rich_noise(search: Search, spec: Spec) -> Spec | None:
    return None if search.best.rich_noise else spec


def _rich_noise_is_worth(search: Search, target: Spec) -> bool:
    return signs.gain_of_richer_noise(search.best) > PART_PENALTY


def _with_rich_noise(search: Search, target: Spec) -> Candidate:
    model = search.best.with_rich_noise()
    return with_serial_noise(model) if target.heights == "plain" else model


SMOOTH = Move(
    "smooth heights", _to_smooth, _with_smooth, _smooth_is_worth, needed_by="drifting_levels"
)
FINEST = Move("finer heights", _to_finest, _with_finest, _finest_is_worth, needed_by="fine_drift")
PLAIN = Move("plain heights", _to_plain, _with_plain, _plain_is_worth, needed_by="coarse_spikes")
SERIAL = Move(
    "serial noise", _to_serial, _with_serial_noise, _was_serial, needed_by="filtered_forces"
)
RICH_NOISE = Move(
    "richer noise", _to_rich_noise, _with_rich_noise, _rich_noise_is_worth, needed_by="heavy_tails"
)

"""Elastic alignment where the likelihood is no judge, within what the ladder has shown."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from warpfit.methods.choice import with_method
from warpfit.methods.elastic.fitting import Matched, agreement, fit_elastic, matched, shows_timing
from warpfit.methods.elastic.staged import fit_staged, moved
from warpfit.methods.mixed.adequacy import shortcoming
from warpfit.methods.mixed.comparison import Climbed
from warpfit.methods.mixed.fitting import aligned_by, faults
from warpfit.methods.mixed.ladder import CLEAR
from warpfit.methods.mixed.variances import NODES
from warpfit.methods.protocol import Fitted, Problem, Weighed
from warpfit.numerics.jit import Array
from warpfit.numerics.peaks import prominent_peaks

CHOSEN = Weighed("elastic warps", None, True)
REFUSAL = "elastic warps find no one shape or no timing"
_ONE_SHAPE = 0.9  # `agreement`: smooth noise alone is brought to about 0.83
_BETTER = 0.01  # in `agreement`: less comes from following the noise more closely
_PROMINENT = 0.5  # standard deviations of the mean
_GRID = np.linspace(0.0, 1.0, 1001)


class _Attempt(NamedTuple):
    matched: Matched
    agreement: float
    fit: Callable[[], Fitted]


def failed_check(found: Climbed) -> str | None:
    """How the best rung fails its check, if it does and the curves show their own shapes."""
    fault = shortcoming(found.best) if found.is_dense else None
    return fault and f"the best mixed model fails its check ({fault})"


def lost_peak(found: Climbed) -> str | None:
    """Why the best rung has lost clear timing, if so: to shift a parabola is to add a line."""
    plain = found.start.bent.log_evidence - found.start.still.log_evidence
    lost = plain > CLEAR * found.sample.n_curves > found.evidence
    if lost and found.is_dense and found.sample.family.link is np.log:
        return "on the log scale the mixed model cannot tell a peak's timing from its height"
    return None


def _half_gaps(found: Climbed, t: Array) -> Array:
    """At registered times, half the distance from the means' nearest peak to the one beside it."""
    frame, gaps = found.best.frame, np.ones(t.size)
    for mean in found.sample.family.response(frame.means @ frame.axis.design(t).T):
        peaks = t[prominent_peaks(mean, _PROMINENT * mean.std())]
        if peaks.size > 1:
            apart = np.diff(peaks, prepend=-np.inf, append=np.inf)
            nearest = np.abs(t[:, None] - peaks).argmin(axis=1)
            gaps = np.minimum(gaps, np.minimum(apart[:-1], apart[1:])[nearest] / 2)
    return gaps


def _corridor(found: Climbed, start: Array | float, t: Array) -> Array:
    """How far a warp may go from these displacements: to the ladder's, then not to another peak."""
    models = (found.best, found.start.bent)
    slack = np.max([((model.shapes.moves - start) ** 2).mean(axis=0) for model in models], axis=0)
    return 3 * np.interp(t, NODES, np.sqrt(slack)) + _half_gaps(found, t)


def _from_unwarped(found: Climbed, problem: Problem) -> _Attempt:
    result = matched(problem, _corridor(found, 0.0, _GRID))
    return _Attempt(result, agreement(result.aligned), partial(fit_elastic, problem, result))


def _from_plain_warps(found: Climbed, problem: Problem) -> _Attempt:
    start = found.start.bent
    wide, aligner, warps = aligned_by(start, np.zeros(NODES.size), problem)
    limits = _corridor(found, start.shapes.moves, aligner.own_time(_GRID))
    limits /= aligner.high - aligner.low
    result = matched(wide._replace(sample=moved(aligner, wide.sample, warps)), limits)
    return _Attempt(
        result, agreement(result.aligned), partial(fit_staged, wide, aligner, warps, result)
    )


def fit(found: Climbed, problem: Problem, fault: str) -> Fitted | None:
    """The elastic fit from the better of two starts, unless it would be groundless or wrong."""
    problem.report(f"aligning elastically: {fault}")
    problem = with_method("elastic", problem)
    best = _from_unwarped(found, problem)
    # Curves that are shifted whole can leave the domain, and with it the first search's reach.
    if problem.options.incomplete == "full" and best.agreement + _BETTER < 1:
        other = _from_plain_warps(found, problem)
        best = other if other.agreement > best.agreement + _BETTER else best
    clear = found.evidence > CLEAR * found.sample.n_curves
    if best.agreement < _ONE_SHAPE or not (clear or shows_timing(best.matched)):
        return None
    return best.fit()._replace(
        reason=f"{fault}, and elastic warps bring curves that vary in timing to one shape",
        candidates=found.beside(CHOSEN).candidates,
        faults=faults(found, problem),
    )

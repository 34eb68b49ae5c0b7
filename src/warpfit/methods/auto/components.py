"""Free components challenge the ladder last, and may not take the timing that it has found."""

from warpfit.methods.choice import with_method
from warpfit.methods.mixed.adequacy import wants_components
from warpfit.methods.mixed.comparison import Climbed
from warpfit.methods.mixed.fitting import faults
from warpfit.methods.mixed.opening import registered
from warpfit.methods.pamm.adequacy import shortcoming
from warpfit.methods.pamm.search import finish, plain_candidate
from warpfit.methods.protocol import Fitted, Problem, Weighed
from warpfit.numerics.jit import Array

_LEAST_KEPT = 0.5  # of the best rung's displacements; on supernovae PAMM keeps 0.3


def are_promising(found: Climbed, problem: Problem) -> bool:
    """Whether PAMM can fit the same points under the same limits, and may do better."""
    sample, options = found.sample, problem.options
    plain = sample.channels is None and not options.periodic and options.max_shift is None
    same = bool(sample.movable.all()) and found.best.data.t.size == sample.t.size
    return plain and same and wants_components(found.best)


def _kept_share(found: Climbed, other: Array) -> float:
    """How much of the best rung's displacements other registered times have, where it is steep."""
    best, at = found.best, found.best.place.found
    own, weights = registered(best) - best.data.t, (at.weights * at.slopes**2)[0]
    size = weights @ own**2
    return float(weights @ (own * (other - best.data.t)) / size) if size > 0 else 1.0


def challenge(found: Climbed, problem: Problem) -> tuple[Climbed, Fitted | None]:
    """The comparison with PAMM in it, and PAMM's fit if it beats the best rung."""
    own = with_method("pamm", problem)
    rival = plain_candidate(own._replace(sample=found.sample))
    lead = rival.criterion - found.best.criterion
    objection = shortcoming(rival, problem.rank.fixed is not None)
    if objection is None and _kept_share(found, rival.registered) < _LEAST_KEPT:
        objection = "it takes the timing for height"
    wins = lead > 0 and objection is None
    remark = f"PAMM's free components have more, but {objection}" if lead > 0 else None
    found = found.beside(Weighed("free components", found.evidence + lead, wins), remark)
    if not wins:
        return found, None
    reason = (
        f"free components with smooth warps have the most evidence: its log is {lead:,.1f} above "
        f"that of {found.name} with heights of fixed shapes"
    )
    return found, finish(rival, own)._replace(
        reason=reason, candidates=found.candidates, faults=faults(found, problem)
    )

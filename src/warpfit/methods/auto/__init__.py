"""The default method: the ladder of mixed models, and two challengers to its best rung.

The likelihood is the judge while the best rung describes the curves, and PAMM's free components
win if they raise it. Where it is no judge, elastic alignment stands if it passes its own check.
"""

from warpfit.inputs.options import SIMPLE_WARPS
from warpfit.methods.auto import components, refining
from warpfit.methods.choice import with_method
from warpfit.methods.mixed import MIXED
from warpfit.methods.mixed.comparison import Climbed
from warpfit.methods.mixed.fitting import climbed, finished
from warpfit.methods.pamm import PAMM
from warpfit.methods.periodic import around_the_circle
from warpfit.methods.protocol import Fitted, Method, Problem
from warpfit.methods.table import method_named


def _elastic(found: Climbed, problem: Problem, fault: str, periodic: bool) -> Fitted | None:
    if not periodic:
        return refining.fit(found, problem, fault)
    fitted = around_the_circle(_weighed, problem)  # elastic warps need ends
    return fitted if refining.CHOSEN in fitted.candidates else None


def _weighed(problem: Problem, periodic: bool = False) -> Fitted:
    found = climbed(problem, periodic)
    fault = refining.failed_check(found)
    if fault is None and components.are_promising(found, problem):
        found, fitted = components.challenge(found, problem)
        if fitted is not None:
            return fitted
    if fault := fault or refining.lost_peak(found):
        if (fitted := _elastic(found, problem, fault, periodic)) is not None:
            return fitted
        found = found.beside(
            refining.CHOSEN._replace(chosen=False), f"{fault}, but {refining.REFUSAL}"
        )
    return finished(found, problem)


def _fit(problem: Problem) -> Fitted:
    options = problem.options
    if options.warps in SIMPLE_WARPS:
        fitted = method_named("parametric").fit(with_method("parametric", problem))
        given = f"warps={options.warps!r} was given"
        return fitted._replace(reason=", and ".join(filter(None, (given, fitted.reason))))
    only = next((name for name in problem.given if name in MIXED.refuses), None)
    if only is not None and problem.sample.channels is None:
        own = with_method("pamm", problem)
        fitted = around_the_circle(PAMM.fit, own) if options.periodic else PAMM.fit(own)
        return fitted._replace(reason=f"`{only}` was given")
    return _weighed(with_method("mixed", problem), options.periodic)


AUTO = Method(
    fit=_fit,
    parts={},
    runs=("mixed", "elastic"),
    defaults=PAMM.defaults,
    has_intervals=True,
    warps=("spline", *SIMPLE_WARPS),
    takes_channels=True,
    takes_cycles=True,
)

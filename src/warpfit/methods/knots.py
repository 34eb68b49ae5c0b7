"""Simple warps: a shift, an affine map, straight lines between free knots, or between landmarks.

Shifts and affine warps are the simplest warps of the method "mixed". For the others, and in stored
models of format 2, each channel has a smooth template, which a curve follows at its own level and
scale. A warp's few parameters have a Gaussian prior, and are found from many starts. As in
Williams et al. (2020), warps and templates are fitted in turn.
"""

from warpfit.classical import aligned
from warpfit.classical.knots.aligner import ParametricAligner
from warpfit.classical.knots.fitting import KNOTS_ONLY, fit_parametric
from warpfit.classical.knots.knots import Form
from warpfit.classical.knots.templates import Templates
from warpfit.classical.periodic import around_the_circle
from warpfit.core.protocol import Fitted, Method, Problem
from warpfit.families import COMPILED, FAMILIES
from warpfit.inputs.options import LANDMARKS, SIMPLE_WARPS
from warpfit.methods.choice import either
from warpfit.methods.table import method_named


def _fit(problem: Problem) -> Fitted:
    options, mixed = problem.options, method_named("mixed")
    if "warp_basis" in options.given and options.warps != "piecewise_linear":
        raise ValueError(KNOTS_ONLY)
    if options.warps in mixed.warps:
        return mixed.fit(problem)
    if options.family not in COMPILED:
        raise ValueError(
            f"Free knots and landmarks take the families {either(COMPILED, 'and')}, not "
            f"{options.family!r}. Use warps='spline', 'shift' or 'affine'."
        )
    if options.periodic and problem.landmarks is None:
        return around_the_circle(fit_parametric, problem)
    return fit_parametric(problem)


PARAMETRIC = Method(
    fit=_fit,
    register=_fit,
    builds_on=("mixed",),
    parts={**aligned.PARTS, "parametric": ParametricAligner, "form": Form, "templates": Templates},
    defaults={"mean_basis": 30, "explained": 0.95, "max_iter": 50, "tol": 1e-5},
    refuses={"penalty": "has no λ", "covariance_basis": "smooths no covariance"},
    families=FAMILIES,
    has_intervals=True,
    warps=(*SIMPLE_WARPS, LANDMARKS),
    takes_channels=True,
    takes_records=True,
    takes_cycles=True,
    fewest_times=1,
)

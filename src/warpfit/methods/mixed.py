"""The methods that fit the model of `warpfit.model`, and choose among its parts by the evidence.

"mixed" has heights of fixed terms, "pamm" has free loadings as well, and "auto" weighs both.
"""

from dataclasses import replace
from functools import partial

from warpfit.core.protocol import Fitted, Method, Problem
from warpfit.families import FAMILIES
from warpfit.formulas.design import Design
from warpfit.formulas.predictor import FittedFormula
from warpfit.inputs.options import SIMPLE_WARPS
from warpfit.methods.choice import with_method
from warpfit.methods.table import method_named
from warpfit.model.axis import Axis
from warpfit.model.coordinates import Coordinates
from warpfit.model.parameters import Noise, Parameters
from warpfit.model.population import MixedModel, Population
from warpfit.model.processes import Process
from warpfit.model.smooths import Smooth
from warpfit.search.fitting import fit_mixed

MIXED = Method(
    fit=fit_mixed,
    register=fit_mixed,
    parts={
        "mixed_model": MixedModel,
        "population": Population,
        "parameters": Parameters,
        "noise": Noise,
        "smooth": Smooth,
        "process": Process,
        "spline_axis": Axis,
        "coordinates": Coordinates,
        "formula": FittedFormula,
        "design": Design,
    },
    defaults={"mean_basis": 30, "warp_basis": None, "explained": 0.95, "max_iter": 50, "tol": 1e-5},
    refuses={
        "penalty": "has no λ",
        "warp_basis": "has no basis for its warps",
        "covariance_basis": "smooths no covariance",
    },
    families=FAMILIES,
    has_intervals=True,
    warps=("spline", "shift", "affine"),
    takes_channels=True,
    takes_records=True,
    takes_cycles=True,
    fewest_times=1,
)
PAMM = replace(
    MIXED,
    fit=partial(fit_mixed, loadings="required"),
    register=None,
    runs=("mixed",),
    defaults={**MIXED.defaults, "explained": 1.0, "max_iter": 100, "tol": 1e-6},
    refuses={},
    warps=("spline",),
    joint=True,
)


def _fit_auto(problem: Problem) -> Fitted:
    options = problem.options
    if options.warps in SIMPLE_WARPS:
        fitted = method_named("parametric").fit(with_method("parametric", problem))
        given = f"warps={options.warps!r} was given"
        return fitted._replace(reason=", and ".join(filter(None, (given, fitted.reason))))
    if only := next((name for name in problem.given if name in MIXED.refuses), None):
        return PAMM.fit(with_method("pamm", problem))._replace(reason=f"`{only}` was given")
    return fit_mixed(with_method("mixed", problem), "weighed")


AUTO = replace(PAMM, fit=_fit_auto, parts={}, warps=("spline", *SIMPLE_WARPS), joint=False)

"""What the study takes from the library beyond `warpfit`, `warpfit.plot` and `warpfit.datasets`.

An import rule lets it take nothing else. These names may change between releases.
"""

from functools import partial
from typing import Any

from warpfit.api import Fit
from warpfit.classical.bauer.alternation import Decomposer
from warpfit.classical.bauer.covariance import PairEquations, pair_equations
from warpfit.classical.bauer.em_steps import expect
from warpfit.classical.bauer.two_step import Spectrum, TwoStep
from warpfit.classical.elastic.paths import BARRED, Pairs, best_paths, steps_up_to, whole_lanes
from warpfit.core.components import Components, eigenfunctions, signed
from warpfit.core.mean import fit_mean
from warpfit.core.protocol import Problem
from warpfit.core.working import working_sums
from warpfit.families import COMPILED, FAMILIES
from warpfit.inputs.options import FREE_ENDS, thread_count
from warpfit.io.objects import as_curves
from warpfit.methods.bauer import alternating
from warpfit.methods.choice import checked_options
from warpfit.methods.table import DEFAULT
from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.piecewise import fill_normal_equations, fill_rows
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis
from warpfit.numerics.threads import ordered_map, serial_blas
from warpfit.running.estimate import Context, estimate
from warpfit.storage.folder import write_table

__all__ = [
    "BARRED",
    "COMPILED",
    "FAMILIES",
    "FREE_ENDS",
    "Array",
    "Basis",
    "Components",
    "PairEquations",
    "Pairs",
    "Problem",
    "Sample",
    "Spectrum",
    "TwoStep",
    "best_paths",
    "check_formula",
    "check_options",
    "eigenfunctions",
    "expect",
    "fgamm_with",
    "fill_normal_equations",
    "fill_rows",
    "fit_mean",
    "fit_with",
    "kernel",
    "ordered_map",
    "pair_equations",
    "serial_blas",
    "signed",
    "steps_up_to",
    "whole_lanes",
    "working_sums",
    "write_table",
]


def check_formula(data: Any, formula: str, covariates: Any, cluster: str | None) -> None:
    """Raise the ValueError that `Fit.effects` would, without a fit."""
    from warpfit.results.effects.sandwich import checked_design

    checked_design(as_curves(data), formula, covariates, cluster)


def check_options(method: str = DEFAULT, **given: Any) -> None:
    """Raise the ValueError that `warpfit.fit` would for these options, without any data."""
    apart = ("family", "incomplete", "template", "domain", "threads")
    rest = {name: value for name, value in given.items() if name not in apart}
    checked_options(
        method, given.get("family", "gaussian"), given.get("incomplete", "none"), **rest
    )


def fit_with(
    method: str,
    decomposer: Decomposer,
    data: Any,
    family: str = "gaussian",
    incomplete: str = "none",
    template: Any = None,
    threads: int | None = None,
    **given: Any,
) -> Fit:
    """`warpfit.fit` by "fgamm" or "varem", around another estimator of the components."""
    options = checked_options(method, family, incomplete, **given)
    context = Context(template, None, thread_count(threads))
    return Fit(estimate("fit", alternating(decomposer).fit, as_curves(data), options, context))


fgamm_with = partial(fit_with, "fgamm")

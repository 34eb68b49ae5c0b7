"""The paper's methods, "fgamm" and "varem"."""

from functools import partial
from typing import Any

from warpfit.classical.bauer.alternation import (
    Decomposer,
    alternate,
    decompose_alone,
    register_alone,
)
from warpfit.classical.bauer.model import AlternatingModel, Round
from warpfit.classical.bauer.registration import Registration, Templates
from warpfit.classical.bauer.two_step import TwoStep
from warpfit.classical.bauer.varem import VariationalEM
from warpfit.core.protocol import Method, Problem
from warpfit.families import EXPONENTIAL
from warpfit.numerics.splines import Basis


def alternating(decomposer: Decomposer, **traits: Any) -> Method:
    """Algorithm 1 around an estimator of the components, which `decomposer` makes for a problem."""
    parts = {
        "alternating": AlternatingModel,
        "registration": Registration,
        "templates": Templates,
        "round": Round,
    }
    decompose = partial(decompose_alone, decomposer)
    return Method(
        partial(alternate, decomposer),
        parts,
        register=register_alone,
        decompose=decompose,
        **traits,
    )


def _two_step(problem: Problem) -> TwoStep:
    options = problem.options
    sizes = (options.mean_basis, options.covariance_basis)
    mean, surface = (Basis.uniform(size, options.periodic) for size in sizes)
    return TwoStep(mean, surface, problem.rank)


def _variational_em(problem: Problem) -> VariationalEM:
    return VariationalEM(problem.options.mean_basis, problem.options.periodic, problem.rank)


_NO_LIMIT = {"max_shift": "has no limit on its warps"}
FGAMM = alternating(
    _two_step,
    families=EXPONENTIAL,
    defaults={"min_share": 0.02},
    refuses=_NO_LIMIT,
    rank_limit="covariance_basis",
)
VAREM = alternating(
    _variational_em,
    families=("gaussian", "binomial"),
    adaptive_defaults={"mean_basis": 20},
    refuses={"covariance_basis": "smooths no covariance", **_NO_LIMIT},
)

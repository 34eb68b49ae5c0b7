"""The distributions of the values. Each is a subclass of `Family`, with an entry in `FAMILIES`."""

import numpy as np

from warpfit.families.beta import Beta
from warpfit.families.binomial import Binomial
from warpfit.families.family import Deviance, Family
from warpfit.families.gamma import Gamma
from warpfit.families.gaussian import Gaussian, Student
from warpfit.families.links import IDENTITY, LOG, LOGIT, Link
from warpfit.families.negative_binomial import NegativeBinomial
from warpfit.families.ordinal import Ordinal
from warpfit.families.poisson import Poisson
from warpfit.families.tweedie import Tweedie
from warpfit.numerics.jit import Array

__all__ = ["FAMILIES", "IDENTITY", "LOG", "LOGIT", "Deviance", "Family", "Link", "suited_to"]

GAUSSIAN, STUDENT = Gaussian(), Student()
GAMMA, POISSON, BINOMIAL = Gamma(), Poisson(), Binomial()
_WITH_SHAPES = (NegativeBinomial(), Tweedie(), Beta(), Ordinal())
FAMILIES: dict[str, Family] = {
    family.name: family for family in (GAUSSIAN, GAMMA, POISSON, BINOMIAL, STUDENT, *_WITH_SHAPES)
}
# The closed lists of the compiled solvers in `classical`.
EXPONENTIAL = ("gaussian", "gamma", "poisson", "binomial")
COMPILED = (*EXPONENTIAL, "student")
_FEW_LEVELS = 15


def suited_to(y: Array) -> dict[str, str]:
    """The families that take such values, the most particular first, each with what it is for."""
    low, high, are_whole = y.min(), y.max(), bool((y == np.floor(y)).all())
    uses = {
        ("binomial", "yes or no"): are_whole and low >= 0 and high <= 1,
        ("ordinal", "scores"): are_whole and 1 < high - low < _FEW_LEVELS,
        ("negative_binomial", "counts"): are_whole and low >= 0 and high > 1,
        ("binomial", "successes, with `trials`"): are_whole and low >= 0 and high > 1,
        ("beta", "shares"): low > 0 and high < 1,
        ("tweedie", "amounts with zeros"): not are_whole and low == 0,
        ("gamma", "positive measurements"): not are_whole and low > 0,
        ("gaussian", "any measurements"): True,
    }
    return dict(use for use, applies in uses.items() if applies)


def in_words(uses: dict[str, str]) -> str:
    """What `suited_to` returns, as in "'beta' for shares, or 'gamma' for positive measurements"."""
    return ", or ".join(f"{name!r} for {use}" for name, use in uses.items())

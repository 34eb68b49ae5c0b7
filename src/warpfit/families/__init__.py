"""The distributions of the values. Each is a subclass of `Family`, with an entry in `FAMILIES`."""

from warpfit.families.binomial import Binomial
from warpfit.families.family import Deviance, Family
from warpfit.families.gamma import Gamma
from warpfit.families.gaussian import Gaussian, Student
from warpfit.families.links import IDENTITY, LOG, LOGIT, Link
from warpfit.families.poisson import Poisson

__all__ = ["FAMILIES", "IDENTITY", "LOG", "LOGIT", "Deviance", "Family", "Link"]

GAUSSIAN, STUDENT = Gaussian(), Student()
GAMMA, POISSON, BINOMIAL = Gamma(), Poisson(), Binomial()
FAMILIES: dict[str, Family] = {
    family.name: family for family in (GAUSSIAN, GAMMA, POISSON, BINOMIAL, STUDENT)
}
# The closed lists of the compiled solvers in `classical`.
EXPONENTIAL = ("gaussian", "gamma", "poisson", "binomial")
COMPILED = (*EXPONENTIAL, "student")

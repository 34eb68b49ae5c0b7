"""Plots of a result. Each draws on the axes it is given, or on new ones, and returns them.

Examples:
    >>> fit = warpfit.register(warpfit.datasets.growth_velocities())
    >>> warpfit.plot.curves(fit, which="registered").figure.savefig("registered.png")
"""

from warpfit.plot.effects import effects
from warpfit.plot.groups import groups
from warpfit.plot.means import means
from warpfit.plot.misfit import residuals
from warpfit.plot.page import overview
from warpfit.plot.panels import (
    components,
    convergence,
    curves,
    displacements,
    lasagna,
    scores,
    stages,
    warps,
)
from warpfit.plot.uncertainty import completion, intervals, phase_modes

__all__ = [
    "completion",
    "components",
    "convergence",
    "curves",
    "displacements",
    "effects",
    "groups",
    "intervals",
    "lasagna",
    "means",
    "overview",
    "phase_modes",
    "residuals",
    "scores",
    "stages",
    "warps",
]

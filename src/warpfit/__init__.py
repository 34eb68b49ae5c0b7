"""Registration and generalised functional PCA for incomplete, non-Gaussian curves."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from warpfit.messages import ConvergenceWarning, DataWarning, FitWarning
from warpfit.moved import MovedModules

if TYPE_CHECKING:
    from warpfit import plot
    from warpfit.api import Fit, Shapes, classify, cluster, fit, gfpca, load, register
    from warpfit.inputs.curves import Curves
    from warpfit.io import read_curves

__version__ = "0.5.0"
__all__ = [
    "ConvergenceWarning",
    "Curves",
    "DataWarning",
    "Fit",
    "FitWarning",
    "Shapes",
    "classify",
    "cluster",
    "fit",
    "gfpca",
    "load",
    "plot",
    "read_curves",
    "register",
]

# Imported on first use, so that `warpfit --help` does not wait for numba and pandas.
_HOMES = {
    "Curves": "inputs.curves",
    "Fit": "api",
    "Shapes": "api",
    "classify": "api",
    "cluster": "api",
    "fit": "api",
    "gfpca": "api",
    "load": "api",
    "read_curves": "io",
    "register": "api",
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "datasets", "sklearn"):
        return importlib.import_module(f"warpfit.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"warpfit.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'warpfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


# It comes first, or Python would load a moved package's modules again under their old names.
sys.meta_path.insert(0, MovedModules())

"""Registration and generalised functional PCA for incomplete, non-Gaussian curves."""

import importlib
from typing import TYPE_CHECKING, Any

from warpfit.messages import ConvergenceWarning, DataWarning

if TYPE_CHECKING:
    from warpfit import plot
    from warpfit.api import fit, gfpca, register
    from warpfit.curves import Curves
    from warpfit.io import read_curves
    from warpfit.result import Fit, load

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "Curves",
    "DataWarning",
    "Fit",
    "fit",
    "gfpca",
    "load",
    "plot",
    "read_curves",
    "register",
]

# Imported on first use, so that `warpfit --help` does not wait for numba and pandas.
_HOMES = {
    "Curves": "curves",
    "Fit": "result",
    "fit": "api",
    "gfpca": "api",
    "load": "result",
    "read_curves": "io",
    "register": "api",
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "datasets"):
        return importlib.import_module(f"warpfit.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"warpfit.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'warpfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

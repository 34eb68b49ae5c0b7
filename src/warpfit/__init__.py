"""Registration and generalised functional PCA for incomplete, non-Gaussian curves."""

import importlib
import importlib.util
import sys
from typing import TYPE_CHECKING, Any, ClassVar, cast

from warpfit.messages import ConvergenceWarning, DataWarning, FitWarning

if TYPE_CHECKING:
    from warpfit import plot
    from warpfit.api import Fit, Shapes, classify, cluster, fit, gfpca, load, register
    from warpfit.inputs.curves import Curves
    from warpfit.io import read_curves

__version__ = "0.4.0"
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


class _MovedModules:
    """Lets the modules of version 0.1 be imported under the names that they had."""

    HOMES: ClassVar = {
        **{name: f"inputs.{name}" for name in ("clock", "curves", "options", "screening", "units")},
        **{name: f"numerics.{name}" for name in ("families", "sample", "splines")},
        "result": "api",
        "summary": "results.summary",
    }

    def find_spec(self, name: str, *_: Any) -> Any:
        package, _dot, module = name.partition(".")
        moved = package == __name__ and module in self.HOMES
        return importlib.util.spec_from_loader(name, cast(Any, self)) if moved else None

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        home = self.HOMES[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"{__name__}.{home}")


sys.meta_path.append(_MovedModules())

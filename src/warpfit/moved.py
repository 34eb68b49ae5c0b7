"""Lets released programs and pickles import modules under the names that they once had."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

# A package's entry stands for its modules too, unless they have entries of their own.
_HOMES = {
    **{name: f"inputs.{name}" for name in ("clock", "curves", "options", "screening", "units")},
    **{name: f"numerics.{name}" for name in ("sample", "splines")},
    "result": "api",
    "summary": "results.summary",
    "numerics.families": "families",
    **{f"inputs.{name}": f"io.{name}" for name in ("objects", "roles", "reasons")},
    **{f"inputs.{name}": f"io.{name}" for name in ("rivals", "long_rivals")},
    "fpca.each": "core.smoothers",
    **{f"fpca.{name}": f"core.{name}" for name in ("components", "working", "smoothing", "mean")},
    "methods.protocol": "core.protocol",
    "fpca": "classical.bauer",
    "fpca.banded": "classical.aligned.banded",
    "registration": "classical.bauer.registration",
    "registration.circular": "classical.circular",
    "registration.gridded": "classical.aligned.gridded",
    "registration.paths": "classical.elastic.paths",
    **{f"methods.{name}": f"classical.{name}" for name in ("aligned", "elastic", "periodic")},
    "methods.alternating": "classical.bauer",
    "methods.parametric": "classical.knots",
    "methods.template": "classical.bauer.template",
    "methods.model": "model",
    **{
        f"methods.{name}": f"running.{name}"
        for name in ("estimate", "outcome", "blanks", "overlap")
    },
    "methods.mixture": "groups",
    "methods.grouping": "groups.grouping",
    **{f"io.{name}": f"storage.{name}" for name in ("model_file", "schema", "model_check")},
    **{f"io.{name}": f"storage.{name}" for name in ("older", "folder")},
}


def home_of(name: str) -> str | None:
    """The present name of a module that has moved."""
    package, _, module = name.partition(".")
    parts = module.split(".") if package == "warpfit" else []
    for count in range(len(parts), 0, -1):
        if home := _HOMES.get(".".join(parts[:count])):
            return ".".join([package, home, *parts[count:]])
    return None


class MovedModules:
    """For `sys.meta_path`: a finder and loader that gives the module under its present name."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """None for any module that has not moved."""
        return importlib.util.spec_from_loader(name, cast(Any, self)) if home_of(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the present module in its place."""
        sys.modules[module.__name__] = importlib.import_module(home_of(module.__name__) or "")

"""The list of methods. A new method is a module and one line here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from warpfit.messages import check_choice

if TYPE_CHECKING:
    from warpfit.core.protocol import Method

# Each is imported on first use, so that a command loads only the method that it runs.
METHODS = {
    "auto": "warpfit.methods.mixed:AUTO",
    "elastic": "warpfit.methods.elastic_alignment:ELASTIC",
    "fgamm": "warpfit.methods.bauer:FGAMM",
    "varem": "warpfit.methods.bauer:VAREM",
    "mixed": "warpfit.methods.mixed:MIXED",
    "pamm": "warpfit.methods.mixed:PAMM",
    "parametric": "warpfit.methods.knots:PARAMETRIC",
}
DEFAULT = "auto"
REGISTRATION = "fgamm"  # the method whose first step `register` is
SIMPLE_REGISTRATION = "parametric"  # and the one for simple warps or landmarks
WEIGHED_REGISTRATION = "mixed"  # and the one with free heights, a limit, or another family


def method_named(name: str) -> "Method":
    """The method of this name, or a ValueError that lists them."""
    check_choice("method", name, METHODS)
    return resolve_name(METHODS[name])


def every_method() -> dict[str, "Method"]:
    """All methods by name."""
    return {name: method_named(name) for name in METHODS}

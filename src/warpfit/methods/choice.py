"""From a method's name and a user's options to checked `Options`, by the table of methods."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from warpfit.core.protocol import Method, Problem
from warpfit.families import FAMILIES
from warpfit.inputs.options import BY_CHANNEL, LANDMARKS, SIMPLE_WARPS, Options, entries_of, stated
from warpfit.messages import check_choice
from warpfit.methods.table import every_method, method_named


def either(names: Any, word: str = "or") -> str:
    """Names in quotes, as in "'a', 'b' or 'c'"."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} {word} {last}" if others else last


def methods_that(can: Callable[[Method], object]) -> list[str]:
    """The names of the methods with some ability."""
    return [name for name, method in every_method().items() if can(method)]


def takes_records(name: str, warps: str) -> bool:
    """Whether each value may have its own time, family, error and bounds under this method."""
    return method_named(name).takes_records and warps not in ("piecewise_linear", LANDMARKS)


def checked_options(name: str, family: Any, incomplete: str, **given: Any) -> Options:
    """Refuse what the method does not take, and fill in its defaults."""
    if isinstance(family, Mapping):
        given["family"], family = family, "gaussian"
    check_choice("family", family, FAMILIES)
    method, given = method_named(name), stated(given)
    entries = entries_of({option: given[option] for option in BY_CHANNEL if option in given})
    special = [option for option, *_ in entries] + ["clock"] * (given.get("clock") == "own")
    if special and not takes_records(name, given.get("warps", "spline")):
        cause = f"warps={given['warps']!r}" if method.takes_records else f"The method {name!r}"
        raise ValueError(
            f"{cause} cannot take `{special[0]}`{' by channel' * (special[0] == 'family')}: leave "
            "it out, or use the default method with its own warps."
        )
    if family not in method.families:
        raise ValueError(
            f"The method {name!r} takes the families {either(method.families, 'and')}, not "
            f"{family!r}. Use {either(methods_that(lambda other: family in other.families))}."
        )
    if refused := next((option for option in given if option in method.refuses), None):
        raise ValueError(
            f"The method {name!r} {method.refuses[refused]}: leave out `{refused}`, or use "
            f"{either(methods_that(lambda other: refused not in other.refuses))}."
        )
    if (kind := given.get("warps", "spline")) not in method.warps:
        check_choice("warps", kind, ("spline", *SIMPLE_WARPS))
        raise ValueError(
            f"The method {name!r} takes "
            f"warps={either(k for k in method.warps if k != LANDMARKS)}, not {kind!r}. Use "
            f"{either(methods_that(lambda other: kind in other.warps))}."
        )
    usual = {"warps": "spline", "clock": "shared"}
    given = {name: own for name, own in given.items() if name not in usual or own != usual[name]}
    adaptive = {} if "components" in given else method.adaptive_defaults
    options = Options.checked(family, incomplete, name, given, {**method.defaults, **adaptive})
    return replace(options, by_channel=entries)


def with_method(name: str, problem: Problem) -> Problem:
    """The problem under another method's defaults."""
    options = problem.options
    options = checked_options(name, options.family, options.incomplete, **problem.given)
    options = replace(options, by_channel=problem.options.by_channel)
    rank = replace(problem.rank, explained=options.explained)
    return problem._replace(options=options, rank=rank)

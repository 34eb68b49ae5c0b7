"""The options of a fit, checked before any work is done."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from warpfit.families import FAMILIES
from warpfit.messages import check_choice
from warpfit.numerics.threads import available_cores
from warpfit.registration import FREE_ENDS

METHODS = ("fgamm", "varem", "pamm")
MAX_MEAN_BASIS = 60
MAX_WARP_BASIS = 50
MAX_COVARIANCE_BASIS = 30
MAX_COMPONENTS = 30


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int, if it is a whole number in range."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not least <= value <= most:
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"`{name}` must be a whole number {limits}, not {value!r}.")
    return int(value)


def number(name: str, value: Any, most: float = math.inf) -> float:
    """`value` as a float, if it is finite and from 0 to `most`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and 0 <= value <= most):
        limits = "a finite number of 0 or more" if most == math.inf else f"from 0 to {most:g}"
        raise ValueError(f"`{name}` must be {limits}, not {value!r}.")
    return float(value)


def thread_count(threads: int | None) -> int:
    """The threads to use: by default one for each core."""
    return available_cores() if threads is None else whole_number("threads", threads, 1, 1024)


@dataclass(frozen=True)
class Options:
    """What `warpfit.fit` documents. None stands for "auto" or for the method's default."""

    family: str
    incomplete: str
    method: str
    components: int | None
    penalty: float | None
    mean_basis: int
    warp_basis: int | None
    covariance_basis: int
    explained: float
    min_share: float
    periodic: bool
    max_iter: int
    tol: float

    @staticmethod
    def checked(family: str, incomplete: str, method: str, **given: Any) -> "Options":
        """Validate the options and fill in the method's defaults."""
        check_choice("family", family, FAMILIES)
        check_choice("incomplete", incomplete, FREE_ENDS)
        check_choice("method", method, METHODS)
        if method == "varem" and family not in ("gaussian", "binomial"):
            raise ValueError(
                f"The method 'varem' takes the families 'gaussian' and 'binomial', not {family!r}. "
                "Use 'fgamm' or 'pamm'."
            )
        for name in ("components", "penalty"):
            if isinstance(given.get(name), str):
                if given[name] != "auto":
                    raise ValueError(f"`{name}` must be 'auto' or a number, not {given[name]!r}.")
                given[name] = None
        given = {name: value for name, value in given.items() if value is not None}
        adaptive, pamm = "components" not in given, method == "pamm"
        for name in ("explained", "min_share"):
            if name in given and not adaptive:
                raise ValueError(
                    f"`{name}` chooses the rank: leave it out, or set components='auto'."
                )
        if "covariance_basis" in given and method == "varem":
            raise ValueError(
                "The method 'varem' smooths no covariance: leave out `covariance_basis`."
            )
        if given.get("periodic", False) not in (True, False):
            raise ValueError(f"`periodic` must be True or False, not {given['periodic']!r}.")
        if given.get("explained") == 0:
            raise ValueError("`explained` must be above 0 and at most 1, not 0.")

        def whole(name: str, default: Any, least: int, most: float = math.inf) -> Any:
            return whole_number(name, given[name], least, most) if name in given else default

        mean_basis = 14 if pamm else 20 if method == "varem" and adaptive else 8
        return Options(
            family,
            incomplete,
            method,
            components=whole("components", None, 1, MAX_COMPONENTS),
            penalty=number("penalty", given["penalty"]) if "penalty" in given else None,
            mean_basis=whole("mean_basis", mean_basis, 4, MAX_MEAN_BASIS),
            warp_basis=whole("warp_basis", None if pamm else 4, 4, MAX_WARP_BASIS),
            covariance_basis=whole("covariance_basis", 10, 4, MAX_COVARIANCE_BASIS),
            explained=number("explained", given.get("explained", 1.0 if pamm else 0.9), 1),
            min_share=number("min_share", given.get("min_share", 0.02 * (method == "fgamm")), 1),
            periodic=bool(given.get("periodic", False)),
            max_iter=whole("max_iter", 100 if pamm else 20, 1),
            tol=number("tol", given.get("tol", 1e-6 if pamm else 1e-4)),
        )

    def largest_rank(self, n_curves: int) -> int:
        """The most components that these curves and bases can carry; refuses a request for more."""
        basis = "covariance_basis" if self.method == "fgamm" else "mean_basis"
        size: int = getattr(self, basis)
        if n_curves < 2:
            raise ValueError(
                "Components need at least two curves, but the data have one. To align it, use "
                "`register` with a template, or `transform` of a fitted model."
            )
        if self.components is not None and self.components > min(size, n_curves - 1):
            cause = f"{n_curves} curves carry at most {n_curves - 1}: ask for fewer"
            if size < n_curves - 1:
                cause = f"{size} functions carry at most {size}: ask for fewer, or raise `{basis}`"
            raise ValueError(f"components={self.components} is too many, since {cause}.")
        return min(size, n_curves - 1, MAX_COMPONENTS)

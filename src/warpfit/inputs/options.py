"""The options of a fit, checked before any work is done."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from warpfit.families import FAMILIES
from warpfit.messages import check_choice
from warpfit.numerics.threads import available_cores

# Whether the start and the end of a curve may move.
FREE_ENDS = {
    "none": (False, False),
    "leading": (True, False),
    "trailing": (False, True),
    "full": (True, True),
}
SIMPLE_WARPS = ("shift", "affine", "piecewise_linear")
LANDMARKS = "landmarks"  # the warps of a registration to given landmarks
# The paper's settings, which stand unless a method has its own.
_DEFAULTS = {
    "components": None,
    "penalty": None,
    "mean_basis": 8,
    "warp_basis": 4,
    "covariance_basis": 10,
    "explained": 0.9,
    "min_share": 0.0,
    "periodic": False,
    "max_iter": 20,
    "tol": 1e-4,
}
DAY = timedelta(days=1)
MAX_MEAN_BASIS = 120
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


def share(name: str, value: Any) -> float:
    """`value` as a float, if it lies strictly between 0 and 1."""
    if not 0 < number(name, value, 1) < 1:
        raise ValueError(f"`{name}` must be between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def duration(name: str, value: Any) -> float:
    """A length of time above 0, as a number. Timestamps are counted in days."""
    if isinstance(value, timedelta | np.timedelta64):
        value = value / np.timedelta64(1, "D") if isinstance(value, np.timedelta64) else value / DAY
    if number(name, value) == 0:
        raise ValueError(f"`{name}` must be above 0. To leave curves unwarped, use `gfpca`.")
    return float(value)


def thread_count(threads: int | None) -> int:
    """The threads to use: by default one for each core, but no more than OMP_NUM_THREADS."""
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    allowed = os.getenv("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(available_cores(), int(allowed if allowed.isdecimal() else 0) or 1024)


def flag(name: str, value: Any) -> bool:
    """`value` as a bool, if it is one."""
    if value not in (True, False):
        raise ValueError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)


def _column(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise ValueError(f"`{name}` must name a column of the data, not {type(value).__name__!r}.")
    return str(value)


def _trials(name: str, value: Any) -> int | str:
    return value if isinstance(value, str) else whole_number(name, value, 1)


def _limits(name: str, value: Any) -> tuple[float | None, float | None]:
    """A lower and an upper limit, with None for one that does not exist."""
    ends = list(value) if np.iterable(value) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise ValueError(
            f"`{name}` must be a lower and an upper limit, such as (0.5, None), not {value!r}."
        )
    low, high = (float(end) if end is not None and math.isfinite(end) else None for end in ends)
    if None not in ends and not ends[0] < ends[1]:
        raise ValueError(f"The `{name}` {value!r} are crossed: the lower one comes first.")
    return low, high


def _choice(name: str, value: Any, choices: Any) -> str:
    check_choice(name, value, choices)
    return str(value)


# The options that may be a dictionary with an entry for each channel.
BY_CHANNEL: dict[str, Callable[[str, Any], Any]] = {
    "family": partial(_choice, choices=FAMILIES),
    "errors": _column,
    "censored": _column,
    "limits": _limits,
    "monotone": flag,
    "trials": _trials,
}
Entry = tuple[str, str | None, Any]  # such an option, its channel or None for all, and its value


def entries_of(given: Mapping[str, Any]) -> tuple[Entry, ...]:
    """The checked values of those options."""
    return tuple(
        (option, None if channel is None else str(channel), BY_CHANNEL[option](option, value))
        for option, own in given.items()
        for channel, value in (own if isinstance(own, Mapping) else {None: own}).items()
        if value is not None and value is not False
    )


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "components": partial(whole_number, least=1, most=MAX_COMPONENTS),
    "penalty": number,
    "mean_basis": partial(whole_number, least=4, most=MAX_MEAN_BASIS),
    "warp_basis": partial(whole_number, least=4, most=MAX_WARP_BASIS),
    "covariance_basis": partial(whole_number, least=4, most=MAX_COVARIANCE_BASIS),
    "explained": partial(number, most=1),
    "min_share": partial(number, most=1),
    "periodic": flag,
    "rescale": flag,
    "free_height": flag,
    "max_shift": duration,
    "warps": lambda _, kind: kind,
    "clock": partial(_choice, choices=("shared", "own")),
    "max_iter": partial(whole_number, least=1),
    "tol": number,
}


def stated(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user has set, without those left at None or "auto"."""
    words = {
        name: given[name] for name in ("components", "penalty") if isinstance(given.get(name), str)
    }
    for name, word in words.items():
        if word != "auto":
            raise ValueError(f"`{name}` must be 'auto' or a number, not {word!r}.")
    return {name: value for name, value in given.items() if value is not None and name not in words}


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
    rescale: bool = False
    given: tuple[str, ...] = ()  # the names of the options that the user set
    warps: str = "spline"
    max_shift: float | None = None
    max_shift_in_days: bool = False  # whether it was given as a timedelta
    free_height: bool = False
    clock: str = "shared"
    by_channel: tuple[Entry, ...] = ()

    @staticmethod
    def checked(
        family: str,
        incomplete: str,
        method: str,
        given: Mapping[str, Any],
        defaults: Mapping[str, Any],
    ) -> "Options":
        """Validate the `stated` options, and fill in the rest from a method's defaults."""
        check_choice("incomplete", incomplete, FREE_ENDS)
        for name in ("explained", "min_share"):
            if name in given and "components" in given:
                raise ValueError(
                    f"`{name}` chooses the rank: leave it out, or set components='auto'."
                )
        if given.get("clock") == "own":
            incomplete = "full"
            if other := next(filter(given.get, ("periodic", "rescale", "max_shift")), None):
                raise ValueError(
                    f"With clock='own' curves may start anywhere: leave out `{other}`."
                )
        if given.get("periodic") and given.get("monotone"):
            raise ValueError("A `periodic` mean returns to its start, so it cannot be `monotone`.")
        given = {name: value for name, value in given.items() if name not in BY_CHANNEL}
        if given.get("rescale") and incomplete != "none":
            raise ValueError(
                f"rescale=True takes every curve as whole, and incomplete={incomplete!r} as cut "
                "short. Choose one."
            )
        if given.get("explained") == 0:
            raise ValueError("`explained` must be above 0 and at most 1, not 0.")
        values = {name: _CHECKS[name](name, value) for name, value in given.items()}
        values["max_shift_in_days"] = isinstance(given.get("max_shift"), timedelta | np.timedelta64)
        return Options(
            family, incomplete, method, **{**_DEFAULTS, **defaults, **values}, given=tuple(given)
        )

    def each(self, option: str, names: Sequence[str], default: Any = None) -> list[Any]:
        """One of the options `BY_CHANNEL` for each of these channels, or for the only one."""
        given = {channel: value for name, channel, value in self.by_channel if name == option}
        return [given.get(name, given.get(None, default)) for name in names or [""]]

    def families(self, names: Sequence[str]) -> list[str]:
        """The family of each channel."""
        return self.each("family", names, self.family)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the data that hold standard errors, censoring or trials."""
        kinds = ("errors", "censored", "trials")
        named = (value for name, _, value in self.by_channel if name in kinds)
        return tuple(dict.fromkeys(value for value in named if isinstance(value, str)))

    def for_channels(self, names: Sequence[str]) -> "Options":
        """The same for these channels alone. `family` is that of the first."""
        if not (self.by_channel and names):
            return self
        given = {option: self.each(option, names) for option in BY_CHANNEL}
        families = self.families(names)
        given["family"] = families if len(set(families)) > 1 else [None] * len(names)
        keys: Sequence[str | None] = names if len(names) > 1 else [None]
        each = {option: dict(zip(keys, own, strict=True)) for option, own in given.items()}
        return replace(self, family=families[0], by_channel=entries_of(each))

    def largest_rank(self, n_curves: int, basis: str) -> int:
        """The most components that the curves and this basis carry; refuses a request for more."""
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

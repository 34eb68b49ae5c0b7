"""The library's warnings, and how messages name things."""

import difflib
import os
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import Any


class DataWarning(UserWarning):
    """Something in the data was left out, left unwarped, or looks wrong.

    Examples:
        >>> warnings.simplefilter("ignore", warpfit.DataWarning)  # to hide them
    """


class ConvergenceWarning(UserWarning):
    """A fit stopped at its limit of rounds.

    Examples:
        >>> warnings.simplefilter("error", warpfit.ConvergenceWarning)  # to stop at one
    """


class FitWarning(UserWarning):
    """The result should not be trusted as it is.

    Examples:
        >>> warnings.simplefilter("error", warpfit.FitWarning)  # to stop at one
    """


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn, pointing at the caller's first line outside the library."""
    level, frame, package = 2, sys._getframe(1), os.path.dirname(__file__) + os.sep
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def listing(names: Collection[Any], most: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    shown = ", ".join(repr(str(name)) for name in islice(names, most))
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def name_curves(ids: Collection[Any]) -> str:
    """The word "curve" or "curves", followed by the first few ids."""
    return f"curve{'s' if len(ids) > 1 else ''} {listing(ids)}"


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, and suggest the nearest."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        nearest = difflib.get_close_matches(str(value).lower(), known, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ValueError(f"Unknown {option} {value!r}: use one of {listing(known, 30)}.{hint}")


Progress = bool | Callable[[str], None]


def reporter(progress: Progress) -> Callable[[str], None]:
    """What takes the lines of progress."""

    def report(line: str) -> None:
        if progress:
            print(f"warpfit: {line}", file=sys.stderr)

    return progress if callable(progress) else report

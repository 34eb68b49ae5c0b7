"""The default with one part of its model switched off.

The library has no options for this, since the evidence decides each part. So the function that
would switch a part on is replaced for the time of one fit.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import warpfit

# The function to replace, and what replaces it. That gets the original as its first argument.
PARTS: dict[str, tuple[str, Callable[..., Any]]] = {
    "heavy tails": (
        "model.tails.Groups.improved",
        lambda original, groups, freedom, allowed: original(groups, freedom, allowed & False),
    ),
    "noise profile": ("model.candidate.first_profile", lambda _, at, axis: at.parameters.noise),
    "serial noise": (
        "model.steps.Step._correlations",
        lambda _, step, share: step.at.parameters.noise.correlations,
    ),
    "smooth heights": ("search.heights.smooth_terms", lambda _, records: (1, 1)),
}


def fit_without(part: str, curves: pd.DataFrame, **options: Any) -> warpfit.Fit:
    """`warpfit.fit` without one of the `PARTS`."""
    name, instead = PARTS[part]
    original = resolve_name(name := f"warpfit.{name}")
    with patch(name, lambda *arguments: instead(original, *arguments)):
        return warpfit.fit(curves, threads=1, **options)


def without(curves: pd.DataFrame, part: str, family: str, incomplete: str) -> np.ndarray:
    """The same as a method from outside."""
    fit = fit_without(part, curves, family=family, incomplete=incomplete)
    return fit.curves.sort_values(["id", "time"], kind="stable")["registered_time"].to_numpy()

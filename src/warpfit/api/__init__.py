"""The ways into the library, and the results that they return."""

import os
from typing import Any

from warpfit.api.fitting import ChannelFit, Fit, Progress, as_fit, fit, gfpca, register
from warpfit.api.shapes import Shapes, classify, cluster
from warpfit.running.outcome import Outcome
from warpfit.storage.model_file import read_model

__all__ = [
    "ChannelFit",
    "Fit",
    "Progress",
    "Shapes",
    "classify",
    "cluster",
    "fit",
    "gfpca",
    "load",
    "register",
]


def load(path: str | os.PathLike[str]) -> Any:
    """Read a `Fit` or `Shapes` that was saved. Raises ValueError if it is damaged or too new.

    Examples:
        >>> warpfit.register(warpfit.datasets.growth_velocities()).save("model.npz")
        >>> warpfit.load("model.npz").family
        'gaussian'
    """
    stored = read_model(path)
    return as_fit(stored) if isinstance(stored, Outcome) else Shapes(stored)

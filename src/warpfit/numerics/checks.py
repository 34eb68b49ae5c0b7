"""Checks that stored arrays fit together: the kernels do not check their bounds."""

from typing import Any

import numpy as np

from warpfit.numerics.splines import Basis


def require(condition: Any, what: str) -> None:
    """Raise ValueError, naming what is wrong, unless the condition holds."""
    if not condition:
        raise ValueError(f"its {what} are inconsistent")


def require_array(array: Any, shape: tuple[int, ...], what: str) -> None:
    """Finite doubles of this shape."""
    require(array.dtype == np.float64 and array.shape == shape and np.isfinite(array).all(), what)


def require_splines(basis: Basis, mean: Any, functions: Any, rank: int) -> None:
    """A valid basis, with the coefficients of a mean and of `rank` functions."""
    breaks = basis.breaks
    require_array(breaks, (breaks.size,), "knots")
    require(breaks[0] == 0 and breaks[-1] == 1 and (np.diff(breaks) > 0).all(), "knots")
    require(basis.size >= 4, "knots")
    require_array(mean, (basis.size,), "mean coefficients")
    require_array(functions, (basis.size, rank), "components")

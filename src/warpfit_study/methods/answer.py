"""What any method gives back for a table of curves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Answer(NamedTuple):
    """A method's columns for the rows of a table, or its `error`."""

    registered: Any = None
    fitted: Any = None
    # From registered times to the components there, (times, components).
    components: Callable[[np.ndarray], np.ndarray] | None = None
    n_components: int | None = None
    iterations: int | None = None
    converged: bool | None = None
    fit: Any = None  # the `warpfit.Fit` of one of ours
    # From a registered time for each row to its own curve's fitted value there.
    fitted_at: Callable[[np.ndarray], np.ndarray] | None = None
    seconds: float = np.nan
    warnings: tuple[str, ...] = ()
    error: str | None = None

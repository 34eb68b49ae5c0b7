"""What the estimators share: a matrix of curves, and the options of `warpfit.fit`."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from warpfit.numerics.jit import Array


class CurveEstimator(BaseEstimator):
    """X has a row for each curve and a column for each time, with NaN where it was not seen."""

    time: Any
    periodic: bool
    threads: int | None = None  # for estimators that were pickled without it

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any, **rules: Any) -> Array:
        values = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan", **rules)
        if (empty := np.flatnonzero(np.isnan(values).all(axis=1))).size:
            raise ValueError(f"Row {empty[0]} of X has no value at all: remove it.")
        return values

    def _options(self, values: Array, *own: str) -> dict[str, Any]:
        """The keywords of a fit to these curves: all parameters but the estimator's `own`."""
        times = np.linspace(0.0, 1.0, values.shape[1]) if self.time is None else self.time
        self.time_ = pd.Index(times)
        options = {name: value for name, value in self.get_params().items() if name not in own}
        # The domain covers every column, even those that no training curve reaches.
        domain = None if self.periodic else (self.time_.min(), self.time_.max())
        return options | {"time": self.time_, "domain": domain}

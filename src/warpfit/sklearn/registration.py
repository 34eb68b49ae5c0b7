"""Registration as a step of a pipeline."""

from typing import Any

import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from warpfit import api
from warpfit.messages import check_choice
from warpfit.numerics.jit import Array
from warpfit.sklearn.base import CurveEstimator


class Registration(TransformerMixin, CurveEstimator):
    """Learns a model from curves, and turns any curves into features without NaN.

    X has a row for each curve and a column for each time, with NaN where a curve was not seen.

    Args:
        time: The columns' times: by default equal steps from 0 to 1.
        output: "scores" for the scores of height and then of timing, or "aligned" for the
            registered values at the same times, with the model's where a curve was not seen.
        family, incomplete, method, components, warps, periodic, threads: As in `warpfit.fit`.

    Attributes:
        fit_: The `warpfit.Fit` of the training curves.

    Examples:
        >>> heights = warpfit.datasets.growth_heights()
        >>> Registration(heights.columns, output="aligned").fit_transform(heights.to_numpy()).shape
        (93, 31)
    """

    def __init__(
        self,
        time: Any = None,
        *,
        output: str = "scores",
        family: str = "gaussian",
        incomplete: str = "none",
        method: str = "auto",
        components: int | str = "auto",
        warps: str = "spline",
        periodic: bool = False,
        threads: int | None = None,
    ) -> None:
        self.time = time
        self.output = output
        self.family = family
        self.incomplete = incomplete
        self.method = method
        self.components = components
        self.warps = warps
        self.periodic = periodic
        self.threads = threads

    def fit(self, X: Any, y: Any = None) -> "Registration":
        """Fit the model. y is ignored."""
        check_choice("output", self.output, ("scores", "aligned"))
        values = self._checked(X, ensure_min_samples=2, ensure_min_features=2)
        self.fit_ = api.fit(values, **self._options(values, "output"))
        return self

    def _features(self, fit: api.Fit) -> pd.DataFrame:
        if self.output == "scores":
            return fit.scores.join(fit.phase_scores)
        return fit.aligned(self.time_, fill=True)

    def transform(self, X: Any) -> Array:
        """The features of each curve, which do not depend on the other rows."""
        check_is_fitted(self)
        new = self.fit_.transform(
            self._checked(X, reset=False), time=self.time_, threads=self.threads
        )
        return self._features(new).to_numpy()

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """pc1, ..., phase1, ...; or the times."""
        check_is_fitted(self)
        return self._features(self.fit_).columns.astype(str).to_numpy(dtype=object)

"""`warpfit.classify` and `warpfit.cluster` as estimators."""

from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, ClusterMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d

from warpfit import api
from warpfit.numerics.jit import Array
from warpfit.sklearn.base import CurveEstimator


class _ShapeEstimator(CurveEstimator):
    shapes_: api.Shapes

    def __init__(
        self,
        time: Any = None,
        *,
        family: str = "gaussian",
        incomplete: str = "none",
        warps: str = "spline",
        periodic: bool = False,
        threads: int | None = None,
    ) -> None:
        self.time = time
        self.family = family
        self.incomplete = incomplete
        self.warps = warps
        self.periodic = periodic
        self.threads = threads

    def predict_proba(self, X: Any) -> Array:
        """The probability of each group for each curve, which does not depend on the other rows."""
        check_is_fitted(self)
        new = self.shapes_.transform(
            self._checked(X, reset=False), time=self.time_, threads=self.threads
        )
        return new.probabilities.to_numpy(copy=True)


class ShapeClassifier(ClassifierMixin, _ShapeEstimator):
    """Tells classes of curves apart. X has a row for each curve, with NaN where it was not seen.

    Args:
        time: The columns' times: by default equal steps from 0 to 1.
        family, incomplete, warps, periodic, threads: As in `warpfit.fit`.

    Attributes:
        classes_: The labels.
        shapes_: The `warpfit.Shapes` of the training curves, labelled by their place in `classes_`.

    Examples:
        >>> heights = warpfit.datasets.growth_heights()
        >>> model = ShapeClassifier(heights.columns, warps="shift")
        >>> model.fit(heights.to_numpy(), heights.index.str.startswith("girl")).classes_.tolist()
        [False, True]
    """

    def fit(self, X: Any, y: Any, cluster: Any = None) -> "ShapeClassifier":
        """Learn a model of each class. `cluster` is as in `warpfit.classify`."""
        if y is None:
            raise ValueError("ShapeClassifier requires y to be passed, but the target y is None.")
        values = self._checked(X, ensure_min_samples=2, ensure_min_features=2)
        check_classification_targets(y := column_or_1d(y, warn=True))
        check_consistent_length(values, y)
        self.classes_ = np.unique(y)
        self.shapes_ = api.classify(values, y, cluster=cluster, **self._options(values))._numbered()
        return self

    def predict(self, X: Any) -> Array:
        """The likeliest class of each curve."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]


class ShapeClustering(ClusterMixin, _ShapeEstimator):
    """Sorts curves by their shape. X has a row for each curve, with NaN where it was not seen.

    Args:
        n_clusters: The number of groups, or "auto".
        time: The columns' times: by default equal steps from 0 to 1.
        family, incomplete, warps, periodic, threads: As in `warpfit.fit`.

    Attributes:
        labels_: The group of each training curve, from 0.
        shapes_: Their `warpfit.Shapes`.

    Examples:
        >>> heights = warpfit.datasets.growth_heights()
        >>> model = ShapeClustering(2, time=heights.columns, warps="shift")
        >>> model.fit_predict(heights.to_numpy()[::3]).shape
        (31,)
    """

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        time: Any = None,
        family: str = "gaussian",
        incomplete: str = "none",
        warps: str = "spline",
        periodic: bool = False,
        threads: int | None = None,
    ) -> None:
        super().__init__(
            time,
            family=family,
            incomplete=incomplete,
            warps=warps,
            periodic=periodic,
            threads=threads,
        )
        self.n_clusters = n_clusters

    def fit(self, X: Any, y: Any = None) -> "ShapeClustering":
        """Find the groups. y is ignored."""
        values = self._checked(X, ensure_min_samples=2, ensure_min_features=2)
        self.shapes_ = api.cluster(values, self.n_clusters, **self._options(values, "n_clusters"))
        self.labels_ = self.shapes_.labels.to_numpy(copy=True)
        return self

    def predict(self, X: Any) -> Array:
        """The likeliest group of each curve."""
        return self.predict_proba(X).argmax(axis=1)

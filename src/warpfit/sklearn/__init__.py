"""Estimators for scikit-learn. They need the extra `warpfit[sklearn]`."""

try:
    from sklearn.utils.validation import validate_data  # noqa: F401
except ImportError as error:
    raise ImportError(
        "warpfit.sklearn needs scikit-learn 1.6 or newer: install warpfit[sklearn]."
    ) from error

from warpfit.sklearn.registration import Registration
from warpfit.sklearn.shapes import ShapeClassifier, ShapeClustering

__all__ = ["Registration", "ShapeClassifier", "ShapeClustering"]

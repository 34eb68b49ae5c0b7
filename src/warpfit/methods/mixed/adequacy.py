"""Whether a mixed model describes its curves, judged by its residuals and its modes."""

import numpy as np

from warpfit.methods.mixed.candidate import Candidate
from warpfit.methods.mixed.noise import correlations, whitened
from warpfit.numerics.families import BINOMIAL, POISSON, STUDENT
from warpfit.numerics.jit import Array

# Normal noise has 3, and weather about 4. Curves whose shapes differ have 9 or more.
LARGEST_KURTOSIS = 6.0
LARGEST_CORRELATION = 0.6  # daily weather has about 0.5, and strokes of a pen 0.7 or more
_DETERMINED = 0.2  # the least share of a mode's variance that its curve must reveal
_ROUGH = 20  # determined directions; four polynomial components take up to 14
_MANY_CURVES = 50
_SURPRISE = 3.0  # standard deviations


def _kurtosis(model: Candidate) -> float:
    """Of the whitened residuals, for the median channel; counts have a part of it by nature."""
    data, found = model.data, model.place.found
    residuals = whitened(data, found.scaled, model.frame.serial)
    if data.family in (POISSON, BINOMIAL):
        informative = found.weights > 1.0
        return float(_ratio(residuals[informative])) if informative.any() else 3.0
    return float(np.median(_ratio(residuals)))


def _ratio(residuals: Array) -> Array:
    return (residuals**4).mean(axis=-1) / ((residuals**2).mean(axis=-1) ** 2 + 1e-300)


def shortcoming(model: Candidate) -> str | None:
    """How the residuals differ from noise, if they do. The likelihood is then no judge."""
    if model.data.family is not STUDENT and (kurtosis := _kurtosis(model)) > LARGEST_KURTOSIS:
        return f"its residuals have a kurtosis of {kurtosis:.0f}, where noise has 3"
    if (
        correlation := np.median(correlations(model.data, model.place.found.scaled))
    ) > LARGEST_CORRELATION:
        return f"its neighbouring residuals correlate at {correlation:.2f}"
    return None


def _determined(modes: Array, unknown: Array) -> Array:
    """The modes in the directions that curves determine, scaled to the variance 1 expected."""
    revealed, axes = np.linalg.eigh(np.eye(len(unknown)) - unknown)
    kept = revealed > _DETERMINED
    return modes @ axes[:, kept] / np.sqrt(revealed[kept])


def wants_components(model: Candidate) -> bool:
    """Whether a few free components may describe the first channel better than the fixed shapes.

    They cannot if the heights are rough. Otherwise many curves may pay for them. Few must first
    reject the expected covariance of their modes, by the likelihood-ratio test.
    """
    count, posterior = model.data.n_curves, model.posterior
    heights = _determined(model.modes.heights[0], posterior.height_covariances[0] / count)
    if heights.shape[1] > _ROUGH or model.frame.serial.any():
        return False
    statistic = freedom = 0.0
    for scaled in (heights, _determined(model.modes.warps, posterior.warp_covariances.mean(0))):
        scaled = scaled[:, -max(count // 3, 1) :]
        shown = np.linalg.eigvalsh(scaled.T @ scaled / count).clip(1e-3)
        statistic += count * (shown - 1 - np.log(shown)).sum()
        freedom += shown.size * (shown.size + 1) / 2
    return bool(count >= _MANY_CURVES or statistic - freedom > _SURPRISE * np.sqrt(2 * freedom))

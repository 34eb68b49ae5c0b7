"""Whether a PAMM describes its curves, judged by its residuals."""

import numpy as np

from warpfit.methods.pamm.candidate import Candidate
from warpfit.numerics.splines import Basis

LARGEST_CORRELATION = 0.15  # between neighbouring residuals that pass for independent
LARGEST_UNEVENNESS = 3.0  # of the curves' misfits, in multiples of what normal noise gives
MOST_TRUSTED_RANK = 5
LEAST_REVEALED = 0.95
_POINTS_FOR_DETAIL = 20_000


def misses_detail(model: Candidate, basis: Basis) -> bool:
    """Whether the pooled residuals have enough shape in a larger basis to pay for it."""
    some, at = slice(None, None, model.registered.size // _POINTS_FOR_DETAIL + 1), model.parameters
    residuals, weights = (part[some] for part in model.residuals())
    design = basis.design(model.registered[some])
    total, gram = (weights * residuals) @ design, (design.T * weights) @ design
    gram += 1e-6 * np.trace(gram) / basis.size * np.eye(basis.size)
    gain = total @ np.linalg.solve(gram, total) / at.dispersion
    return bool(gain > np.log(len(design)) * (basis.size - at.basis.size))


def shortcoming(model: Candidate, rank_is_given: bool) -> str | None:
    """How a model without a remainder fails to describe the curves, if it does.

    Curves may simply differ in their noise, so an uneven fit counts only if the warps are in doubt.
    """
    rank, count = model.parameters.rank, model.sample.n_curves
    if rank > min(MOST_TRUSTED_RANK, max(count / 3, 1)) and not rank_is_given:
        return f"it takes {rank} components for {count:,} curves, which can stand in for timing"
    (residuals, weights), offsets = model.residuals(), model.sample.offsets
    scaled = residuals * np.sqrt(weights)
    inner = np.clip(scaled, *np.quantile(scaled, [0.01, 0.99]))
    products = np.delete(inner[1:] * inner[:-1], offsets[1:-1] - 1)
    correlation = products.mean() / max(np.mean(inner**2), 1e-300)
    if correlation > LARGEST_CORRELATION + 2 / np.sqrt(products.size):
        return f"neighbouring residuals correlate at {correlation:.2f}"
    deviances = model.deviances() + 1e-300
    excess = np.add.reduceat(deviances / deviances.mean() - 1, offsets[:-1])
    unevenness = np.mean(excess**2 / np.diff(offsets)) / 2
    if unevenness > LARGEST_UNEVENNESS and model.revealed() < LEAST_REVEALED:
        return "some curves fit far worse than others, and their warps are in doubt"
    return None

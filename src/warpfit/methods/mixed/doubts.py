"""What a ladder leaves open: timing that heights could hide, and ends that want to be free."""

import numpy as np

from warpfit.methods.mixed.candidate import Candidate
from warpfit.methods.mixed.ladder import CLEAR, Ladder, best_rung, fitted_with_free_ends, scores
from warpfit.methods.mixed.opening import Opening
from warpfit.methods.mixed.posterior import Modes
from warpfit.methods.mixed.variances import NODES, loadings_of
from warpfit.numerics.jit import Array

_PROBE_MODES = 8


def between_rungs(ladder: Ladder) -> Array:
    """The mean square by which the other rungs' warps differ, each by its probability."""
    found, best = scores(ladder), ladder[best_rung(ladder)]
    weights = np.exp(np.array(list(found.values())) - max(found.values()))
    apart = [((ladder[rung].shapes.moves - best.shapes.moves) ** 2).mean(axis=0) for rung in found]
    return weights @ apart / weights.sum()


def hidden(best: Candidate, plain: Candidate) -> Array:
    """The variance of the further timing that the best model's heights could hide.

    The plain model's warps show how much there could be, and in which directions. Where one curve
    has the precision a for such a direction, N curves fix its variance only to within √(2/N)/a.
    """
    count, more = best.data.n_curves, plain.shapes.moves - best.shapes.moves
    probe = loadings_of((more.T @ more / count)[None], np.array([1e8]), _PROBE_MODES)[0]
    modes = Modes(best.modes.heights, np.zeros((count, probe.shape[1])))
    posterior = best.place._replace(modes=modes).posterior(
        best.data, best.frame._replace(phase=probe)
    )
    precision = np.linalg.inv(posterior.warp_covariances).mean(axis=0) - np.eye(probe.shape[1])
    precisions, axes = np.linalg.eigh(precision)
    return (probe @ axes) ** 2 @ np.minimum(np.sqrt(2 / count) / precisions.clip(1e-9), 1.0)


def where_steep(model: Candidate, variances: Array) -> float:
    """The root of their mean, for variances at `NODES`, over the times at which curves change."""
    found = model.place.found
    weights = (np.sqrt(found.weights) * np.abs(found.slopes)).sum(axis=0) + 1e-300
    return float(np.sqrt(np.average(np.interp(model.data.t, NODES, variances), weights=weights)))


def want_free_ends(ladder: Ladder, start: Opening) -> bool:
    """Whether plain shifts of whole curves clearly beat every rung that holds an end."""
    best = ladder[best_rung(ladder)]
    clear, bounds = max(CLEAR * best.data.n_curves, 10.0), best.form.bounds
    if bounds.free_start and bounds.free_end:
        return False
    if start.shifted.log_evidence < start.bent.log_evidence:
        return False
    return fitted_with_free_ends(start, best).log_evidence > best.log_evidence + clear

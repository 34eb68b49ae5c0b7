"""From a centred FGAMM fit to a converged PAMM, choosing the warp basis and the rank on the way."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.components import RankRule, shares_of
from warpfit.fpca.two_step import TwoStep
from warpfit.inputs.options import Options
from warpfit.methods.pamm.candidate import Candidate, factor_and_modes
from warpfit.methods.pamm.model import PhaseAmplitudeModel
from warpfit.methods.pamm.parameters import Parameters, WarpBasis
from warpfit.methods.pamm.priors import Smoothing
from warpfit.methods.protocol import Fitted, Problem
from warpfit.methods.template import first_registration
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis
from warpfit.registration import Registration, Templates, warp_times

WARP_SIZES = (4, 6, 9, 13)
LARGEST_AUTOMATIC_RANK = 8
_LEAST_STARTING_SHARE = 1e-3
_EMPTY = 0.1  # a component is empty if the data reveal less of its scores than this
CURVES_FOR_CHOICES = 1_000
CURVES_FOR_PARAMETERS = 20_000


def _candidate(
    sample: Sample, parameters: Parameters, smoothing: Smoothing, modes: Array, h: Array
) -> Candidate:
    least_loss = float(sample.family.least_loss(sample.y).sum())
    candidate = Candidate(sample, parameters, smoothing, modes, h, least_loss)
    return candidate.settled(restart=not modes.any())


def _start(
    sample: Sample, registration: Registration, first: Templates, options: Options, rule: RankRule
) -> Candidate:
    """Register, take out the drift that all warps share, and decompose."""
    warps = WarpBasis(options.warp_basis or WARP_SIZES[0], False, options.incomplete)
    grid, count = np.linspace(0.0, 1.0, 25), sample.n_curves
    coefficients = registration.run(sample, first).coefficients
    on_grid = warp_times(
        sample, coefficients, np.tile(grid, count), np.arange(count + 1) * grid.size
    )
    design = warps.basis.design(grid)[:, warps.free]
    ridge = 1e-3 * np.eye(warps.n_free)
    shifts = (on_grid.reshape(count, -1) - grid) @ design @ np.linalg.inv(design.T @ design + ridge)
    shifts = (shifts - shifts.mean(axis=0)) * sample.movable[:, None]
    splines = np.tile(warps.basis.identity, (count, 1))
    splines[:, warps.free] += shifts
    registered = np.clip(sample.evaluate(warps.basis, splines), 0.0, 1.0)

    basis = Basis.uniform(options.mean_basis, options.periodic)
    surface = Basis.uniform(max(options.covariance_basis, rule.fixed or 0), options.periodic)
    generous = RankRule(
        rule.fixed, 1.0, _LEAST_STARTING_SHARE, min(rule.largest, LARGEST_AUTOMATIC_RANK)
    )
    found = TwoStep(basis, surface, generous)(sample.at(registered))
    deviations = np.sqrt(np.maximum(found.variances, 1e-2 * found.dispersion))
    convert = basis.conversion_from(found.basis)
    phase, warp_modes = factor_and_modes(
        shifts.T @ shifts / count + 1e-4 * np.eye(warps.n_free), shifts
    )
    amplitude = convert @ found.functions * deviations
    parameters = Parameters(
        basis, warps, convert @ found.mean, amplitude, phase, max(found.dispersion, 1e-8)
    )
    modes = np.hstack([found.scores(sample.at(registered)) / deviations, warp_modes])
    return _candidate(sample, parameters, Smoothing(1.0, 10.0, 1.0), modes, registered)


def _choose_warps(best: Candidate, sizes: tuple[int, ...], gain: float) -> Candidate:
    """Try the other direction, then larger bases for as long as they pay."""

    def challenge(size: int, forward: bool) -> Candidate:
        other = best.with_warps(replace(best.parameters.warps, size=size, forward=forward))
        return max(best, other.run(6, gain), key=lambda candidate: candidate.criterion)

    best = challenge(sizes[0], True)
    for size in sizes[1:]:
        best = challenge(size, best.parameters.warps.forward)
        if best.parameters.warps.size < size:
            break
        best = challenge(size, not best.parameters.warps.forward)
    return best


def _choose_rank(best: Candidate, gain: float) -> Candidate:
    """Drop last components for as long as they are empty or do not pay."""
    while (rank := best.parameters.rank) > 1:
        filled = int(np.flatnonzero(best.determined() > _EMPTY).max(initial=0)) + 1
        smaller = best.with_rank(min(filled, rank - 1)).run(2, gain)
        if filled == rank and smaller.criterion < best.criterion - gain:
            break
        best = smaller
    return best


def fit_pamm(problem: Problem) -> Fitted:
    """The model, its estimates for every curve, and the change in each of the last rounds."""
    sample, options, rule, report = problem.sample, problem.options, problem.rank, problem.report
    report("starting from a centred FGAMM fit")
    registration, first, _ = first_registration(problem, min(options.mean_basis, 8), 4)
    some = sample.at_most(CURVES_FOR_CHOICES)
    gain = max(0.02 * some.n_curves, 1.0)  # in log-likelihood: less is not worth a round
    best = _start(some, registration, first, options, rule).run(3, gain)
    best = best.advanced(restart=True).run(12, gain)
    if rule.fixed is None:
        # Now for speed, and again below: a better warp basis can make a component needless.
        best = _choose_rank(best, gain)
    report("choosing the warp basis")
    best = _choose_warps(best, (options.warp_basis,) if options.warp_basis else WARP_SIZES, gain)
    kept = 1.0  # the share of the variance that `explained` and `min_share` leave in the model
    if rule.fixed is None:
        report("choosing the rank")
        best = _choose_rank(best, gain)
        shares = shares_of(best.variances())
        if (rank := rule.choose(shares)) < shares.size:
            best, kept = best.with_rank(rank).run(6, gain), float(shares[:rank].sum())
    if some is sample:
        best = best.settled(restart=True)
    else:
        more = sample.at_most(CURVES_FOR_PARAMETERS)
        modes = np.zeros((more.n_curves, best.modes.shape[1]))
        best = _candidate(more, best.parameters, best.smoothing, modes, more.t)
    changes: list[float] = []
    while len(changes) < options.max_iter and not (changes and changes[-1] <= options.tol):
        best = best.advanced()
        changes.append(best.change)
        report(f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}")
    report("registering every curve")
    model = PhaseAmplitudeModel.of(best.parameters, best.covariance, best.sample.n_curves, kept)
    return Fitted(model, model.apply(sample), tuple(changes))

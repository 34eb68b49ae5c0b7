"""From a centred FGAMM fit to a converged PAMM, choosing its bases and its rank on the way."""

from dataclasses import replace

import numpy as np

from warpfit.fpca.components import RankRule, shares_of
from warpfit.fpca.each import Smoother, density, without_outliers
from warpfit.fpca.two_step import TwoStep
from warpfit.methods.pamm.adequacy import misses_detail, shortcoming
from warpfit.methods.pamm.candidate import Candidate, factor_and_modes
from warpfit.methods.pamm.model import PhaseAmplitudeModel
from warpfit.methods.pamm.parameters import Parameters, WarpBasis
from warpfit.methods.pamm.priors import Smoothing
from warpfit.methods.protocol import Fitted, Problem
from warpfit.methods.template import first_registration
from warpfit.numerics.jit import Array
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis
from warpfit.registration import warp_times

WARP_SIZES = (4, 6, 9, 13)
MEAN_SIZES = (6, 9, 14, 25, 47, 91)
LARGEST_AUTOMATIC_RANK = 8
RANK_WITH_REMAINDER = 2
_LEAST_STARTING_SHARE = 1e-3
_FUNCTIONS_PER_POINT = 0.6
_OVERWHELMING = 25  # times the least gain: half a unit of log-likelihood for each curve
_CURVES_FOR_DETAIL = 30
_EMPTY = 0.1  # a component is empty if the data reveal less of its scores than this
CURVES_FOR_CHOICES = 1_000
CURVES_FOR_PARAMETERS = 20_000
_MOST_GRAM_ENTRIES = 15_000_000  # over all the curves that parameters are estimated from


def _candidate(
    sample: Sample, parameters: Parameters, smoothing: Smoothing, modes: Array, h: Array
) -> Candidate:
    least_loss = float(sample.family.least_loss(sample.y).sum())
    candidate = Candidate(sample, parameters, smoothing, modes, h, least_loss)
    return candidate.settled(restart=not modes.any())


def _first_size(problem: Problem, sample: Sample) -> int:
    """Functions for all that single curves show, but no more than they have points.

    Warps can fit any wiggle of the mean that single curves are too sparse to contradict.
    """
    size, points = problem.options.mean_basis, np.median(np.diff(sample.offsets))
    if "mean_basis" in problem.given:
        return size
    some = sample.at_most(_CURVES_FOR_DETAIL)
    shown = np.median(Smoother.of(some)(some).freedom / np.maximum(np.diff(some.ends)[:, 0], 0.5))
    most = max(min(size, points), min(1.2 * shown, _FUNCTIONS_PER_POINT * points), MEAN_SIZES[0])
    return max(*(other for other in MEAN_SIZES if other <= most), problem.rank.fixed or 0)


def _start(problem: Problem, largest: int) -> Candidate:
    """Register, take out the drift that all warps share, and decompose."""
    options, rule, given = problem.options, problem.rank, problem.sample.at_most(CURVES_FOR_CHOICES)
    sample, template = (
        without_outliers(given),
        problem.template and without_outliers(problem.template),
    )
    plain = problem._replace(sample=sample, template=template)
    size = _first_size(problem, sample)
    registration, first, _ = first_registration(plain, max(min(size, 8), size // 2), 4)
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

    basis = Basis.uniform(size, options.periodic)
    surface = Basis.uniform(max(options.covariance_basis, rule.fixed or 0), options.periodic)
    generous = RankRule(
        rule.fixed, 1.0, _LEAST_STARTING_SHARE, min(rule.largest, largest, basis.size - 2)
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
    start = _candidate(given, parameters, Smoothing(1.0, 10.0, 1.0), modes, registered)
    if given.family.has_dispersion:
        return start
    phi = given.family.bounded(start.deviance / given.t.size)  # FGAMM has none for counts
    return replace(start, parameters=replace(parameters, dispersion=phi)).settled()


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


def _choose_basis(best: Candidate, problem: Problem, gain: float) -> Candidate:
    """Enlarge the mean's basis for as long as that pays."""
    for size in () if "mean_basis" in problem.given else MEAN_SIZES:
        if size <= best.parameters.basis.size:
            continue
        basis = Basis.uniform(size, problem.options.periodic)
        # With about as many functions as points, warps and components fit each curve's noise.
        # Even sparse curves may have one clear peak, if the evidence for it is overwhelming.
        crowded = size > _FUNCTIONS_PER_POINT * density(best.sample)
        if crowded and size > MEAN_SIZES[1]:
            break
        # A remainder hides missing detail from the residuals, so there it is simply tried.
        if not (best.parameters.remainder.size or misses_detail(best, basis)):
            break
        finer = best.with_basis(basis).run(2, gain).advanced(restart=True).run(6, gain)
        if finer.criterion < best.criterion + gain * (_OVERWHELMING if crowded else 1):
            break
        best = finer
    return best


def _least_gain(best: Candidate) -> float:
    """The gain in log-likelihood below which another round is not worth its time."""
    return max(0.02 * best.sample.n_curves, 1.0)


def _chosen(best: Candidate, problem: Problem) -> Candidate:
    """The candidate after all its choices. A better basis can make a component needless."""
    gain, size = _least_gain(best), problem.options.warp_basis
    best = best.run(3, gain).advanced(restart=True).run(12, gain)
    if problem.rank.fixed is None:
        best = _choose_rank(best, gain)
    problem.report("choosing the bases")
    best = _choose_warps(_choose_basis(best, problem, gain), (size,) if size else WARP_SIZES, gain)
    best = _choose_basis(best, problem, gain) if not best.parameters.remainder.size else best
    return best if problem.rank.fixed else _choose_rank(best, gain)


def plain_candidate(problem: Problem) -> Candidate:
    """The best model without a remainder, for some of the curves."""
    problem.report("starting from a centred FGAMM fit")
    return _chosen(_start(problem, LARGEST_AUTOMATIC_RANK), problem)


def finish(best: Candidate, problem: Problem) -> Fitted:
    """Cut the rank as the options ask, converge on many curves, and register all."""
    sample, options, report = problem.sample, problem.options, problem.report
    kept = 1.0  # the share of the variance that `explained` and `min_share` leave in the model
    shares = shares_of(best.variances())
    if (rank := problem.rank.choose(shares)) < shares.size:
        best, kept = best.with_rank(rank).run(6, _least_gain(best)), float(shares[:rank].sum())
    if best.sample.n_curves == sample.n_curves:
        best = best.settled(restart=True)
    else:
        most = min(CURVES_FOR_PARAMETERS, _MOST_GRAM_ENTRIES // len(best.parameters.loadings) ** 2)
        more = sample.at_most(most)
        modes = np.zeros((more.n_curves, best.modes.shape[1]))
        best = _candidate(more, best.parameters, best.smoothing, modes, more.t)
    changes: list[float] = []
    while len(changes) < options.max_iter and not (changes and changes[-1] <= options.tol):
        best = best.advanced()
        changes.append(best.change)
        report(f"round {len(changes)}: change {changes[-1]:.1e}, stopping at {options.tol:.1e}")
    report("registering every curve")
    model = PhaseAmplitudeModel.of(best.parameters, best.covariance, best.sample.n_curves, kept)
    options = replace(options, mean_basis=best.parameters.basis.size)
    return Fitted(model, model.apply(sample), tuple(changes), options=options)


def fit_with_remainder(problem: Problem) -> Fitted:
    """Few components and a smooth remainder, so that neither takes what belongs to the warps."""
    problem.report("starting again, with a smooth remainder")
    start = _start(problem, RANK_WITH_REMAINDER)
    return finish(_chosen(start.with_remainder(0.3 * start.variances().sum()), problem), problem)


def fit_pamm(problem: Problem) -> Fitted:
    """The model without a remainder if that describes the curves, and otherwise with one."""
    plain = plain_candidate(problem)
    return (
        fit_with_remainder(problem)
        if shortcoming(plain, problem.rank.fixed is not None)
        else finish(plain, problem)
    )

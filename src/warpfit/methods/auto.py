"""The default method: it chooses between PAMM and elastic alignment, and says why.

A model is better than no model while it is right. So PAMM stands if a few components and its warps
leave nothing but independent noise. If they do not, curves that show their own shape are aligned
elastically, unless they do not vary in timing. Those too sparse or noisy for that get PAMM with a
smooth remainder.
"""

from dataclasses import replace

import numpy as np

from warpfit.fpca.each import Smoother, without_outliers
from warpfit.inputs.options import SIMPLE_WARPS
from warpfit.methods.choice import checked_options
from warpfit.methods.elastic import ELASTIC
from warpfit.methods.elastic.fitting import fit_elastic
from warpfit.methods.pamm import PAMM
from warpfit.methods.pamm.adequacy import shortcoming
from warpfit.methods.pamm.search import (
    CURVES_FOR_CHOICES,
    finish,
    fit_pamm,
    fit_with_remainder,
    plain_candidate,
)
from warpfit.methods.protocol import Fitted, Method, Problem
from warpfit.methods.table import method_named
from warpfit.numerics.sample import Sample

FEWEST_POINTS = 15  # in a typical curve, for it to show its own shape
LEAST_COVER = 0.5  # of the domain
LARGEST_NOISE = 1 / 3  # as a share of a typical curve's variance
MOST_FREEDOM = 60  # of a smoothed curve: more detail than this is beyond PAMM's few smooth warps


def _clarity(sample: Sample) -> tuple[str | None, float]:
    """Why the curves do not show their own shapes, if so; and their degrees of freedom."""
    counts = np.diff(sample.offsets)
    if (points := np.median(counts)) < FEWEST_POINTS:
        return f"a typical curve has only {points:g} points", 0.0
    if (cover := np.median(np.diff(sample.ends))) < LEAST_COVER:
        return f"a typical curve covers only {cover:.0%} of the domain", 0.0
    sample = without_outliers(sample)
    smooth, z, starts = (
        Smoother.of(sample)(sample),
        sample.family.even(sample.y),
        sample.offsets[:-1],
    )
    noise = np.add.reduceat((z - smooth.at_points) ** 2, starts) / np.maximum(
        counts - smooth.freedom, 1
    )
    centred = z - np.repeat(np.add.reduceat(z, starts) / counts, counts)
    share = np.median(noise / np.maximum(np.add.reduceat(centred**2, starts) / counts, 1e-300))
    noisy = (
        f"noise is {min(share, 1):.0%} of a typical curve's variance"
        if share > LARGEST_NOISE
        else None
    )
    return noisy, float(np.median(smooth.freedom))


def _as_pamm(fitted: Fitted, problem: Problem, reason: str) -> Fitted:
    return fitted._replace(
        options=replace(fitted.options or problem.options, method="pamm"), reason=reason
    )


def _elastic(problem: Problem, reason: str) -> Fitted:
    problem.report(f"aligning elastically: {reason}")
    fitted = fit_elastic(_as("elastic", problem), unless_still=True)
    if fitted.model.warp_shape.functions is None:
        reason = "the curves do not vary in timing beyond their noise, so they are left as they are"
    return fitted._replace(reason=reason)


def _as(method: str, problem: Problem) -> Problem:
    options = checked_options(
        method, problem.options.family, problem.options.incomplete, **problem.given
    )
    return problem._replace(
        options=options, rank=replace(problem.rank, explained=options.explained)
    )


def _fit(problem: Problem) -> Fitted:
    if problem.options.warps in SIMPLE_WARPS:
        fitted = method_named("parametric").fit(_as("parametric", problem))
        return fitted._replace(reason=f"warps={problem.options.warps!r} was given")
    if problem.sample.channels is not None:
        return _elastic(problem, "several channels share a free warp")
    if only := next((name for name in problem.given if name in ELASTIC.refuses), None):
        return _as_pamm(fit_pamm(problem), problem, f"`{only}` was given")
    unclear, freedom = _clarity(problem.sample.at_most(CURVES_FOR_CHOICES))
    if unclear is None and freedom > MOST_FREEDOM:
        return _elastic(
            problem, f"the curves are rich in detail, with {freedom:.0f} degrees of freedom each"
        )
    plain = plain_candidate(problem)
    if (fault := shortcoming(plain, problem.rank.fixed is not None)) is None:
        return _as_pamm(
            finish(plain, problem),
            problem,
            "a few components and smooth warps leave only independent noise",
        )
    if unclear is None:
        return _elastic(problem, f"each curve shows its own shape, and under PAMM {fault}")
    return _as_pamm(
        fit_with_remainder(problem), problem, f"{unclear}; it has a smooth remainder, since {fault}"
    )


AUTO = Method(
    fit=_fit,
    parts={},
    defaults=PAMM.defaults,
    has_intervals=True,
    warps=("spline", *SIMPLE_WARPS),
    takes_channels=True,
)

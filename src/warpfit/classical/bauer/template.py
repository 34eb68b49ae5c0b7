"""The first template: the mean of all curves, of some, or of the user's own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.registration import Registration, Templates
from warpfit.core.mean import Mean, fit_mean
from warpfit.core.protocol import Problem
from warpfit.core.smoothers import Smoother
from warpfit.families import COMPILED, GAUSSIAN
from warpfit.inputs.options import MAX_MEAN_BASIS
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis

LARGEST_GAP = 0.1  # of the domain, at an end that the user's template does not reach
LENGTH_SD = 0.08  # of the domain: the prior behind penalty="auto"


class Start(NamedTuple):
    """The rules of a first registration, its template, and its λ in the user's units."""

    registration: Registration
    template: Templates
    penalty: float


def _faithful(points: Sample, least: int, periodic: bool) -> tuple[Basis, Mean]:
    """A spline with all the detail that the points support, and level where there are none."""
    one = Sample(
        np.sort(points.t),
        points.y[np.argsort(points.t, kind="stable")],
        np.array([0, points.t.size]),
        points.movable[:1],
        points.family,
    )
    freedom = float(Smoother.of(one)(one).freedom[0])
    size = int(
        np.clip(1.5 * freedom, least, max(min(np.unique(one.t).size, MAX_MEAN_BASIS), least))
    )
    basis = Basis.at_quantiles(np.unique(one.t), size, periodic)
    return basis, fit_mean(one, basis, penalised=False)


def _among(
    pooled: tuple[Basis, Mean], basis: Basis, mean: Mean, points: Sample
) -> tuple[Basis, Mean]:
    """The template at the pooled mean's level and scale, and continued by that past its own ends.

    It is there to set the timing. Warps would make up for other heights, or for a missing end.
    """
    joint = Basis.uniform(max(2 * basis.size, 20), basis.periodic)
    nodes = joint.quadrature[0]
    inside = np.clip(nodes, points.t.min(), points.t.max())
    own = basis.design(inside) @ mean.coefficients
    usual, at_nodes = (pooled[0].design(at) @ pooled[1].coefficients for at in (inside, nodes))
    weights = joint.quadrature[1] * (inside == nodes) + 1e-300
    levels, variances = zip(
        *(
            (np.average(x, weights=weights), np.cov(x, aweights=weights, ddof=0))
            for x in (own, usual)
        ),
        strict=True,
    )
    matched = levels[1] + np.sqrt(variances[1] / max(variances[0], 1e-24)) * (own - levels[0])
    fading = np.exp(-np.abs(nodes - inside) / LARGEST_GAP)
    return joint, mean._replace(coefficients=joint.project(at_nodes + fading * (matched - usual)))


def _on_link_scale(sample: Sample) -> Sample:
    family = sample.family
    return replace(sample, y=family.from_even(family.even(sample.y)), family=GAUSSIAN)


def first_registration(
    problem: Problem, mean_size: int, warp_size: int, for_timing: bool = True
) -> Start:
    """The template is an unpenalised spline GLM of the user's points, or else of all.

    For penalty="auto", a Gaussian prior on the change of length adds Δ²/(2·sd²) to the negative
    log-likelihood. The Gaussian loss is not divided by its variance, so there the prior is
    multiplied by it.
    """
    if (
        problem.sample.family.name not in COMPILED
    ):  # the template is on the link's scale all the same
        template = problem.template and _on_link_scale(problem.template)
        problem = problem._replace(sample=_on_link_scale(problem.sample), template=template)
    sample, options, factor = problem.sample, problem.options, problem.units.penalty_factor

    def pooled(source: Sample) -> tuple[Basis, Mean]:
        basis = Basis.at_quantiles(source.ordered_times, mean_size, options.periodic)
        return basis, fit_mean(source, basis, penalised=False)

    own = problem.template or (sample if sample.n_curves == 1 else None)
    if own is None or "mean_basis" in problem.given:
        basis, mean = pooled(own or sample)
    else:
        basis, mean = _faithful(own, mean_size, options.periodic)
    if for_timing and problem.template is not None and "mean_basis" not in problem.given:
        basis, mean = _among(pooled(sample), basis, mean, problem.template)
    variance = 1.0
    if sample.family.name == "gaussian":
        variance = (mean if own is None else pooled(sample)[1]).dispersion
    automatic = variance / (2 * LENGTH_SD**2) * sample.n_curves / sample.t.size
    penalty = automatic / factor if options.penalty is None else options.penalty
    scaled = min(penalty * factor, 1e7 * automatic)  # already pins the length
    registration = Registration(options.incomplete, warp_size, scaled)
    return Start(registration, Templates.common(basis, mean.coefficients), penalty)

"""The first template: the mean of all curves, of some, or of the user's own."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from warpfit.core.mean import Mean, fit_mean
from warpfit.core.protocol import Problem
from warpfit.core.smoothers import Smoother
from warpfit.inputs.curves import Curves
from warpfit.inputs.options import MAX_MEAN_BASIS
from warpfit.inputs.units import Units
from warpfit.messages import listing
from warpfit.numerics.sample import Sample
from warpfit.numerics.splines import Basis
from warpfit.registration import Registration, Templates

_LARGEST_GAP = 0.1  # of the domain, at an end that the user's template does not reach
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
    fading = np.exp(-np.abs(nodes - inside) / _LARGEST_GAP)
    return joint, mean._replace(coefficients=joint.project(at_nodes + fading * (matched - usual)))


def first_registration(
    problem: Problem, mean_size: int, warp_size: int, for_timing: bool = True
) -> Start:
    """The template is an unpenalised spline GLM of the user's points, or else of all.

    For penalty="auto", a Gaussian prior on the change of length adds Δ²/(2·sd²) to the negative
    log-likelihood. The Gaussian loss is not divided by its variance, so there the prior is
    multiplied by it.
    """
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


def template_points(template: Any, curves: Curves, sample: Sample, units: Units) -> Sample | None:
    """The points that the option `template` stands for."""
    if template is None:
        return None
    if callable(template):
        grid = np.linspace(units.start, units.end, 500)
        template = pd.DataFrame(
            {"time": units.to_user(grid), "value": template(units.to_user(grid))}
        )
    if isinstance(template, pd.DataFrame):
        template = Curves.from_frame(
            template if "id" in template else template.assign(id="template")
        )
    if isinstance(template, Curves):
        source = _own_curve(template.on_clock(units.clock), sample, units)
    else:
        several = isinstance(template, Iterable) and not isinstance(template, str)
        wanted = pd.Index(list(template) if several else [template])
        positions = curves.ids.get_indexer(wanted)
        if len(wanted) == 0 or positions.min() < 0:
            raise ValueError(
                f"`template` names {listing(wanted[positions < 0]) or 'no curve'}, but the ids "
                f"are {listing(curves.ids[curves.by_id])}. Give ids of the data, or a table with "
                "the columns time and value."
            )
        source = sample.take(np.unique(positions))
    if np.unique(source.ordered_times).size < 4:
        raise ValueError("`template` needs values at four or more distinct times in the domain.")
    return source


def _own_curve(template: Curves, sample: Sample, units: Units) -> Sample:
    """The template's points in the domain. Its values are means, so fractions are fine."""
    template = replace(template, time=units.common(template.time, template.offsets, template.ends))
    family, inside = sample.family, (template.time >= units.start) & (template.time <= units.end)
    t, y = units.to_unit(template.time[inside]), template.value[inside]
    if t.size == 0 or t.min() > _LARGEST_GAP or t.max() < 1 - _LARGEST_GAP:
        raise ValueError(f"`template` must cover the curves' domain, {units.describe()}.")
    low, high = family.mean_range
    if y.min() < low or y.max() > high or (family.name == "gamma" and y.min() == 0):
        raise ValueError(
            f"`template` runs from {y.min():g} to {y.max():g}, which no mean of the family "
            f"{family.name!r} can. Give it on the scale of the values."
        )
    order, offsets = np.argsort(t, kind="stable"), np.array([0, t.size])
    return Sample(
        t[order], (y[order] - units.centre) / units.scale, offsets, np.ones(1, bool), family
    )

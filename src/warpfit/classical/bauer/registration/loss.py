"""One curve's penalised loss against its template η, and its derivatives in θ = (β, ρ)."""

import math
from typing import NamedTuple

import numpy as np

from warpfit.classical.bauer.registration.warps import Design, warp_at
from warpfit.numerics.elementary import exp
from warpfit.numerics.jit import Array, allocator, helper, inline
from warpfit.numerics.likelihood import GAMMA, POISSON, log_gamma_and_derivatives, point_loss
from warpfit.numerics.linalg import copy
from warpfit.numerics.piecewise import cubic, cubic_slope, fill_normal_equations, find_span
from warpfit.numerics.qp import Problem

_LARGEST_SHAPE = 1e7  # a Gamma curve without noise would send its rate to infinity
_SCREENED_POINTS = 12


class Rules(NamedTuple):
    """β[first:end] are free; the loss gains weight·(length of h - length)²."""

    family: int
    first: int
    end: int
    weight: float
    length: float


class Curvature(NamedTuple):
    """Second derivatives: each point's in h and in h and ρ, and the whole loss's in ρ."""

    in_warp: Array
    mixed: Array
    in_rate: Array


class _GammaTerms(NamedTuple):
    """At each point: η′ and η″, and the shape a with log Γ(a) and its two derivatives."""

    slope: Array
    bend: Array
    shape: Array
    log_gamma: Array
    digamma: Array
    trigamma: Array


class Work(NamedTuple):
    """The derivatives that `penalised_loss` leaves behind, and scratch space."""

    log_y: Array
    slopes: Array  # of each point's loss in h
    rate_slope: Array
    observed: Curvature
    expected: Curvature
    band: Array
    total: Array
    gamma: _GammaTerms


class Curve(NamedTuple):
    """One curve's values and warp design, with its template as polynomial pieces."""

    y: Array
    design: Design
    breaks: Array
    template: Array
    work: Work


@allocator
def new_work(size: int, longest: int) -> Work:
    """Space for `size` warp functions, and curves of up to `longest` points."""
    rows = np.zeros((6, longest))
    return Work(
        log_y=np.zeros(longest),
        slopes=np.zeros(longest),
        rate_slope=np.zeros(1),
        observed=Curvature(np.zeros(longest), np.zeros(longest), np.zeros(1)),
        expected=Curvature(np.zeros(longest), np.zeros(longest), np.zeros(1)),
        band=np.zeros((size, 4)),
        total=np.zeros(size),
        gamma=_GammaTerms(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]),
    )


@inline
def _template_at(curve: Curve, theta: Array, j: int, span: int) -> tuple[float, float, float, int]:
    """η, η′ and η″ at point j's registered time, and its span, which is sought from `span`."""
    h, pieces = warp_at(curve.design, theta, j), curve.template
    s = find_span(curve.breaks, h, span)
    x = h - curve.breaks[s]
    return (
        cubic(pieces, s, x),
        cubic_slope(pieces, s, x),
        2 * pieces[s, 2] + 6 * x * pieces[s, 3],
        s,
    )


@inline
def _length_penalty(rules: Rules, theta: Array) -> float:
    return rules.weight * (theta[-2] - theta[0] - rules.length) ** 2


@inline
def _exponential_family_loss(curve: Curve, family: int, theta: Array) -> float:
    loss, span, work = 0.0, 0, curve.work
    for j in range(curve.y.size):
        eta, slope, bend, span = _template_at(curve, theta, j, span)
        value, first, second, _ = point_loss(family, curve.y[j], eta)
        loss += value
        work.slopes[j] = first * slope
        work.expected.in_warp[j] = second * slope * slope
        work.observed.in_warp[j] = second * slope * slope + first * bend
    return loss


@helper
def _fill_gamma_functions(shapes: Array, log_gamma: Array, digamma: Array, trigamma: Array) -> None:
    """Turn the logs of shapes into shapes. Apart from the splines, this loop is vectorised."""
    for j in range(shapes.size):
        shapes[j] = exp(min(max(shapes[j], -200.0), 90.0))
        log_gamma[j], digamma[j], trigamma[j] = log_gamma_and_derivatives(shapes[j])


@inline
def _constant_rate_gamma_loss(curve: Curve, theta: Array) -> float:
    """Σ log Γ(a) - a·(ρ + log y) + log y + r·y, with rate r = exp(ρ) and shape a = r·exp(η)."""
    loss, span, work, log_rate = 0.0, 0, curve.work, theta[-1]
    at, rate, rate_slope, rate_information = work.gamma, math.exp(log_rate), 0.0, 0.0
    for j in range(curve.y.size):
        eta, at.slope[j], at.bend[j], span = _template_at(curve, theta, j, span)
        at.shape[j] = eta + log_rate
    _fill_gamma_functions(at.shape[: curve.y.size], at.log_gamma, at.digamma, at.trigamma)
    for j in range(curve.y.size):
        shape, slope, log_scaled = at.shape[j], at.slope[j], log_rate + work.log_y[j]
        loss += at.log_gamma[j] - shape * log_scaled + work.log_y[j] + rate * curve.y[j]
        first, information = shape * (at.digamma[j] - log_scaled), shape * shape * at.trigamma[j]
        shared = information - shape
        work.slopes[j] = first * slope
        work.expected.in_warp[j] = information * slope * slope
        work.observed.in_warp[j] = (information + first) * slope * slope + first * at.bend[j]
        work.expected.mixed[j], work.observed.mixed[j] = shared * slope, (shared + first) * slope
        rate_slope += first - shape + rate * curve.y[j]
        rate_information += shared
    work.rate_slope[0], work.expected.in_rate[0] = rate_slope, rate_information
    work.observed.in_rate[0] = rate_information + rate_slope
    return loss


@inline
def penalised_loss(curve: Curve, rules: Rules, theta: Array) -> float:
    """The loss at θ. For Gamma, `first_log_rate` must have been called for this curve."""
    if rules.family == GAMMA:
        return _constant_rate_gamma_loss(curve, theta) + _length_penalty(rules, theta)
    return _exponential_family_loss(curve, rules.family, theta) + _length_penalty(rules, theta)


@inline
def rough_loss(curve: Curve, rules: Rules, theta: Array) -> float:
    """The loss from a few points, up to a constant. For Gamma it is the quasi-likelihood."""
    family, weight = (
        (POISSON, math.exp(theta[-1])) if rules.family == GAMMA else (rules.family, 1.0)
    )
    stride = max(curve.y.size // max(_SCREENED_POINTS, 2 * curve.breaks.size), 1)
    loss, span = 0.0, 0
    for j in range(stride // 2, curve.y.size, stride):
        eta, _, _, span = _template_at(curve, theta, j, span)
        loss += point_loss(family, curve.y[j], eta)[0]
    return weight * stride * loss + _length_penalty(rules, theta)


@inline
def largest_log_rate(curve: Curve) -> float:
    """The bound on ρ."""
    return math.log(_LARGEST_SHAPE) - curve.work.log_y[0]


@helper
def first_log_rate(curve: Curve, theta: Array) -> float:
    """Take the values' logs, and estimate ρ by moments: the variance is the mean over the rate."""
    means, squares, span = 0.0, 0.0, 0
    for j in range(curve.y.size):
        curve.work.log_y[j] = math.log(curve.y[j])
        eta, _, _, span = _template_at(curve, theta, j, span)
        mean = exp(min(eta, 300.0))
        means += mean
        squares += (curve.y[j] - mean) ** 2
    return min(math.log(means / squares), largest_log_rate(curve))


@inline
def _fill_warp_derivatives(work: Work, rules: Rules, theta: Array, problem: Problem) -> None:
    """From the data's sums in `work.band` and `work.total`, with the penalty's added."""
    first, count, last = rules.first, rules.end - rules.first, theta.size - 2
    band, total = work.band, work.total
    ridge = 1e-100  # from the data's part alone: a large λ must not damp the inner coefficients
    for a in range(first, rules.end):
        ridge += 1e-9 * abs(band[a, 0]) + 1e-6 * abs(total[a])
    pull = 2.0 * rules.weight * (theta[last] - theta[0] - rules.length)
    total[0], total[last] = total[0] - pull, total[last] + pull
    band[0, 0], band[last, 0] = band[0, 0] + 2 * rules.weight, band[last, 0] + 2 * rules.weight
    for a in range(count):
        problem.gradient[a] = total[first + a]
        for b in range(a + 1):
            problem.hessian[a, b] = band[first + b, a - b] if a - b < 4 else 0.0
        problem.hessian[a, a] += ridge
    if count == last + 1:
        problem.hessian[last, 0] -= 2.0 * rules.weight


@inline
def fill_derivatives(
    curve: Curve, rules: Rules, theta: Array, observed: bool, problem: Problem
) -> None:
    """Gradient and Hessian in the free unknowns, after `penalised_loss` at the same θ."""
    work, spans, rows = curve.work, curve.design.spans[: curve.y.size], curve.design.rows
    curvature, rate = work.observed if observed else work.expected, rules.end - rules.first
    fill_normal_equations(spans, rows, curvature.in_warp, work.slopes, work.band, work.total)
    _fill_warp_derivatives(work, rules, theta, problem)
    if rules.family == GAMMA:
        fill_normal_equations(
            spans, rows, curvature.in_warp, curvature.mixed, work.band, work.total
        )
        copy(work.total[rules.first : rules.end], problem.hessian[rate])
        problem.gradient[rate] = work.rate_slope[0]
        problem.hessian[rate, rate] = curvature.in_rate[0]

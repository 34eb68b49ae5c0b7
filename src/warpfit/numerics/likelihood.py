"""The families' losses at one point, as functions of the linear predictor η."""

import math

from warpfit.numerics.elementary import exp, log
from warpfit.numerics.jit import Array, helper, inline

GAUSSIAN, GAMMA, POISSON, BINOMIAL, STUDENT = range(5)
STUDENT_FREEDOM = 4.0


@inline
def point_loss(family: int, y: float, eta: float) -> tuple[float, float, float, float]:
    """The negative log-likelihood at unit dispersion, up to terms without η.

    Returns it, its first and second derivatives, and the second's expectation.
    """
    if family == GAUSSIAN:
        return 0.5 * (y - eta) ** 2, eta - y, 1.0, 1.0
    if family == GAMMA:
        ratio = y * exp(-eta)
        return ratio + eta, 1.0 - ratio, ratio, 1.0
    if family == POISSON:
        mean = exp(eta)
        return mean - y * eta, mean - y, mean, mean
    small = exp(-abs(eta))
    large = 1.0 / (1.0 + small)
    mean, variance = large if eta > 0.0 else small * large, small * large * large
    return max(eta, 0.0) - log(large) - y * eta, mean - y, variance, variance


@inline
def scaled_loss(family: int, y: float, eta: float, precision: float) -> tuple[float, float, float]:
    """The loss at the dispersion 1 / precision, its derivative, and the weight for a Newton step.

    Student's t is not of exponential family, so its scale cannot be taken out as a factor.
    """
    if family == STUDENT:
        inflated = 1.0 + precision * (y - eta) ** 2 / STUDENT_FREEDOM
        weight = precision * (1.0 + 1.0 / STUDENT_FREEDOM) / inflated
        return 0.5 * (STUDENT_FREEDOM + 1.0) * math.log(inflated), weight * (eta - y), weight
    value, first, _, weight = point_loss(family, y, eta)
    return value * precision, first * precision, weight * precision


@inline
def log_gamma_and_derivatives(x: float) -> tuple[float, float, float]:
    """log Γ(x), digamma and trigamma, by Stirling's series at x + 6; relative error under 1e-9.

    It holds for x from 1e-100 to 1e40. The six recurrence steps share one logarithm and one
    division: with p = x(x + 1)...(x + 5), they contribute log p, p′/p and (p′/p)² - p″/p.
    """
    product, slope, curvature, shifted = 1.0, 0.0, 0.0, x
    for _ in range(6):
        curvature = curvature * shifted + 2.0 * slope
        slope = slope * shifted + product
        product *= shifted
        shifted += 1.0
    scale, log_x, r = 1.0 / product, log(shifted), 1.0 / shifted
    first, q = slope * scale, r * r
    series = r * (1 / 12 - q * (1 / 360 - q * (1 / 1260 - q / 1680)))
    log_gamma = (shifted - 0.5) * log_x - shifted + 0.9189385332046728 + series
    digamma = log_x - 0.5 * r - q * (1 / 12 - q * (1 / 120 - q * (1 / 252 - q / 240)))
    trigamma = r + 0.5 * q + r * q * (1 / 6 - q * (1 / 30 - q * (1 / 42 - q / 30)))
    return (
        log_gamma - log(product),
        digamma - first,
        trigamma + first * first - curvature * scale,
    )


@inline
def _add_value(family: int, value: Array, centre: float, at: Array, sums: Array) -> None:
    y, weight, least = value[0], value[1], value[1] * value[2]
    for k in range(at.size):
        x = at[k]
        loss, slope, curvature = scaled_loss(family, y, centre + x, weight)
        if family != GAUSSIAN:  # far below a value, the parabola would dip under the least loss
            curvature = max(curvature, slope * slope / (2 * abs(loss - least) + 1e-6))
        sums[0, k] += loss
        sums[1, k] += slope
        sums[2, k] += slope * x
        sums[3, k] += curvature
        sums[4, k] += curvature * x
        sums[5, k] += curvature * x * x


@helper
def add_losses(family: int, value: Array, centre: float, at: Array, sums: Array) -> None:
    """Add one value's loss at each η = centre + `at`, as a parabola in a level and a gain.

    `value` has y, its precision and its least loss. The rows of `sums` are the loss, its gradient
    in level and gain, and its three second derivatives.
    """
    if family == GAUSSIAN:  # a loop is vectorised only if its family is a constant
        _add_value(GAUSSIAN, value, centre, at, sums)
    elif family == GAMMA:
        _add_value(GAMMA, value, centre, at, sums)
    else:
        _add_value(family, value, centre, at, sums)

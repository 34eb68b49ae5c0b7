"""The work at each point: the loss, and the model's Jacobian.

    η(t) = b(h(t))ᵀ·tied + b(t)ᵀ·loose,      h(t) = t + d(t)

`tied` follows the warp and holds the mean; `loose` stays in the curve's own time. The displacement
d runs straight between equal steps. Gaussian noise that is correlated from point to point is
whitened as an autoregression.
"""

import math
from typing import NamedTuple

import numpy as np

from warpfit.methods.mixed.axis import Axis, combine, row_at
from warpfit.methods.mixed.points import Points
from warpfit.numerics.jit import Array, inline, kernel
from warpfit.numerics.likelihood import scaled_loss


class Frame(NamedTuple):
    """What all curves share. Each loading has a column for one standard normal number."""

    axis: Axis
    loose_axis: Axis
    means: Array  # (channels, axis.size)
    tied: Array  # (channels, axis.size, K)
    loose: Array  # (channels, loose_axis.size, R)
    phase: Array  # (nodes, U)
    dispersions: Array  # (channels,)
    serial: Array  # the correlation of each channel's noise between neighbouring points
    cut_off: bool  # whether the mean is a template, which says nothing past its ends


class Shapes(NamedTuple):
    """Each curve's coefficients, (channels, curves, size), and displacement, (curves, nodes)."""

    tied: Array
    loose: Array
    moves: Array


class Residuals(NamedTuple):
    """At each point (channels, points): η, its slope in h, and how it fits."""

    eta: Array
    slopes: Array
    losses: Array
    scaled: Array  # the working residual times √weight, before any whitening
    weights: Array


@inline
def node_below(t: float, nodes: int) -> tuple[int, float]:
    """Of equally spaced nodes, the one before t, and t's share of the way to the next."""
    position = min(max(t, 0.0), 1.0) * (nodes - 1)
    below = min(int(position), nodes - 2)
    return below, position - below


@inline
def _registered(moves: Array, t: float) -> float:
    below, share = node_below(t, moves.size)
    return t + moves[below] + share * (moves[below + 1] - moves[below])


@inline
def _whitening(rho: float, first: bool) -> tuple[float, float]:
    """The weights of a point and of the one before it that leave independent noise."""
    own = 1.0 if first else 1.0 / math.sqrt(1.0 - rho * rho)
    return own, 0.0 if first else -rho * own


@kernel
def residuals(data: Points, frame: Frame, shapes: Shapes) -> Residuals:
    """How curves of these shapes fit their points."""
    size = data.y.shape
    out = Residuals(np.empty(size), np.empty(size), np.empty(size), np.zeros(size), np.empty(size))
    for c in range(size[0]):
        precision, rho = 1.0 / frame.dispersions[c], frame.serial[c]
        for i in range(data.offsets.size - 1):
            tied, loose, moves = shapes.tied[c, i], shapes.loose[c, i], shapes.moves[i]
            for j in range(data.offsets[i], data.offsets[i + 1]):
                h = _registered(moves, data.t[j])
                row = row_at(frame.axis, h)
                own = row_at(frame.loose_axis, data.t[j])
                eta = combine(row.at, row.values, tied) + combine(own.at, own.values, loose)
                loss, slope, weight = scaled_loss(data.code, data.y[c, j], eta, precision)
                count = data.counts[j]
                loss, weight = (
                    count * (loss - precision * data.least_loss[c, j]),
                    count * weight + 1e-12,
                )
                scaled = -count * slope / math.sqrt(weight)
                if frame.cut_off and not -1e-9 <= h <= 1 + 1e-9:
                    loss, scaled, weight = 0.5, 0.0, 1e-12  # as much as any point loses
                elif rho > 0.0:
                    own_share, last_share = _whitening(rho, j == data.offsets[i])
                    loss = (own_share * scaled + last_share * out.scaled[c, max(j - 1, 0)]) ** 2 / 2
                out.eta[c, j], out.slopes[c, j] = eta, combine(row.at, row.slopes, tied)
                out.losses[c, j], out.scaled[c, j], out.weights[c, j] = loss, scaled, weight
    return out


@inline
def _fill_features(
    at: tuple[int, ...], values: tuple[float, ...], root: float, loadings: Array, out: Array
) -> None:
    w0, w1, w2, w3 = root * values[0], root * values[1], root * values[2], root * values[3]
    l0, l1, l2, l3 = loadings[at[0]], loadings[at[1]], loadings[at[2]], loadings[at[3]]
    for k in range(l0.size):
        out[k] = (w0 * l0[k] + w1 * l1[k]) + (w2 * l2[k] + w3 * l3[k])


@kernel
def jacobian(data: Points, frame: Frame, moves: Array, found: Residuals) -> Array:
    """Whitened ∂η/∂(tied, loose, warp) and working residuals, as (channels, points, K+R+U+1)."""
    first_loose = frame.tied.shape[2]
    first_warp, width = first_loose + frame.loose.shape[2], frame.phase.shape[1]
    out = np.empty((data.y.shape[0], data.t.size, first_warp + width + 1))
    for c in range(len(out)):
        tied, loose, rho = frame.tied[c], frame.loose[c], frame.serial[c]
        for i in range(data.offsets.size - 1):
            for j in range(data.offsets[i], data.offsets[i + 1]):
                t, root, x = data.t[j], math.sqrt(found.weights[c, j]), out[c, j]
                row, own = row_at(frame.axis, _registered(moves[i], t)), row_at(frame.loose_axis, t)
                _fill_features(row.at, row.values, root, tied, x)
                _fill_features(own.at, own.values, root, loose, x[first_loose:])
                below, share = node_below(t, len(frame.phase))
                left, right, rest = frame.phase[below], frame.phase[below + 1], x[first_warp:]
                steep = root * found.slopes[c, j]
                for k in range(width):
                    rest[k] = steep * (left[k] + share * (right[k] - left[k]))
                rest[width] = found.scaled[c, j]
            for j in range(
                data.offsets[i + 1] - 1, data.offsets[i] if rho > 0.0 else data.t.size, -1
            ):
                (own_share, last_share), x, last = _whitening(rho, False), out[c, j], out[c, j - 1]
                for k in range(x.size):
                    x[k] = own_share * x[k] + last_share * last[k]
    return out


@kernel
def mean_sums(
    data: Points, frame: Frame, moves: Array, weights: Array, features: Array
) -> tuple[Array, Array]:
    """With B the mean's whitened design and X the `jacobian`: each curve's BᵀX, and all BᵀB."""
    (channels, _, width), count, size = features.shape, data.offsets.size - 1, frame.means.shape[1]
    cross, gram = np.zeros((channels, count, size, width)), np.zeros((channels, size, size))
    at, values = np.zeros(8, np.int64), np.zeros(8)  # a point's row, then that of the one before
    for c in range(channels):
        used = 8 if frame.serial[c] > 0.0 else 4
        for i in range(count):
            last, last_root = row_at(frame.axis, 0.0), 0.0
            for j in range(data.offsets[i], data.offsets[i + 1]):
                row, x = row_at(frame.axis, _registered(moves[i], data.t[j])), features[c, j]
                own_share, last_share = _whitening(frame.serial[c], j == data.offsets[i])
                root = math.sqrt(weights[c, j])
                for a in range(4):
                    at[a], values[a] = row.at[a], own_share * root * row.values[a]
                    at[a + 4], values[a + 4] = last.at[a], last_share * last_root * last.values[a]
                last, last_root = row, root
                for a in range(used):
                    total, value = cross[c, i, at[a]], values[a]
                    for k in range(width):
                        total[k] += value * x[k]
                    for b in range(used):
                        gram[c, at[a], at[b]] += value * values[b]
    return cross, gram


@kernel
def slope_sums(
    data: Points, frame: Frame, moves: Array, weights: Array, features: Array, with_time: Array
) -> Array:
    """The gradient in the mean of half the log determinant of the curves' precisions.

    `with_time` (channels, curves, nodes, K+R+U) is the displacement's covariance with the modes.
    """
    gradient, (_, count, nodes, width) = np.zeros(frame.means.shape), with_time.shape
    for c in range(len(gradient)):
        for i in range(count):
            for j in range(data.offsets[i], data.offsets[i + 1]):
                x, shares = features[c, j], _whitening(frame.serial[c], j == data.offsets[i])
                for back in range(1 if shares[1] == 0.0 else 2):
                    t = data.t[j - back]
                    (below, share), total = node_below(t, nodes), 0.0
                    left, right = with_time[c, i, below], with_time[c, i, below + 1]
                    for k in range(width):
                        total += x[k] * (left[k] + share * (right[k] - left[k]))
                    total *= shares[back] * math.sqrt(weights[c, j - back])
                    row = row_at(frame.axis, _registered(moves[i], t))
                    for a in range(4):
                        gradient[c, row.at[a]] += total * row.slopes[a]
    return gradient


@kernel
def slope_gram(data: Points, frame: Frame, moves: Array, weights: Array, variances: Array) -> Array:
    """A bound on the derivative of `slope_sums`: Σ weight·var(h)·b′b′ᵀ, given var(h) at nodes."""
    size = frame.means.shape[1]
    gram = np.zeros((len(weights), size, size))
    for i in range(data.offsets.size - 1):
        for j in range(data.offsets[i], data.offsets[i + 1]):
            row = row_at(frame.axis, _registered(moves[i], data.t[j]))
            variance = _registered(variances[i], data.t[j]) - data.t[j]
            for c in range(len(weights)):
                for a in range(4):
                    for b in range(4):
                        gram[c, row.at[a], row.at[b]] += (
                            weights[c, j] * variance * row.slopes[a] * row.slopes[b]
                        )
    return gram

"""Passes over the points: per-curve normal equations, and the scores' posterior modes."""

from typing import NamedTuple

import numpy as np

from warpfit.families import Family
from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.likelihood import GAMMA, GAUSSIAN, point_loss
from warpfit.numerics.linalg import cholesky, copy, dot, solve_lower, solve_upper
from warpfit.numerics.piecewise import fill_normal_equations, fill_rows, longest_curve, row_dot
from warpfit.numerics.sample import Block
from warpfit.numerics.splines import Basis


class Working(NamedTuple):
    """Sums over each curve's points, with Fisher weights w and working residuals r."""

    bands: Array  # Σ w·bbᵀ, (N, unwrapped size, 4)
    totals: Array  # Σ w·r·b, (N, unwrapped size)
    squares: Array  # Σ w·r²
    losses: Array


def working_sums(
    block: Block, family: Family, basis: Basis, coefficients: Array, pooled: bool = False
) -> Working:
    """The sums around each curve's spline; `pooled` treats the block as one curve."""
    offsets = np.array([0, block.t.size]) if pooled else block.offsets
    data, rows = (block.t, block.y, offsets), basis.unwrap(coefficients)
    return Working(*_working_sums(data, family.code, basis.breaks, basis.table, rows))


@inline
def _turn_into_terms(family: int, y: Array, observed: bool, weights: Array, etas: Array) -> float:
    loss = 0.0
    for j in range(y.size):
        value, first, second, expected = point_loss(family, y[j], etas[j])
        loss += value
        weights[j], etas[j] = second if observed else max(expected, 1e-12), -first
    return loss


@helper
def _fill_terms(
    family: int, y: Array, spans: Array, rows: Array, spline: Array, observed: bool, terms: Array
) -> float:
    """The loss; each point's weight goes to terms[0] and its w·r to terms[1]."""
    for j in range(y.size):
        terms[1, j] = row_dot(rows, j, spline, spans[j])
    # A loop is vectorised only if its family is a constant.
    if family == GAUSSIAN:
        return _turn_into_terms(GAUSSIAN, y, observed, terms[0], terms[1])
    if family == GAMMA:
        return _turn_into_terms(GAMMA, y, observed, terms[0], terms[1])
    return _turn_into_terms(family, y, observed, terms[0], terms[1])


@kernel
def _working_sums(
    data: tuple[Array, Array, Array], family: int, breaks: Array, table: Array, splines: Array
) -> tuple[Array, Array, Array, Array]:
    t, y, offsets = data
    (count, size), longest = splines.shape, longest_curve(offsets)
    bands, totals = np.empty((count, size, 4)), np.empty((count, size))
    squares, losses = np.zeros(count), np.empty(count)
    spans, rows, terms = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty((2, longest))
    for i in range(count):
        start, stop = offsets[i], offsets[i + 1]
        own = spans[: stop - start]
        fill_rows(t[start:stop], breaks, table, own, rows)
        losses[i] = _fill_terms(family, y[start:stop], own, rows, splines[i], False, terms)
        fill_normal_equations(own, rows, terms[0], terms[1], bands[i], totals[i])
        total = 0.0
        for j in range(own.size):
            total += terms[1, j] ** 2 / terms[0, j]
        squares[i] = total
    return bands, totals, squares, losses


@helper
def _band_times(band: Array, vector: Array, out: Array) -> None:
    for a in range(out.size):
        out[a] = band[a, 0] * vector[a]
    for d in range(1, 4):
        for a in range(out.size - d):
            out[a] += band[a, d] * vector[a + d]
            out[a + d] += band[a, d] * vector[a]


@kernel
def score_sums(
    bands: Array, totals: Array, functions: Array, fixed: Array, scores: Array
) -> tuple[Array, Array, Array]:
    """The cross-products of Z = B·functionsᵀ with itself and with [X, z], X = B·fixedᵀ.

    The working response z is taken around the mean alone, so it is the residual plus Z·scores.
    Returns ZᵀWZ (K, K, N), ZᵀW[X, z] (K, p + 1, N), and what the scores add to Σ zᵀW[X, z].
    """
    (count, rank), (width, size) = scores.shape, fixed.shape
    random, cross = np.empty((rank, rank, count)), np.empty((rank, width + 1, count))
    added, product = np.zeros(width + 1), np.empty(size)
    for i in range(count):
        for k in range(rank):
            _band_times(bands[i], functions[k], product)
            response = own = dot(functions[k], totals[i], size)
            for m in range(rank):
                random[k, m, i] = dot(functions[m], product, size)
                response += random[k, m, i] * scores[i, m]
            for a in range(width):
                cross[k, a, i] = dot(fixed[a], product, size)
                added[a] += scores[i, k] * cross[k, a, i]
            cross[k, width, i] = response
            added[width] += scores[i, k] * (own + response)
    return random, cross, added


@helper
def _combine(mean: Array, functions: Array, scores: Array, spline: Array) -> None:
    copy(mean, spline)
    for k in range(scores.size):
        for a in range(spline.size):
            spline[a] += scores[k] * functions[k, a]


@kernel
def find_modes(
    data: tuple[Array, Array, Array],
    family: int,
    basis: tuple[Array, Array],
    model: tuple[Array, Array, Array],
    tolerance: float,
    scores: Array,
) -> None:
    """Minimise loss(mean + Σ c_k·functions[k]) + ½ Σ ridge_k·c_k² for each curve, from `scores`."""
    (t, y, offsets), (breaks, table), (mean, functions, ridge) = data, basis, model
    (rank, size), longest = functions.shape, longest_curve(offsets)
    spans, rows, terms = np.empty(longest, np.int64), np.empty((longest, 4)), np.empty((2, longest))
    band, total, spline = np.empty((size, 4)), np.empty(size), np.empty(size)
    hessian, gradient, step = np.empty((rank, rank)), np.empty(rank), np.empty(rank)
    for i in range(offsets.size - 1):
        start, stop = offsets[i], offsets[i + 1]
        own, values, c, best = spans[: stop - start], y[start:stop], scores[i], np.inf
        fill_rows(t[start:stop], breaks, table, own, rows)
        copy(c, step)
        for _ in range(200):
            _combine(mean, functions, c, spline)
            loss = _fill_terms(family, values, own, rows, spline, True, terms)
            for k in range(rank):
                loss += 0.5 * ridge[k] * c[k] ** 2
            if not loss < best:  # go back half of the last step
                for k in range(rank):
                    step[k] *= 0.5
                    c[k] -= step[k]
                continue
            best = loss
            fill_normal_equations(own, rows, terms[0], terms[1], band, total)
            for k in range(rank):
                gradient[k] = dot(functions[k], total, size) - ridge[k] * c[k]
                _band_times(band, functions[k], spline)
                for m in range(k + 1):
                    hessian[k, m] = dot(functions[m], spline, size)
                hessian[k, k] = hessian[k, k] * (1.0 + 1e-12) + ridge[k]
            if not cholesky(hessian, rank):
                break
            copy(gradient, step)
            solve_lower(hessian, step, rank)
            solve_upper(hessian, step, rank)
            for k in range(rank):
                c[k] += step[k]
            if family == GAUSSIAN or dot(gradient, step, rank) < tolerance * own.size:
                break

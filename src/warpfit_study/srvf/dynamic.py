"""The warp that best aligns one SRVF to another, by dynamic programming.

A warp keeps an SRVF's norm, so the nearest one maximises ∫ p(t)·q(γ(t))·√γ′(t) dt. Paths run over
the grid in coprime steps of up to 7 × 7 cells, with the SRVFs constant on each cell. A step's gain
is a bilinear form in the cells that it passes, of rank min(a, b): a short sum of products of a
term in the target's position and a term in the curve's. A whole row of the table is then filled
by loops that vectorise, in single precision.
"""

import functools
import math
from itertools import product

import numpy as np

from warpfit.numerics.jit import Array, helper, inline, kernel
from warpfit.numerics.threads import ordered_map

REACH = 7
_LANES = 32  # rows are whole vectors, so that no loop has a scalar tail
_PAD = 8  # cells before the grid's start, where the table holds -∞


@functools.cache
def _steps() -> tuple[Array, Array, Array]:
    """Rows (a, b, first term, terms), and each term's weights on the last cells of both axes."""
    steps, on_target, on_curve = [], list[Array](), list[Array]()
    for a, b in product(range(1, REACH + 1), repeat=2):
        if math.gcd(a, b) > 1:
            continue
        p, q = np.arange(a)[:, None], np.arange(b)
        overlap = np.minimum((p + 1) / a, (q + 1) / b) - np.maximum(p / a, q / b)
        form = np.zeros((REACH, REACH))
        form[:a, :b] = np.maximum(overlap, 0) * math.sqrt(a * b)
        terms = next(count for count in (1, 3, 6) if count >= min(a, b))
        steps.append((a, b, len(on_target), terms))
        on_target += list(np.eye(REACH)[:terms] if a <= b else form.T[:terms])
        on_curve += list(form[:terms] if a <= b else np.eye(REACH)[:terms])
    return np.array(steps), np.array(on_target, np.float32), np.array(on_curve, np.float32)


@helper
def _fill_terms(srvf: Array, weights: Array, cells: Array, terms: Array) -> None:
    for j in range(srvf.size - 1):
        cells[_PAD + j] = (srvf[j] + srvf[j + 1]) / 2
    for k in range(weights.shape[0]):
        row = terms[k]
        row[:] = 0.0
        for back in range(REACH):
            weight, passed = weights[k, back], cells[_PAD - 1 - back :]
            if weight != 0.0:
                for j in range(row.size):
                    row[j] += weight * passed[j]


@inline
def _relax(
    out: Array, row: Array, table: Array, left: Array, right: Array, i: int, step: Array
) -> None:
    """out = max(row, the table before a step + its gain), for all positions of the curve.

    In place it would compile to slow masked stores. Unsigned indices need no checks.
    """
    above, shift, one = np.uint64(i - step[0]), np.uint64(_PAD - step[1]), np.uint64(1)
    k, at, width = np.uint64(step[2]), np.uint64(i), np.uint64(row.size // _LANES * _LANES)
    c0, k1, k2 = left[k, at], k + one, k + one + one
    if step[3] == 1:
        for j in range(width):
            gain = table[above, shift + j] + c0 * right[k, j]
            out[j] = gain if gain > row[j] else row[j]
        return
    c1, c2 = left[k1, at], left[k2, at]
    if step[3] == 3:
        for j in range(width):
            gain = (
                table[above, shift + j] + c0 * right[k, j] + c1 * right[k1, j] + c2 * right[k2, j]
            )
            out[j] = gain if gain > row[j] else row[j]
        return
    k3, k4, k5 = k2 + one, k2 + one + one, k2 + one + one + one
    c3, c4, c5 = left[k3, at], left[k4, at], left[k5, at]
    for j in range(width):
        gain = table[above, shift + j] + c0 * right[k, j] + c1 * right[k1, j] + c2 * right[k2, j]
        gain += c3 * right[k3, j] + c4 * right[k4, j] + c5 * right[k5, j]
        out[j] = gain if gain > row[j] else row[j]


@helper
def _fill_table(steps: Array, left: Array, right: Array, table: Array, rows: Array) -> None:
    row, out = rows[0], rows[1]
    table[:] = -1e30
    table[0, _PAD] = 0.0
    for i in range(1, table.shape[0]):
        row[:] = -1e30
        for s in range(steps.shape[0]):
            if steps[s, 0] <= i:
                _relax(out, row, table, left, right, i, steps[s])
                row, out = out, row
        for j in range(row.size):
            table[i, _PAD + j] = row[j]


@helper
def _trace_back(steps: Array, left: Array, right: Array, table: Array, warp: Array) -> None:
    i = j = last = warp.size - 1
    while i > 0:
        best, chosen = -np.inf, 0
        for s in range(steps.shape[0]):
            if steps[s, 0] <= i:
                gain = table[i - steps[s, 0], _PAD + j - steps[s, 1]]
                for k in range(steps[s, 2], steps[s, 2] + steps[s, 3]):
                    gain += left[k, i] * right[k, j]
                if gain > best:
                    best, chosen = gain, s
        a, b = steps[chosen, 0], steps[chosen, 1]
        for back in range(a):
            warp[i - back] = (j - back * b / a) / last
        i, j = i - a, j - b
    warp[0] = 0.0


@kernel
def _best_warps(
    targets: Array, srvfs: Array, steps: Array, on_target: Array, on_curve: Array
) -> Array:
    count, size = srvfs.shape
    width = -(-size // _LANES) * _LANES
    warps, cells = np.empty((count, size)), np.zeros(_PAD + width, np.float32)
    left, right = (
        np.empty((len(on_target), width), np.float32),
        np.empty((len(on_curve), width), np.float32),
    )
    table, rows = np.empty((size, _PAD + width), np.float32), np.empty((2, width), np.float32)
    for i in range(count):
        _fill_terms(targets[i], on_target, cells, left)
        _fill_terms(srvfs[i], on_curve, cells, right)
        _fill_table(steps, left, right, table, rows)
        _trace_back(steps, left, right, table, warps[i])
    return warps


def best_warps(targets: Array, srvfs: Array, threads: int = 1) -> Array:
    """For each row, the warp γ on the grid that aligns `srvfs` to `targets`."""
    parts = list(zip(np.array_split(targets, threads), np.array_split(srvfs, threads), strict=True))
    return np.concatenate(
        list(ordered_map(lambda part: _best_warps(part[0], part[1], *_steps()), parts, threads))
    )

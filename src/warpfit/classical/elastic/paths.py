"""The warp that best matches one square-root velocity function (SRVF) to another.

For p on the rows of a grid and q on its columns, both linear between the nodes, dynamic
programming finds the rising path γ with the largest

    ∫ p(t)·q(γ(t))·√γ′(t) dt - ½·stiffness·∫ (√γ′ - 1)² dt + opening[γ(first)] + closing[γ(last)],

in units of one cell (Srivastava et al. 2011). Over several channels, the products
add up. A step of a rows and b columns gains a bilinear form
in the nodes that it passes: in any one row, a weighted sum of b + 1 values of q, which is taken for
many columns at once. Only a band of columns is searched in each row, so the cost is linear in the
rows.
"""

import functools
import math
from itertools import product
from typing import NamedTuple

import numpy as np

from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.lanes import (
    LANES,
    aligned_rows,
    load,
    multiply_add,
    spread,
    store,
    where_above,
)
from warpfit.numerics.piecewise import longest_curve

BARRED = -1e30  # the score of a node that no path may use


class Steps(NamedTuple):
    """Step s goes down[s] rows and across[s] columns.

    To row i and column j it gains Σ forms[r, first[s] + c]·p[i - r]·q[j - c].
    """

    down: Array
    across: Array
    first: Array
    strain: Array  # ½∫(√γ′ - 1)² over the step
    forms: Array


class Pairs(NamedTuple):
    """Problem i has the entries offsets[i]:offsets[i + 1] of each channel of `p`.

    It has row i of `opening` and `closing`, and q[i] (channels, columns) or else the only q.

    Each row searches `width` columns from its entry of `lowest`, which must not fall. The width
    is one of `whole_lanes`.
    """

    p: Array
    offsets: Array
    q: Array
    opening: Array
    closing: Array
    lowest: Array
    width: int
    stiffness: float
    highest: Array = np.zeros(0, np.int64)  # each row's last usable column, if it has one


class _Tables(NamedTuple):
    """Rows of `q` and `scores` begin with `reach` entries of padding."""

    q: Array
    passed: Array  # for each channel, row c holds q[j - c] for the columns j in hand
    weights: Array  # the forms, summed over the values of p for the row in hand
    scores: Array  # of the best path to each node of the band
    choices: Array  # the last step of that path


def _overlaps(a: int, b: int) -> Array:
    """∫ φ_r(u)·φ_c(u) du·√(ab), for the hat functions of a and of b equal cells of [0, 1]."""
    edges = np.union1d(np.arange(a + 1) / a, np.arange(b + 1) / b)
    half = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + half * (1 + np.array([-1, 1]) / math.sqrt(3))).ravel()
    rows, columns = (np.maximum(1 - np.abs(n * u - np.arange(n + 1)[:, None]), 0) for n in (a, b))
    return (rows * np.repeat(half, 2)) @ columns.T * math.sqrt(a * b)


@functools.cache
def steps_up_to(reach: int) -> Steps:
    """The coprime steps of up to reach × reach cells, the diagonal one first."""
    sizes = [size for size in product(range(1, reach + 1), repeat=2) if math.gcd(*size) == 1]
    down, across = np.array(sizes).T.copy()
    first = np.append(0, np.cumsum(across + 1))
    forms = aligned_rows(reach + 1, whole_lanes(int(first[-1])))
    for start, (a, b) in zip(first, sizes, strict=False):
        forms[: a + 1, start : start + b + 1] = _overlaps(a, b)
    return Steps(down, across, first, (np.sqrt(down) - np.sqrt(across)) ** 2 / 2, forms)


def whole_lanes(width: int) -> int:
    """The least width that `best_paths` takes, at or above this one."""
    return -(-width // LANES) * LANES


@helper
def _fill_weights(steps: Steps, p: Array, start: int, i: int, weights: Array) -> None:
    for k in range(0, weights.shape[1], LANES):
        for channel in range(len(p)):
            total = spread(0.0)
            for r in range(min(len(steps.forms), i + 1)):
                value = p[channel, np.uint64(start + i - r)]
                total = multiply_add(spread(value), load(steps.forms, r, k), total)
            store(weights, channel, k, total)


@helper
def _fill_row(steps: Steps, pairs: Pairs, tables: _Tables, lowest: Array, i: int) -> None:
    """Each node's best score: over the steps, that of the node before plus the step's gain."""
    reach, weights, passed = len(steps.forms) - 1, tables.weights, tables.passed
    for lane in range(0, pairs.width, LANES):
        best, choice, column = spread(BARRED), spread(0.0), lowest[i] + lane
        for k in range(len(weights)):
            for c in range(reach + 1):
                store(passed, k * (reach + 1) + c, 0, load(tables.q, k, reach + column - c))
        for s in range(steps.down.size):
            above, across = i - steps.down[s], steps.across[s]
            if above < 0:
                break
            before = min(column - across - lowest[np.uint64(above)], pairs.width)
            score = load(tables.scores, above, reach + before)
            score = multiply_add(spread(-pairs.stiffness * steps.strain[s]), spread(1.0), score)
            for c in range(across + 1):
                weight = weights[0, np.uint64(steps.first[s] + c)]
                score = multiply_add(spread(weight), load(passed, c, 0), score)
            for k in range(1, len(weights)):  # apart from the first, to keep one channel quick
                for c in range(across + 1):
                    weight = weights[k, np.uint64(steps.first[s] + c)]
                    score = multiply_add(
                        spread(weight), load(passed, k * (reach + 1) + c, 0), score
                    )
            choice = where_above(score, best, spread(s), choice)
            best = where_above(score, best, score, best)
        store(tables.scores, i, reach + lane, best)
        store(tables.choices, i, lane, choice)


@helper
def _bar_beyond(usable: int, scores: Array) -> None:
    for lane in range(max(usable, 0), scores.size):
        scores[lane] = BARRED


@helper
def _trace_back(steps: Steps, choices: Array, lowest: Array, j: int, path: Array) -> None:
    i = path.size - 1
    while i > 0:
        s = int(choices[i, j - lowest[i]])
        for back in range(steps.down[s]):
            path[i - back] = j - back * steps.across[s] / steps.down[s]
        i, j = i - steps.down[s], j - steps.across[s]
    path[0] = j


@helper
def _best_path(steps: Steps, pairs: Pairs, tables: _Tables, number: int, paths: Array) -> float:
    """Fill one problem's part of `paths`, and return its score."""
    rows, reach = slice(pairs.offsets[number], pairs.offsets[number + 1]), len(steps.forms) - 1
    lowest, columns = pairs.lowest[rows], pairs.q.shape[2]
    for k in range(len(pairs.p)):
        for j in range(columns):
            tables.q[k, reach + j] = pairs.q[min(number, len(pairs.q) - 1), k, j]
    for lane in range(pairs.width):
        j = lowest[0] + lane
        tables.scores[0, reach + lane] = pairs.opening[number, j] if j < columns else BARRED
    for i in range(lowest.size):
        if i:
            _fill_weights(steps, pairs.p, pairs.offsets[number], i, tables.weights)
            _fill_row(steps, pairs, tables, lowest, i)
        if pairs.highest.size:
            usable = pairs.highest[pairs.offsets[number] + i] - lowest[i] + 1
            _bar_beyond(usable, tables.scores[i, reach:])

    last, best, end = tables.scores[lowest.size - 1, reach:], BARRED / 2, -1
    for j in range(lowest[-1], min(lowest[-1] + pairs.width, columns)):
        score = last[j - lowest[-1]] + pairs.closing[number, j]
        if score > best:
            best, end = score, j
    if end < 0:
        return BARRED
    _trace_back(steps, tables.choices, lowest, end, paths[rows])
    return best


@kernel
def best_paths(steps: Steps, pairs: Pairs) -> tuple[Array, Array]:
    """Each row's column on its best path, and each path's score: BARRED if there is no path."""
    (_, channels, columns), reach, count = pairs.q.shape, len(steps.forms) - 1, len(pairs.opening)
    rows = longest_curve(pairs.offsets)
    tables = _Tables(
        q=aligned_rows(channels, reach + columns + pairs.width),
        passed=aligned_rows(channels * (reach + 1), LANES),
        weights=aligned_rows(channels, steps.forms.shape[1]),
        scores=aligned_rows(rows, reach + pairs.width + LANES),
        choices=aligned_rows(rows, pairs.width),
    )
    tables.scores[:] = BARRED
    paths, scores = np.zeros(pairs.p.shape[1]), np.empty(count)
    for number in range(count):
        scores[number] = _best_path(steps, pairs, tables, number, paths)
    return paths, scores

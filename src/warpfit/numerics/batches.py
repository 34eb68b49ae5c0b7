"""Many small Cholesky factors at once: each lane of a vector works on another matrix.

A batch has a row for each entry (a, b), at a·size + b, and a column for each matrix.
"""

import math

import numpy as np

from warpfit.numerics.jit import Array, helper, kernel
from warpfit.numerics.lanes import DOUBLES, load, multiply, multiply_subtract, store


@helper
def _factorise(batch: Array, size: int, pivots: Array) -> None:
    """Replace lower triangles, which are at least I, by L with 1 / L_aa on the diagonal."""
    for a in range(size):
        for b in range(a + 1):
            rest = load(batch, a * size + b, 0)
            for c in range(b):
                left, right = load(batch, a * size + c, 0), load(batch, b * size + c, 0)
                rest = multiply_subtract(left, right, rest)
            if b < a:
                store(batch, a * size + b, 0, multiply(rest, load(batch, b * size + b, 0)))
            else:
                store(pivots, a, 0, rest)
        for i in range(DOUBLES):
            batch[a * size + a, i] = 1.0 / math.sqrt(pivots[a, i])


@helper
def _invert(batch: Array, size: int, zeros: Array) -> None:
    """Replace those factors by L⁻¹."""
    for a in range(size):
        for b in range(a):
            rest = load(zeros, 0, 0)
            for c in range(b, a):
                left, right = load(batch, a * size + c, 0), load(batch, c * size + b, 0)
                rest = multiply_subtract(left, right, rest)
            store(batch, a * size + b, 0, multiply(rest, load(batch, a * size + a, 0)))


@helper
def _fill(grams: Array, size: int, ridge: float, batch: Array, i: int) -> None:
    for a in range(size):
        for b in range(a):
            batch[a * size + b, i] = grams[a, b]
        batch[a * size + a, i] = 1.0 + max(grams[a, a], 0.0) * (1.0 + ridge)


@helper
def _is_spoilt(grams: Array, pivots: Array, i: int) -> bool:
    spoilt = False
    for a in range(len(pivots)):
        spoilt |= not pivots[a, i] > 1e-14 * (1.0 + max(grams[a, a], 0.0))
    return spoilt


@kernel
def whiteners(grams: Array, size: int) -> tuple[Array, Array]:
    """For the leading size × size block G of each matrix, with I + G = LLᵀ: L⁻¹, and log |L|."""
    count = len(grams)
    inverses, log_roots = np.zeros((count, size, size)), np.zeros(count)
    batch, pivots = np.zeros((size * size, DOUBLES)), np.zeros((size, DOUBLES))
    zeros, ridges = np.zeros((1, DOUBLES)), np.zeros(DOUBLES)
    for start in range(0, count, DOUBLES):
        ridges[:] = 0.0
        for ridge in (1e-10, 1e-5, 1.0, 1.0):  # rounding can spoil a matrix of noise-free curves
            for i in range(DOUBLES):
                _fill(grams[min(start + i, count - 1)], size, ridges[i], batch, i)
            _factorise(batch, size, pivots)
            sound = True
            for i in range(DOUBLES):
                if _is_spoilt(grams[min(start + i, count - 1)], pivots, i):
                    ridges[i], sound = ridge, False
            if sound:
                break
        _invert(batch, size, zeros)
        for i in range(min(DOUBLES, count - start)):
            inverse, product = inverses[start + i], 1.0
            for a in range(size):
                for b in range(a + 1):
                    inverse[a, b] = batch[a * size + b, i]
                product *= inverse[a, a]
                if a % 8 == 7 or a == size - 1:  # seldom enough to be cheap, yet no underflow
                    log_roots[start + i] -= math.log(product)
                    product = 1.0
    return inverses, log_roots

"""Products over the records of each series.

D is the dense Jacobian in a curve's effects, X the sparse design of the shared coefficients β, and
W the tridiagonal information on η. A sparse matrix is a pair: the columns of each row's entries,
and their values. A tridiagonal one is its diagonal, and each entry to the left of that.
"""

from math import prod

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before its threads can be limited)

from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.linalg import add_scaled, copy, dot

Pair = tuple[Array, Array]


@kernel
def tridiagonal_times(precision: Pair, rows: Array) -> Array:
    """W·D."""
    (diagonal, left), out = precision, np.empty(rows.shape)
    for j in range(len(rows)):
        before, after = rows[max(j - 1, 0)], rows[min(j + 1, len(rows) - 1)]
        right = left[j + 1] if j + 1 < len(rows) else 0.0
        own, target, middle, low = rows[j], out[j], diagonal[j], left[j]
        for k in range(own.size):
            target[k] = middle * own[k] + low * before[k] + right * after[k]
    return out


@kernel
def grams(left: Array, right: Array, offsets: Array) -> Array:
    """leftᵀ·right over each series, (series, columns of left, columns of right)."""
    out = np.zeros((offsets.size - 1, left.shape[1], right.shape[1]))
    for s in range(len(out) if out.size else 0):
        if offsets[s + 1] > offsets[s]:
            np.dot(left[offsets[s] : offsets[s + 1]].T, right[offsets[s] : offsets[s + 1]], out[s])
    return out


@kernel
def rows_times(rows: Array, matrices: Array, offsets: Array) -> Array:
    """Each row times the matrix of its series."""
    out = np.zeros((len(rows), matrices.shape[2]))
    for s in range(len(matrices) if matrices.size else 0):
        if offsets[s + 1] > offsets[s]:
            np.dot(rows[offsets[s] : offsets[s + 1]], matrices[s], out[offsets[s] : offsets[s + 1]])
    return out


@kernel
def weighted_sums(rows: Array, weights: Array, offsets: Array) -> Array:
    """Dᵀ·weights over each series, (series, columns)."""
    out = np.zeros((offsets.size - 1, rows.shape[1]))
    for s in range(len(out)):
        for j in range(offsets[s], offsets[s + 1]):
            add_scaled(out[s], weights[j], rows[j])
    return out


@kernel
def sparse_cross(design: Pair, rows: Array, offsets: Array, size: int) -> Array:
    """Xᵀ·rows over each series, (series, size, columns)."""
    (columns, values), out = design, np.zeros((offsets.size - 1, size, rows.shape[1]))
    for s in range(len(out)):
        for j in range(offsets[s], offsets[s + 1]):
            for a in range(columns.shape[1]):
                add_scaled(out[s, columns[j, a]], values[j, a], rows[j])
    return out


@kernel
def sparse_gram(design: Pair, precision: Pair, channel: Array, channels: int, size: int) -> Array:
    """XᵀWX over each channel, (channels, size, size)."""
    (columns, values), (diagonal, left) = design, precision
    half = np.zeros((channels, size, size))
    for j in range(len(columns)):
        for a in range(columns.shape[1]):
            target, weight = half[channel[j], columns[j, a]], diagonal[j] * values[j, a]
            for b in range(a):
                target[columns[j, b]] += weight * values[j, b]
            target[columns[j, a]] += weight * values[j, a] / 2
            for b in range(columns.shape[1] if left[j] != 0.0 else 0):
                target[columns[j - 1, b]] += left[j] * values[j, a] * values[j - 1, b]
    out = np.empty(half.shape)
    for c in range(channels):
        for a in range(size):
            for b in range(size):
                out[c, a, b] = half[c, a, b] + half[c, b, a]
    return out


@kernel
def add_sparse_rows(design: Pair, matrices: Array, series: Array, out: Array) -> None:
    """Add to each row of `out` that of X times the matrix of its series, (size, columns)."""
    columns, values = design
    for j in range(len(out)):
        for a in range(columns.shape[1]):
            add_scaled(out[j], values[j, a], matrices[series[j], columns[j, a]])


@kernel
def predictor_covariances(
    design: Pair, jacobian: Array, precision: Pair, with_effects: Array, of_beta: Pair, where: Pair
) -> tuple[Array, Array]:
    """The posterior covariance of each η with that of the record before it, and its variance; and
    the derivative of tr(W·cov η) / 2 in each entry of X.

    `with_effects` is the covariance of η with the effects. `of_beta` is that of β with the effects
    of each series, and with itself in each channel. `where` is each record's series and channel.
    """
    (columns, values), (diagonal, left), (crossed, within) = design, precision, of_beta
    count, width = jacobian.shape
    moments, by_entry = np.zeros((2, count)), np.zeros(values.shape)
    for j in range(count):
        cross, own = crossed[where[0][j]], within[where[1][j]]
        for k in range(j - (left[j] != 0.0), j + 1 + (j + 1 < count and left[j + 1] != 0.0)):
            weight, total = diagonal[j] if k == j else left[max(j, k)], 0.0
            for a in range(columns.shape[1]):
                row = own[columns[j, a]]
                covariance = dot(cross[columns[j, a]], jacobian[k], width)  # of that β and η_k
                for b in range(columns.shape[1]):
                    covariance += row[columns[k, b]] * values[k, b]
                by_entry[j, a] += weight * covariance
                total += values[j, a] * covariance
            if k <= j:
                moments[k - j + 1, j] = total + dot(jacobian[j], with_effects[k], width)
    return moments, by_entry


@kernel
def _each_times(matrices: Array, vectors: Array, transposed: bool) -> Array:
    out = np.zeros((len(matrices), matrices.shape[2 if transposed else 1]))
    for s in range(len(out)):
        for a in range(matrices.shape[1]):
            if transposed:
                add_scaled(out[s], vectors[s, a], matrices[s, a])
            else:
                out[s, a] = dot(matrices[s, a], vectors[s], matrices.shape[2])
    return out


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector. For tiny matrices this is many times faster than NumPy."""
    transposed, batch = not matrices.flags.c_contiguous, matrices.shape[:-2]
    stored, count = np.ascontiguousarray(matrices.mT) if transposed else matrices, prod(batch)
    each = np.empty((*batch, matrices.shape[-1]))
    each[...] = vectors
    flat = stored.reshape(count, *stored.shape[-2:]), each.reshape(count, each.shape[-1])
    return _each_times(*flat, transposed).reshape(matrices.shape[:-1])


@kernel
def integrated_out(cross: Array, covariances: Array, shares: Array) -> tuple[Array, Array]:
    """C·S for each series, and the sum of share·C·S·Cᵀ for each channel.

    C is (copies, channels, β, effects). A short series leaves most of its rows at 0.
    """
    copies, channels, size, width = cross.shape
    products, sums = np.zeros(cross.shape), np.zeros((channels, size, size))
    used, rows, moved = np.empty(size, np.int64), np.empty((size, width)), np.empty((size, width))
    for i in range(copies if width else 0):
        for c in range(channels):
            count = 0
            for a in range(size):
                if dot(cross[i, c, a], cross[i, c, a], width) != 0.0:
                    copy(cross[i, c, a], rows[count])
                    used[count], count = a, count + 1
            if count:
                np.dot(rows[:count], covariances[i, c], moved[:count])
                square = np.dot(moved[:count], rows[:count].T)
                for a in range(count):
                    copy(moved[a], products[i, c, used[a]])
                    for b in range(count):
                        sums[c, used[a], used[b]] += shares[i] * square[a, b]
    return products, sums

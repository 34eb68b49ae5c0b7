"""Products over the records of each series.

D is the dense Jacobian in a curve's effects, X the sparse design of the shared coefficients β, and
W the tridiagonal information on η. A sparse matrix is a pair: the columns of each row's entries,
and their values. A tridiagonal one is its diagonal, and each entry to the left of that.
"""

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before its threads can be limited)

from warpfit.numerics.jit import Array, kernel
from warpfit.numerics.linalg import add_scaled, dot

Pair = tuple[Array, Array]


@kernel
def fill_columns(
    out: Array, first: int, block: Array, factor: Array, scales: Array, offsets: Array
) -> None:
    """From the column `first` on: the block, times each row's factor and each series' scales."""
    for s in range(len(scales)):
        scale = scales[s, first:]
        for j in range(offsets[s], offsets[s + 1]):
            row, target = block[j], out[j, first:]
            for k in range(row.size):
                target[k] = factor[j] * scale[k] * row[k]


@kernel
def block_dots(rows: Array, first: int, block: Array, scales: Array, offsets: Array) -> Array:
    """The adjoint of `fill_columns`: the derivatives in a block's factors, from those in `rows`."""
    out = np.zeros(len(rows))
    for s in range(len(scales) if block.size else 0):
        scale = scales[s, first:]
        for j in range(offsets[s], offsets[s + 1]):
            row, own, total = rows[j, first:], block[j], 0.0
            for k in range(own.size):
                total += row[k] * scale[k] * own[k]
            out[j] = total
    return out


@kernel
def _rows_dot(rows: Array, vectors: Array, offsets: Array) -> Array:
    out = np.empty(len(rows))
    for s in range(len(vectors)):
        for j in range(offsets[s], offsets[s + 1]):
            out[j] = dot(rows[j], vectors[s], rows.shape[1])
    return out


def rows_dot(rows: Array, vectors: Array, offsets: Array) -> Array:
    """Each row times the vector of its series."""
    return _rows_dot(rows, np.ascontiguousarray(vectors), offsets)


def row_dots(left: Array, right: Array) -> Array:
    """Each row times the same row of the other."""
    return np.einsum("jk,jk->j", left, right)


@kernel
def totals(values: Array, offsets: Array) -> Array:
    """The sum over each series."""
    out = np.empty(offsets.size - 1)
    for s in range(out.size):
        total = 0.0
        for value in values[offsets[s] : offsets[s + 1]]:
            total += value
        out[s] = total
    return out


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
def sparse_cross(design: Pair, rows: Array, offsets: Array, channels: int, size: int) -> Array:
    """Xᵀ·rows over each series, (channels, size, copies, columns)."""
    columns, values = design
    out = np.zeros((channels, size, (offsets.size - 1) // channels, rows.shape[1]))
    for s in range(offsets.size - 1):
        own, copy = out[s % channels], s // channels
        for j in range(offsets[s], offsets[s + 1]):
            for a in range(columns.shape[1]):
                add_scaled(own[columns[j, a], copy], values[j, a], rows[j])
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
def add_sparse_rows(design: Pair, matrices: Array, channel: Array, copy: Array, out: Array) -> None:
    """Add to each row of `out` that of X times its matrix, (channels, size, copies, columns)."""
    columns, values = design
    for j in range(len(out)):
        for a in range(columns.shape[1]):
            add_scaled(out[j], values[j, a], matrices[channel[j], columns[j, a], copy[j]])


@kernel
def _four_rows(design: Pair, matrices: Array, channel: Array, factor: Array) -> Array:
    (columns, values), out = design, np.empty((channel.size, matrices.shape[2]))
    for j in range(len(out)):
        own = matrices[channel[j] if len(matrices) > 1 else 0]
        for k in range(out.shape[1]):
            total = 0.0
            for a in range(4):
                total += values[j, a] * own[columns[j, a], k]
            out[j, k] = factor[j] * total
    return out


def sparse_rows(
    design: Pair, matrices: Array, channel: Array, factor: Array | None = None
) -> Array:
    """Each row of a spline's design, times the matrix of its channel and its factor.

    One matrix may stand for all channels.
    """
    factor = np.ones(channel.size) if factor is None else factor
    return _four_rows(design, np.ascontiguousarray(matrices), channel, factor)


@kernel
def fill_design(out: Pair, entry: int, design: Pair, first: int, factor: Array) -> None:
    """Put a spline's design, times each row's factor, into X: at `entry`, from column `first`."""
    for j in range(factor.size):
        for a in range(4):
            out[0][j, entry + a] = first + design[0][j, a]
            out[1][j, entry + a] = factor[j] * design[1][j, a]


@kernel
def sparse_sums(design: Pair, weights: Array, channel: Array, channels: int, size: int) -> Array:
    """Xᵀ·weights over each channel, (channels, size)."""
    (columns, values), out = design, np.zeros((channels, size))
    for j in range(len(columns)):
        own, weight = out[channel[j]], weights[j]
        for a in range(columns.shape[1]):
            own[columns[j, a]] += weight * values[j, a]
    return out


@kernel
def predictor_covariances(
    design: Pair, jacobian: Array, precision: Pair, with_effects: Array, of_beta: Pair, where: Pair
) -> tuple[Array, Array]:
    """The posterior covariance of each η with that of the record before it, and its variance; and
    the derivative of tr(W·cov η) / 2 in each entry of X.

    `with_effects` is the covariance of η with the effects. `of_beta` is that of β with the effects
    of each series, and with itself in each channel. `where` is each record's copy and channel.
    """
    (columns, values), (diagonal, left), (crossed, within) = design, precision, of_beta
    count, width = jacobian.shape
    moments, by_entry = np.zeros((2, count)), np.zeros(values.shape)
    for j in range(count):
        copy, cross, own = where[0][j], crossed[where[1][j]], within[where[1][j]]
        for k in range(j - (left[j] != 0.0), j + 1 + (j + 1 < count and left[j + 1] != 0.0)):
            weight, total = diagonal[j] if k == j else left[max(j, k)], 0.0
            for a in range(columns.shape[1]):
                row = own[columns[j, a]]
                covariance = dot(cross[columns[j, a], copy], jacobian[k], width)  # of β and η_k
                for b in range(columns.shape[1]):
                    covariance += row[columns[k, b]] * values[k, b]
                by_entry[j, a] += weight * covariance
                total += values[j, a] * covariance
            if k <= j:
                moments[k - j + 1, j] = total + dot(jacobian[j], with_effects[k], width)
    return moments, by_entry


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def by_series(crossed: Array) -> Array:
    """A view of (channels, size, copies, columns) as a matrix for each copy and channel."""
    return crossed.transpose(2, 0, 1, 3)


def by_channel(crossed: Array) -> Array:
    """The same as one wide matrix for each channel, whose products are far quicker."""
    return crossed.reshape(*crossed.shape[:2], crossed.shape[2] * crossed.shape[3])

"""Random functions with a fixed basis, whose covariance is a sum of terms with estimated sizes.

A term is a constant, a line, or a squared-exponential process of a fixed range. All are written in
one basis, in which their coefficients are independent. Coarser terms need only the first functions,
so dropping the finest term drops the last functions and changes nothing else.
"""

import functools
from typing import NamedTuple

import numpy as np

from warpfit.model.axis import Axis
from warpfit.numerics.jit import Array

# The ranges of the smooth terms, as shares of the domain.
LEVEL_RANGES = (0.6, 0.2, 0.07, 0.03)
GAIN_RANGES = (0.4, 0.12)
WARP_RANGES = (0.5, 0.25, 0.12, 0.04)
_STEEPEST = 0.7  # the most that a smooth term of the warps adds to the deviation of their slope
_NEGLECTED = 3e-4  # the share of a term's variance that lies beyond its functions


class Process(NamedTuple):
    """Each function's variance is Σ variance·spectrum over the terms."""

    axis: Axis
    functions: Array  # (1 or channels, axis.size, functions)
    spectra: Array  # (terms, functions)
    variances: Array  # (channels, terms), or (1, terms) for the warps
    largest: Array  # that each term's variance may be

    @property
    def size(self) -> int:
        """The number of functions."""
        return self.functions.shape[2]

    @property
    def terms(self) -> int:
        """The number of terms."""
        return len(self.spectra)

    def first_terms(self, count: int, start: Array | float = 0.0) -> "Process":
        """The same with so many terms; those without a variance yet get `start`."""
        size = int(np.flatnonzero(self.spectra[:count].any(axis=0)).max(initial=-1)) + 1
        variances = np.where(self.variances[:, :count] > 0, self.variances[:, :count], start)
        functions = np.ascontiguousarray(self.functions[..., :size])
        spectra, largest = self.spectra[:count, :size], self.largest[:count]
        return Process(self.axis, functions, spectra, np.minimum(variances, largest), largest)

    def scaled(self, factors: Array) -> "Process":
        """With its variances multiplied by these, as far as they may be."""
        most = np.maximum(self.largest, self.variances)
        return self._replace(variances=np.minimum(self.variances * factors, most))

    def continuing(self, other: "Process") -> "Process":
        """With the variances of another process whose terms are the first of these."""
        variances = self.variances.copy()
        variances[:, : other.terms] = other.variances[:, : self.terms]
        largest = np.append(other.largest, self.largest[other.terms :])[: self.terms]
        return self._replace(variances=variances, largest=largest)


def correlation(t: Array, reach: float, periodic: bool) -> Array:
    """The squared-exponential correlation between these times."""
    lags = t[:, None] - t
    if periodic:
        lags = np.sin(np.pi * lags) / np.pi
    return np.exp(-0.5 * (lags / reach) ** 2)


def _pinned(covariance: Array) -> Array:
    """The process, given that it is 0 at both ends, scaled to a mean variance of 1."""
    cross = covariance[:, [0, -1]]
    left = covariance - cross @ np.linalg.pinv(cross[[0, -1]], 1e-9) @ cross.T
    return left / left.diagonal().mean()


def _process(axis: Axis, lines: list[Array], ranges: tuple[float, ...], kernels: Array) -> Process:
    """The lines, then the eigenfunctions of a blend of the kernels that favours the coarse ones."""
    t, design = axis.grid, axis.design(axis.grid)
    splines = np.linalg.qr(design)[0]
    blend = np.tensordot(np.array(ranges) ** 4, splines.T @ kernels @ splines, 1)
    values, vectors = np.linalg.eigh(blend)
    waves = splines @ vectors[:, values > 1e-11 * values[-1]][:, ::-1]
    waves *= np.where(np.sqrt(t + 0.1) @ waves < 0, -1.0, 1.0)  # a sign is otherwise arbitrary
    spectra = np.maximum(((kernels @ waves) * waves).sum(axis=1) / t.size, 0.0)
    spectra *= np.cumsum(spectra[:, ::-1], axis=1)[:, ::-1] > _NEGLECTED
    functions = axis.interpolating(np.column_stack([*lines, waves * np.sqrt(t.size)]))
    whole = np.zeros((len(lines) + len(ranges), functions.shape[1]))
    whole[: len(lines), : len(lines)] = np.eye(len(lines))
    whole[len(lines) :, len(lines) :] = spectra
    return Process(
        axis, functions[None], whole, np.zeros((1, len(whole))), np.full(len(whole), 1e4)
    )


@functools.cache
def _heights(ranges: tuple[float, ...], largest: float, periodic: bool) -> Process:
    """A constant, then a smooth term for each range."""
    axis = Axis.over(0.0, 1.0, ranges[-1] / 3, periodic)
    kernels = np.array([correlation(axis.grid, reach, periodic) for reach in ranges])
    kernels = kernels - kernels.mean(axis=1, keepdims=True)
    kernels -= kernels.mean(axis=2, keepdims=True)  # their averages belong to the constant
    process = _process(axis, [np.ones(axis.grid.size)], ranges, kernels)
    return process._replace(largest=np.full(process.terms, largest))


def levels(periodic: bool) -> Process:
    """What is added to a curve."""
    process = _heights(LEVEL_RANGES, 1e4, periodic)
    return process._replace(largest=np.append(1e12, process.largest[1:]))


def gains(periodic: bool) -> Process:
    """What multiplies it. With far more than its own size, the mean would be no common shape."""
    return _heights(GAIN_RANGES, 1.0, periodic)


def lines_of(free_start: bool, free_end: bool, periodic: bool) -> tuple[str, ...]:
    """The straight terms of a displacement with these free ends."""
    if periodic:
        return ("shift",) * free_start
    both = ("shift", "slope") * (free_start and free_end)
    return both + ("from the start",) * free_end + ("from the end",) * free_start


@functools.cache
def displacements(free_start: bool, free_end: bool, periodic: bool, size: int | None) -> Process:
    """The lines that the ends allow, then smooth terms; in `size` B-splines, if that is given."""
    wraps = periodic and free_start
    axis = Axis.over(0.0, 1.0, 1 / (size - 3 * (not wraps)) if size else 1 / 48, wraps)
    t = axis.grid
    shapes = {
        "shift": np.ones(t.size),
        "slope": np.sqrt(12) * (t - 0.5),
        "from the start": np.sqrt(3) * t,
        "from the end": np.sqrt(3) * (1 - t),
    }
    kernels = np.array([correlation(t, reach, wraps) for reach in WARP_RANGES])
    if wraps:
        kernels -= kernels.mean()
        kernels -= kernels.mean(axis=2, keepdims=True)
    else:
        kernels = np.array([_pinned(kernel) for kernel in kernels])
    lines = [shapes[name] for name in lines_of(free_start, free_end, periodic)]
    process = _process(axis, lines, WARP_RANGES, kernels)
    process.largest[len(lines) :] = (_STEEPEST * np.array(WARP_RANGES)) ** 2
    if not wraps:  # a spline only comes near 0 at the ends, and a pinned end must not move at all
        process.functions[0, [0, -1], len(lines) :] = 0.0
    return process

"""Draws one data set of a design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator

from warpfit.toolkit import FAMILIES, Array
from warpfit_study.simulation import shapes
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.warps import cubic_warps, drawn, resized


@dataclass(frozen=True)
class DataSet:
    """Points in order of curve and time, with the truth behind them."""

    design: Design
    curve: np.ndarray
    time: Array
    value: Array
    true_time: Array
    true_mean: Array
    mean_at: Callable[[Array], Array]  # every curve's true mean at observed times (curves, n)

    @cached_property
    def table(self) -> pd.DataFrame:
        """What a method may see."""
        return pd.DataFrame({"id": self.curve, "time": self.time, "value": self.value})

    @property
    def with_truth(self) -> pd.DataFrame:
        """The same with the columns true_time and true_mean."""
        return self.table.assign(true_time=self.true_time, true_mean=self.true_mean)


def draw(design: Design, replication: int) -> DataSet:
    """The data set with this number. It depends on nothing but the design's values."""
    rng, count = np.random.default_rng(design.seed(replication)), design.n_curves
    noise = shapes.NOISES[design.distribution]
    scores = rng.normal(size=(count, len(design.eigenvalues))) * np.sqrt(design.eigenvalues)

    gains = rng.normal(1, design.gain_sd, (count, 1)) if design.gain_sd else 1.0
    response = FAMILIES[noise.family].response

    def true_mean(internal: Array, more: Array | float = 0.0) -> Array:
        amplitude = np.einsum("ijk,ik->ij", shapes.eigenfunctions(design, internal), scores)
        return response(gains * shapes.latent_mean(design, internal) + amplitude + more)

    def values_at(internal: Array, time: Array) -> tuple[Array, Array]:
        mean = around = true_mean(internal)
        if design.noise_range:
            around = true_mean(internal, shapes.smooth_noise(rng, design, time))
        if not design.noise:
            return mean, noise.draw(rng, around, design)
        rows = zip(time.copy(), around.copy(), strict=True)
        return mean, np.array([shapes.own_values(design, "noise", t, m, rng) for t, m in rows])

    internal = np.tile(np.linspace(0, 1, design.n_points), (count, 1))
    mean, value = values_at(internal, internal)
    height = _to_unit_range(value.max(axis=1))
    if design.correlation == "amplitude_phase":
        later = 1 - 1 / (1 + np.exp(-6 * (0.5 - height)))
        warps = cubic_warps(np.column_stack([0.75 - 0.5 * height, later, later]))
    else:
        warps = drawn(rng, design)
    warps = resized(warps, design.warp_size, count)
    ends_move = not np.allclose(warps.function(internal[:, [0, -1]]), [0, 1], atol=1e-6)
    first, end = _kept_positions(rng, design, height)
    position = np.arange(design.n_points)
    time, kept = internal, (position >= first) & (position < end)
    # A grid that moved with its ends would give the warps away.
    if design.times == "warped_grid" and not ends_move:
        time = warps.at(internal, forward=True)
    else:
        if design.times == "independent":
            time, kept = _independent_times(rng, design, first, end)
        internal = warps.at(time, forward=False)
        mean, value = values_at(internal, time)
    told = replace(design, ends_move=ends_move)
    if design.observe:
        seen = _observed(rng, design, time, value, kept)
        # Methods are told that an end is free if it is hidden in any curve.
        start_hidden = (seen.argmax(axis=1) != kept.argmax(axis=1)).any()
        end_hidden = (seen[:, ::-1].argmax(axis=1) != kept[:, ::-1].argmax(axis=1)).any()
        told = replace(told, start_hidden=bool(start_hidden), end_hidden=bool(end_hidden))
        kept = seen
    points = (np.nonzero(kept)[0], time[kept], value[kept], internal[kept], mean[kept])
    return DataSet(told, *points, lambda t: true_mean(warps.at(t, forward=False)))


def _observed(rng: Generator, design: Design, time: Array, value: Array, kept: Array) -> Array:
    """Those of the kept points that the user's `observe(t, value, rng)` keeps too."""
    seen = kept.copy()
    for row, own, t, y in zip(seen, kept, time, value, strict=True):
        answer = shapes.own_values(design, "observe", t[own], y[own], rng)
        if not np.isin(answer, (0, 1)).all():
            raise ValueError(f"{design.observe} must return True or False for each of its times")
        row[own] = answer
    if np.count_nonzero(seen.any(axis=1)) < 2:
        raise ValueError(f"{design.observe} left points of fewer than two curves")
    return seen


def _to_unit_range(values: Array) -> Array:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def _kept_positions(rng: Generator, design: Design, height: Array) -> tuple[Array, Array]:
    """Each curve's first kept position on the grid, and the one after its last, as columns."""
    (earliest, latest), (fewest, most) = (
        [round(share * design.n_points) for share in shares]
        for shares in (design.start, design.end)
    )
    if design.correlation == "amplitude_incompleteness":
        choices = most - fewest + 1
        fraction = _to_unit_range(
            rng.uniform(0.8 * height, 0.8 * height + 0.2 * (1 - 0.8 * height))
        )
        skipped = np.maximum(np.ceil(fraction * choices), 1).astype(int) - 1
        end = fewest + skipped + rng.integers(np.maximum((choices - skipped) // 5, 1))
    else:
        end = rng.integers(fewest, most + 1, design.n_curves)
    return rng.integers(earliest, latest + 1, design.n_curves)[:, None], end[:, None]


def _independent_times(
    rng: Generator, design: Design, first: Array, end: Array
) -> tuple[Array, Array]:
    """The two ends of each curve's window, with uniform times between them."""
    shape, position = (design.n_curves, design.n_points), np.arange(design.n_points)
    counts = end - first
    if design.fewest_points:
        counts = rng.integers(design.fewest_points, design.n_points + 1, (design.n_curves, 1))
    share = np.where(position >= counts - 1, 1.0, rng.uniform(size=shape))
    share[:, 0] = 0.0
    time = (first + np.sort(share, axis=1) * (end - first)) / design.n_points
    return time, position < counts

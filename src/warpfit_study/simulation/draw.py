"""Draws one data set of a design."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.random import Generator

from warpfit.toolkit import FAMILIES, Array
from warpfit_study.simulation import shapes
from warpfit_study.simulation.settings import Design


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


def draw(design: Design, replication: int) -> DataSet:
    """The data set with this number. It depends on nothing but the design's values."""
    rng, count = np.random.default_rng(design.seed(replication)), design.n_curves
    noise = shapes.NOISES[design.distribution]
    scores = rng.normal(size=(count, len(design.eigenvalues))) * np.sqrt(design.eigenvalues)

    def true_mean(internal: Array) -> Array:
        amplitude = np.einsum("ijk,ik->ij", shapes.eigenfunctions(design, internal), scores)
        return FAMILIES[noise.family].response(shapes.latent_mean(design, internal) + amplitude)

    def observe(internal: Array) -> tuple[Array, Array]:
        mean = true_mean(internal)
        return mean, noise.draw(rng, mean, design)

    internal = np.tile(np.linspace(0, 1, design.n_points), (count, 1))
    mean, value = observe(internal)
    height = _to_unit_range(value.max(axis=1))
    if design.correlation == "amplitude_phase":
        later = 1 - 1 / (1 + np.exp(-6 * (0.5 - height)))
        warps = shapes.cubic_warps(np.column_stack([0.75 - 0.5 * height, later, later]))
    else:
        warps = shapes.WARPS[design.warps](rng, count)
    first, end = _kept_positions(rng, design, height)
    position = np.arange(design.n_points)
    if design.times == "warped_grid":
        time, kept = warps.at(internal, forward=True), (position >= first) & (position < end)
    else:
        time, kept = _independent_times(rng, design, first, end)
        internal = warps.at(time, forward=False)
        mean, value = observe(internal)
    points = (np.nonzero(kept)[0], time[kept], value[kept], internal[kept], mean[kept])
    return DataSet(design, *points, lambda t: true_mean(warps.at(t, forward=False)))


def _to_unit_range(values: Array) -> Array:
    return (values - values.min()) / np.ptp(values)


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

"""Curves with several values at each time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from warpfit.inputs.curves import LARGEST_NUMBER, Curves, numbers
from warpfit.messages import listing, warn
from warpfit.numerics.sample import gather


def curves_with_channels(ids: pd.Series, times: pd.Series, values: pd.DataFrame) -> Curves:
    """A channel for each column. A row counts only if it has a value in every one."""
    names = tuple(map(str, values.columns))
    if len(set(names)) < len(names):
        raise ValueError(f"The channels {listing(names, 12)} need different names.")
    matrix = np.array([numbers(cells) for _, cells in values.items()])
    if (huge := (np.abs(matrix) > LARGEST_NUMBER).any(axis=1)).any():
        raise ValueError(
            f"Channel {names[huge.argmax()]!r} holds a number that is infinite or above "
            f"{LARGEST_NUMBER:g}: correct it, or make it a missing value."
        )
    missing = np.isnan(matrix)
    if partial := int((missing.any(axis=0) & ~missing.all(axis=0)).sum()):
        warn(
            f"Dropped {partial:,} rows that lack a value in some channel, most often in "
            f"{names[missing.sum(axis=1).argmax()]!r}. Channels must be measured at the same times."
        )

    def assembled(value: np.ndarray) -> Curves:
        return Curves.from_frame(
            pd.DataFrame({"id": ids.array, "time": times.array, "value": value})
        )

    # A blend of all channels orders the curves; row numbers in its place find the points again.
    blend = np.sqrt(np.arange(2.0, len(names) + 2)) @ matrix / len(names) ** 2
    curves = assembled(blend)
    by_blend = np.argsort(blend, kind="stable")
    rows = assembled(np.where(np.isnan(blend), np.nan, np.argsort(by_blend)))
    ranks = rows.value[gather(rows.offsets, rows.ids.get_indexer(curves.ids))[1]]
    channels = np.ascontiguousarray(matrix[:, by_blend[ranks.astype(np.int64)]])
    return replace(curves, value=channels[0], channels=channels, channel_names=names)


def without_constant_channels(curves: Curves) -> Curves:
    """The curves without the channels that never change, such as a silent neuron."""
    if (
        curves.channels is None
        or (varies := np.ptp(curves.channels, axis=1) > 0).all()
        or not varies.any()
    ):
        return curves
    names = np.array(curves.channel_names)
    warn(f"Left out channel {listing(names[~varies])}: it is constant, and has no shape to fit.")
    return curves.with_channels(names[varies].tolist())

"""Curves with several values at each time."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from warpfit.inputs.curves import LARGEST_NUMBER, Curves, numbers
from warpfit.messages import listing, warn
from warpfit.numerics.sample import gather


def curves_with_channels(
    ids: pd.Series, times: pd.Series, values: pd.DataFrame, beside: pd.DataFrame | None = None
) -> Curves:
    """A channel for each column of values. A row counts if it has a value in any of them.

    `beside` has further numbers for each row, such as standard errors.
    """
    beside = values.iloc[:, :0] if beside is None else beside
    names, more = (tuple(map(str, table.columns)) for table in (values, beside))
    if len(set(names)) < len(names):
        raise ValueError(f"The channels {listing(names, 12)} need different names.")
    matrix = np.array([numbers(cells) for table in (values, beside) for _, cells in table.items()])
    if (huge := (np.abs(matrix) > LARGEST_NUMBER).any(axis=1)).any():
        raise ValueError(
            f"{'Channel' if huge.argmax() < len(names) else 'Column'} "
            f"{(names + more)[huge.argmax()]!r} holds a number that is infinite or above "
            f"{LARGEST_NUMBER:g}: correct it, or make it a missing value."
        )

    def assembled(value: np.ndarray) -> Curves:
        return Curves.from_frame(
            pd.DataFrame({"id": ids.array, "time": times.array, "value": value})
        )

    # A blend of all columns orders the curves; row numbers in its place find the points again.
    weights = np.sqrt(np.arange(2.0, len(matrix) + 2)) / len(matrix) ** 2
    blend = weights @ np.nan_to_num(matrix, nan=np.pi)
    blend[np.isnan(matrix[: len(names)]).all(axis=0)] = np.nan
    curves = assembled(blend)
    by_blend = np.argsort(blend, kind="stable")
    with warnings.catch_warnings(action="ignore"):  # they have just been given
        rows = assembled(np.where(np.isnan(blend), np.nan, np.argsort(by_blend)))
    ranks = rows.value[gather(rows.offsets, rows.ids.get_indexer(curves.ids))[1]]
    channels, columns = np.split(matrix.take(by_blend[ranks.astype(np.int64)], 1), [len(names)])
    curves = replace(curves, channels=channels, channel_names=names).with_channels(names)
    return replace(curves, columns=columns, column_names=more) if more else curves


def with_every_channel(curves: Curves) -> Curves:
    """Without the rows that lack a channel, for the methods that need all at the same times."""
    missing = np.isnan(curves.values)
    if not (partial := missing.any(axis=0)).any():
        return curves
    advice = "This method needs all channels at the same times; the default one does not."
    if partial.all():
        raise ValueError(f"No row has a value in every channel. {advice}")
    warn(
        f"Dropped {partial.sum():,} rows that lack a value in some channel, most often in "
        f"{curves.channel_names[missing.sum(axis=1).argmax()]!r}. {advice}"
    )
    return curves.where(~partial)


def varying_channels(curves: Curves) -> list[str]:
    """The channels but for those that never change, such as a silent neuron."""
    names, values = np.array(curves.channel_names), curves.values
    if not names.size:
        return []
    varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    if varies.all() or not varies.any():
        return list(curves.channel_names)
    warn(f"Left out channel {listing(names[~varies])}: it is constant, and has no shape to fit.")
    return list(names[varies].tolist())

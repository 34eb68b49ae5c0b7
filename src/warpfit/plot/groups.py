"""Curves of several shapes, side by side."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from warpfit.plot.axes import as_text
from warpfit.plot.panels import curves, mean
from warpfit.results.result import Result

_COLUMNS, _MOST_CHANNELS, _MOST_LINES = 4, 4, 200


def groups(fits: Mapping[Any, Result], figure: Figure | None = None) -> Figure:
    """A panel for each group of `Shapes.fits`, and each channel: registered curves and the mean.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> data["sex"] = data["id"].str.rstrip("0123456789")
        >>> figure = warpfit.plot.groups(warpfit.classify(data, "sex", warps="shift").fits)
    """
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    each = {name: getattr(fit, "channels", {"value": fit}) for name, fit in fits.items()}
    channels = list(next(iter(each.values())))[:_MOST_CHANNELS]
    lines = -(-len(fits) // _COLUMNS)
    columns, rows = -(-len(fits) // lines), lines * len(channels)
    figure.set_size_inches(0.6 + 3.2 * columns, 0.3 + 2.7 * rows)
    figure.set_layout_engine("constrained")
    first: dict[str, Any] = {}
    for k, (name, own) in enumerate(each.items()):
        for c, channel in enumerate(channels):
            fit, place = own[channel], (k // columns * len(channels) + c) * columns + k % columns
            ax = figure.add_subplot(rows, columns, place + 1, sharey=first.get(channel))
            first.setdefault(channel, ax)
            if count := fit.summary()["n_curves"]:
                # Lines through zeros and ones only fill the panel with ink.
                view = "fitted" if fit.distribution.is_binary else "registered"
                curves(fit, ax, which=view, most=_MOST_LINES)
            mean(fit, ax)
            ax.set(xlabel="registered time", ylabel=as_text(channel))
            ax.set_title(as_text(f"{name}: {count:,} curves" if count else name))
    return figure

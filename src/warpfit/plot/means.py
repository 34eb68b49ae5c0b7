"""The table of `Fit.means` as a figure."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warpfit.plot.axes import DARK, as_text, positions

_MOST_PANELS = 5
_OWN = ("part", "channel", "time", "estimate", "lower", "upper")


def _draw_group(ax: Axes, rows: pd.DataFrame, name: str) -> None:
    x, values = positions(rows["time"], ax.xaxis), rows[["estimate", "lower", "upper"]]
    if rows["part"].iloc[0] == "timing" and rows["time"].dtype.kind != "M":
        values = values.sub(rows["time"], axis=0)  # for timestamps, it is a delay already
    (line,) = ax.plot(x, values["estimate"], label=name, marker="o" if x.size < 10 else None)
    ax.fill_between(
        x, values["lower"], values["upper"], color=line.get_color(), alpha=0.2, linewidth=0
    )


def means(table: pd.DataFrame, figure: Figure | None = None) -> Figure:
    """Each group's timing and mean curve with their bands; of many channels, the first four.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> data["sex"] = data["id"].str.rstrip("0123456789")
        >>> figure = warpfit.plot.means(warpfit.fit(data, warps="shift").means(by="sex"))
    """
    if not isinstance(table, pd.DataFrame) or "part" not in table or "p_value" in table:
        raise ValueError("Pass the table that `fit.means(...)` returns.")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    by = [name for name in table if name not in _OWN]
    names = table[by].astype(str).agg(", ".join, axis=1) if by else pd.Series("", table.index)
    channels = table.get("channel", pd.Series("", table.index)).fillna("")
    panels = list(table.groupby([table["part"], channels], sort=False))[:_MOST_PANELS]
    figure.set_layout_engine("constrained")
    figure.set_size_inches(0.4 + 4.2 * len(panels), 3.3)
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, ((part, channel), panel) in zip(axes, panels, strict=True):
        for name, rows in panel.groupby(names, sort=False):
            _draw_group(ax, rows, as_text(name))
        words = "how much later" if part == "timing" else f"mean {channel}".strip()
        ax.set(xlabel="registered time", ylabel=as_text(words))
    axes[0].axhline(0, color=DARK, linewidth=0.6)
    if by:
        axes[-1].legend(title=as_text(", ".join(by)), frameon=False)
    return figure

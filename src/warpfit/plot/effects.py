"""The table of `Fit.effects` as a figure."""

import pandas as pd
from matplotlib.figure import Figure

from warpfit.plot.axes import BLUE, DARK, RED, as_text, positions

_MOST_ROWS = 5


def effects(table: pd.DataFrame, figure: Figure | None = None) -> Figure:
    """A column for each term, with timing above height; of many channels, the first four.

    The pointwise band is shaded, and the simultaneous one dashed.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> data["sex"] = data["id"].str.rstrip("0123456789")
        >>> figure = warpfit.plot.effects(warpfit.fit(data, method="elastic").effects("sex"))
    """
    if not isinstance(table, pd.DataFrame) or "p_value" not in table:
        raise ValueError("Pass the table that `fit.effects(...)` returns.")
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    labels = (
        table["part"] + " " + table.get("channel", pd.Series("", table.index)).fillna("")
    ).str.strip()
    rows, terms = labels.unique()[:_MOST_ROWS], table["term"].unique()
    figure.set_layout_engine("constrained")
    figure.set_size_inches(0.6 + 4 * len(terms), 0.3 + 2.5 * len(rows))
    grid = figure.subplots(len(rows), len(terms), sharex=True, squeeze=False)
    for axes, label in zip(grid, rows, strict=True):
        colour = BLUE if label == "timing" else RED
        for ax, term in zip(axes, terms, strict=True):
            own = table[(labels == label) & (table["term"] == term)]
            x = positions(own["time"], ax.xaxis)
            ax.axhline(0, color=DARK, linewidth=0.6)
            ax.fill_between(x, own["lower"], own["upper"], color=colour, alpha=0.2, linewidth=0)
            for edge in own.filter(like="simultaneous_"):
                ax.plot(x, own[edge], color=colour, linestyle="--", linewidth=0.7)
            ax.plot(x, own["estimate"], color=colour, marker="o" if x.size < 10 else None)
            ax.set_title(f"{as_text(term)}, p = {own['p_value'].iloc[0]:.2g}")
        words = (
            "how much later" if label == "timing" else label.replace("height", "how much higher", 1)
        )
        axes[0].set_ylabel(as_text(words))
    for ax in grid[-1]:
        ax.set_xlabel("registered time")
    return figure

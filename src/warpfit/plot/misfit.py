"""A fit's randomised quantile residuals, which are standard normal if its model is right."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from warpfit.messages import check_choice
from warpfit.plot.axes import BLUE, DARK, RED, axes_or_new, positions
from warpfit.results.result import Result

MOST_CURVES = 100
_MOST_POINTS, _CELLS = 4000, 12
_SHARES = (0.1, 0.5, 0.9)
_LABELS = {"time": "registered time", "fitted": "fitted value", "normal": "normal quantile"}


def residuals(fit: Result | pd.DataFrame, ax: Axes | None = None, *, against: str = "time") -> Axes:
    """The residuals against the registered "time", the "fitted" values, or "normal" quantiles.

    The red lines follow their quantiles of 10%, 50% and 90%, and should keep to the dashed ones.
    `fit` may also be the table of `fit.residuals()`.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="fgamm")
        >>> ax = warpfit.plot.residuals(fit, against="fitted")
    """
    check_choice("against", against, _LABELS)
    ax, table = (
        axes_or_new(ax),
        fit if isinstance(fit, pd.DataFrame) else fit.residuals(MOST_CURVES),
    )
    z, normal = table["residual"].to_numpy(), NormalDist()
    if against == "normal":
        z, x = np.sort(z), np.array([normal.inv_cdf((k + 0.5) / z.size) for k in range(z.size)])
        ax.axline((0, 0), slope=1, color=DARK, linestyle="--", linewidth=0.8)
    else:
        x = positions(table["registered_time" if against == "time" else "fitted"], ax.xaxis)
        cells = np.array_split(np.argsort(x), int(np.clip(z.size // 40, 1, _CELLS)))
        for share in _SHARES:
            ax.axhline(normal.inv_cdf(share), color=DARK, linestyle="--", linewidth=0.8)
            line = [(np.median(x[cell]), np.quantile(z[cell], share)) for cell in cells]
            ax.plot(*np.transpose(line), color=RED, zorder=3)
    shown = np.unique(np.linspace(0, z.size - 1, _MOST_POINTS).astype(np.int64))
    ax.plot(x[shown], z[shown], ".", color=BLUE, markersize=2.5, alpha=0.35, rasterized=True)
    ax.set(xlabel=_LABELS[against], ylabel="residual")
    return ax

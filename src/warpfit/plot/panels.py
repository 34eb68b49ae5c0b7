"""The plots that every result has. Further keywords go to matplotlib."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from warpfit.inputs.options import whole_number
from warpfit.messages import check_choice
from warpfit.numerics.jit import Array
from warpfit.plot.axes import (
    BLUE,
    DARK,
    MOST_LINES,
    RED,
    axes_or_new,
    curve_starts,
    draw_lines,
    positions,
    table_of,
)
from warpfit.results.result import Result

_BEYOND = 0.3  # of the values' range
_VIEWS = {
    "observed": ("time", "value"),
    "registered": ("registered_time", "value"),
    "fitted": ("registered_time", "fitted"),
}


def _view(source: Result | pd.DataFrame, which: str, most: int) -> tuple[pd.DataFrame, str, str]:
    check_choice("view", which, _VIEWS)
    x, y = _VIEWS[which]
    return table_of(source, x, most), x, y


def curves(
    fit: Result | pd.DataFrame,
    ax: Axes | None = None,
    *,
    which: str = "observed",
    most: int = MOST_LINES,
    **style: Any,
) -> Axes:
    """The curves as "observed", "registered" or "fitted"; of a large result, `most` of them.

    Examples:
        >>> fit = warpfit.register(warpfit.datasets.growth_velocities())
        >>> ax = warpfit.plot.curves(fit, which="registered", color="teal")
    """
    ax, (table, x, y) = axes_or_new(ax), _view(fit, which, most)
    draw_lines(ax, table, x, y, **style)
    ax.set(xlabel=x.replace("_", " "), ylabel=y)
    return ax


def warps(
    fit: Result | pd.DataFrame, ax: Axes | None = None, *, most: int = MOST_LINES, **style: Any
) -> Axes:
    """The warps, as registered against observed time, with the identity dashed.

    Examples:
        >>> fit = warpfit.register(warpfit.datasets.growth_velocities())
        >>> ax = warpfit.plot.warps(fit)
    """
    ax, table = axes_or_new(ax), table_of(fit, "registered_time", most)
    draw_lines(ax, table, "time", "registered_time", **style)
    ends = positions([table["time"].min(), table["time"].max()], ax.xaxis)
    ax.plot(ends, ends, color=RED, linestyle="--", linewidth=1)
    ax.set(xlabel="time", ylabel="registered time")
    return ax


def displacements(
    fit: Result, ax: Axes | None = None, *, most: int = MOST_LINES, **style: Any
) -> Axes:
    """The warps as their distance from the identity: how much later each curve is at each stage.

    Small warps, which hide on the diagonal of `warps`, fill this panel.

    Examples:
        >>> fit = warpfit.register(warpfit.datasets.growth_velocities())
        >>> ax = warpfit.plot.displacements(fit)
    """
    ax, table = axes_or_new(ax), table_of(fit, "registered_time", most)
    late, label = _in_numbers(table["time"] - table["registered_time"]), "later by"
    if table["time"].dtype.kind == "M":
        label += " (days)"
    if fit.summary()["periodic"]:
        ends = pd.Series(fit.grid(2))
        period = _in_numbers(ends.diff())[1]
        late = (late + period / 2) % period - period / 2
    draw_lines(ax, table.assign(late=late), "registered_time", "late", **style)
    ax.axhline(0.0, color=RED, linestyle="--", linewidth=1)
    ax.set(xlabel="registered time", ylabel=label)
    return ax


def _in_numbers(lengths: pd.Series) -> Array:
    return np.asarray(lengths / pd.Timedelta(days=1) if lengths.dtype.kind == "m" else lengths)


def component_index(fit: Result, component: int) -> int:
    """The column of a component that is counted from 1."""
    if hasattr(fit, "channels"):
        raise ValueError("Each channel has its own components: pass `fit.channels[name]`.")
    if fit.n_components == 0:
        raise ValueError("A registration alone has no components: use `warpfit.fit`.")
    return whole_number("component", component, 1, fit.n_components) - 1


def within_values(fit: Result, line: Array) -> Array:
    """The line, without the parts that lie far outside the data."""
    if not fit.summary()["n_points"]:
        return line
    low, high = fit.some_curves(MOST_LINES)["value"].agg(["min", "max"])
    room = _BEYOND * (high - low)
    return np.where((line < low - room) | (line > high + room), np.nan, line)


def fine_grid(fit: Result) -> Any:
    """Times that are close enough to show the narrowest peak of the mean."""
    return fit.grid(max(201, 20 * fit.summary()["mean_basis"] + 1))


def mean(fit: Result, ax: Axes) -> None:
    """The mean on the response scale, over whatever the axes show."""
    grid = fine_grid(fit)
    line = within_values(fit, np.asarray(fit.distribution.response(fit.mean(grid))))
    ax.plot(positions(grid, ax.xaxis), line, color=RED, linewidth=2)


def stages(fit: Result, ax: Axes | None = None, *, most: int = 200, level: float = 0.95) -> Axes:
    """The registered time of each curve's first point, in order, with its interval.

    Examples:
        >>> data = warpfit.datasets.growth_velocities().query("time >= 8")
        >>> ax = warpfit.plot.stages(warpfit.fit(data, incomplete="full", warps="shift"))
    """
    firsts = fit.some_curves(most).drop_duplicates("id")[["id", "time"]]
    table = fit.predict(firsts, level=level).drop_duplicates("id").sort_values("registered_time")
    ax, rows = axes_or_new(ax), np.arange(1, len(table) + 1)
    middle, lower, upper = (
        positions(table[f"registered_{part}"], ax.xaxis) for part in ("time", "lower", "upper")
    )
    ax.hlines(rows, lower, upper, color=BLUE, alpha=0.4, linewidth=0.8)
    ax.plot(middle, rows, ".", color=DARK, markersize=2)
    ax.set(xlabel="registered time of the first point", ylabel="curve")
    return ax


def components(fit: Result, ax: Axes | None = None, *, component: int = 1) -> Axes:
    """The mean, plus and minus two standard deviations of one component, on the response scale.

    A line stops where it goes far beyond all the values: no curve bears it out there.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="fgamm")
        >>> ax = warpfit.plot.components(fit, component=2)
    """
    k, grid, ax = component_index(fit, component), fine_grid(fit), axes_or_new(ax)
    x, middle, response = positions(grid, ax.xaxis), fit.mean(grid), fit.distribution.response
    swing = 2 * np.sqrt(fit.variances[k]) * fit.eigenfunctions(grid)[:, k]
    ax.plot(x, response(middle), color=DARK, label="mean")
    above, below = (within_values(fit, response(middle + sign * swing)) for sign in (1, -1))
    ax.plot(x, above, color=BLUE, linestyle="--", label="+ 2 sd")
    ax.plot(x, below, color=RED, linestyle=":", label="− 2 sd")
    ax.set(
        xlabel="registered time", ylabel="value", title=f"PC {component} ({fit.explained[k]:.0%})"
    )
    return ax


def lasagna(
    fit: Result | pd.DataFrame,
    ax: Axes | None = None,
    *,
    which: str = "observed",
    most: int = 3000,
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """A row of colour for each curve, ordered by its largest observed value.

    Examples:
        >>> fit = warpfit.register(warpfit.datasets.growth_velocities())
        >>> ax = warpfit.plot.lasagna(fit, which="registered")
    """
    ax, (table, x, y) = axes_or_new(ax), _view(fit, which, most)
    time, starts = positions(table[x], ax.xaxis), curve_starts(table)
    grid = np.linspace(time.min(), time.max(), 400)
    pairs = zip(np.split(time, starts), np.split(table[y].to_numpy(float), starts), strict=True)
    rows = np.array(
        [np.interp(grid, np.sort(t), v[np.argsort(t)], np.nan, np.nan) for t, v in pairs]
    )
    peaks = np.maximum.reduceat(table["value"].to_numpy(float), np.append(0, starts))
    extent = (grid[0], grid[-1], 0.5, len(rows) + 0.5)
    settings: dict[str, Any] = {
        "aspect": "auto",
        "origin": "lower",
        "interpolation": "nearest",
        **style,
    }
    image = ax.imshow(rows[np.argsort(peaks, kind="stable")], extent=extent, **settings)
    ax.set(xlabel=x.replace("_", " "), ylabel="curve, by its maximum")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.grid(False)
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=y)
    return ax


def scores(
    fit: Result, ax: Axes | None = None, *, x: int = 1, y: int | None = None, **style: Any
) -> Axes:
    """Two components' scores against each other; with one component, their histogram.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="fgamm")
        >>> ax = warpfit.plot.scores(fit, x=1, y=2)
    """
    first, ax = component_index(fit, x), axes_or_new(ax)
    values = fit.scores.to_numpy()
    if fit.n_components == 1 and y is None:
        ax.hist(values[:, first], **{"bins": 20, "color": BLUE, **style})
        ax.set(xlabel=f"PC {x} score", ylabel="curves")
        return ax
    second, shown = (
        component_index(fit, y or x % fit.n_components + 1),
        values[:: len(values) // 5000 + 1],
    )
    ax.scatter(
        shown[:, first],
        shown[:, second],
        **{"s": 10, "color": BLUE, "alpha": 0.6, "linewidths": 0, **style},
    )
    ax.set(xlabel=f"PC {x} score", ylabel=f"PC {second + 1} score")
    return ax


def convergence(fit: Result, ax: Axes | None = None) -> Axes:
    """The change of the registered times, round by round.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="fgamm")
        >>> ax = warpfit.plot.convergence(fit)
    """
    ax = axes_or_new(ax)
    ax.semilogy(np.arange(1, fit.n_iter + 1), np.maximum(fit.changes, 1e-16), "o-", color=BLUE)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="round", ylabel="mean squared change")
    return ax

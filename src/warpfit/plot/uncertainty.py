"""The plots that need a model of the warps."""

from typing import Any

from matplotlib.axes import Axes

from warpfit.inputs.options import whole_number
from warpfit.messages import check_choice
from warpfit.plot.axes import BLUE, DARK, RED, axes_or_new, positions
from warpfit.results.result import Result


def _band(ax: Axes, table: Any, name: str, level: float) -> Any:
    x = positions(table["time"], ax.xaxis)
    lower, upper = (positions(table[f"{name}_{side}"], ax.yaxis) for side in ("lower", "upper"))
    ax.fill_between(
        x, lower, upper, color=BLUE, alpha=0.25, linewidth=0, label=f"{level:.0%} interval"
    )
    return x


def _points(ax: Axes, fit: Result, curve: Any) -> None:
    own = fit.curves[fit.curves["id"] == curve]
    ax.plot(
        positions(own["time"], ax.xaxis),
        own["value"],
        ".",
        color=DARK,
        markersize=3,
        label="observed",
    )
    ax.set(xlabel="time", ylabel="value")


def intervals(
    fit: Result, ax: Axes | None = None, *, curve: Any, which: str = "fitted", level: float = 0.95
) -> Axes:
    """One curve's "fitted" mean or "registered" time, with pointwise intervals.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="elastic")
        >>> ax = warpfit.plot.intervals(fit, curve="girl03")
    """
    check_choice("view", which, ("fitted", "registered"))
    table, ax = fit.intervals(level, ids=[curve]), axes_or_new(ax)
    x = _band(ax, table, which, level)
    if which == "fitted":
        ax.plot(x, table["fitted"], color=BLUE, label="fitted")
        _points(ax, fit, curve)
    else:
        ax.plot(x, positions(table["registered_time"], ax.yaxis), color=BLUE, label="fitted")
        ax.plot(x, x, color=RED, linestyle="--", linewidth=1, label="no warp")
        ax.set(xlabel="time", ylabel="registered time")
    return ax


def completion(fit: Result, ax: Axes | None = None, *, curve: Any, level: float = 0.95) -> Axes:
    """One curve over the whole domain, dashed where it was not observed, with a band.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="elastic")
        >>> ax = warpfit.plot.completion(fit, curve="girl03")
    """
    table, ax = fit.complete(fit.grid(201), ids=[curve], level=level), axes_or_new(ax)
    x = _band(ax, table, "fitted", level)
    ax.plot(x, table["fitted"].where(table["observed"]), color=BLUE, label="fitted")
    ax.plot(x, table["fitted"].mask(table["observed"]), "--", color=BLUE, label="completed")
    _points(ax, fit, curve)
    return ax


def phase_modes(fit: Result, ax: Axes | None = None, *, modes: int = 2) -> Axes:
    """The main modes of variation in timing: the delay at one standard deviation.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="elastic")
        >>> ax = warpfit.plot.phase_modes(fit)
    """
    grid = fit.grid(201)
    delays, ax = fit.phase_modes(grid), axes_or_new(ax)
    shares = (delays**2).sum(axis=0) / max((delays**2).sum(), 1e-300)
    x, colours = positions(grid, ax.xaxis), (BLUE, RED, DARK)
    for k in range(min(whole_number("modes", modes, 1), shares.size)):
        style = {"color": colours[k % 3], "linestyle": ("-", "--", ":", "-.")[k % 4]}
        ax.plot(x, delays[:, k], label=f"mode {k + 1} ({shares[k]:.0%})", **style)  # type: ignore[arg-type]
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.set(xlabel="registered time", ylabel="delay at 1 sd")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.5 * (high - low))  # room for the legend
    ax.legend(frameon=False, loc="upper left")
    return ax

"""One page that shows a whole result."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warpfit.plot.axes import as_text
from warpfit.plot.misfit import MOST_CURVES, residuals
from warpfit.plot.panels import components, curves, displacements, lasagna, mean, scores, stages
from warpfit.results.result import Result
from warpfit.results.summary import gain_in_words

_MOST_CHANNELS = 6
_FEW_POINTS = 7  # in an average curve, with which the eye cannot find the mean


def _before_and_after(fit: Result, before: Axes, after: Axes) -> None:
    facts = fit.summary()
    is_sparse = facts["clock"] == "own" or facts["n_points"] < _FEW_POINTS * facts["n_curves"]
    # Lines through zeros and ones only fill the panel with ink.
    are_events = fit.distribution.is_binary and fit.some_curves(20)["value"].max() <= 1
    draw = lasagna if are_events and not is_sparse else curves
    draw(fit, before)
    draw(fit, after, which="registered")
    if is_sparse:
        mean(fit, after)


def _timing(fit: Result, ax: Axes) -> None:
    if fit.summary()["clock"] == "own":
        stages(fit, ax).set_title("Stages, with 95% intervals")
    else:
        displacements(fit, ax).set_title("Warps")


def _of_channels(channels: dict[str, Result], figure: Figure) -> Figure:
    """A row for each channel, before, after and its residuals, beside the shared warps."""
    shown = list(channels.items())[:_MOST_CHANNELS]
    figure.set_size_inches(14, 0.4 + 2.5 * len(shown))
    figure.set_layout_engine("constrained")
    if len(shown) < len(channels):
        figure.suptitle(f"The first {len(shown)} of {len(channels)} channels")
    cells = figure.add_gridspec(len(shown), 4)
    for row, (name, fit) in enumerate(shown):
        before, after = (figure.add_subplot(cells[row, column]) for column in (0, 1))
        _before_and_after(fit, before, after)
        before.set_title(f"{as_text(name)}, observed")
        after.set_title(f"{as_text(name)}, registered")
        residuals(fit, figure.add_subplot(cells[row, 2])).set_title(f"{as_text(name)}, residuals")
    _timing(fit, figure.add_subplot(cells[:, 3]))
    return figure


def overview(fit: Result, figure: Figure | None = None) -> Figure:
    """Curves before and after, warps, components and residuals, on a new or given figure.

    Examples:
        >>> fit = warpfit.fit(warpfit.datasets.growth_velocities(), method="fgamm")
        >>> figure = warpfit.plot.overview(fit)
    """
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    if channels := getattr(fit, "channels", None):
        return _of_channels(channels, figure)
    rows = 3 if fit.n_components else 1
    figure.set_size_inches(12, 3.7 * rows)
    grid = figure.subplots(rows, 3, squeeze=False)
    margins = {"left": 0.07, "right": 0.98, "bottom": 0.15 / rows, "top": 1 - 0.1 / rows}
    figure.subplots_adjust(**margins, wspace=0.3, hspace=0.36)
    gain = fit.summary()["alignment_gain"]
    title = "Registered" if gain is None else f"Registered: {gain_in_words(gain)}"
    _before_and_after(fit, grid[0, 0], grid[0, 1])
    grid[0, 0].set_title("Observed")
    grid[0, 1].set_title(title)
    _timing(fit, grid[0, 2])
    if fit.n_components:
        components(fit, grid[1, 0]).legend(frameon=False)
        if fit.n_components > 1:
            components(fit, grid[1, 1], component=2)
        else:
            curves(fit, grid[1, 1], which="fitted").set_title("Fitted")
        scores(fit, grid[1, 2]).set_title("Scores")
        table = fit.residuals(MOST_CURVES)
        titles = {"time": "over time", "fitted": "by the fitted value", "normal": "in order"}
        for ax, (against, title) in zip(grid[2], titles.items(), strict=True):
            residuals(table, ax, against=against).set_title(f"Residuals {title}")
    return figure

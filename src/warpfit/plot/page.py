"""One page that shows a whole result."""

from matplotlib.figure import Figure

from warpfit.plot.panels import components, curves, displacements, lasagna, scores
from warpfit.results.result import Result
from warpfit.results.summary import gain_in_words

_MOST_CHANNELS = 4


def _of_channels(channels: dict[str, Result], figure: Figure) -> Figure:
    """A row for each channel, before and after, beside the warps that they share."""
    figure.set_size_inches(12, 0.4 + 2.8 * len(channels))
    figure.set_layout_engine("constrained")
    cells = figure.add_gridspec(len(channels), 3)
    for row, (name, fit) in enumerate(channels.items()):
        draw = lasagna if fit.family == "binomial" else curves
        draw(fit, figure.add_subplot(cells[row, 0])).set_title(f"{name}, observed")
        draw(fit, figure.add_subplot(cells[row, 1]), which="registered").set_title(
            f"{name}, registered"
        )
    displacements(fit, figure.add_subplot(cells[:, 2])).set_title("Warps")
    return figure


def overview(fit: Result, figure: Figure | None = None) -> Figure:
    """Curves before and after, warps, components and scores, on a new or given figure."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    if channels := getattr(fit, "channels", None):
        return _of_channels(dict(list(channels.items())[:_MOST_CHANNELS]), figure)
    rows = 2 if fit.n_components else 1
    figure.set_size_inches(12, 3.7 * rows)
    grid = figure.subplots(rows, 3, squeeze=False)
    margins = {"left": 0.07, "right": 0.98, "bottom": 0.15 / rows, "top": 1 - 0.1 / rows}
    figure.subplots_adjust(**margins, wspace=0.3, hspace=0.36)
    gain = fit.summary()["alignment_gain"]
    title = "Registered" if gain is None else f"Registered: {gain_in_words(gain)}"
    # Lines through zeros and ones only fill the panel with ink.
    draw = lasagna if fit.family == "binomial" else curves
    draw(fit, grid[0, 0]).set_title("Observed")
    draw(fit, grid[0, 1], which="registered").set_title(title)
    displacements(fit, grid[0, 2]).set_title("Warps")
    if fit.n_components:
        components(fit, grid[1, 0]).legend(frameon=False)
        if fit.n_components > 1:
            components(fit, grid[1, 1], component=2)
        else:
            curves(fit, grid[1, 1], which="fitted").set_title("Fitted")
        scores(fit, grid[1, 2]).set_title("Scores")
    return figure

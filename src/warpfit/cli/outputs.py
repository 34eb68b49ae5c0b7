"""The tables and pictures that the commands write."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from warpfit import plot
from warpfit.api import Fit
from warpfit.cli.flags import Effects
from warpfit.io.reading import Reading
from warpfit.messages import warn
from warpfit.plot.axes import MOST_LINES, as_text, draw_lines
from warpfit.results.groups import Groups
from warpfit.storage.folder import write_table

_MOST_CHANNELS = 6


def _save(figure: Figure, path: Path) -> None:
    quick = {"pil_kwargs": {"compress_level": 1}} if path.suffix == ".png" else {}
    figure.savefig(path, dpi=110, **quick)  # type: ignore[arg-type]


def _draw(draw: Callable[[Any, Figure], Figure], source: Any, path: Path) -> None:
    """A picture that fails costs nothing but itself."""
    try:
        _save(draw(source, Figure()), path)
    except OSError:
        raise
    except Exception as error:
        path.unlink(missing_ok=True)
        warn(f"{path.name} could not be drawn: {' '.join(str(error).split())[:200]}")


def write_fit(fit: Fit, folder: Path, suffix: str) -> None:
    """The curves, the scores, the components and the overview."""
    grid, names = fit.grid(), fit.summary()["channels"]
    means = pd.DataFrame(fit.mean(grid), columns=[f"{name}_mean" for name in names] or ["mean"])
    components = means.join(pd.DataFrame(fit.eigenfunctions(grid), columns=fit.scores.columns))
    components.insert(0, "time", grid)
    write_table(fit.curve_batches(), folder / f"curves.{suffix}")
    write_table([fit.scores.reset_index()], folder / f"scores.{suffix}")
    write_table([components], folder / "components.csv")
    _draw(plot.overview, fit, folder / "overview.png")


def write_labels(groups: Groups, folder: Path) -> None:
    """Each curve's label, and the probability of every group."""
    table = groups.probabilities.add_prefix("p_")
    table.insert(0, "label", groups.labels)
    write_table([table.reset_index()], folder / "labels.csv")


def write_groups(fits: dict[Any, Fit], folder: Path, suffix: str) -> None:
    """The curves, each registered within its group, and a picture of the groups."""
    parts = (part.assign(label=name) for name, fit in fits.items() for part in fit.curve_batches())
    write_table(parts, folder / f"curves.{suffix}")
    _draw(plot.groups, fits, folder / "groups.png")


def answers(
    fit: Fit, asked: Effects, kinds: tuple[str, ...], report: Callable[[str], None]
) -> dict[str, pd.DataFrame]:
    """The tables of these kinds, by the stems of their files."""
    tables = {}
    if "effects" in kinds:
        tables["effects"] = fit.effects(asked.effects, cluster=asked.cluster, progress=report)
    if "variances" in kinds:
        tables["variance_components"] = fit.variance_components(asked.effects, progress=report)
    if "means" in kinds:
        tables["means"], tables["landmarks"] = fit.means(asked.by), fit.landmarks(by=asked.by)
    return tables


def write_answers(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """Those tables, with pictures of the effects and of the means."""
    for name, table in tables.items():
        write_table([table], folder / f"{name}.csv")
    for name, draw in (("effects", plot.effects), ("means", plot.means)):
        if name in tables:
            _draw(draw, tables[name], folder / f"{name}.png")


def effects_in_words(effects: pd.DataFrame) -> Iterator[str]:
    """A line for each term and part, with its test."""
    for row in effects.drop_duplicates(
        [n for n in ("part", "channel", "term") if n in effects]
    ).itertuples():
        channel = f" of {row.channel}" if isinstance(getattr(row, "channel", None), str) else ""
        yield f"{'effect':<11} {row.term} on {row.part}{channel}: p = {row.p_value:.2g}"


def draw_reading(reading: Reading, path: Path) -> None:
    """The raw curves, with a panel for each channel."""
    table, names = reading.table, reading.values[:_MOST_CHANNELS]
    ids = table["id"].dropna().unique()
    table = table[table["id"].isin(ids[:: -(-len(ids) // MOST_LINES)])]
    figure = Figure((7, 1 + 3 * len(names)), layout="constrained")
    for ax, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        own = table.dropna(subset=["time", name]).sort_values(["id", "time"], kind="stable")
        draw_lines(ax, own, "time", name)
        ax.set(
            xlabel=as_text(f"time, from {reading.sources['time']}"),
            ylabel=as_text(f"value, from {reading.sources[name]}"),
        )
    _save(figure, path)

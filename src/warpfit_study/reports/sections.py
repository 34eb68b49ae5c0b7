"""The parts that the reports of grids, applications and the benchmark share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from warpfit_study.experiments.plan import Grid, LeftOut, Study
from warpfit_study.experiments.results import FLOOR, log_errors
from warpfit_study.figures import studies as figures
from warpfit_study.metrics.intervals import NOTHING, Interval, mean_over_cases, ratio
from warpfit_study.names import in_a_row, value_text
from warpfit_study.plumbing.functions import is_reference
from warpfit_study.reports.document import Document
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

BASELINES = (
    "The baselines are none, which leaves the curves as they are, and xcorr, which shifts each to "
    "where it correlates best with the mean."
)
ERROR = (
    "The error in time is the root mean square error of registered time, in percent of the "
    "domain. Each point is weighted by the absolute slope of the true mean there, and a "
    "re-timing that all curves share does not count."
)
_MOST_MESSAGES = 5  # for each method
MOST_DESIGNS = 12
_DESIGN = {
    "n_curves": "Curves",
    "n_points": "Points of a whole curve",
    "fewest_points": "Fewest points",
    "times": "Times",
    "start": "First point, as a share of the domain",
    "end": "Last point, as a share of the domain",
    "mean": "Mean",
    "gain_sd": "Standard deviation of the gains",
    "eigenvalues": "Variances of the polynomial components",
    "warps": "Warps",
    "warp_size": "Multiple of the warps' usual size",
    "correlation": "Correlation of height with timing or length",
    "distribution": "Distribution",
    "noise": "Noise",
    "noise_sd": "Scale of the noise",
    "df": "Its degrees of freedom",
    "gamma_shape": "Gamma shape",
    "theta": "θ of the counts",
    "tweedie_power": "Tweedie power",
    "beta_precision": "Beta precision",
    "noise_range": "Range of further, smooth noise",
    "smooth_sd": "Its standard deviation",
    "observe": "Points that are kept",
}
# The values, other than 0, at which a part does nothing.
_IDLE = {"start": (0, 0), "end": (1, 1), "warp_size": 1, "correlation": "none"}
OF_METHODS = ("rank_mode", "penalty", "mean_basis", "warp_basis")  # keys that change no data set


def in_words(values: Mapping[str, Any]) -> str:
    """Keys with their values; a function without the folder of its file."""
    short = {k: Path(v).name if is_reference(v) else v for k, v in values.items()}
    return ", ".join(f"{key} = {value}" for key, value in short.items())


def _part_in_words(design: Design, key: str) -> str:
    value = getattr(design, key)
    if isinstance(value, tuple):
        parts = [f"{part:g}" for part in value]
        return " to ".join(dict.fromkeys(parts)) if key in ("start", "end") else ", ".join(parts)
    options = in_words(design.options_of(key))
    return (value_text(value) or "the usual") + (f" ({options})" if options else "")


def design_of(designs: Sequence[Design]) -> list[list[str]]:
    """A row for each part of these designs that is in use, with the values that it takes."""
    rows = []
    for key, words in _DESIGN.items():
        users = [design for design in designs if key not in design.idle_fields()]
        if any(getattr(design, key) not in (_IDLE.get(key, 0), "") for design in users):
            values = dict.fromkeys(_part_in_words(design, key) for design in users)
            rows.append([words, "; ".join(values)])
    return rows


def pictures_of(designs: Mapping[str, Design]) -> Callable[[], Figure]:
    """What draws the first data set of each of these designs, or of a dozen of them."""
    chosen = list(designs.items())[:: -(-len(designs) // MOST_DESIGNS)]
    return partial(figures.curves, {title: draw(design, 1).table for title, design in chosen})


def left_out_rows(grids: Iterable[Grid]) -> list[list[str]]:
    """The methods, the cases and the reason, for each kind of combination that is not run."""
    found: dict[str, list[LeftOut]] = {}
    for one in (one for grid in grids for one in grid.left_out):
        found.setdefault(one.reason, []).append(one)
    rows = []
    for reason, each in found.items():
        methods = list(dict.fromkeys(one.method or "all" for one in each))
        keys = ["incompleteness", "correlation"] if methods == ["all"] else ["incompleteness"]
        values = {key: list(dict.fromkeys(one.case.chosen[key] for one in each)) for key in keys}
        which = "; ".join(f"{key}: {in_a_row(own)}" for key, own in values.items())
        rows.append(
            [", ".join(methods), f"{len({one.case.key for one in each})} ({which})", reason]
        )
    return rows


def replications(studies: Iterable[Study]) -> str:
    """How many there are, and which methods have fewer."""
    counts: dict[str, int] = {}
    for method, count in (pair for study in studies for pair in study.replications.items()):
        counts[method] = max(counts.get(method, 0), count)
    most = max(counts.values())
    fewer = ", ".join(f"{method} has {count}" for method, count in counts.items() if count < most)
    return f"{most} replication{'s' * (most > 1)}" + (f" ({fewer})" if fewer else "")


def costs(fits: pd.DataFrame, method: str) -> list[str]:
    """Its mean seconds for a fit, and how many of its fits failed."""
    own = fits[fits["method"] == method]
    seconds = f"{own['seconds'].mean():.3f}" if own["seconds"].notna().any() else "–"
    return [seconds, f"{own['error'].notna().sum()} of {len(own)}"]


def _errors(logs: pd.Series) -> Interval:
    return ratio(mean_over_cases(logs))


def ranking(document: Document, fits: pd.DataFrame) -> None:
    """The methods by their error in time over simulated cases."""
    logs = log_errors(fits)
    gains = {method: _errors(logs[method] - logs["none"]) for method in logs}
    order = sorted(gains, key=lambda method: gains[method].estimate)
    rows = [
        [
            method,
            _errors(logs[method]) if method in logs else NOTHING,
            gains.get(method, NOTHING),
            _errors(logs[method] - logs[order[0]]) if method in logs else NOTHING,
            own["case"].nunique(),
            *costs(fits, method),
        ]
        for method in dict.fromkeys([*order, *fits["method"]])
        for own in [fits[fits["method"] == method]]
    ]
    document.table(
        "ranking",
        f"The methods, best first. The error in time is a geometric mean over cases and "
        f"replications, after adding {FLOOR}. Ratios are of the same data sets. Brackets hold 95% "
        "Monte Carlo intervals. A failed fit counts as doing nothing. Seconds are for one fit.",
        [
            "Method",
            f"Error in time + {FLOOR}",
            "Ratio to none",
            "Ratio to the best",
            "Cases",
            "Seconds",
            "Failed",
        ],
        rows,
    )


def error_against(document: Document, key: str, fits: pd.DataFrame, values: pd.Series) -> None:
    """A figure of the error against a key, whose `values` are given by case."""
    logs = log_errors(fits)
    values = values.map(lambda one: one if isinstance(one, int | float) else value_text(one))
    at = values.astype(object).reindex(logs.index.get_level_values(0)).to_numpy()
    errors = {
        method: {
            value: _errors(own)
            for value in dict.fromkeys(values.tolist())
            if len(own := logs[method][np.equal(at, value)].dropna())
        }
        for method in logs
    }
    document.figure(
        f"error_by_{key}",
        f"The error in time plus {FLOOR}, against {key}: geometric means over all other keys, "
        "with 95% Monte Carlo intervals where there are replications.",
        partial(figures.against_key, key, errors, figures.styles(list(logs))),
    )


def failures(document: Document, fits: pd.DataFrame) -> None:
    """Each method's most frequent messages, if any fit failed."""
    failed = fits[fits["error"].notna()]
    if failed.empty:
        return
    counts = failed.groupby("method", sort=False)["error"].value_counts()
    document.heading("Failures")
    document.table(
        "failures",
        f"Why fits failed: up to {_MOST_MESSAGES} messages for a method. fits.csv has them all.",
        ["Method", "Message", "Fits"],
        [
            [method, message[:300], count]
            for (method, message), count in counts.groupby(level=0).head(_MOST_MESSAGES).items()
        ],
        words=2,
    )


def made_with(document: Document) -> None:
    """The closing line."""
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in ("warpfit", "numpy"))
    document.text(
        f"Made with {versions}. scores.csv has the scores, fits.csv every fit, and provenance.json",
        "the versions, settings and seeds. figures/ and tables/ hold those of this report.",
    )

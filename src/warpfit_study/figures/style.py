"""One style for all figures, and how they are written."""

import importlib
from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from warpfit_study.names import METHOD_NAMES

WIDTH = 7.2  # inches

# The paper's five methods in its order and colours; then ours.
METHODS = {
    "srvf": "#F8766D",
    "srvf_true_level": "#A8322A",
    "fgamm_registr": "#A3A500",
    "fgamm_registr_inc": "#00BF7D",
    "varem_inc": "#00B0F6",
    "varem": "#E76BF3",
    "fgamm": "#A6A6A6",
    "fgamm_inc": "#5E5E5E",
    "pamm": "#3B3B98",
}
METRICS = {
    "mise_y": r"$\mathrm{MISE}_y$",
    "one_minus_lv": r"$1 - \mathrm{LV}_\psi$",
    "mise_h": r"$\mathrm{MISE}_h$",
    "mse_d": r"$\mathrm{MSE}_d$",
    "n_components": "components",
}
BLUE, RED, DARK = "#0072B2", "#D55E00", "#222222"  # as in warpfit.plot
THREE_COLOURS = ("#D55E00", "#009E73", "#0072B2")

_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def method_style(method: str) -> tuple[str, str]:
    """A method's name in figures, and its colour."""
    return METHOD_NAMES.get(method, method), METHODS.get(method, "#222222")


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    """A figure of the standard width, with a grid of axes."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def legend_above(figure: Figure, handles: Iterable[Artist]) -> None:
    """One legend for the whole figure."""
    entries = list(handles)
    figure.legend(
        handles=entries,
        loc="outside upper center",
        ncols=len(entries) if len(entries) < 6 else 4,
        columnspacing=1.2,
    )


def notice(text: str) -> Figure:
    """A figure that only says why it is empty."""
    figure = Figure(figsize=(WIDTH, 1))
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def styled() -> Any:
    """A context in which figures get the style."""
    return matplotlib.rc_context(_STYLE)


def render(
    drawer: str, arguments: Mapping[str, Any], synthetic: bool, outputs: Iterable[str]
) -> None:
    """Call `module.function` of this package and write its figure."""
    module, function = drawer.split(".")
    with styled():
        figure = getattr(importlib.import_module(f"warpfit_study.figures.{module}"), function)(
            **arguments
        )
        if synthetic:
            warning = {
                "color": "#B00020",
                "alpha": 0.45,
                "fontsize": 22,
                "weight": "bold",
                "rotation": 12,
            }
            figure.text(
                0.5, 0.5, "SYNTHETIC STAND-IN, NOT REAL DATA", ha="center", va="center", **warning
            )
        for path in outputs:
            figure.savefig(path, metadata={"CreationDate": None} if path.endswith(".pdf") else None)
            figure.set_layout_engine("none")  # the second format keeps the first one's layout

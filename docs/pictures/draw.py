"""Draws the pictures of the docs: `python docs/pictures/draw.py`. All but `growth` are
simulated.
"""

import os
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

import warpfit

HERE = Path(__file__).resolve().parent


def cases() -> dict[str, tuple[np.ndarray, dict]]:
    """Curves that call for different models, with their options."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 120)
    bend, ripple, size = rng.uniform(-1, 1, (3, 30, 1))
    noise = rng.normal(size=(30, t.size))
    drift = gaussian_filter1d(rng.normal(size=noise.shape), 6, axis=1)
    still = (1 + 0.2 * size) * np.exp(-(((t - 0.5) / 0.15) ** 2)) + 0.4 * drift
    shifted = (1 + 0.2 * size) * np.exp(-(((t + 0.15 * bend - 0.5) / 0.1) ** 2))
    h = t + 0.2 * bend * t * (1 - t) + 0.02 * ripple * np.sin(6 * np.pi * t)
    peaks = sum(
        np.exp(-((np.abs(h - at) / 0.04) ** rng.uniform(1, 4, (30, 1)))) for at in (0.2, 0.5, 0.8)
    )
    return {
        "Heights and drifts alone": (still + 0.02 * noise, {"incomplete": "full"}),
        "Shifts": (shifted + 0.08 * noise, {"incomplete": "full"}),
        "Peaks of different shapes": (peaks + 0.002 * noise, {}),
    }


def methods() -> Figure:
    """Each case before and after the default fit, and the evidence for its candidates."""
    figure = Figure((11, 7), layout="constrained")
    for (top, middle, bottom), (title, (values, options)) in zip(
        figure.subplots(3, 3).T, cases().items(), strict=True
    ):
        fit = warpfit.fit(values, time=np.linspace(0, 1, values.shape[1]), **options)
        table = fit.candidates
        chosen = table.query("chosen")["model"].item()
        warpfit.plot.curves(fit, top).set_title(title)
        warpfit.plot.curves(fit, middle, which="registered").set_title(f"Chosen: {chosen}")
        bars = bottom.barh(
            table["model"],
            table["evidence"],
            color=np.where(table["chosen"], "#0072B2", "0.75"),
        )
        labels = [f" {x:,.0f} " for x in table["evidence"]]
        bottom.bar_label(bars, labels)
        bottom.set(xlabel="log evidence over no warps", xmargin=0.25)
        bottom.invert_yaxis()
    return figure


if __name__ == "__main__":
    os.chdir(HERE)
    methods().savefig("methods.png")
    exec(
        "".join(
            re.findall(r"```python\n(.*?)```", (HERE.parent / "gallery.md").read_text(), re.DOTALL)
        )
    )

"""Draws the pictures of the docs: `python docs/pictures/draw.py`. All but `growth` are
simulated.
"""

import os
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import warpfit

HERE = Path(__file__).resolve().parent


def cases() -> dict[str, tuple[np.ndarray, dict]]:
    """Curves that suit each method, with their options."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 120)
    bend, ripple, size = rng.uniform(-1, 1, (3, 40, 1))
    h, noise = t + 0.4 * bend * t * (1 - t), rng.normal(size=(40, t.size))
    sparse = (1 + 0.2 * size) * np.exp(-(((h - 0.5) / 0.18) ** 2)) + 0.05 * noise
    sparse[rng.random(sparse.shape) < 0.9] = np.nan
    h = h + 0.02 * ripple * np.sin(6 * np.pi * t)
    peaks = sum(
        rng.uniform(0.5, 1.5, (40, 1)) * np.exp(-(((h - at) / 0.03) ** 2))
        for at in (0.2, 0.45, 0.6, 0.85)
    )
    shifted = np.exp(-(((t + 0.15 * bend - 0.5) / 0.1) ** 2)) + 0.1 * noise
    return {
        "Sparse or noisy": (sparse, {"incomplete": "full"}),
        "Sharp features": (peaks + 0.01 * noise, {}),
        'warps="shift"': (shifted, {"warps": "shift"}),
    }


def methods() -> Figure:
    """Each case before and after the default fit."""
    figure = Figure((11, 5), layout="constrained")
    for (top, bottom), (title, (values, options)) in zip(
        figure.subplots(2, 3).T, cases().items(), strict=True
    ):
        fit = warpfit.fit(values, time=np.linspace(0, 1, values.shape[1]), **options)
        warpfit.plot.curves(fit, top).set_title(title)
        warpfit.plot.curves(fit, bottom, which="registered").set_title(f"auto chose {fit.method}")
    return figure


if __name__ == "__main__":
    os.chdir(HERE)
    methods().savefig("methods.png")
    exec(
        "".join(
            re.findall(r"```python\n(.*?)```", (HERE.parent / "gallery.md").read_text(), re.DOTALL)
        )
    )

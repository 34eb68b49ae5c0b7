"""Draws the pictures of the docs: `python docs/pictures/draw.py`. Those of growth show the
Berkeley Growth Study, and the others simulated curves.
"""

import os
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

import warpfit

HERE = Path(__file__).resolve().parent


def front() -> Figure:
    """The README's example: growth before and after registration, each with its plain average."""
    data = warpfit.datasets.growth_velocities().query("time >= 8")
    fit, figure = warpfit.fit(data, incomplete="full"), Figure((11, 4.4), layout="constrained")
    tables = {
        "As measured: the spurts come at different ages": data.pivot(index="id", columns="time"),
        "Registered: the spurts coincide": fit.aligned(np.arange(8, 18, 0.1)),
    }
    for ax, (title, table) in zip(figure.subplots(1, 2, sharey=True), tables.items(), strict=True):
        ages = table.columns.get_level_values(-1)
        ax.plot(ages, table.T, color="#0072B2", alpha=0.25, linewidth=0.8)
        ax.plot(ages, table.mean(), color="#D55E00", linewidth=3, label="average")
        ax.set_title(title, fontsize=13)
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set(xlabel="age (years)", ylabel="growth (cm a year)")
    figure.axes[1].set(xlabel="registered age (years)")
    figure.axes[1].legend(frameon=False)
    return figure


def concepts() -> Figure:
    """Two kinds of variation, and the warps that undo one of them."""
    t, amounts = np.linspace(0, 1, 200), np.linspace(-1, 1, 5)
    warped, figure = t[:, None] + 0.5 * np.outer(t * (1 - t), amounts), Figure((11, 3.3))
    height, timing, warps = figure.subplots(1, 3)
    height.plot(t, np.outer(np.exp(-(((t - 0.5) / 0.12) ** 2)), 1 + 0.3 * amounts))
    timing.plot(t, np.exp(-(((warped - 0.5) / 0.12) ** 2)))
    warps.plot(t, warped)
    height.set(title="Variation in height (amplitude)", xlabel="time", ylabel="value")
    timing.set(title="Variation in timing (phase)", xlabel="time", ylim=height.get_ylim())
    warps.set(title="The warps of the middle panel", xlabel="time", ylabel="registered time")
    figure.set_layout_engine("constrained")
    return figure


def model() -> Figure:
    """The parts of the default's model, added one by one."""
    rng, t, figure = np.random.default_rng(3), np.linspace(0, 1, 200), Figure((11, 2.8))
    shift, bend, gain, level = rng.permuted(np.tile(np.linspace(-1, 1, 5), (4, 1)), axis=1)
    h = t[:, None] + 0.05 * shift + 0.04 * np.outer(np.sin(2 * np.pi * t), bend)

    def mean(h):
        return np.exp(-(((h - 0.35) / 0.1) ** 2)) + 0.6 * np.exp(-(((h - 0.7) / 0.1) ** 2))

    curves = (1 + 0.25 * gain) * mean(h) + 0.1 * level
    axes = figure.subplots(1, 4, sharex=True, sharey=True)
    axes[0].plot(t, mean(t), color="black")
    axes[1].plot(t, mean(h))
    axes[2].plot(t, curves)
    axes[3].plot(t[::5], rng.normal(curves[::5], 0.04), ".-", linewidth=0.4)
    titles = ("One mean", "A warp for each curve", "A gain and a level", "Noise: the data")
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xlabel="registered time h" if ax is axes[0] else "time t")
    figure.set_layout_engine("constrained")
    return figure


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
        table = fit.candidates.query("~model.str.contains('step')")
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
    for draw in (front, concepts, model, methods):
        draw().savefig(f"{draw.__name__}.png")
    for page in ("gallery.md", "families.md"):
        text = (HERE.parent / page).read_text()
        exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)))

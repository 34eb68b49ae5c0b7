"""Fits with a formula: how often their intervals cover, what sparse data cost, and their time."""

import os
import time
import warnings

import numpy as np
import pandas as pd

import warpfit
from benchmarks.measure import show

TIME = np.linspace(0, 100, 25)
NAMED = {"id": "id", "time": "time", "value": "value", "threads": 1}
# People, the fewest and the most trials of each, and the share of the points that is kept.
DESIGNS = {
    "balanced": (16, 4, 4, 1.0),
    "unbalanced": (16, 1, 8, 1.0),
    "sparse": (24, 2, 4, 0.3),
    "small": (8, 4, 4, 1.0),
}
LATER = {"group": 3.0, "task": 1.5, "null_group": 0.0, "null_task": 0.0}


def curves_of(rng, known: pd.DataFrame, delay, level, kept: float = 1.0) -> pd.DataFrame:
    """One peak at 50, each curve later by its delay and higher by exp(level)."""
    peak = np.exp(level[:, None] - ((TIME - delay[:, None] - 50) / 11) ** 2 / 2)
    ids, times = np.meshgrid(known.index, TIME, indexing="ij")
    columns = {"id": ids, "time": times, "value": rng.normal(peak, 0.08)}
    table = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()})
    return table[rng.random(len(table)) < kept].join(known, on="id")


def study(seed: int, design: str) -> pd.DataFrame:
    """Two factors between people and two within. One of each delays, and none changes heights."""
    rng, (people, fewest, most, kept) = np.random.default_rng(seed), DESIGNS[design]
    person = np.repeat(np.arange(people), rng.integers(fewest, most + 1, people))
    task, null_task = (rng.permutation(person.size) % 2 for _ in range(2))
    between = {"group": person % 2, "null_group": person // 2 % 2}
    known = pd.DataFrame({"person": person, "task": task, "null_task": null_task} | between)
    own, level = rng.normal(size=(2, people))[:, person] + rng.normal(0, 0.5, (2, person.size))
    delay = 3 * own + known[list(LATER)].to_numpy() @ list(LATER.values()) - 2
    data, formula = curves_of(rng, known, delay, 0.12 * level, kept), " + ".join(LATER)
    fit = warpfit.fit(data, warps="shift", formula=f"{formula} + (1 | person)", **NAMED)
    table = fit.effects(at=[50])
    truth = table["term"].map(LATER) * (table["part"] == "timing")
    return table[["part"]].assign(
        design=design,
        covered=(table["lower"] <= truth) & (truth <= table["upper"]),
        rejected=(table["p_value"] < 0.05).astype(float).where(truth == 0),
    )


def thinned_heights(draws: int = 10) -> pd.DataFrame:
    """The boys' delay at the steepest rise of puberty, from all visits and from three a child."""
    heights = warpfit.datasets.growth_heights().rename_axis("id").reset_index()
    whole = heights.melt("id", var_name="time").astype({"time": float}).query("time >= 8")
    whole = whole.assign(boy=whole["id"].str.startswith("boy").astype(int))

    def delay(data: pd.DataFrame) -> float:
        fit = warpfit.fit(data, incomplete="full", formula="boy", **NAMED)
        return fit.effects(at=[12.8])["estimate"].iloc[0]

    each = [delay(whole.groupby("id").sample(3, random_state=seed)) for seed in range(draws)]
    row = {"all visits": delay(whole), "three: mean": np.mean(each), "sd": np.std(each, ddof=1)}
    return pd.DataFrame([row])


def cost(people: int, items: int = 20) -> dict:
    """Processor seconds without and with a formula, for people crossed with items."""
    rng, (person, item) = np.random.default_rng(0), np.divmod(np.arange(people * items), items)
    known = pd.DataFrame({"person": person, "item": item, "group": person % 2})
    own, level = rng.normal(size=(2, people))[:, person] + rng.normal(0, 0.5, (2, items))[:, item]
    delay = 3 * own + 2 * known["group"].to_numpy() + rng.normal(size=person.size)
    data, row = curves_of(rng, known, delay, 0.12 * level), {"curves": person.size}
    for name, formula in (("without", None), ("with", "group + (1 | person) + (1 | item)")):
        start = time.process_time()
        warpfit.fit(data, formula=formula, **NAMED)
        row[name] = time.process_time() - start
    return row | {"ratio": row["with"] / row["without"]}


def run():
    """REPEATS studies of each design."""
    warnings.simplefilter("ignore", UserWarning)
    designs = list(DESIGNS) * int(os.getenv("REPEATS", "50"))
    rows = pd.concat(study(seed, design) for seed, design in enumerate(designs))
    for by in (["design", "part"], ["part"]):
        show("Effects under a formula", rows.groupby(by).mean(numeric_only=True).reset_index())
    show("How much later boys are, in years", thinned_heights())


def run_times():
    """What a formula adds to a fit."""
    cost(10)
    show("Seconds of a default fit", pd.DataFrame(map(cost, (10, 25, 100))))

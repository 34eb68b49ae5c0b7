"""Small studies of people and their trials, in which every curve's delay is known."""

import numpy as np
import pandas as pd

import warpfit

TIME = np.linspace(0, 100, 31)


def trials(rng, delay, level=0.0, noise=0.03, **covariates):
    """One peak at 50, each curve later by its delay and higher by exp(level)."""
    peak = np.exp(np.reshape(level, (-1, 1)) - ((TIME - delay[:, None] - 50) / 9) ** 2 / 2)
    ids, times = np.meshgrid(np.arange(delay.size), TIME, indexing="ij")
    values = rng.normal(peak, noise)
    table = pd.DataFrame({"id": ids.ravel(), "time": times.ravel(), "value": values.ravel()})
    return table.join(pd.DataFrame(covariates, range(delay.size)), on="id")


def shifts(data, formula=None, **options):
    named = {"id": "id", "time": "time", "value": "value"}
    return warpfit.fit(data, warps="shift", formula=formula, threads=1, **named, **options)


def timing(table):
    return table[table["part"] == "timing"]

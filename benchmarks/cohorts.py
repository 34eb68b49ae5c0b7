"""Simulated cohorts with clocks of their own: time, memory and accuracy."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import warpfit
from benchmarks.measure import peak_megabytes, show, timed

CHANNELS = list("abcde")


def cohort(people, seed):
    """One to four yearly visits, and five markers of which one rises and falls; the true stages."""
    rng = np.random.default_rng(seed)
    starts, counts = rng.normal(0, 5, people), rng.integers(1, 5, people)
    who, time = np.repeat(np.arange(people), counts), np.concatenate([*map(np.arange, counts)])
    stage = (starts[who] + time)[:, None]
    means = np.hstack([expit((stage - [-4, -1, 2, 5]) / 2.5), np.exp(-((stage / 5) ** 2))])
    values = rng.normal(means + rng.normal(0, 0.05, (people, 5))[who], 0.05)
    return pd.DataFrame(values, columns=CHANNELS).assign(id=who, time=time), starts


def run():
    """The time scale is the slope of the true stages on the found ones, and should be 1."""
    fit_of, rows = partial(warpfit.fit, value=CHANNELS, clock="own", threads=1), []
    fit_of(cohort(40, 0)[0])
    for people, seed in ((300, 1), (300, 2), (300, 3), (3000, 4)):
        data, starts = cohort(people, seed)
        seconds, fit = timed(partial(fit_of, data))
        found = fit.locate(data, level=0.95)
        true = starts + np.median(found["start"] - starts)
        rows.append(
            {
                "people": people,
                "seconds": seconds,
                "peak (MB)": peak_megabytes(partial(fit_of, data)) if seed in (1, 4) else None,
                "time scale": np.polyfit(found["start"], starts, 1)[0],
                "95% intervals cover": np.mean((found["lower"] < true) & (true < found["upper"])),
            }
        )
    show("Five channels with clock='own', one core", rows)

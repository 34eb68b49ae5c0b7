"""Small sets of curves, each with a difficulty for the search. They give (data, options)."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from tests.support.waves import bump, shape
from warpfit_study.simulation.design import Design
from warpfit_study.simulation.draw import draw

T = np.linspace(0, 1, 60)
FULL = {"incomplete": "full"}


def _waves(rng, count=20, t=T, curve=shape, shift=0.04, bend=0.0, ripple=0.0, noise=0.03):
    draws = rng.normal(size=(6, count, 1))
    h = t + shift * draws[0] + bend * draws[1] * np.sin(np.pi * t)
    h += ripple * sum(z * np.sin(k * np.pi * t) for k, z in enumerate(draws[2:], 3))
    return rng.normal(1, 0.2, (count, 1)) * curve(h) + rng.normal(0, noise, h.shape), h


def _drift(rng, values, width, size=0.1):
    drift = gaussian_filter1d(rng.normal(size=values.shape), width, mode="wrap")
    return values + size * drift / drift.std()


def _spikes(t):
    return bump(t, 0.25, 0.02) + 0.6 * bump(t, 0.5, 0.025) + 0.8 * bump(t, 0.75, 0.02)


def _paper(rng, options, **design):
    data = draw(Design(**{"n_curves": 40, "n_points": 30} | design), int(rng.integers(1000)))
    return data.table, {"incomplete": data.design.incomplete} | options


def plain_shifts(rng):
    return _waves(rng)[0], FULL | {"time": T}


def drifting_levels(rng):
    return _drift(rng, _waves(rng)[0], 6), FULL | {"time": T}


def fine_drift(rng):
    t = np.linspace(0, 1, 120)
    return _drift(rng, _waves(rng, 12, t, noise=0.01)[0], 4), FULL | {"time": t}


def filtered_forces(rng):
    t = np.linspace(0, 1, 100)
    values = _waves(rng, 15, t, shift=0, bend=0.02, ripple=0.01, noise=0)[0]
    return values + gaussian_filter1d(rng.normal(0, 0.1, values.shape), 3), {"time": t}


def coarse_spikes(rng):
    t = T[::2]
    return _waves(rng, 12, t, _spikes, 0, 0.03, 0.01, 0.05)[0], {"time": t}


def faint_timing(rng):
    return _waves(rng, 12, T[::2], shift=0.015, noise=0.2)[0], FULL | {"time": T[::2]}


def tilted_waves(rng):
    values, h = _waves(rng, 30, curve=lambda h: np.sin(6 * np.pi * h), shift=0.02, noise=0.01)
    return values + rng.normal(0, 0.3, (30, 1)) * np.sin(10 * np.pi * h), FULL | {"time": T}


def a_faint_hum(rng):
    values = _waves(rng, curve=lambda h: np.cos(4 * np.pi * h), shift=0, bend=0.06)[0]
    return values + 0.03 * np.sin(24 * np.pi * T), {"time": T}


def a_loud_hum(rng):
    values = _waves(rng, curve=lambda h: np.cos(2 * np.pi * h), shift=0, bend=0.04)[0]
    return values + 0.15 * np.sin(16 * np.pi * T), {"time": T}


def equal_peaks(rng):
    t, places = np.linspace(0, 1, 150), np.array([0.2, 0.4, 0.46, 0.7])[:, None]
    heights = rng.lognormal(0, 0.7, (10, 4)) * (rng.random((10, 4)) > 0.2)
    return heights @ bump(t, places, 0.012) + rng.normal(0, 0.01, (10, t.size)), {"time": t}


def an_evening_peak(rng):
    """Half of the mornings start an hour later, and a step at night never moves."""
    hours, late = np.arange(48) / 2, np.resize([-0.5, 0.5], (24, 1))
    own = hours - late * bump(hours, 6, 5)
    values = rng.normal(1, 0.1, late.shape) * expit((own - 6) / 0.8) * expit((21 - own) / 1.2)
    values += 0.3 * np.exp(-((hours - 23.25) % 24) / 1.6) + (0.15 - 0.3 * late) * bump(own, 7.5, 1)
    values = _drift(rng, rng.normal(values, 0.004), 2, 0.05)
    return values, {"time": hours, "periodic": True, "domain": (0, 24)}


def weekends(rng):
    days, peaks = np.arange(70.0), rng.normal(35, 6, (15, 1))
    counts = rng.poisson((5 + 300 * bump(days, peaks, 9)) * np.where(days % 7 > 4, 0.75, 1))
    return counts, FULL | {"time": days, "family": "poisson"}


def amounts(rng):
    t = np.linspace(0, 1, 80)
    peaks = bump(t, np.linspace(0.15, 0.85, 4)[:, None], 0.035)
    return rng.random((25, 4)) @ peaks + rng.normal(0, 0.003, (25, 80)), {"time": t}


def visits(rng):
    time = np.cumsum(rng.uniform(0.5, 1.5, (40, 4)), axis=1)
    values = expit((rng.normal(-2, 3, (40, 1)) + time) / 2) + rng.normal(0, 0.03, time.shape)
    table = {"id": np.repeat(range(40), 4), "time": time.ravel(), "value": values.ravel()}
    return pd.DataFrame(table), {"clock": "own"}


def the_papers_design(rng):
    return _paper(rng, {}, n_curves=50, eigenvalues=(0.7, 0.3))


def one_component(rng):
    return _paper(rng, {"method": "pamm", "components": 1})


def an_unknown_rank(rng):
    return _paper(rng, {"method": "pamm"}, eigenvalues=(0.7, 0.3), end=(0.4, 1.0))


def heavy_tails(rng):
    return _paper(rng, {"method": "pamm", "components": 1}, distribution="t3")


def inverse_warps(rng):
    return _paper(rng, {"method": "pamm", "components": 1}, warps="inverse_spline")

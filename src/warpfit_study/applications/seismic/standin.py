"""Synthetic curves shaped like the seismic data, for runs without them and for benchmarks.

They come from a few made-up formulas, not from physics: no finding about earthquakes follows.
"""

import numpy as np
import pandas as pd

from warpfit.toolkit import Array

_STEP = 0.5
_MOST_POINTS = 55
_DEPTH_KM = 18.0


def _velocities(rng: np.random.Generator, distance: Array, friction: Array) -> Array:
    """Gamma values (curves, points) with a pulse and a coda, warped and scaled at random."""
    count = distance.size
    time = np.arange(_MOST_POINTS) / (_MOST_POINTS - 1)
    bend = np.clip(rng.normal((26 - distance) / 40, 0.2), -0.8, 0.8)[:, None]
    seconds = _STEP * (_MOST_POINTS - 1) * (time + bend * time * (1 - time))
    level = rng.normal(-4 * (friction - 0.3) - (distance - 26) / 25, 0.3)[:, None]
    pulse = rng.normal(0.8, 0.3, (count, 1)) * np.exp(-0.5 * ((seconds - 5) / 1.5) ** 2)
    coda = 0.3 * np.exp(-0.5 * ((seconds - 13) / 3) ** 2) - seconds / 60
    mean = np.exp(level + pulse + coda - 2 * np.exp(-seconds / 1.2))
    return rng.gamma(5.0, mean / 5.0)


def stand_in(n_simulations: int = 12, n_stations: int = 30, seed: int = 0) -> pd.DataFrame:
    """The real table's columns: a curve of 48 to 55 points per simulation and station."""
    rng = np.random.default_rng(seed)
    radius = np.append(0.0, 30 * np.sqrt(rng.uniform(size=n_stations - 1)))
    angle = np.radians(rng.uniform(280, 342, n_stations))
    station = np.tile(np.arange(n_stations), n_simulations)
    simulation = np.repeat(np.arange(n_simulations), n_stations)
    distance = np.hypot(radius, _DEPTH_KM)[station]
    friction = np.linspace(0.1, 0.47, n_simulations).round(2)[simulation]
    values = _velocities(rng, distance, friction)
    counts = _MOST_POINTS - np.round(7 * (distance - _DEPTH_KM) / 17).astype(int)
    curve, position = np.nonzero(np.arange(_MOST_POINTS) < counts[:, None])
    ids = [f"{seed * n_simulations + a}_{b}" for a, b in zip(simulation, station, strict=True)]
    per_curve = {
        "md": friction,
        "hypo.dis": 1000 * distance,
        "receiver.x": 1000 * (radius * np.sin(angle))[station],
        "receiver.y": 1000 * (radius * np.cos(angle))[station],
        "receiver.z": rng.uniform(200, 800, n_stations)[station],
    }
    points = {
        "id": pd.Categorical.from_codes(curve, ids),
        "index": position * _STEP,
        "value": values[curve, position],
    }
    return pd.DataFrame(points | {name: column[curve] for name, column in per_curve.items()})


def stand_in_examples() -> dict[str, pd.DataFrame]:
    """Three curves before and after their leading zeros are cut, like the real examples."""
    distance = np.array([20.0, 35.0, 60.0])
    values = _velocities(np.random.default_rng(0), distance, np.full(3, 0.2))
    time, raw, cut = np.arange(61) * _STEP, [], []
    for number, (row, label) in enumerate(zip(values, ("small", "medium", "large"), strict=True)):
        delay = int(distance[number] / 3)
        padded = np.append(np.zeros(delay), row)[: time.size]
        table = pd.DataFrame(
            {"id": number, "index": time, "value": padded, "hypocentral_distance": label}
        )
        raw.append(table)
        cut.append(table[delay:].assign(index=time[: time.size - delay]))
    return {"data_obs": pd.concat(raw), "data_cut": pd.concat(cut)}

"""Curves of a peak and a trough under known warps, and how well a fit finds those."""

import numpy as np

TIMES = np.linspace(0, 1, 90)
COUNT = 24
PATTERNS = {"shifts": np.ones(TIMES.size), "smooth warps": np.sin(np.pi * TIMES)}


def bump(t, at, width):
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def shape(t):
    return bump(t, 0.35, 0.065) - 0.6 * bump(t, 0.65, 0.085)


def warped(kind="smooth warps", seed=0, size=0.04, count=COUNT):
    """Noisy values, and the true displacements."""
    rng = np.random.default_rng(seed)
    draws = rng.normal(0, size, (count, 1))
    moves = (draws - draws.mean()) * PATTERNS[kind]
    values = rng.normal(1, 0.2, (count, 1)) * shape(TIMES + moves)
    return values + rng.normal(0, 0.03, values.shape), moves


def moves_of(fit):
    table = fit.curves.drop_duplicates(["id", "time"])
    return (table["registered_time"] - table["time"]).to_numpy().reshape(table["id"].nunique(), -1)


def left(found, moves):
    """The share of the timing that remains, where the shape is not flat."""
    miss = found - moves
    return (miss - miss.mean(axis=0))[:, 25:65].std() / moves[:, 25:65].std()


def chosen(fit):
    return fit.candidates.query("chosen")["model"].item()
